//! What each route of the table in `v1/mod.rs` is for, takes and gives.

use edge_audit_core::limits::{MAX_SAFE_INTEGER, PROOFS_AT_ONCE};
use serde_json::json;

use super::operation::Access::{
    Admin, Anyone, Manager, ManagerOrAdmin, Reader, ReadingKey, ReadingKeyOrAdmin, Writer,
};
use super::operation::Operation;
use super::parameters::{choice, header, limit, place, query, required, text, uuid};
use super::{compliance, investigating, reference};

const PAGING: &str = "order limit bulk starting_after ending_before expand";
const END_MARK: &str = "Ends the answer with a mark. It is false by default, or true with a `cursor`.";
const SPREADSHEET: &str = "\
With `format=csv`: puts `'` before each cell that a spreadsheet would alter, and cuts one that it could not hold.";
const EXPORT_CURSOR: &str = "\
The `next_cursor` of the part before. Send the same credential and parameters, within 24 hours of the first part.";
const COSIGNED: &str = "Gives the newest checkpoint that a witness has cosigned, which may lag, or else 404.";
const COSIGNED_PROOF: &str = "\
Proves it against the newest cosigned checkpoint, with the cosignatures, or gives 404 if that lacks the entry. Not with `size`.";
const PRESET: &str = "\
Reads these events by a vendor's paths too, and takes a page of that vendor's API as a list of events.";
const TENANT: &str =
    "Stores nothing, and answers 422, unless this is the `tenant` facet of every event. Not for CloudEvents.";
const ID_FIELD: &str = "\
The path of the sender's own id, in place of the project's. Join several with `+`. Empty turns ids off.";

pub struct Group {
    pub tag: &'static str,
    pub about: &'static str,
    pub operations: Vec<Operation>,
}

pub fn groups() -> Vec<Group> {
    let group = |tag, operations, about| Group { tag, about, operations };
    vec![
        group(
            "Writing",
            writing(),
            "A request is one transaction: all of it is durable and searchable, or none.",
        ),
        group("Reading", reading(), "All the selecting parameters of a request must hold at once."),
        group(
            "Counting",
            investigating::counting(),
            "Counts keep to the selection and to a token's restriction.",
        ),
        group("Erasing", erasing(), "For projects with `allow_delete`. Proofs still hold after an erasure."),
        group(
            "Proofs",
            proofs(),
            "The log is a Merkle tree with signed checkpoints, so a change to it shows.",
        ),
        group(
            "Viewer tokens",
            tokens(),
            "Short-lived credentials that show a customer their part of the log.",
        ),
        group("Projects", projects(), "Each project has its own log, keys and settings."),
        group("Keys", keys(), "The credentials of a project."),
        group(
            "Sinks",
            sinks(),
            "A sink sends a project's events on to a webhook, Splunk, Datadog or a bucket.",
        ),
        group(
            "Alerts",
            investigating::alerts(),
            "An alert calls a webhook when many events arrive, or none.",
        ),
        group("Schemas", schemas(), "A JSON Schema says what the events of one action should look like."),
        group(
            "Holds",
            compliance::holds(),
            "Nothing erases, changes or prunes an event that is under a hold.",
        ),
        group(
            "Witnesses",
            compliance::witnesses(),
            "A witness cosigns a checkpoint only if the log only grew.",
        ),
        group("Backups", compliance::backups(), "A restored project has the same ids, proofs and root."),
        group("Collector", collector(), "About the deployment itself."),
    ]
}

fn writing() -> Vec<Operation> {
    let event = json!({"action": "account.created", "actor": {"id": "7", "email": "ada@example.com"}});
    vec![
        Writer
            .may("POST /v1/events", "createEvent", "Add an event")
            .with(query("tenant", text(), TENANT))
            .shares("Idempotency-Key")
            .takes("Payload", event.clone())
            .describes_body(
                "Any JSON object that is not empty, up to 1 MiB and 64 deep; it may be gzipped. A top-level \
                 `timestamp` in ISO 8601 becomes the event's time. With `ce-specversion`, or as \
                 `application/cloudevents+json`, the request is a CloudEvent.",
            )
            .gives("Receipt", "The event is stored.")
            .with_header(200, "Idempotent-Replayed")
            .may_fail(402),
        Writer
            .may("POST /v1/events/batch", "createEvents", "Add a batch of events")
            .with(query("preset", reference("schemas", "Preset"), PRESET))
            .with(query("id_field", json!({"type": "string", "maxLength": 256}), ID_FIELD))
            .with(query("tenant", text(), TENANT))
            .shares("Idempotency-Key")
            .takes("Batch", json!([event, {"action": "user.login", "timestamp": "2019-12-25T22:57:24Z"}]))
            .describes_body(
                "An array of payloads, `{\"events\": [...]}`, `{\"Records\": [...]}`, or payloads one after \
                 another as in NDJSON. It may be packed with gzip, deflate or zstd, and holds up to 50,000 events \
                 and 16 MiB once unpacked. As `application/cloudevents-batch+json` it is a batch of CloudEvents.",
            )
            .gives("ReceiptList", "The events are stored. The list is in input order.")
            .with_header(200, "Idempotent-Replayed")
            .may_fail(402),
    ]
}

