//! A project's log in the Worker: the way to send it commands, and the Durable Object that runs the store.

mod client;
mod object;
mod room;
mod ticket;
mod wire;

pub use client::LogClient;
pub use edge_audit_store::commands;
