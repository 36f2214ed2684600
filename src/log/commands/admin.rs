//! Commands about the project and its credentials.

use edge_audit_core::grant::{Restriction, Scope};
use edge_audit_core::settings::Settings;
use edge_audit_core::time::Timestamp;
use serde::{Deserialize, Serialize};

/// Succeeds if the credential is still good.
#[derive(Serialize, Deserialize)]
pub struct Ping;

#[derive(Serialize, Deserialize)]
pub struct GetUsage;

#[derive(Serialize, Deserialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct Usage {
    pub events: EventUsage,
    pub storage: StorageUsage,
}

/// Events and changes in this UTC month.
#[derive(Serialize, Deserialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct EventUsage {
    pub used: u64,
    pub limit: Option<u64>,
    pub resets_at: Timestamp,
}

#[derive(Serialize, Deserialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct StorageUsage {
    pub bytes: u64,
    pub limit: u64,
}

/// Notes a viewer token in the log, and gives the time from which it runs.
#[derive(Serialize, Deserialize)]
pub struct MintToken {
    pub subject: Option<String>,
    pub restriction: Option<Restriction>,
    pub expires_in: u32,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub idempotency_key: Option<String>,
}

/// Gives the log its project's settings. Version 0 creates it; one that it has seen changes nothing.
#[derive(Serialize, Deserialize)]
pub struct Configure {
    pub name: String,
    pub settings: Settings,
    pub version: u64,
}

#[derive(Serialize, Deserialize)]
pub struct NoteKey {
    pub id: String,
    pub name: Option<String>,
    pub scopes: Vec<Scope>,
    pub expires_at: Option<Timestamp>,
}

#[derive(Serialize, Deserialize)]
pub struct RevokeKey {
    pub id: String,
}

/// Deletes all of the log's storage.
#[derive(Serialize, Deserialize)]
pub struct Destroy;
