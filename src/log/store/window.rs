//! The queries over a stretch of time: in the time index alone, or among the matches of an FTS5 expression.

use std::ops::RangeInclusive;

use edge_audit_core::Result;
use edge_audit_core::event::{Position, Sequence};
use edge_audit_core::facet::Facet;
use edge_audit_core::index::LATE;
use edge_audit_core::settings::MOST_EXACT;
use edge_audit_core::time::Timestamp;
use serde::de::DeserializeOwned;

use super::Log;
use super::search::{WINDOW, rowid, sequence_sql};
use crate::platform::params;

/// Seconds, nanoseconds and sequence. As a bound, the last two may be one step outside their ranges.
type Key = (i64, i64, i64);

const LAST: i64 = MOST_EXACT as i64;
const LISTED: &str = "FROM entries e INDEXED BY entries_by_time WHERE e.kind = 0 AND e.content IS NOT NULL";
const MATCHED: &str = "search MATCH ?7 AND search.rowid BETWEEN CAST(?8 AS INTEGER) AND CAST(?9 AS INTEGER)";

#[derive(Clone)]
pub struct Window<'a> {
    log: &'a Log,
    expression: Option<&'a str>,
    /// Both included.
    low: Key,
    high: Key,
    rowids: (i64, i64),
}

impl<'a> Window<'a> {
    pub fn new(log: &'a Log, expression: Option<&'a str>, times: &RangeInclusive<Timestamp>) -> Self {
        let (low, high) = (key(*times.start(), 0), key(*times.end(), LAST));
        Self { log, expression, low, high, rowids: rowids(low.0, high.0) }
    }

    /// What is left of the window after a place in it.
    #[must_use]
    pub fn past(mut self, position: Position, descending: bool) -> Self {
        let sequence = position.sequence.min(MOST_EXACT - 1) as i64;
        if descending {
            self.high = self.high.min(key(position.timestamp, sequence - 1));
        } else {
            self.low = self.low.max(key(position.timestamp, sequence + 1));
        }
        Self { rowids: rowids(self.low.0, self.high.0), ..self }
    }

    pub fn count(&self) -> Result<u64> {
        let rows: Vec<(u64,)> = self.select("count(*)", &self.source(), "", 1)?;
        Ok(rows.first().map_or(0, |row| row.0))
    }

    /// The first events in order of time.
    pub fn first(&self, descending: bool, limit: usize) -> Result<Vec<Position>> {
        if self.low > self.high {
            return Ok(Vec::new());
        }
        if self.expression.is_none() {
            return self.first_listed(descending, limit);
        }
        // Within a second, rowids follow arrival, which is the order of time unless an event there is late.
        // So the matches start at the rowid of the first listed event, and need sorting only near a late one.
        let Some(start) = self.first_listed(descending, 1)?.pop() else { return Ok(Vec::new()) };
        let (start_second, start_rowid) =
            (start.timestamp.seconds(), rowid(start.timestamp.seconds(), start.sequence));
        let rest = if descending { (self.rowids.0, start_rowid) } else { (start_rowid, self.rowids.1) };
        let by_rowid = if descending { "ORDER BY search.rowid DESC" } else { "ORDER BY search.rowid" };
        let found = Self { rowids: rest, ..self.clone() }.positions(&self.source(), by_rowid, limit)?;

        let far = if descending { self.low.0 } else { self.high.0 };
        let end_second = found.get(limit - 1).map_or(far, |last| last.timestamp.seconds());
        let span = Self {
            rowids: rowids(start_second.min(end_second), start_second.max(end_second)),
            ..self.clone()
        };
        if span.is_orderly()? {
            Ok(found)
        } else {
            span.positions(&self.source(), by_time(descending), limit)
        }
    }

    /// The matches of the expression and a further term, in no useful order. Times count only to the second.
    pub fn sequences_with(&self, term: &str, limit: usize) -> Result<Vec<Sequence>> {
        let expression =
            self.expression.map_or_else(|| term.to_owned(), |expression| format!("{term} AND {expression}"));
        let window = Window { expression: Some(&expression), ..self.clone() };
        Ok(firsts(window.select(&sequence_sql("?10"), &format!("FROM search WHERE {MATCHED}"), "", limit)?))
    }

    /// Listed events in order of arrival, between two sequences. The expression plays no part.
    pub fn by_arrival(
        &self,
        sequences: &RangeInclusive<Sequence>,
        descending: bool,
        limit: usize,
    ) -> Result<Vec<Sequence>> {
        const SOURCE: &str = "FROM entries e NOT INDEXED WHERE e.sequence BETWEEN ?3 AND ?6 AND e.kind = 0
            AND e.content IS NOT NULL AND (e.listed_seconds, e.listed_nanos) BETWEEN (?1, ?2) AND (?4, ?5)";
        let mut window = self.clone();
        (window.low.2, window.high.2) = (*sequences.start() as i64, *sequences.end() as i64);
        let order = if descending { "ORDER BY e.sequence DESC" } else { "ORDER BY e.sequence" };
        Ok(firsts(window.select("e.sequence", SOURCE, order, limit)?))
    }

