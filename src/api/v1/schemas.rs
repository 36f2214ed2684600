//! Managing the JSON Schemas of a project's actions.

use edge_audit_core::Result;
use edge_audit_core::event::facet::Facet;
use edge_audit_core::intake::schema::schema_text;
use edge_audit_core::limits::MAX_SAFE_INTEGER;
use edge_audit_core::search::selection::{Condition, Selection};
use edge_audit_core::settings::check_label;
use edge_audit_core::time::Timestamp;
use serde::Serialize;
use serde_json::value::RawValue;

use super::selecting::condition_warnings;
use super::shapes::{ListOf, deleted};
use crate::api::Call;
use crate::log::commands::{DeleteSchema, GetSchema, ListSchemas, MANAGE, PutSchema, SchemaVersion};
use crate::platform::Response;

#[derive(Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct ActionSchema {
    object: &'static str,
    action: String,
    /// From 1. A number is never used again, even after the schema is deleted.
    version: u64,
    created_at: Timestamp,
    /// The JSON Schema. A list leaves it out.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(test, schema(value_type = Object))]
    schema: Option<Box<RawValue>>,
    /// Only in the answer that sets it, if no event so far has its action.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    warnings: Vec<String>,
}

const NO_MATCH: &str = "No event so far has this action. Unless you expect such events later, check its spelling and \
    its capitals. A schema is for one action, with no wildcard.";

impl From<SchemaVersion> for ActionSchema {
    fn from(SchemaVersion { action, version, created_at, text }: SchemaVersion) -> Self {
        let schema = text.and_then(|text| RawValue::from_string(text).ok());
        Self { object: "schema", action, version, created_at, schema, warnings: Vec::new() }
    }
}

pub async fn put(call: &mut Call) -> Result<Response> {
    let log = call.managed_log().await?;
    let action = call.argument(1).to_owned();
    check_label("action", &action, 256)?;
    let text = schema_text(&call.text().await?)?;
    let selection = Selection::of(vec![Condition::Facet(Facet::Action, action.clone())]);
    let schema = log.ask(PutSchema { action, text }).await?;
    let warnings =
        condition_warnings(&log, selection, None, |has_events| has_events.then_some(NO_MATCH)).await;
    Ok(Response::json(&ActionSchema { warnings, ..schema.into() }))
}

pub async fn get(call: &mut Call) -> Result<Response> {
    let log = call.log_of(call.argument(0), MANAGE).await?;
    let version = call.params.take_number("version", 1..=MAX_SAFE_INTEGER)?;
    call.finish_params()?;
    let schema = log.ask(GetSchema { action: call.argument(1).into(), version }).await?;
    Ok(Response::json(&ActionSchema::from(schema)))
}

pub async fn list(call: &mut Call) -> Result<Response> {
    let schemas = call.managed_log().await?.ask(ListSchemas).await?;
    Ok(Response::json(&ListOf::new(schemas.into_iter().map(ActionSchema::from), false)))
}

pub async fn delete(call: &mut Call) -> Result<Response> {
    call.managed_log().await?.ask(DeleteSchema { action: call.argument(1).into() }).await?;
    Ok(deleted("schema", &call.argument(1)))
}
