//! Commands that prove what the log holds.

use edge_audit_core::event::{Sequence, Uuid};
use edge_audit_core::proof::EntryKind;
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub struct GetCheckpoint;

#[derive(Serialize, Deserialize)]
pub struct GetVerifierKey;

#[derive(Serialize, Deserialize)]
pub struct Prove {
    pub event: Uuid,
    /// Another entry of the event's history.
    pub entry: Option<Sequence>,
    /// The size of the checkpoint to prove it against; by default, the log's.
    #[serde(default)]
    pub size: Option<u64>,
    /// Whether to prove it against the cosigned checkpoint instead.
    #[serde(default)]
    pub cosigned: bool,
}

#[derive(Serialize, Deserialize)]
pub struct ProveGrowth {
    pub from: u64,
    pub to: Option<u64>,
}

#[derive(Serialize, Deserialize)]
pub struct ListEntries {
    pub after: Option<Sequence>,
    pub limit: usize,
}

#[derive(Serialize, Deserialize)]
pub struct Entries {
    pub entries: Vec<ListedEntry>,
    pub has_more: bool,
    pub pruned: Option<Pruned>,
}

#[derive(Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema), schema(as = Entry))]
pub struct ListedEntry {
    pub sequence: u64,
    pub kind: EntryKind,
    pub id: String,
    pub leaf: String,
    /// Base64; null once erased.
    pub salt: Option<String>,
    /// JSON text; null once erased.
    pub content: Option<String>,
}

/// The start of the log that retention has dropped.
#[derive(Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Pruned {
    pub size: u64,
    /// The fewest subtrees that cover it, largest first, in base64.
    pub hashes: Vec<String>,
}
