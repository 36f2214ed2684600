//! What some requests cost, by the runtime's own counters.

use serde_json::{Value, json};

use crate::{Project, Worker};

/// Calls from the Worker to its bindings.
#[derive(Debug, PartialEq, Eq)]
pub struct Calls {
    pub d1: u64,
    pub kv: u64,
    pub object: u64,
}

/// Rows as Cloudflare bills them.
#[derive(Debug)]
pub struct Rows {
    pub read: u64,
    pub written: u64,
    /// Times that an alarm was set or deleted. Each is billed as one more row written.
    pub alarm_changes: u64,
}

impl Worker {
    /// Counts the calls from heads to their volumes, in every project.
    pub fn volume_calls_during(&self, work: impl FnOnce()) -> u64 {
        let so_far = || count(&self.shim("calls", json!({}))["volume"]);
        let before = so_far();
        work();
        so_far() - before
    }

    /// Counts the calls of every project.
    pub fn calls_during(&self, work: impl FnOnce()) -> Calls {
        let before = self.shim("calls", json!({}));
        work();
        let after = self.shim("calls", json!({}));
        let made = |service| count(&after[service]) - count(&before[service]);
        Calls { d1: made("d1"), kv: made("kv"), object: made("object") }
    }
}

impl Project {
    /// Counts the rows of the head and of its volumes.
    pub fn rows_during(&self, work: impl FnOnce()) -> Rows {
        self.shim("startMeter", json!({}));
        work();
        let meter = self.shim("readMeter", json!({}));
        Rows {
            read: count(&meter["read"]),
            written: count(&meter["written"]),
            alarm_changes: count(&meter["alarmChanges"]),
        }
    }
}

fn count(value: &Value) -> u64 {
    value.as_u64().expect("a count")
}