fn reading() -> Vec<Operation> {
    vec![
        Reader
            .may("GET /v1/events", "listEvents", "List events")
            .shares(PAGING)
            .selects()
            .gives("EventList", "A page, in list order. `has_more` speaks of the direction of travel."),
        Reader
            .may("GET /v1/events/search", "searchEvents", "Search events")
            .about("As listing events, but it needs `query` or `where`.")
            .shares(PAGING)
            .selects()
            .gives("EventList", "A page of the events that match."),
        Reader
            .may("GET /v1/events/:id", "getEvent", "Get an event")
            .shares("expand")
            .gives("Event", "The event as it now is."),
        Reader
            .may("GET /v1/events/:id/history", "getEventHistory", "List an event's states")
            .about("An erased event has only its `erase` item. A token sees only the states that it matches.")
            .with(limit(100, 100))
            .shares("after")
            .gives("EventStateList", "The event as it was written, and then after each change."),
        Reader
            .may("GET /v1/events/export", "exportEvents", "Export events")
            .about(
                "The platform can cut a long answer short without a sign. With `end_mark=true` the file comes \
                 in parts, and the last line of each is `{\"object\":\"export_end\",\"count\":2,\
                 \"next_cursor\":null}`. A part without that line is incomplete.\n\n\
                 Without it, an export that fails midway ends with a line that says so, and is broken off.",
            )
            .with(query("format", choice(&["ndjson", "csv"]), "The file's format."))
            .with(query("spreadsheet", json!({"type": "boolean"}), SPREADSHEET))
            .with(query("end_mark", json!({"type": "boolean"}), END_MARK))
            .with(query("cursor", text(), EXPORT_CURSOR))
            .shares("order expand")
            .selects()
            .answers(200, "A streamed file of the log as it stood when the export began, one event a line.")
            .in_text("application/x-ndjson")
            .in_text("text/csv")
            .with_header(200, "Content-Disposition"),
        live_feed(),
        ReadingKey
            .may("GET /v1/usage", "getUsage", "Get usage")
            .gives("Usage", "What the project has used, and its limits."),
    ]
}

fn live_feed() -> Operation {
    let from_browser =
        "`edge-audit.v1, bearer.<credential>`, for a browser, which cannot set `Authorization`.";
    Reader
        .may("GET /v1/events/live", "followEvents", "Follow new events")
        .about(
            "A WebSocket. The first message is `{\"object\": \"ready\", \"after\": 41}`, and each further \
             one is an event, in order of arrival. The text `ping` is answered with `pong`.\n\n\
             To resume with no gap or repeat, pass as `after` the last `sequence` that you saw, or else that \
             `after`. Close code 4401 means that the credential has ended. 4408 means that the connection \
             has carried 4 MiB: resume at once.",
        )
        .with(required(header("Upgrade", json!({"type": "string", "const": "websocket"}), "Opens the feed.")))
        .with(header("Sec-WebSocket-Protocol", text(), from_browser))
        .with(query("starting_after", uuid(), "Starts after the event with this id, and not from now."))
        .shares("after expand")
        .selects()
        .answers(101, "The feed is open.")
        .with_header(101, "Sec-WebSocket-Protocol")
}

fn erasing() -> Vec<Operation> {
    let grounds = || json!({"reason": "Erasure request 1042"});
    vec![
        Manager
            .may("DELETE /v1/events/:id", "eraseEvent", "Erase an event")
            .shares("reason")
            .may_take("Grounds", grounds())
            .gives("Deleted", "The event is erased. A repeat gives the same answer.")
            .may_fail(409),
        Manager
            .may("POST /v1/events/erase", "eraseEvents", "Erase matching events")
            .about("Give at least one selecting parameter. It erases up to 1,000; repeat while `has_more`.")
            .with(query(
                "dry_run",
                json!({"type": "boolean", "default": false}),
                "Only counts the matches, and shows some.",
            ))
            .shares("reason")
            .selects()
            .may_take("Grounds", grounds())
            .gives("Erasure", "How many events were erased, or would be.")
            .may_fail(409),
    ]
}

