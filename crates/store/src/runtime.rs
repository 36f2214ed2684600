//! What a head needs of its surroundings.

use edge_audit_core::Result;
use edge_audit_core::access::grant::Address;
use edge_audit_core::time::Timestamp;
use futures_util::future::LocalBoxFuture;

pub trait Runtime {
    fn now(&self) -> Timestamp;

    fn fill_random(&self, bytes: &mut [u8]) -> Result<()>;

    /// Takes a call to one of a project's volumes, counted from 1, and gives the answer. After an error, the
    /// volume may or may not have acted on the call, and may still do so.
    fn call_volume(
        &self,
        project: &Address,
        volume: u64,
        call: Vec<u8>,
    ) -> LocalBoxFuture<'static, Result<String>>;
}

/// What the deployment sets for every log.
#[derive(Clone)]
pub struct Policy {
    pub allow_update: bool,
    pub allow_delete: bool,
    pub storage_limit_bytes: Option<u64>,
    pub scan_budget_rows: u64,
    /// The size at which the next volume opens.
    pub volume_bytes: u64,
    /// Writes are refused while the tail has this many bytes or more.
    pub backlog_bytes: u64,
}

/// The platform allows an object 10 GB. This leaves room for changes, and for rewriting any part of a volume.
pub const MOST_VOLUME_BYTES: u64 = 4_000_000_000;
pub const LEAST_VOLUME_BYTES: u64 = 256 << 10;
/// Enough for some minutes of a busy project's events. The head reads a long tail only to ship it, piece by piece,
/// so its size costs no memory.
pub const BACKLOG_BYTES: u64 = 256 << 20;
