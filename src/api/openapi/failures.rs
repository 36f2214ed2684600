//! The errors and the headers that answers share.

use edge_audit_core::ErrorType::{self, *};
use serde_json::{Value, json};

use super::schemas::Schemas;
use super::{object, reference};
use crate::api::error_body::Failure;

/// The first kind of each status names its component.
const FAILURES: [(ErrorType, &[&str], &str); 12] = [
    (
        BadRequest,
        &[],
        "`bad_request`: the body is not JSON, has an undeclared encoding, or cannot be unpacked.",
    ),
    (
        Unauthorized,
        &["WWW-Authenticate"],
        "`unauthorized`: a missing, unknown, expired or revoked credential.",
    ),
    (
        QuotaExceeded,
        &[],
        "`quota_exceeded` or `storage_full`: the write would pass a limit. Reads still work.",
    ),
    (
        Forbidden,
        &[],
        "`forbidden`: the credential lacks the scope. `disabled`: the project does not allow this.",
    ),
    (NotFound, &[], "`not_found`: there is no such thing, or none that this credential may see."),
    (
        Conflict,
        &[],
        "`conflict`: a hold or the minimum retention forbids it, an id is taken, or a restore would overwrite a log.",
    ),
    (PreconditionFailed, &[], "`precondition_failed`: it has changed since the `If-Match` was read."),
    (PayloadTooLarge, &[], "`payload_too_large`: an event is past 1 MiB, or the request past its limit."),
    (
        ValidationError,
        &[],
        "`validation_error`: something given is wrong or unknown, and `param` may name it.",
    ),
    (RateLimited, &["Retry-After", "RateLimit", "RateLimit-Policy"], "`rate_limited`: wait, and try again."),
    (
        InternalError,
        &[],
        "`internal_error`: a fault of the collector. Its log has a line with the request id.",
    ),
    (
        Unavailable,
        &["Retry-After"],
        "`unavailable`: storage is overloaded or unreachable, or a secret is not set. A write may have been \
         stored, so retry it with its idempotency key.",
    ),
];

pub fn headers() -> Value {
    let text = |about| json!({"description": about, "schema": {"type": "string"}});
    json!({
        "Request-Id": {
            "description": "Names this request in the collector's log.",
            "required": true,
            "schema": {"type": "string"},
        },
        "Retry-After": {"description": "Seconds to wait.", "schema": {"type": "integer", "minimum": 1}},
        "RateLimit": text("What is left, and the seconds until there is more: `\"default\";r=0;t=1`."),
        "RateLimit-Policy": text("The requests allowed in a second: `\"default\";q=500;w=1`."),
        "Idempotent-Replayed": text("`true`, if this is the answer to an earlier request with the same key."),
        "ETag": text("The project's version, for `If-Match`."),
        "WWW-Authenticate": text("Always `Bearer`."),
        "Content-Disposition": text("`attachment`, with a name for the file."),
        "Sec-WebSocket-Protocol": text("`edge-audit.v1`, if it was offered."),
    })
}

pub fn answer(about: &str, headers: &[&str]) -> Value {
    let headers = headers.iter().chain(&["Request-Id"]).map(|&name| (name, reference("headers", name)));
    json!({"description": about, "headers": object(headers)})
}

pub fn all(schemas: &mut Schemas) -> Value {
    let component = |(kind, headers, about): (ErrorType, _, _)| {
        let mut failure = answer(about, headers);
        failure["content"]["application/json"]["schema"] = schemas.answer::<Failure>();
        (format!("{kind:?}"), failure)
    };
    FAILURES.into_iter().map(component).collect()
}

pub fn of_status(status: u16) -> Value {
    let (kind, ..) =
        FAILURES.iter().find(|(kind, ..)| crate::api::status::of(*kind) == status).expect("a listed status");
    reference("responses", &format!("{kind:?}"))
}
