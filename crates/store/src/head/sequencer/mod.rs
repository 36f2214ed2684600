//! Puts entries in order.

pub mod append;
pub mod drafts;
pub mod idempotency;
pub mod kept_hashes;
pub mod progress;
pub mod sender_ids;
pub mod tail;
pub mod writer;
