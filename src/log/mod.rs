//! A project's log: the commands that it takes, the Worker's way to send them, and the
//! Durable Object that runs them.

mod client;
pub mod commands;
mod in_flight;
mod object;
mod store;
mod wire;

pub use client::LogClient;