    /// Sorts every match by the start of a facet's text. SQLite keeps only `skip + limit` of them as it goes.
    pub fn by_facet(&self, facet: Facet, skip: u64, limit: usize) -> Result<Vec<Sequence>> {
        let current = |of_state, of_entry| {
            format!("coalesce((SELECT {of_state} FROM states WHERE sequence = e.sequence), e.{of_entry})")
        };
        let (payload, facets, at) =
            (current("payload", "content"), current("facets", "facets"), facet as usize * 2);
        let raw = format!(
            "CAST(substr(CAST({payload} AS BLOB), ({facets} ->> {at}) + 1, {facets} ->> {}) AS TEXT)",
            at + 1
        );
        let source = format!(
            "FROM (SELECT e.sequence, e.listed_seconds, e.listed_nanos, {raw} AS raw {})",
            self.source()
        );
        let text = "substr(coalesce(iif(substr(raw, 1, 1) = '\"', raw ->> '$', raw), ''), 1, 256)";
        let order = format!("ORDER BY {text}, listed_seconds, listed_nanos, sequence");
        Ok(firsts(self.run(
            &format!("SELECT sequence {source} {order} LIMIT ?11 OFFSET {}", skip.min(WINDOW)),
            limit,
        )?))
    }

    /// Whether rowids give the order of time throughout the window's seconds.
    fn is_orderly(&self) -> Result<bool> {
        let sequences_wrap = self.log.first() / WINDOW != self.log.size() / WINDOW;
        Ok(!sequences_wrap && Self { expression: None, ..self.clone() }.sequences_with(LATE, 1)?.is_empty())
    }

    /// SQLite seeks by a row value only as far as the index's own columns, so the
    /// rest of a tie is asked apart.
    fn first_listed(&self, descending: bool, limit: usize) -> Result<Vec<Position>> {
        let (mut found, mut rest) = (Vec::new(), self.clone());
        let (start, whole, step) =
            if descending { (&mut rest.high, LAST, -1) } else { (&mut rest.low, 0, 1) };
        if start.2 != whole {
            let tie = Self {
                low: (start.0, start.1, self.low.2),
                high: (start.0, start.1, self.high.2),
                ..self.clone()
            };
            let source = format!(
                "{LISTED} AND e.listed_seconds = ?1 AND e.listed_nanos = ?2 AND e.sequence BETWEEN ?3 AND ?6"
            );
            found = tie.positions(&source, by_time(descending), limit)?;
            start.1 += step;
        }
        if found.len() < limit {
            let source = Self { expression: None, ..self.clone() }.source();
            found.extend(rest.positions(&source, by_time(descending), limit - found.len())?);
        }
        Ok(found)
    }

    fn source(&self) -> String {
        match self.expression {
            None => format!("{LISTED} AND (e.listed_seconds, e.listed_nanos) BETWEEN (?1, ?2) AND (?4, ?5)"),
            Some(_) => format!(
                "FROM search CROSS JOIN entries e ON e.sequence = {} WHERE {MATCHED} AND e.content IS NOT NULL
                 AND (e.listed_seconds, e.listed_nanos, e.sequence) BETWEEN (?1, ?2, ?3) AND (?4, ?5, ?6)",
                sequence_sql("?10")
            ),
        }
    }

    fn positions(&self, source: &str, order: &str, limit: usize) -> Result<Vec<Position>> {
        let rows =
            self.select("e.listed_seconds, e.listed_nanos, e.sequence", source, order, limit)?.into_iter();
        Ok(rows
            .map(|(seconds, nanos, sequence)| Position {
                timestamp: Timestamp::new(seconds, nanos),
                sequence,
            })
            .collect())
    }

    fn select<T: DeserializeOwned>(
        &self,
        columns: &str,
        source: &str,
        order: &str,
        limit: usize,
    ) -> Result<Vec<T>> {
        self.run(&format!("SELECT {columns} {source} {order} LIMIT ?11"), limit)
    }

    /// Every query here takes the same eleven parameters, and uses those that it needs.
    fn run<T: DeserializeOwned>(&self, query: &str, limit: usize) -> Result<Vec<T>> {
        let (low, high, expression, first) = (self.low, self.high, self.expression, self.log.first());
        let (from, to) = (self.rowids.0.to_string(), self.rowids.1.to_string());
        self.log.sql.rows(
            query,
            params![low.0, low.1, low.2, high.0, high.1, high.2, expression, &from, &to, first, limit],
        )
    }
}

fn key(time: Timestamp, sequence: i64) -> Key {
    (time.seconds(), time.nanos().into(), sequence)
}

fn rowids(first_second: i64, last_second: i64) -> (i64, i64) {
    (rowid(first_second, 0), rowid(last_second, WINDOW - 1))
}

fn by_time(descending: bool) -> &'static str {
    if descending {
        "ORDER BY e.listed_seconds DESC, e.listed_nanos DESC, e.sequence DESC"
    } else {
        "ORDER BY e.listed_seconds, e.listed_nanos, e.sequence"
    }
}

fn firsts(rows: Vec<(Sequence,)>) -> Vec<Sequence> {
    rows.into_iter().map(|(sequence,)| sequence).collect()
}