fn proofs() -> Vec<Operation> {
    vec![
        Reader
            .may("GET /v1/checkpoint", "getCheckpoint", "Get the signed checkpoint")
            .with(query("cosigned", json!({"type": "boolean", "default": false}), COSIGNED))
            .may_fail(404)
            .answers(200, "The log's name, size and root hash, as a C2SP signed note.")
            .in_text("text/plain"),
        Reader
            .may("GET /v1/checkpoint/key", "getVerifierKey", "Get the verifier key")
            .answers(200, "The key that checks the signature of a checkpoint.")
            .in_text("text/plain"),
        Reader
            .may("GET /v1/events/:id/proof", "proveEvent", "Prove that an event is in the log")
            .with(query("sequence", place(), "Picks another entry of the event's history."))
            .with(query(
                "size",
                place(),
                "Proves it against the checkpoint of this size, and not the newest.",
            ))
            .with(query("cosigned", json!({"type": "boolean", "default": false}), COSIGNED_PROOF))
            .with(query("format", choice(&["json", "tlog-proof"]), "`tlog-proof` gives the C2SP file."))
            .gives("Inclusion", "The entry, and the hashes that lead from it to a checkpoint.")
            .in_text("text/plain"),
        Reader
            .may("GET /v1/proofs", "proveEvents", "Prove that many events are in the log")
            .about(
                "It proves each event as it was written. A page ends early for events that are large or far \
                 apart. While `has_more`, ask again for the rest, with the `size` of the first page's checkpoint.",
            )
            .with(required(query(
                "sequences",
                json!({"type": "string", "pattern": "^[0-9]+(,[0-9]+)*$", "examples": ["3,8,21"]}),
                &format!("The `sequence` of up to {PROOFS_AT_ONCE} events, in ascending order."),
            )))
            .with(query("size", place(), "Proves them against the checkpoint of this size, and not the newest."))
            .may_fail(404)
            .gives("InclusionList", "The proofs of the first of those events, all against one checkpoint."),
        ReadingKey
            .may("GET /v1/log", "listEntries", "List the log's entries")
            .with(limit(1000, 100))
            .shares("after")
            .gives("EntryList", "Entries as they are hashed, oldest first. A page also ends at 4 MiB."),
        ReadingKey
            .may("GET /v1/log/consistency", "proveConsistency", "Prove that the log only grew")
            .with(required(query("from", place(), "The size of the earlier checkpoint.")))
            .with(query("to", place(), "The size of the later one; by default, the log's size."))
            .gives("Consistency", "The hashes that show the earlier tree to be the start of the later one."),
    ]
}

fn tokens() -> Vec<Operation> {
    vec![
        ReadingKey
            .may("POST /v1/viewer_tokens", "createViewerToken", "Mint a viewer token")
            .about(
                "The token reads the events that match every restriction given. It ends when its key does.",
            )
            .shares("Idempotency-Key")
            .may_take(
                "TokenSpec",
                json!({"subject": "ada@example.com", "tenant": "acme", "expires_in": 3600}),
            )
            .gives("ViewerToken", "The token, and a link that opens the viewer with it."),
    ]
}

fn projects() -> Vec<Operation> {
    vec![
        Admin
            .may("POST /v1/projects", "createProject", "Create a project")
            .shares("Idempotency-Key")
            .takes("NewProject", json!({"name": "Production", "redact": ["password"]}))
            .gives("Project", "The project, with a first key that has `write` and `read`.")
            .with_header(200, "ETag")
            .may_fail(409),
        Admin
            .may("GET /v1/projects", "listProjects", "List projects")
            .with(limit(100, 100))
            .with(query("starting_after", uuid(), "The id of the project that the page follows."))
            .gives("ProjectList", "A page, newest first."),
        Admin
            .may("GET /v1/projects/:id", "getProject", "Get a project")
            .gives("Project", "The project.")
            .with_header(200, "ETag"),
        Admin
            .may("PATCH /v1/projects/:id", "changeProject", "Change a project")
            .about("Replaces what the body names, with effect at once. Placement cannot change.")
            .with(header("If-Match", text(), "Saves the change only if this is still the project's `ETag`."))
            .may_take("ProjectChange", json!({"rate_limit": {"burst": 2000}}))
            .gives("Project", "The project as it now is.")
            .with_header(200, "ETag")
            .may_fail(412)
            .may_fail(409),
        Admin
            .may("DELETE /v1/projects/:id", "deleteProject", "Delete a project")
            .with(required(query("confirm", text(), "The project's name.")))
            .gives("Deleted", "The project, its keys and all of its storage are gone.")
            .may_fail(409),
        ReadingKeyOrAdmin
            .may("GET /v1/projects/:id/usage", "getProjectUsage", "Get a project's usage")
            .gives("Usage", "What the project has used, and its limits."),
        ManagerOrAdmin
            .may("POST /v1/projects/:id/preview", "previewEvent", "Try rules on an event")
            .takes(
                "PreviewSpec",
                json!({"event": {"action": "login", "password": "x"}, "redact": ["password"]}),
            )
            .gives("Preview", "What would be stored. Nothing is."),
    ]
}

