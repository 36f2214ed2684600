//! The table of sinks, with each one's place in the log.

use edge_audit_core::event::Sequence;
use edge_audit_core::json::to_text;
use edge_audit_core::time::Timestamp;
use edge_audit_core::{Error, Result};
use serde::Deserialize;

use super::spec::SinkSpec;
use crate::sql::{Memo, Sql};
use crate::{damaged, params};

const COLUMNS: &str =
    "id, spec, created_millis, paused, next_sequence, retry_until, delivered, pruned, failures,
    last_error, last_error_millis, last_delivered_millis, next_attempt_millis";

#[derive(Deserialize)]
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
    /// Most projects have none, and their writes then ask nothing here.
    count: Memo<u64>,
}

impl SinkTable {
    pub fn new(sql: Sql) -> Self {
        Self { sql, count: Memo::default() }
    }

    pub fn count(&self) -> Result<u64> {
        self.count.get(&self.sql, || self.sql.count("SELECT count(*) FROM sinks", &[])).map(|count| *count)
    }

    /// Newest first.
    pub fn all(&self) -> Result<Vec<SinkRow>> {
        self.sql.rows(&format!("SELECT {COLUMNS} FROM sinks ORDER BY rowid DESC"), &[])
    }

    pub fn find(&self, id: &str) -> Result<Option<SinkRow>> {
        self.sql.row(&format!("SELECT {COLUMNS} FROM sinks WHERE id = ?"), params![id])
    }

    pub fn get(&self, id: &str) -> Result<SinkRow> {
        self.find(id)?.ok_or_else(|| Error::not_found("sink"))
    }

    /// Each running sink that is behind a log of this size, with the time before which it must not be tried.
    pub fn waiting(&self, size: u64) -> Result<Vec<(String, i64)>> {
        let query =
            "SELECT id, coalesce(next_attempt_millis, 0) FROM sinks WHERE NOT paused AND next_sequence < ?";
        if self.count()? == 0 { Ok(Vec::new()) } else { self.sql.rows(query, params![size]) }
    }

    pub fn insert(&self, id: &str, spec: &SinkSpec, created_at: Timestamp, start: Sequence) -> Result<()> {
        self.count.clear();
        let insert = "INSERT INTO sinks (id, spec, created_millis, next_sequence) VALUES (?, ?, ?, ?)";
        self.sql.run(insert, params![id, &to_text(spec), created_at.millis(), start])
    }

    pub fn delete(&self, id: &str) -> Result<()> {
        self.count.clear();
        self.sql.run("DELETE FROM sinks WHERE id = ?", params![id])
    }

    /// Resuming also retries at once.
    pub fn set_paused(&self, id: &str, paused: bool) -> Result<()> {
        self.sql
            .run("UPDATE sinks SET paused = ?, next_attempt_millis = NULL WHERE id = ?", params![paused, id])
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
        self.sql.run(DELIVERED, params![id, until, now.millis(), events, not_before.map(Timestamp::millis)])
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
        self.sql.run(FAILED, params![id, until, now.millis(), error, retry_at.map(Timestamp::millis)])
    }

    /// Moves a sink past entries that retention has dropped, of which `events` were events that it never got.
    pub fn record_pruning(&self, id: &str, floor: Sequence, events: u64) -> Result<()> {
        const PRUNED: &str = "UPDATE sinks SET next_sequence = ?2, retry_until = NULL, pruned = pruned + ?3
            WHERE id = ?1 AND next_sequence < ?2";
        self.sql.run(PRUNED, params![id, floor, events])
    }
}
