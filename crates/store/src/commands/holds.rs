//! Commands that manage holds.

use edge_audit_core::compliance::hold::HoldTerms;
use edge_audit_core::time::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

#[derive(Serialize, Deserialize)]
pub struct PlaceHold {
    pub terms: HoldTerms,
    pub idempotency_key: Option<String>,
}

#[derive(Serialize, Deserialize)]
pub struct ListHolds;

#[derive(Serialize, Deserialize)]
pub struct ReleaseHold {
    pub id: String,
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Hold {
    pub id: String,
    pub reason: String,
    /// What it keeps, by the names of the selecting parameters. Empty for the whole log.
    pub selection: Map<String, Value>,
    /// The key that placed it, or `admin`.
    pub key_id: String,
    pub created_at: Timestamp,
    /// Only in the answer that places a hold, if its selection may not mean what was typed.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
}