fn keys() -> Vec<Operation> {
    vec![
        Admin
            .may("POST /v1/projects/:id/keys", "createKey", "Create a key")
            .shares("Idempotency-Key")
            .may_take("KeySpec", json!({"name": "Backend", "scopes": ["write"]}))
            .gives("ApiKey", "The key. No other answer has its `secret`."),
        Admin
            .may("GET /v1/projects/:id/keys", "listKeys", "List keys")
            .with(limit(100, 100))
            .with(query("starting_after", text(), "The id of the key that the page follows."))
            .gives("ApiKeyList", "A page, newest first."),
        Admin
            .may("DELETE /v1/projects/:id/keys/:key", "revokeKey", "Revoke a key")
            .gives("ApiKey", "The key. It and its viewer tokens have stopped working."),
    ]
}

fn sinks() -> Vec<Operation> {
    vec![
        ManagerOrAdmin
            .may("POST /v1/projects/:id/sinks", "createSink", "Create a sink")
            .about("A project may have 10 sinks.")
            .shares("Idempotency-Key")
            .takes("SinkSpec", json!({"type": "webhook", "url": "https://example.com/audit"}))
            .gives("Sink", "The sink. A webhook without a `secret` is given one, in this answer only."),
        ManagerOrAdmin
            .may("GET /v1/projects/:id/sinks", "listSinks", "List sinks")
            .gives("SinkList", "All of the project's sinks."),
        ManagerOrAdmin
            .may("GET /v1/projects/:id/sinks/:sink", "getSink", "Get a sink")
            .gives("Sink", "The sink, and how its delivery stands."),
        ManagerOrAdmin
            .may("DELETE /v1/projects/:id/sinks/:sink", "deleteSink", "Delete a sink")
            .gives("Deleted", "The sink is gone."),
        ManagerOrAdmin
            .may("POST /v1/projects/:id/sinks/:sink/pause", "pauseSink", "Pause a sink")
            .gives("Sink", "The sink, which keeps its place in the log."),
        ManagerOrAdmin
            .may("POST /v1/projects/:id/sinks/:sink/resume", "resumeSink", "Resume a sink")
            .gives("Sink", "The sink, which tries again at once."),
    ]
}

fn schemas() -> Vec<Operation> {
    let version = json!({"type": "integer", "minimum": 1, "maximum": MAX_SAFE_INTEGER});
    vec![
        ManagerOrAdmin
            .may("GET /v1/projects/:id/schemas", "listSchemas", "List schemas")
            .gives("ActionSchemaList", "The current version of each action's schema, without its `schema`."),
        ManagerOrAdmin
            .may("PUT /v1/projects/:id/schemas/:action", "putSchema", "Set an action's schema")
            .about(
                "Adds a version, unless the schema is the current one. Stored events are not checked again.",
            )
            .takes("JsonSchema", json!({"type": "object", "required": ["actor"]}))
            .describes_body(
                "A JSON Schema of up to 64 KiB. A `$ref` must point inside it, and may not recurse.",
            )
            .gives("ActionSchema", "The version that is now current."),
        ManagerOrAdmin
            .may("GET /v1/projects/:id/schemas/:action", "getSchema", "Get an action's schema")
            .with(query("version", version, "One of the newest 100 versions; by default, the current one."))
            .gives("ActionSchema", "The schema."),
        ManagerOrAdmin
            .may("DELETE /v1/projects/:id/schemas/:action", "deleteSchema", "Delete an action's schema")
            .gives("Deleted", "The schema and its versions are gone. `id` is the action."),
    ]
}

fn collector() -> Vec<Operation> {
    vec![
        Anyone
            .may("GET /health", "getHealth", "Check that the collector runs")
            .about("It touches no storage.")
            .gives("Health", "The collector runs."),
        Anyone.may("GET /openapi.json", "getOpenApi", "Get this document").gives("OpenApi", "OpenAPI 3.1."),
    ]
}
