//! Commands that prove what the log holds.

use edge_audit_core::event::{Sequence, Uuid};
use edge_audit_core::proof::{EntryKind, Inclusion, to_base64};
use edge_audit_core::{Error, Result};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use crate::entry::Entry;
use crate::packed_text::PackedText;
use crate::shard::lookup::ShownEntries;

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

/// Proves events as they were written, all against one checkpoint. It may answer for only the first of them.
#[derive(Serialize, Deserialize)]
pub struct ProveEvents {
    /// In ascending order.
    pub sequences: Vec<Sequence>,
    pub size: Option<u64>,
}

#[derive(Serialize, Deserialize)]
pub struct Proofs {
    pub proofs: Vec<Inclusion>,
    pub has_more: bool,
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
    /// Whether the caller can read [`Entries::packed`].
    #[serde(default)]
    pub packed: bool,
}

/// A page of entries, as the JSON that their shards wrote.
#[derive(Serialize, Deserialize)]
pub struct Entries {
    entries: Box<RawValue>,
    /// The items of `entries`, which is then empty.
    pub packed: Option<PackedText>,
    #[serde(default)]
    pub count: usize,
    pub has_more: bool,
    pub pruned: Option<Pruned>,
}

impl Entries {
    pub fn of(ShownEntries { items, count, has_more, .. }: ShownEntries, is_packed: bool) -> Result<Self> {
        let (plain, packed) = if is_packed { (String::new(), Some(items)) } else { (items.unpack(), None) };
        let entries = RawValue::from_string(format!("[{plain}]")).map_err(Error::internal)?;
        Ok(Self { entries, packed, count, has_more, pruned: None })
    }

    /// The JSON of each entry, with commas between.
    pub fn into_items(self) -> String {
        self.packed.map_or_else(|| self.entries.get().trim_matches(['[', ']']).into(), PackedText::unpack)
    }
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "Entry")]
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

impl ListedEntry {
    pub fn of(entry: Entry) -> Self {
        let (id, leaf) = (entry.id.to_string(), entry.leaf().to_string());
        let (salt, content) = entry.body.map(|body| (to_base64(&body.salt), body.content)).unzip();
        Self { sequence: entry.sequence, kind: entry.kind, id, leaf, salt, content }
    }
}

/// The start of the log that retention has dropped.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Pruned {
    pub size: u64,
    /// The fewest subtrees that cover it, largest first, in base64.
    pub hashes: Vec<String>,
}
