//! Alerts and sinks.

pub mod alerts;
pub mod sinks;
pub mod verdict;
pub mod webhook;
