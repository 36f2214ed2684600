//! The Auditum, RightScale, Trivial and GrayMeta APIs: each by its own documentation, and all over one log.

mod auditum;
mod costs;
mod graymeta;
mod limits;
mod one_log;
mod public_data;
pub mod rightscale;
mod saved_bodies;
mod trivial;

use serde_json::Value;

/// The items of a JSON array. Auditum leaves an empty one out.
#[track_caller]
fn list(value: &Value) -> Vec<Value> {
    assert!(value.is_array() || value.is_null(), "not a list: {value}");
    value.as_array().cloned().unwrap_or_default()
}

/// An event's id in the APIs whose ids are integers.
#[track_caller]
fn number(client: &edge_audit_tests::Client, id: &str) -> u64 {
    client.event(id)["sequence"].as_u64().unwrap() + 1
}
