//! What auditors and the law ask of a log: erasure, holds, audited reads, exports and backups.

pub mod backup;
pub mod erasure;
pub mod export;
pub mod hold;
pub mod read_audit;
