//! The keepers decide how long entries stay, and keep the evidence of them: retention, holds, the record of reads,
//! witnesses and the backup. Each owns its tables.

pub mod backup;
pub mod holds;
pub mod read_audit;
pub mod retention;
pub mod witnesses;
