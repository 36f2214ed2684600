//! Commands about witnesses.

use edge_audit_core::proof::witness::WitnessSpec;
use edge_audit_core::protocols::http::Attempts;
use edge_audit_core::time::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub struct AddWitness {
    pub spec: WitnessSpec,
}

#[derive(Serialize, Deserialize)]
pub struct ListWitnesses;

#[derive(Serialize, Deserialize)]
pub struct RemoveWitness {
    pub id: String,
}

#[derive(Serialize, Deserialize)]
pub struct GetCosignedCheckpoint;

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Witness {
    pub id: String,
    /// The first part of its verifier key.
    pub name: String,
    pub url: String,
    pub verifier_key: String,
    pub created_at: Timestamp,
    /// The size of the newest checkpoint that it has cosigned.
    pub cosigned_size: Option<u64>,
    /// By the witness's clock.
    pub cosigned_at: Option<Timestamp>,
    /// Entries of the log that it has yet to cosign.
    pub lag: u64,
    /// Null unless it has refused the log's history. It is then asked no more.
    pub alarm: Option<String>,
    pub delivery: Attempts,
}
