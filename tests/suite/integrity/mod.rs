//! What can be proved about the log, and how it forgets.

mod bulk_proofs;
mod erasure;
mod erasure_reach;
mod erasure_requests;
mod hidden_secrets;
mod history;
mod large_log;
mod proofs;
mod redaction;
mod retention;
pub mod verifier;
