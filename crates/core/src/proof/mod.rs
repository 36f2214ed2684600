//! Leaves, the RFC 6962 tree over them, and signed checkpoints. `docs/proofs.md` gives the formats.

mod checkpoint;
mod cosignature;
mod inclusion;
mod leaf;
mod tree;
pub mod witness;

pub use checkpoint::{Checkpoint, CheckpointSigner};
pub use cosignature::{Cosignature, WitnessKey};
pub use inclusion::Inclusion;
pub use leaf::{EntryKind, Leaf, LeafHasher, Salt, digest};
pub use tlog_tiles::{Hash, record_hash};
pub use tree::{Frontier, Subtree, Tree, is_consistent, is_included};

use base64::Engine;
use base64::prelude::BASE64_STANDARD;

pub fn to_base64(bytes: &[u8]) -> String {
    BASE64_STANDARD.encode(bytes)
}

pub fn from_base64(text: &str) -> Option<Vec<u8>> {
    BASE64_STANDARD.decode(text).ok()
}
