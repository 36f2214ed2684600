//! The Kubernetes audit webhook. Every answer is a `Status`, whose message the API server writes to its own log.

use edge_audit_core::intake::vendor::Preset;
use edge_audit_core::protocols::door::kubernetes;
use edge_audit_core::{Error, Result};
use serde_json::json;

use crate::api::{Call, Dialect, Key, routes};
use crate::log::LogClient;
use crate::log::commands::{OnRefusal, WRITE};
use crate::platform::Response;

pub const DIALECT: Dialect = Dialect {
    prefixes: &["/v1/ingest/kubernetes"],
    suffixes: &["/"],
    credential: Call::credential,
    render_error,
    ignores_unknown_params: true,
    routes: routes![POST "/v1/ingest/kubernetes", Key(WRITE) => ingest;],
};

async fn ingest(log: LogClient, call: Call) -> Result<Response> {
    let command = super::command(&call, Preset::Kubernetes, OnRefusal::Keep)?;
    let records = kubernetes::read(&call.lossy_text().await?)?;
    super::append(&log, command, records).await?;
    Ok(Response::json(&json!({"kind": "Status", "apiVersion": "v1", "status": "Success", "code": 200})))
}

fn render_error(_: &Call, error: &Error) -> Response {
    let code = super::shipper_status(error);
    let reason = match code {
        401 => "Unauthorized",
        403 => "Forbidden",
        404 => "NotFound",
        405 => "MethodNotAllowed",
        413 => "RequestEntityTooLarge",
        429 => "TooManyRequests",
        503 => "ServiceUnavailable",
        _ => "BadRequest",
    };
    let status = json!({
        "kind": "Status", "apiVersion": "v1", "status": "Failure", "reason": reason, "message": error.message, "code": code,
    });
    Response::json(&status).with_status(code)
}
