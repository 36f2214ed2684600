//! Keeps the full-text index, and the catalogue, in step with the events.
//!
//! A row's rowid is its event's second, and below that the low bits of its sequence. So the index yields
//! matches in order of time, and takes dates as a range of rowids.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use edge_audit_core::Result;
use edge_audit_core::event::{Event, Position, Sequence, Uuid};
use edge_audit_core::facet::{Facet, Facets};
use edge_audit_core::index::Indexer;
use edge_audit_core::json::{Document, to_text};
use edge_audit_core::selection::{Condition, Selection};
use edge_audit_core::time::Timestamp;

use super::Log;
use crate::platform::params;

const SEQUENCE_BITS: u32 = 26;
/// The low bits name an entry as long as fewer than this many are kept: 67 million, of
/// which 9 GB could not hold half.
pub const WINDOW: u64 = 1 << SEQUENCE_BITS;
/// The last second that fits beside them, in the year 6325. Later events share it.
const LAST_SECOND: i64 = i64::MAX >> SEQUENCE_BITS;
const STAGED_BYTES: usize = 1 << 20;
/// To wipe a row, FTS5 walks each of its terms' lists, at about 0.1 µs for each entry of the log. Past this
/// many entries, only erasure pays that. Other removals leave a marker, and a later merge drops both.
/// Pruned entries count, because a row that has once been marked must never be wiped.
const SMALL_LOG: u64 = 20_000;
const CATALOGUED_BYTES: usize = 1024;

pub fn rowid(seconds: i64, sequence: Sequence) -> i64 {
    (seconds.min(LAST_SECOND) << SEQUENCE_BITS) + (sequence % WINDOW) as i64
}

/// The SQL for the sequence of a row of `search`, given the parameter that holds the log's first.
pub fn sequence_sql(first: &str) -> String {
    format!("(CAST({first} AS INTEGER) + ((search.rowid - CAST({first} AS INTEGER)) & {}))", WINDOW - 1)
}

/// What the index needs of an event.
pub struct Indexed<'a> {
    pub id: Uuid,
    pub position: Position,
    pub late: bool,
    pub payload: &'a Document<'a>,
    pub facets: &'a Facets,
}

impl<'a> Indexed<'a> {
    pub fn of(event: &'a Event, late: bool, payload: &'a Document<'a>) -> Self {
        Self { id: event.id, position: event.position(), late, payload, facets: &event.facets }
    }

    /// Its target's type and its action.
    fn pair(&self) -> Option<(String, String)> {
        let text = |facet| self.facets.text(facet, self.payload.text());
        let (kind, action) = (text(Facet::TargetType)?, text(Facet::Action).unwrap_or_default());
        (kind.len().max(action.len()) <= CATALOGUED_BYTES).then(|| (kind.into(), action.into()))
    }
}

/// One transaction's changes. FTS5 writes a segment for each statement, and for each rowid that is out of
/// order, so rows are gathered and sorted.
pub struct IndexChanges<'a> {
    log: &'a Log,
    /// Whether removed rows leave the index's pages at once.
    pub wipes: bool,
    added: Vec<(i64, String)>,
    removed: Vec<(i64, String)>,
    staged_bytes: usize,
    added_pairs: BTreeSet<(String, String)>,
    removed_pairs: BTreeSet<(String, String)>,
    /// The latest nanosecond that is listed in each second.
    latest: BTreeMap<i64, u32>,
}

impl<'a> IndexChanges<'a> {
    pub fn new(log: &'a Log) -> Self {
        let (added, removed, added_pairs, removed_pairs, latest) = Default::default();
        Self {
            log,
            wipes: log.size() <= SMALL_LOG,
            added,
            removed,
            staged_bytes: 0,
            added_pairs,
            removed_pairs,
            latest,
        }
    }

