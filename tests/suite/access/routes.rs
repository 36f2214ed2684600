//! Every route of the five APIs and of the doors: who may use it, and a request to it that succeeds.
//!
//! In a request, `{project}`, `{event}` and the like stand for things that the matrix has set up.

/// What a credential needs for a route.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Needs {
    Nothing,
    Admin,
    Write,
    /// A key with `read`, or a viewer token.
    Read,
    /// A key with `read`, and no viewer token.
    ReadKey,
    Manage,
    /// Any key, or a viewer token.
    AnyGrant,
    /// The same, in the body.
    KeyInBody,
}

pub struct Row {
    /// As in `src/api/routes.txt`, with every parameter written `:`.
    pub route: &'static str,
    pub needs: Needs,
    pub path: &'static str,
    pub body: &'static str,
}

const fn row(route: &'static str, needs: Needs, path: &'static str, body: &'static str) -> Row {
    Row { route, needs, path, body }
}

use Needs::*;

/// A path that starts with `?`, or is empty, follows the route's own.
#[rustfmt::skip]
pub const ROWS: &[Row] = &[
    row("GET /health", Nothing, "", ""),
    row("GET /openapi.json", Nothing, "", ""),
    row("POST /v1/events", Write, "", r#"{"a":1}"#),
    row("POST /v1/events/batch", Write, "", r#"[{"a":1}]"#),
    row("GET /v1/events", Read, "?limit=100", ""),
    row("GET /v1/events/search", Read, "?query=publish", ""),
    row("GET /v1/events/histogram", Read, "", ""),
    row("GET /v1/events/count", Read, "?where=action:publish.* OR tenant:theirs", ""),
    row("GET /v1/events/aggregate", Read, "?by=actor_id&distinct=summary", ""),
    row("GET /v1/events/export", Read, "", ""),
    row("GET /v1/events/live", Read, "", ""),
    row("GET /v1/events/:", Read, "/v1/events/{event}", ""),
    row("GET /v1/events/:/history", Read, "/v1/events/{event}/history", ""),
    row("GET /v1/events/:/proof", Read, "/v1/events/{event}/proof", ""),
    row("GET /v1/proofs", Read, "?sequences={sequence}", ""),
    row("DELETE /v1/events/:", Manage, "/v1/events/{spare_event}", ""),
    row("POST /v1/events/erase", Manage, "?actor_id=nobody", ""),
    row("GET /v1/usage", ReadKey, "", ""),
    row("GET /v1/checkpoint", Read, "", ""),
    row("GET /v1/checkpoint/key", Read, "", ""),
    row("GET /v1/log", ReadKey, "", ""),
    row("GET /v1/log/consistency", ReadKey, "?from=1", ""),
    row("POST /v1/viewer_tokens", ReadKey, "", "{}"),

    row("POST /v1/projects", Admin, "", r#"{"name":"Another"}"#),
    row("GET /v1/projects", Admin, "?limit=1", ""),
    row("GET /v1/projects/:", Admin, "/v1/projects/{project}", ""),
    row("PATCH /v1/projects/:", Admin, "/v1/projects/{project}", r#"{"redact":[]}"#),
    row("DELETE /v1/projects/:", Admin, "/v1/projects/{spare_project}?confirm=Test project", ""),
    row("POST /v1/projects/:/keys", Admin, "/v1/projects/{project}/keys", "{}"),
    row("GET /v1/projects/:/keys", Admin, "/v1/projects/{project}/keys", ""),
    row("DELETE /v1/projects/:/keys/:", Admin, "/v1/projects/{project}/keys/{spare_key}", ""),
    row("POST /v1/projects/:/sinks", Manage, "/v1/projects/{project}/sinks", r#"{"type":"webhook","url":"{receiver}"}"#),
    row("GET /v1/projects/:/sinks", Manage, "/v1/projects/{project}/sinks", ""),
    row("GET /v1/projects/:/sinks/:", Manage, "/v1/projects/{project}/sinks/{sink}", ""),
    row("POST /v1/projects/:/sinks/:/pause", Manage, "/v1/projects/{project}/sinks/{sink}/pause", ""),
    row("POST /v1/projects/:/sinks/:/resume", Manage, "/v1/projects/{project}/sinks/{sink}/resume", ""),
    row("DELETE /v1/projects/:/sinks/:", Manage, "/v1/projects/{project}/sinks/{spare_sink}", ""),
    row("POST /v1/projects/:/alerts", Manage, "/v1/projects/{project}/alerts",
        r#"{"name":"a","where":"nothing","threshold":1,"window_seconds":1,"url":"{receiver}"}"#),
    row("GET /v1/projects/:/alerts", Manage, "/v1/projects/{project}/alerts", ""),
    row("GET /v1/projects/:/alerts/:", Manage, "{alert}", ""),
    row("POST /v1/projects/:/alerts/:/pause", Manage, "{alert}/pause", ""),
    row("POST /v1/projects/:/alerts/:/resume", Manage, "{alert}/resume", ""),
    row("DELETE /v1/projects/:/alerts/:", Manage, "{alert}", ""),
    row("POST /v1/projects/:/holds", Manage, "/v1/projects/{project}/holds?actor_id=held", r#"{"reason":"a"}"#),
    row("GET /v1/projects/:/holds", Manage, "/v1/projects/{project}/holds", ""),
    row("GET /v1/projects/:/holds/:", Manage, "{hold}", ""),
    row("DELETE /v1/projects/:/holds/:", Manage, "{hold}", ""),
    row("POST /v1/projects/:/witnesses", Manage, "/v1/projects/{project}/witnesses", "{witness_spec}"),
    row("GET /v1/projects/:/witnesses", Manage, "/v1/projects/{project}/witnesses", ""),
    row("GET /v1/projects/:/witnesses/:", Manage, "{witness}", ""),
    row("DELETE /v1/projects/:/witnesses/:", Manage, "{witness}", ""),
    row("GET /v1/projects/:/backup", Admin, "/v1/projects/{project}/backup", ""),
    row("GET /v1/projects/:/backup/entries", Admin, "/v1/projects/{project}/backup/entries", ""),
    row("PUT /v1/projects/:/backup/bucket", Admin, "/v1/projects/{project}/backup/bucket", "{bucket_spec}"),
    row("GET /v1/projects/:/backup/bucket", Admin, "{bucket}", ""),
    row("DELETE /v1/projects/:/backup/bucket", Admin, "{bucket}", ""),
    row("POST /v1/projects/:/restore", Admin, "{restore}", "{manifest}"),
    row("POST /v1/projects/:/restore/entries", Admin, "{restore}/entries", r#"{"entries":[]}"#),
    row("GET /v1/projects/:/usage", ReadKey, "/v1/projects/{project}/usage", ""),
    row("POST /v1/projects/:/preview", Manage, "/v1/projects/{project}/preview", r#"{"event":{"a":1}}"#),
    row("GET /v1/projects/:/schemas", Manage, "/v1/projects/{project}/schemas", ""),
    row("PUT /v1/projects/:/schemas/:", Manage, "/v1/projects/{project}/schemas/a", "{}"),
    row("GET /v1/projects/:/schemas/:", Manage, "{schema}", ""),
    row("DELETE /v1/projects/:/schemas/:", Manage, "{schema}", ""),

    row("POST /v1/logs", Write, "", r#"{"resourceLogs":[{"scopeLogs":[{"logRecords":[{"eventName":"a"}]}]}]}"#),
    row("POST /services/collector", Write, "", r#"{"event":"a"}"#),
    row("POST /services/collector/event", Write, "", r#"{"event":"a"}"#),
    row("OPTIONS /services/collector/event", Nothing, "", ""),
    row("POST /services/collector/raw", Write, "", "a"),
    row("GET /services/collector/health", Nothing, "", ""),
    row("POST /v1/ingest/kubernetes", Write, "", r#"{"kind":"EventList","items":[]}"#),
    row("POST /v1/ingest/ndjson", Write, "", r#"{"a":1}"#),
    row("POST /audit_logs/events", Write, "", r#"{"organization_id":"a","event":{"action":"a"}}"#),
    row("POST /publisher/v1/project/:/event", Write, "/publisher/v1/project/{project}/event", r#"{"action":"a"}"#),
    row("POST /publisher/v1/project/:/event/bulk", Write, "/publisher/v1/project/{project}/event/bulk",
        r#"{"events":[{"action":"a"}]}"#),

    row("POST /api/v1alpha1/projects", Admin, "", r#"{"project":{"display_name":"Another"}}"#),
    row("GET /api/v1alpha1/projects", Admin, "", ""),
    row("GET /api/v1alpha1/projects/:", Admin, "/api/v1alpha1/projects/{project}", ""),
    row("PATCH /api/v1alpha1/projects/:", Admin, "/api/v1alpha1/projects/{project}",
        r#"{"project":{"display_name":"Test project"},"update_mask":"display_name"}"#),
    row("POST /api/v1alpha1/projects/:/records", Write, "{records}", r#"{"record":{record}}"#),
    row("POST /api/v1alpha1/projects/:/records:batchCreate", Write, "{records}:batchCreate", r#"{"records":[{record}]}"#),
    row("GET /api/v1alpha1/projects/:/records", Read, "{records}?page_size=100", ""),
    row("GET /api/v1alpha1/projects/:/records/:", Read, "{records}/{event}", ""),
    row("PATCH /api/v1alpha1/projects/:/records/:", Manage, "{records}/{spare_record}",
        r#"{"record":{"labels":{"a":"b"}},"update_mask":"labels"}"#),
    row("DELETE /api/v1alpha1/projects/:/records/:", Manage, "{records}/{spare_event}", ""),

    row("POST /api/oauth2", KeyInBody, "", r#"{"grant_type":"refresh_token","refresh_token":"{credential}"}"#),
    row("POST /api/session", KeyInBody, "", LOGIN),
    row("POST /api/sessions", KeyInBody, "", LOGIN),
    row("GET /api/session", AnyGrant, "", ""),
    row("GET /api/sessions", AnyGrant, "", ""),
    row("GET /api/health-check", Nothing, "", ""),
    row("GET /api/audit_entries", Read, "?limit=100&{dates}", ""),
    row("POST /api/audit_entries", Write, "", ENTRY),
    row("GET /api/audit_entries/:", Read, "/api/audit_entries/{number}", ""),
    row("GET /api/audit_entries/:/detail", Read, "/api/audit_entries/{number}/detail", ""),
    row("PUT /api/audit_entries/:", Write, "{spare_entry}", r#"{"audit_entry":{"summary":"New"}}"#),
    row("POST /api/audit_entries/:/append", Write, "{spare_entry}/append", r#"{"detail":"more"}"#),

    row("GET /apps/:/audits", Read, "/apps/1/audits", ""),
    row("GET /apps/:/audits/:", Read, "/apps/1/audits/{number}", ""),
    row("GET /organizations/:/audits", Read, "/organizations/2/audits", ""),
    row("GET /organizations/:/audits/:", Read, "/organizations/2/audits/{number}", ""),

    row("GET /api/data/audit", Read, "?count=100", ""),
    row("GET /api/data/audit/filters", Read, "", ""),
    row("GET /api/data/audit/:", Read, "/api/data/audit/{event_hex}", ""),
];

const LOGIN: &str =
    r#"{"email":"sam@example.com","password":"{credential}","account_href":"/api/accounts/1"}"#;
pub const ENTRY: &str = r#"{"audit_entry":{"auditee_href":"/api/servers/1","summary":"Booted"}}"#;
pub const RECORD: &str = r#"{"resource":{"type":"post","id":"1"},"actor":{"type":"user","id":"1"},
    "operation":{"type":"edit","id":"1","time":"2020-01-01T00:00:00Z"}}"#;
