//! Stand-ins for the shapes that have no type, because a payload passes through them as raw text.

#![allow(dead_code, reason = "only the schemas of these types are read")]

use edge_audit_core::event::facet::Facet;
use edge_audit_core::limits::REQUEST_EVENTS;
use edge_audit_core::proof::EntryKind;
use edge_audit_core::time::Timestamp;
use serde_json::{Value, json};
use utoipa::ToSchema;

use super::{object, reference};
use crate::log::commands::{ListedEntry, Pruned};

#[derive(ToSchema)]
pub struct Event {
    id: String,
    object: String,
    /// The payload's own time, or else the time of receipt.
    timestamp: Timestamp,
    /// As it was sent: key order, repeated keys, the digits of numbers and every escape.
    #[schema(value_type = Object)]
    payload: (),
    /// The entry's place in the project's log, from 0.
    sequence: u64,
    received_at: Timestamp,
    /// Only once the event has been changed.
    updated_at: Timestamp,
    #[schema(value_type = Object)]
    facets: (),
}

#[derive(ToSchema)]
pub struct EventState {
    object: String,
    #[schema(value_type = String)]
    kind: EntryKind,
    sequence: u64,
    received_at: Timestamp,
    /// The key that wrote this entry.
    key_id: Option<String>,
    timestamp: Timestamp,
    /// Null once erased.
    #[schema(value_type = Option<Object>)]
    payload: (),
    /// The content of the entry; null for `event`.
    #[schema(value_type = Option<Object>)]
    change: (),
}

#[derive(ToSchema)]
pub struct EntryList {
    object: String,
    has_more: bool,
    data: Vec<ListedEntry>,
    pruned: Option<Pruned>,
}

pub fn facets() -> Value {
    let schema = |facet| if facet == Facet::Changes { json!({}) } else { json!({"type": "string"}) };
    json!({
        "description": "Only with `expand=facets`: the common fields that were found in the payload.",
        "properties": object(Facet::ALL.map(|facet| (facet.name(), schema(facet)))),
        "additionalProperties": false,
    })
}

pub fn list_of(item: &str) -> Value {
    json!({
        "type": "object",
        "properties": {
            "object": {"type": "string", "const": "list"},
            "has_more": {"type": "boolean"},
            "data": {"type": "array", "items": reference("schemas", item)},
        },
        "required": ["data", "has_more", "object"],
        "additionalProperties": false,
    })
}

pub fn free_form() -> [(&'static str, Value); 4] {
    let payload = reference("schemas", "Payload");
    let array = json!({"type": "array", "items": payload, "minItems": 1, "maxItems": REQUEST_EVENTS});
    let wrapped = |name: &str| json!({"type": "object", "properties": {name: array}, "required": [name]});
    [
        ("Payload", json!({"type": "object", "minProperties": 1})),
        ("Batch", json!({"anyOf": [array, wrapped("events"), wrapped("Records"), payload]})),
        ("JsonSchema", json!({"type": "object"})),
        ("OpenApi", json!({"type": "object", "required": ["openapi", "info", "paths"]})),
    ]
}

/// A client passes it on whole, so only its outline is described.
pub fn manifest() -> Value {
    let part = |about| json!({"type": "object", "description": about});
    json!({
        "type": "object",
        "description": "A backup's `backup.json`.",
        "required": ["format", "project", "keys", "log"],
        "properties": {
            "format": {"type": "string", "const": edge_audit_core::compliance::backup::FORMAT},
            "project": part("Its id, name and placement."),
            "keys": {"type": "array", "items": part("A key, with the hash of its secret.")},
            "log": part("The checkpoint, the settings, and the holds, witnesses and schemas."),
        },
    })
}
