//! Control over the Worker's surroundings, through `harness/shim`: the clock, faults, storage and log lines.

use std::thread;
use std::time::Duration;

use jiff::Timestamp;
use serde_json::{Value, json};

use crate::{Project, Worker, column, eventually};

pub const DAY: Duration = Duration::from_secs(86_400);

#[derive(Clone, Copy, Debug)]
pub enum Service {
    D1,
    Kv,
    /// Calls from the Worker to a head.
    Object,
    /// Calls from a head to its volumes.
    Volume,
}

#[derive(Clone, Copy, Debug)]
pub enum Fault {
    /// Every call fails.
    Down,
    /// From the nth on, every call fails as the platform's do when an object is overloaded.
    OverloadedFrom(u32),
    /// The nth call from now fails, counted from 1.
    Nth(u32),
    /// The nth call from now does its work, and is then reported as failed.
    NthAnswerLost(u32),
}

/// The clock and the faults reach every project of the Worker.
impl Worker {
    #[track_caller]
    pub fn shim(&self, command: &str, arguments: Value) -> Value {
        self.anonymous().post(&format!("/__shim/{command}"), arguments).ok()
    }

    pub fn now(&self) -> Timestamp {
        instant(&self.shim("clock", json!({}))).expect("a time")
    }

    pub fn advance_clock(&self, by: Duration) {
        self.shim("clock", json!({"by": by.as_millis()}));
    }

    pub fn set_clock(&self, to: Timestamp) {
        self.shim("clock", json!({"to": to.as_millisecond()}));
    }

    /// From now on, time passes only when the test says so.
    pub fn freeze_clock(&self) {
        self.shim("clock", json!({"frozen": true}));
    }

    /// A time-out of the Worker's never comes by itself, however slow the machine. This makes all that are running
    /// come now.
    pub fn expire_timeouts(&self) {
        self.shim("expireTimeouts", json!({}));
    }

    /// Runs work whose requests can end only by a time-out.
    pub fn timing_out(&self, work: impl FnOnce() + Send) {
        thread::scope(|scope| {
            let running = scope.spawn(work);
            eventually("the requests have timed out", || {
                self.expire_timeouts();
                running.is_finished()
            });
        });
    }

    pub fn fail(&self, service: Service, fault: Fault) {
        let mut arguments = match fault {
            Fault::Down => json!({}),
            Fault::OverloadedFrom(nth) => json!({"nth": nth, "onward": true, "overloaded": true}),
            Fault::Nth(nth) => json!({"nth": nth}),
            Fault::NthAnswerLost(nth) => json!({"nth": nth, "applied": true}),
        };
        arguments["service"] = json!(format!("{service:?}").to_lowercase());
        self.shim("fail", arguments);
    }

    /// Ends every fault. True if one was still waiting for its nth call.
    pub fn heal(&self) -> bool {
        self.shim("heal", json!({})) == true
    }

    /// Every line that the Worker has logged since it started.
    pub fn log_lines(&self) -> Vec<String> {
        serde_json::from_value(self.shim("logs", json!({}))).expect("lines")
    }

    /// Runs SQL in D1. A BLOB is `{"hex": "…"}`, in parameters and in rows.
    #[track_caller]
    pub fn d1(&self, query: &str, params: &[Value]) -> Vec<Value> {
        rows(self.shim("d1", json!({"query": query, "params": params})))
    }

    /// All that D1 and KV hold, as text.
    pub fn registry_dump(&self) -> String {
        let tables = column(&self.d1(TABLES, &[]), "/name");
        let rows = tables.iter().flat_map(|table| self.d1(&format!("SELECT * FROM \"{table}\""), &[]));
        rows.chain([self.shim("kv", json!({}))]).map(|row| row.to_string()).collect()
    }
}

/// Every table that stores something, FTS shadow tables included, less the runtime's own.
pub(crate) const TABLES: &str = "SELECT name FROM sqlite_master WHERE type = 'table' AND sql NOT LIKE 'CREATE VIRTUAL%' \
    AND name NOT GLOB '_cf_*' AND name NOT GLOB '__miniflare*' AND name NOT GLOB 'sqlite_*' ORDER BY name";

impl Project {
    #[track_caller]
    pub(crate) fn shim(&self, command: &str, mut arguments: Value) -> Value {
        arguments["project"] = json!(self.id);
        self.worker.shim(command, arguments)
    }

    /// Drops the head and its volumes from memory. WebSockets stay open.
    pub fn evict(&self) {
        self.shim("evict", json!({}));
    }

    /// Runs the object's alarm if it is due by the Worker's clock, and gives the time of the next one.
    pub fn run_alarm(&self) -> Option<Timestamp> {
        instant(&self.shim("alarm", json!({})))
    }

    /// Runs the object's alarm until it is no longer due.
    pub fn run_due_alarms(&self) {
        let settled = (0..2000).any(|_| self.run_alarm().is_none_or(|next| next > self.worker.now()));
        assert!(settled, "the alarm is still due after 2,000 runs");
    }

    /// Waits until the background work that writes have left is done, such as indexing once they stop. It does
    /// not wait for the fallback alarm, which a write sets 30 seconds ahead in case its delivery is lost.
    pub fn wait_until_settled(&self) {
        let is_far_off = |next: Timestamp| next > self.worker.now() + Duration::from_secs(15);
        eventually("the background work is done", || self.run_alarm().is_none_or(is_far_off));
    }

    /// Restarts this project's objects with another variable or secret, as a deploy does. WebSockets stay open.
    pub fn change_variable(&self, name: &str, value: &str) {
        self.shim("changeVariable", json!({"name": name, "value": value}));
        self.evict();
    }

    /// Takes the alarm away, as the runtime does when it gives one up.
    pub fn lose_alarm(&self) {
        self.shim("loseAlarm", json!({}));
    }

    /// Fails every call to one of this project's volumes, or with `None` to all of them, or ends that.
    pub fn cut_off(&self, volume: Option<u64>, is_cut_off: bool) {
        self.shim("cutOff", json!({"number": volume, "isCutOff": is_cut_off}));
    }

    /// The volume serves its next call, but is cut off before it can answer.
    pub fn cut_off_during_next_call(&self, volume: u64) {
        self.shim("cutOffDuringNextCall", json!({"number": volume}));
    }

    /// Makes the head's calls to its volumes wait, as those of a very long read do, or lets them go.
    pub fn hold_volume_calls(&self, is_held: bool) {
        self.shim("holdVolumeCalls", json!({"isHeld": is_held}));
    }

    /// Resets the head, whatever it is doing.
    pub fn crash_head(&self) {
        self.shim("crashHead", json!({}));
    }

    /// Makes the head's nth SQL statement from now fail; 0 is none.
    pub fn fail_statement(&self, nth: u32) {
        self.shim("failStatement", json!({"nth": nth}));
    }

    /// A silent object takes requests and does not answer them.
    pub fn set_silent(&self, silent: bool) {
        self.shim("silence", json!({"silent": silent}));
    }
}

fn instant(millis: &Value) -> Option<Timestamp> {
    Timestamp::from_millisecond(millis.as_f64()? as i64).ok()
}

pub(crate) fn rows(answer: Value) -> Vec<Value> {
    serde_json::from_value(answer).expect("rows")
}