    /// Looks up, in one query, what [`Self::is_late`] needs for these times.
    pub fn expect(&mut self, times: impl Iterator<Item = Timestamp>) -> Result<()> {
        const LATEST: &str = "SELECT value, (SELECT listed_nanos FROM entries INDEXED BY entries_by_time
            WHERE kind = 0 AND content IS NOT NULL AND listed_seconds = value
            ORDER BY listed_nanos DESC LIMIT 1)
            FROM json_each(?)";
        let unseen: BTreeSet<_> =
            times.map(Timestamp::seconds).filter(|it| !self.latest.contains_key(it)).collect();
        if !unseen.is_empty() {
            let rows: Vec<(i64, Option<u32>)> = self.log.sql.rows(LATEST, params![&to_text(&unseen)])?;
            self.latest.extend(rows.into_iter().map(|(second, nanos)| (second, nanos.unwrap_or(0))));
        }
        Ok(())
    }

    /// Whether a new event sorts before one of its own second that arrived earlier,
    /// so that rowids misplace it.
    pub fn is_late(&mut self, time: Timestamp) -> bool {
        let latest = self.latest.entry(time.seconds()).or_default();
        *latest = time.nanos().max(*latest);
        time.nanos() < *latest || time.seconds() > LAST_SECOND
    }

    pub fn add(&mut self, event: &Indexed<'_>) -> Result<()> {
        let row = self.stage(event.position, self.terms(event))?;
        self.added.push(row);
        self.added_pairs.extend(event.pair());
        Ok(())
    }

    /// Gives the terms that go.
    pub fn remove(&mut self, event: &Indexed<'_>) -> Result<&str> {
        let row = self.stage(event.position, self.terms(event))?;
        self.removed_pairs.extend(event.pair());
        Ok(&self.removed.push_mut(row).1)
    }

    pub fn add_tombstone(&mut self, id: Uuid, position: Position) -> Result<()> {
        let row = self.stage(position, Indexer::tombstone(id))?;
        self.added.push(row);
        Ok(())
    }

    pub fn remove_tombstone(&mut self, id: Uuid, position: Position) -> Result<()> {
        let row = self.stage(position, Indexer::tombstone(id))?;
        self.removed.push(row);
        Ok(())
    }

    pub fn finish(&mut self) -> Result<()> {
        if !self.added_pairs.is_empty() {
            let insert = "INSERT OR IGNORE INTO catalogue SELECT value ->> 0, value ->> 1 FROM json_each(?)";
            for pairs in Vec::from_iter(std::mem::take(&mut self.added_pairs)).chunks(100) {
                self.log.sql.run(insert, params![&to_text(pairs)])?;
            }
        }
        self.flush()?;
        for (kind, action) in std::mem::take(&mut self.removed_pairs) {
            if !self.log.has_any(&pair_selection(&kind, &action))? {
                self.log.sql.run(
                    "DELETE FROM catalogue WHERE target_type = ? AND action = ?",
                    params![&kind, &action],
                )?;
            }
        }
        Ok(())
    }

    fn terms(&self, event: &Indexed<'_>) -> String {
        self.log.indexer.terms(event.id, event.position.sequence, event.late, event.payload, event.facets)
    }

    fn stage(&mut self, position: Position, terms: String) -> Result<(i64, String)> {
        if self.staged_bytes > STAGED_BYTES {
            self.flush()?;
        }
        self.staged_bytes += terms.len() + 32;
        Ok((rowid(position.timestamp.seconds(), position.sequence), terms))
    }

    fn flush(&mut self) -> Result<()> {
        const REMOVE: &str = "INSERT INTO search (search, rowid, terms)
                              SELECT 'delete', CAST(key AS INTEGER), value FROM json_each(?)";
        const ADD: &str =
            "INSERT INTO search (rowid, terms) SELECT CAST(key AS INTEGER), value FROM json_each(?)";
        if !self.removed.is_empty() {
            self.log.set_wiping(self.wipes)?;
        }
        for (statement, rows) in [(REMOVE, &mut self.removed), (ADD, &mut self.added)] {
            rows.sort_unstable_by_key(|(rowid, _)| *rowid);
            let mut json = String::with_capacity(if rows.is_empty() { 0 } else { self.staged_bytes });
            for (rowid, terms) in rows.drain(..) {
                let _ = write!(json, "{}\"{rowid}\":\"{terms}\"", if json.is_empty() { '{' } else { ',' });
            }
            if !json.is_empty() {
                self.log.sql.run(statement, params![&(json + "}")])?;
            }
        }
        self.staged_bytes = 0;
        Ok(())
    }
}

impl Log {
    /// Whether removals from now on wipe their rows, or leave markers.
    pub(super) fn set_wiping(&self, wipes: bool) -> Result<()> {
        const MODE: &str = "SELECT v FROM search_config WHERE k = 'secure-delete'";
        const SET: &str = "INSERT INTO search (search, rank) VALUES ('secure-delete', CAST(? AS INTEGER))";
        if self.sql.count(MODE, &[])? == u64::from(wipes) {
            Ok(())
        } else {
            self.sql.run(SET, params![wipes])
        }
    }
}

/// The events that keep a pair in the catalogue.
pub fn pair_selection(kind: &str, action: &str) -> Selection {
    let facets =
        [(Facet::TargetType, kind), (Facet::Action, action)].into_iter().filter(|(_, text)| !text.is_empty());
    Selection::of(facets.map(|(facet, text)| Condition::Facet(facet, text.into())).collect())
}
