//! The errors and the headers that answers share.

use edge_audit_core::ErrorType;
use serde_json::{Value, json};

use super::schemas::Schemas;
use super::{object, reference};
use crate::api::error_body::Failure;
use crate::api::status;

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

/// One for each status that an operation can fail with, from the doc comments of [`ErrorType`].
pub fn all(schemas: &mut Schemas) -> Value {
    let mut failures = json!({});
    for status in types().iter().map(|(kind, _)| status::of(*kind)).filter(|&status| status != 405) {
        let causes =
            types().into_iter().filter(|(kind, _)| status::of(*kind) == status).map(|(_, about)| about);
        let headers: &[&str] = match status {
            401 => &["WWW-Authenticate"],
            429 => &["Retry-After", "RateLimit", "RateLimit-Policy"],
            503 => &["Retry-After"],
            _ => &[],
        };
        failures[name(status)] = answer(&causes.collect::<Vec<_>>().join(" "), headers);
        failures[name(status)]["content"]["application/json"]["schema"] = schemas.answer::<Failure>();
    }
    failures
}

pub fn of_status(status: u16) -> Value {
    reference("responses", &name(status))
}

fn name(status: u16) -> String {
    format!("{:?}", types().iter().find(|(kind, _)| status::of(*kind) == status).expect("a known status").0)
}

fn types() -> Vec<(ErrorType, String)> {
    let schema = schemars::schema_for!(ErrorType).to_value();
    let read = |it: &Value| {
        let about = format!("`{}`: {}", it["const"].as_str()?, it["description"].as_str()?);
        Some((serde_json::from_value(it["const"].clone()).ok()?, about))
    };
    schema["oneOf"]
        .as_array()
        .unwrap()
        .iter()
        .map(|it| read(it).expect("each type has a doc comment"))
        .collect()
}
