//! Retention, holds, audited reads, witnesses and the backup.

pub mod backup;
pub mod holds;
pub mod read_audit;
pub mod retention;
pub mod witnesses;
