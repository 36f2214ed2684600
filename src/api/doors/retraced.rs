//! The routes of Retraced's publisher API that create events.
//!
//! The key alone names the project, so that a sender can keep the project id that it has.

use edge_audit_core::event::Uuid;
use edge_audit_core::intake::body::Batch;
use edge_audit_core::intake::vendor::Preset;
use edge_audit_core::protocols::door::retraced::{self, HashedFields};
use edge_audit_core::{Error, Result};
use serde::Serialize;
use serde_json::json;

use crate::api::{Call, Dialect, Key, routes, status};
use crate::auth::Credential;
use crate::log::LogClient;
use crate::log::commands::{OnRefusal, WRITE};
use crate::platform::Response;

pub const DIALECT: Dialect = Dialect {
    prefixes: &["/publisher/"],
    suffixes: &["/"],
    credential,
    render_error,
    ignores_unknown_params: true,
    routes: routes![
        POST "/publisher/v1/project/:project/event", Key(WRITE) => create;
        POST "/publisher/v1/project/:project/event/bulk", Key(WRITE) => create_bulk;
    ],
};

type Reader = fn(&str) -> Result<(Batch, Vec<HashedFields>)>;

#[derive(Serialize)]
struct Created {
    id: Uuid,
    hash: String,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    warnings: Vec<String>,
}

async fn create(log: LogClient, call: Call) -> Result<Response> {
    let created = publish(&log, &call, retraced::read_one).await?;
    Ok(Response::json(&created.first()).with_status(201))
}

async fn create_bulk(log: LogClient, call: Call) -> Result<Response> {
    Ok(Response::json(&publish(&log, &call, retraced::read_bulk).await?))
}

async fn publish(log: &LogClient, call: &Call, read: Reader) -> Result<Vec<Created>> {
    let command = super::command(call, Preset::Retraced, OnRefusal::Fail)?;
    let (records, fields) = read(&call.lossy_text().await?)?;
    let stored = super::append(log, command, records).await?.into_iter().zip(fields);
    Ok(stored
        .map(|(event, fields)| Created {
            id: event.id,
            hash: fields.hash(event.id),
            warnings: event.warnings,
        })
        .collect())
}

/// `token=<key>` or `Token token=<key>`, or as the native API takes it.
fn credential(call: &Call) -> Result<Credential> {
    let header = call.header("authorization").unwrap_or_default();
    match header.trim_start_matches("Token ").strip_prefix("token=") {
        Some(key) => Ok(Credential::new(key)),
        None => call.credential(),
    }
}

fn render_error(_: &Call, error: &Error) -> Response {
    Response::json(&json!({"error": error.message})).with_status(status::of(error.error_type()))
}
