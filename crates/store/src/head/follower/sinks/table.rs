//! The table of sinks, with each one's place in the log.

use std::rc::Rc;

use edge_audit_core::event::Sequence;
use edge_audit_core::json::to_text;
use edge_audit_core::time::Timestamp;
use edge_audit_core::{Error, Result};
use serde::Deserialize;

use super::spec::SinkSpec;
use crate::sql::{Memo, Param, Sql};
use crate::{damaged, params};

const COLUMNS: &str =
    "id, spec, created_millis, paused, next_sequence, retry_until, delivered, pruned, failures,
    last_error, last_error_millis, last_delivered_millis, next_attempt_millis, most_bytes";

#[derive(Clone, Deserialize)]
pub struct SinkRow {
    pub id: String,
    spec: String,
    pub created_millis: i64,
    paused: u8,
    pub next_sequence: Sequence,
    pub retry_until: Option<Sequence>,
    pub delivered: u64,
    pub pruned: u64,
    pub failures: u32,
    pub last_error: Option<String>,
    pub last_error_millis: Option<i64>,
    pub last_delivered_millis: Option<i64>,
    pub next_attempt_millis: Option<i64>,
    pub most_bytes: Option<usize>,
}

impl SinkRow {
    pub fn spec(&self) -> Result<SinkSpec> {
        serde_json::from_str(&self.spec).map_err(|_| damaged("a sink"))
    }

    pub fn is_paused(&self) -> bool {
        self.paused != 0
    }
}

pub struct SinkTable {
    sql: Sql,
    /// Every write asks whether a sink has work, and must not need storage for it.
    all: Memo<Vec<SinkRow>>,
}

impl SinkTable {
    pub fn new(sql: Sql) -> Self {
        Self { sql, all: Memo::default() }
    }

    /// Newest first.
    pub fn all(&self) -> Result<Rc<Vec<SinkRow>>> {
        self.all.get(&self.sql, || {
            self.sql.rows(&format!("SELECT {COLUMNS} FROM sinks ORDER BY rowid DESC"), &[])
        })
    }

    pub fn find(&self, id: &str) -> Result<Option<SinkRow>> {
        Ok(self.all()?.iter().find(|sink| sink.id == id).cloned())
    }

    pub fn get(&self, id: &str) -> Result<SinkRow> {
        self.find(id)?.ok_or_else(|| Error::not_found("sink"))
    }

    pub fn insert(&self, id: &str, spec: &SinkSpec, created_at: Timestamp, start: Sequence) -> Result<()> {
        let insert = "INSERT INTO sinks (id, spec, created_millis, next_sequence) VALUES (?, ?, ?, ?)";
        self.write(insert, params![id, &to_text(spec), created_at.millis(), start])
    }

    pub fn delete(&self, id: &str) -> Result<()> {
        self.write("DELETE FROM sinks WHERE id = ?", params![id])
    }

    /// Resuming also retries at once, and with batches of the usual size. `place` is how far the sink has come.
    pub fn set_paused(&self, id: &str, paused: bool, place: Sequence) -> Result<()> {
        const PAUSED: &str = "UPDATE sinks SET paused = ?2, next_attempt_millis = NULL, most_bytes = NULL,
            next_sequence = max(next_sequence, CAST(?3 AS INTEGER)) WHERE id = ?1";
        self.write(PAUSED, params![id, paused, place])
    }

    /// Retention may have moved the cursor past `until` meanwhile.
    pub fn record_delivery(
        &self,
        id: &str,
        until: Sequence,
        events: usize,
        now: Timestamp,
        not_before: Option<Timestamp>,
    ) -> Result<()> {
        const DELIVERED: &str = "UPDATE sinks SET next_sequence = max(next_sequence, CAST(?2 AS INTEGER)),
            retry_until = NULL, delivered = delivered + ?4, failures = 0, next_attempt_millis = ?5,
            last_delivered_millis = iif(?4, ?3, last_delivered_millis) WHERE id = ?1";
        self.write(DELIVERED, params![id, until, now.millis(), events, not_before.map(Timestamp::millis)])
    }

    pub fn record_failure(
        &self,
        id: &str,
        until: Sequence,
        error: &str,
        now: Timestamp,
        retry_at: Option<Timestamp>,
    ) -> Result<()> {
        const FAILED: &str =
            "UPDATE sinks SET retry_until = iif(?2 > next_sequence, ?2, NULL), failures = failures + 1,
            last_error_millis = ?3, last_error = ?4, next_attempt_millis = ?5 WHERE id = ?1";
        self.write(FAILED, params![id, until, now.millis(), error, retry_at.map(Timestamp::millis)])
    }

    /// Makes every later attempt at the next batch end where this one does.
    pub fn fix_batch_end(&self, id: &str, until: Sequence) -> Result<()> {
        self.write("UPDATE sinks SET retry_until = ? WHERE id = ?", params![until, id])
    }

    pub fn set_most_bytes(&self, id: &str, most_bytes: Option<usize>) -> Result<()> {
        self.write("UPDATE sinks SET most_bytes = ? WHERE id = ?", params![most_bytes, id])
    }

    /// Moves a sink past entries that retention has dropped, of which `events` were events that it never got.
    pub fn record_pruning(&self, id: &str, floor: Sequence, events: u64) -> Result<()> {
        const PRUNED: &str = "UPDATE sinks SET next_sequence = ?2, retry_until = NULL, pruned = pruned + ?3
            WHERE id = ?1 AND next_sequence < ?2";
        self.write(PRUNED, params![id, floor, events])
    }

    fn write(&self, statement: &str, params: &[Param<'_>]) -> Result<()> {
        self.all.clear();
        self.sql.run(statement, params)
    }
}
