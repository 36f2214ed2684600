//! Changing and erasing events.

pub mod changes;
pub mod erasure;
