//! Commands that back a project up, and restore one.

use edge_audit_core::compliance::backup::{BackupEntry, BucketSpec, LogState};
use edge_audit_core::event::Sequence;
use edge_audit_core::protocols::http::Attempts;
use edge_audit_core::time::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub struct GetManifest;

#[derive(Serialize, Deserialize)]
pub struct ListBackupEntries {
    pub after: Option<Sequence>,
    pub limit: usize,
    /// Whether the caller can read [`Entries::packed`](super::Entries::packed).
    #[serde(default)]
    pub packed: bool,
}

/// Starts a backup into a bucket. For the folder that is in use, it only replaces the rest of the spec.
#[derive(Serialize, Deserialize)]
pub struct SetBucket {
    pub spec: BucketSpec,
}

#[derive(Serialize, Deserialize)]
pub struct GetBucket;

/// As [`GetBucket`], and starts a check of the bucket's files.
#[derive(Serialize, Deserialize)]
pub struct CheckBucket;

#[derive(Serialize, Deserialize)]
pub struct RemoveBucket;

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct BackupBucket {
    pub url: String,
    pub region: String,
    pub interval_seconds: u32,
    pub created_at: Timestamp,
    /// The size of the log that a restore would give; null while the folder holds no backup of it.
    pub saved_size: Option<u64>,
    pub saved_at: Option<Timestamp>,
    /// Entries of the log that a restore would lack.
    pub lag: u64,
    /// Files that have yet to be rewritten or deleted, as after an erasure or a pruning.
    pub stale_parts: u64,
    /// When every file was last compared with what was written. Null before the first check, and during one.
    #[serde(default)]
    pub checked_at: Option<Timestamp>,
    /// Files that were found missing or altered since that check began. They are written again.
    #[serde(default)]
    pub damaged_files: u64,
    pub delivery: Attempts,
}

/// Creates a log that waits for its entries, unless there is one.
#[derive(Serialize, Deserialize)]
pub struct BeginRestore {
    pub log: Box<LogState>,
}

/// Adds those of the entries that the log lacks. With the last one, the project opens.
#[derive(Serialize, Deserialize)]
pub struct RestoreEntries {
    pub entries: Vec<BackupEntry>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Restore {
    /// The entry to send next. Once it is `size`, the project is open.
    pub next_sequence: u64,
    pub size: u64,
    /// Base64.
    pub root: String,
    /// What this collector signs the log with. Under another `SIGNING_KEY`, it is not the backup's.
    pub verifier_key: String,
}
