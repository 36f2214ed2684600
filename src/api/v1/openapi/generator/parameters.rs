//! Parameters: builders, and those that several routes share.

use edge_audit_core::event::facet::Facet;
use edge_audit_core::limits::{
    BULK_PAGE_EVENTS, FILTERS, IDEMPOTENCY_KEY_CHARS, MAX_SAFE_INTEGER, QUERY_CHARS, REASON_CHARS,
    WHERE_CHARS,
};
use serde_json::{Value, json};

const QUERY: &str = "\
A search of at most 32 terms, all of which must match. A term is found inside one payload value or the \
event's id, from a word's start to a word's end, whatever its case and accents.

`\"login failed\"` is a phrase, `account.*` has a wildcard, `-term` leaves events out, `a OR b` takes \
either, and `action:user.*` also matches the whole value of a path or facet.";

const WHERE: &str = "\
An expression with `AND`, `OR`, `NOT` and brackets, over words and over fields: `action:(login OR logout)`, \
`status:>=400`, `amount:[10 TO 20]`, `timestamp:>now-24h`, `ip:10.0.0.0/8`, `field:*`. A mistake is a 422 \
with its `position`.";

const TIME_ZONE: &str = "\
The IANA zone, or an offset such as `+05:30`, of whole days, of times without an offset, and of a histogram's bars. It adds `local_time` to a \
CSV export. By default it is UTC.";

const FILTER: &str = "\
`path:value`: an exact, case-sensitive value. The first colon ends the path, dots reach into objects, and \
any element of an array may match. `filter[path]=value` means the same. Filters and facets are at most 32 in \
all.";

const ORDER: &str = "\
`newest` and `oldest` go by timestamp and then sequence. `arrival` goes by sequence, so that a poller never \
misses a backdated event.";

const LIMIT: &str = "\
The most events in a page: up to 100, or 1,000 with `bulk`. A page also ends at 4 MiB of payloads.";

const IDEMPOTENCY: &str = "\
A repeat with the same key gives the first answer again, and creates nothing. The same key with another body \
is 422.";

pub fn query(name: &str, schema: Value, about: &str) -> Value {
    json!({"name": name, "in": "query", "description": about, "schema": schema})
}

pub fn header(name: &str, schema: Value, about: &str) -> Value {
    json!({"name": name, "in": "header", "description": about, "schema": schema})
}

pub fn required(mut parameter: Value) -> Value {
    parameter["required"] = true.into();
    parameter
}

pub fn text() -> Value {
    json!({"type": "string"})
}

pub fn uuid() -> Value {
    json!({"type": "string", "format": "uuid"})
}

pub fn path_and_value() -> Value {
    json!({"type": "string", "pattern": "^[^:]+:"})
}

/// A place in the log, or a size of it.
pub fn place() -> Value {
    json!({"type": "integer", "minimum": 0, "maximum": MAX_SAFE_INTEGER})
}

pub fn count(most: u64, default: u64) -> Value {
    json!({"type": "integer", "minimum": 1, "maximum": most, "default": default})
}

/// The first word is the default.
pub fn choice(words: &[&str]) -> Value {
    json!({"type": "string", "enum": words, "default": words[0]})
}

pub fn limit(most: u64, default: u64) -> Value {
    query("limit", count(most, default), "The most items in a page.")
}

pub fn selecting_names() -> impl Iterator<Item = &'static str> {
    ["query", "where", "start_date", "end_date", "time_zone", "filter", "schema"]
        .into_iter()
        .chain(Facet::textual().map(Facet::name))
}

pub fn shared() -> Value {
    let repeated = |item| json!({"type": "array", "items": item, "maxItems": FILTERS});
    let date = || json!({"type": "string", "examples": ["2019-12-25", "2019-12-25T22:57:24Z"]});
    let idempotency_key = json!({"type": "string", "minLength": 1, "maxLength": IDEMPOTENCY_KEY_CHARS});
    let reason = json!({"type": "string", "maxLength": REASON_CHARS});
    let facets = Facet::textual().map(Facet::name).map(|name| {
        query(name, repeated(text()), &format!("Events whose `{name}` facet has exactly this value."))
    });
    let others = [
        query("query", json!({"type": "string", "maxLength": QUERY_CHARS}), QUERY),
        query("where", json!({"type": "string", "maxLength": WHERE_CHARS}), WHERE),
        query("time_zone", json!({"type": "string", "examples": ["Asia/Tokyo"]}), TIME_ZONE),
        query("start_date", date(), "The first day or ISO 8601 instant to include."),
        query("end_date", date(), "The last day or ISO 8601 instant to include."),
        query("filter", repeated(path_and_value()), FILTER),
        query(
            "schema",
            json!({"type": "string", "enum": ["invalid"]}),
            "Events that failed their action's schema.",
        ),
        query("expand", json!({"type": "string", "enum": ["facets"]}), "Adds `facets` to each event."),
        query("order", choice(&["newest", "oldest", "arrival"]), ORDER),
        query("limit", count(BULK_PAGE_EVENTS, 10), LIMIT),
        query("bulk", json!({"type": "boolean", "default": false}), "Allows a `limit` above 100."),
        query("starting_after", uuid(), "The id of the event that the page follows."),
        query(
            "ending_before",
            uuid(),
            "The id of the event that the page precedes. It wins over `starting_after`.",
        ),
        query("after", place(), "Starts after the entry with this `sequence`."),
        query(
            "reason",
            reason,
            "It stays in the log, so keep personal data out of it. It wins over the body's.",
        ),
        header("Idempotency-Key", idempotency_key, IDEMPOTENCY),
    ];
    facets.chain(others).map(|it| (it["name"].as_str().unwrap().to_owned(), it)).collect()
}

/// One for each `:argument` of the route.
pub fn of_path(route: &str) -> Vec<Value> {
    let argument = |name| {
        let (schema, about) = match name {
            "id" if ["/sinks", "/alerts", "/schemas", "/holds", "/witnesses", "/usage", "/preview"]
                .iter()
                .any(|it| route.contains(it)) =>
            {
                (text(), "The project's id. A key may write `current`.")
            }
            "id" if route.contains("/projects") => (uuid(), "The project's id."),
            "id" if route.contains("/events") => (uuid(), "The event's id."),
            "action" => (text(), "The action, as its facet has it."),
            "key" => (text(), "The key's id."),
            "alert" => (text(), "The alert's id."),
            "hold" => (text(), "The hold's id."),
            "witness" => (text(), "The witness's id."),
            "sink" => (text(), "The sink's id."),
            _ => panic!("describe :{name} of {route} in parameters.rs"),
        };
        json!({"name": name, "in": "path", "required": true, "description": about, "schema": schema})
    };
    route.split('/').filter_map(|step| step.strip_prefix(':')).map(argument).collect()
}
