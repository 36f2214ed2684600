//! Managing the JSON Schemas of a project's actions.

use edge_audit_core::Result;
use edge_audit_core::event::facet::Facet;
use edge_audit_core::intake::schema::schema_text;
use edge_audit_core::limits::{LABEL_CHARS, MAX_SAFE_INTEGER};
use edge_audit_core::search::selection::{Condition, Selection};
use edge_audit_core::settings::check_label;
use edge_audit_core::time::Timestamp;
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::value::RawValue;

use super::parameters::*;
use super::selecting::condition_warnings;
use super::shapes::{Deleted, List, Object, objects};
use crate::api::{Call, path_argument};
use crate::log::LogClient;
use crate::log::commands::{DeleteSchema, GetSchema, ListSchemas, PutSchema, SchemaVersion};

objects!(ActionSchema = "schema");
path_argument!(Action(String) = "action", "schema");

parameters! {
    pub struct SchemaQuery {
        /// One of the newest 100 versions; by default, the current one.
        version: Option<u64> = number(1, MAX_SAFE_INTEGER),
    }
}

#[derive(Serialize, JsonSchema)]
pub struct ActionSchema {
    action: String,
    /// From 1. A number is never used again, even after the schema is deleted.
    version: u64,
    created_at: Timestamp,
    /// The JSON Schema. A list leaves it out.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "edge_audit_core::openapi::JsonObject")]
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
        Self { action, version, created_at, schema, warnings: Vec::new() }
    }
}

pub async fn put(log: LogClient, call: Call, Action(action): Action) -> Result<ActionSchema> {
    check_label("action", &action, LABEL_CHARS)?;
    let text = schema_text(&call.text().await?)?;
    let selection = Selection::of(vec![Condition::Facet(Facet::Action, action.clone())]);
    let schema = log.ask(PutSchema { action, text }).await?;
    let warnings =
        condition_warnings(&log, selection, None, |has_events| has_events.then_some(NO_MATCH)).await;
    Ok(ActionSchema { warnings, ..schema.into() })
}

pub async fn get(log: LogClient, query: SchemaQuery, Action(action): Action) -> Result<ActionSchema> {
    log.ask(GetSchema { action, version: query.version }).await.map(ActionSchema::from)
}

pub async fn list(log: LogClient) -> Result<List<ActionSchema>> {
    Ok(List::new(log.ask(ListSchemas).await?.into_iter().map(ActionSchema::from), false))
}

pub async fn delete(log: LogClient, Action(action): Action) -> Result<Deleted> {
    log.ask(DeleteSchema { action: action.clone() }).await.map(|()| Deleted::new(ActionSchema::NAME, &action))
}
