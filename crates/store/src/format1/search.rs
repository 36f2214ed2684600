//! The old tables as a shard.
//!
//! The rowid of an event's row in `search` is its second, shifted left by 26 bits, plus the low 26 bits of its
//! sequence. So matches come out in order of their second.

use std::collections::BTreeSet;
use std::ops::ControlFlow::Continue;
use std::ops::Range;

use edge_audit_core::Result;
use edge_audit_core::event::facet::Facet;
use edge_audit_core::event::{Position, Sequence, Uuid};
use edge_audit_core::json::{to_text, unquote};
use edge_audit_core::search::expression::Field;
use edge_audit_core::search::selection::{Condition, Selection};
use edge_audit_core::time::Timestamp;

use super::expression::{FtsQuery, Terms};
use super::{OldTables, can_scan_for_notes};
use crate::amendments::Amendments;
use crate::commands::Order;
use crate::entry::{Entry, State, Visit};
use crate::params;
use crate::shard::Shard;
use crate::shard::bounds::Bounds;
use crate::shard::collector::{MatchCollector, Needs, Row};
use crate::shard::search::SearchScope;

const SEQUENCE_BITS: u32 = 26;
/// The last second that fits in a rowid. Later events share it.
const LAST_SECOND: i64 = i64::MAX >> SEQUENCE_BITS;
/// The width of a bar that holds every event, for a plain count.
const ALL_TIME_SECONDS: i64 = 1 << 40;
/// Rows that the first query takes, and the most that any does.
const FIRST_ROWS: usize = 128;
const MAX_ROWS: usize = 8192;

pub struct OldShard<'a> {
    pub(super) tables: OldTables<'a>,
    pub(super) outbox: &'a Amendments,
}

impl Shard for OldShard<'_> {
    fn entry(&self, sequence: Sequence) -> Result<Option<Entry>> {
        self.tables.entry(sequence)
    }

    fn visit_entries(&self, sequences: Range<Sequence>, visit: Visit<'_>) -> Result<()> {
        self.tables.visit_entries(sequences, visit)
    }

    fn state(&self, event: Sequence) -> Result<Option<State>> {
        self.outbox.state(event)?.map_or_else(|| self.tables.state(event), |state| Ok(Some(state)))
    }

    fn visit_amendments(&self, event: Sequence, visit: Visit<'_>) -> Result<()> {
        let mut flow = Continue(());
        self.tables.visit(Some(event), 0..1 << 53, &mut |entry| visit(entry).inspect(|next| flow = *next))?;
        if flow.is_continue() { self.outbox.visit(event, visit) } else { Ok(()) }
    }

    fn changed_since(&self, size: u64, events: &Range<Sequence>) -> Result<Vec<Sequence>> {
        let query = "SELECT sequence FROM states INDEXED BY states_by_change
            WHERE latest_change >= ? AND sequence >= ? AND sequence < ?";
        let mut changed = self.tables.sql.column(query, params![size, events.start, events.end])?;
        changed.extend(self.outbox.changed_since(size, events)?);
        Ok(changed)
    }

    fn with_random_id(&self, id: Uuid) -> Result<Vec<Sequence>> {
        // Each row starts with its event's id, and `^` matches only there, so a payload that contains an id cannot
        // match.
        let query = format!("SELECT {} FROM search WHERE search MATCH ?", self.sequence_of_row());
        self.tables.sql.column(&query, params![&format!("^\"{:08x}\"", id.as_fields().0)])
    }

    fn offer_candidates(&self, scope: &SearchScope<'_>, collector: &mut dyn MatchCollector) -> Result<()> {
        // The old index knows nothing of what is in the outbox, nor of any event's earlier states.
        let search = scope.search;
        let sequences = &scope.bounds.sequences;
        let unindexed = if search.for_erasure {
            self.changed_since(0, sequences)?
        } else {
            self.outbox.changed_since(0, sequences)?
        };
        let mut left_out: BTreeSet<Sequence> = unindexed.into_iter().collect();
        for &event in &left_out {
            if let Some(state) = self.state(event)?.filter(|state| state.payload.is_some()) {
                scope.offer(state.position(), collector)?;
            }
        }
        scope.offer_left_out(sequences, collector)?;
        left_out.extend(&scope.left_out);
        if search.reaches_notes() && can_scan_for_notes(&(self.tables.first..sequences.end)) {
            self.tables.visit_notes(sequences, &mut |position| scope.offer(position, collector))?;
        }

        let bounds = scope.bounds.intersect(&Bounds { times: search.selection.times(), ..Bounds::ALL });
        let rows = Rows { shard: self, bounds, left_out: to_text(&left_out) };
        let expression = Terms::new(self.tables.secret).expression(&search.selection);
        match collector.needs() {
            Needs::Count if expression.is_exact => {
                rows.count_by_bar(&expression, ALL_TIME_SECONDS, collector)
            }
            Needs::Bars(bars)
                if expression.is_exact
                    && let Some(seconds) = bars.aligned_width() =>
            {
                rows.count_by_bar(&expression, seconds, collector)
            }
            Needs::Values([Field::Facet(Facet::TargetType), Field::Facet(Facet::Action)]) => {
                rows.offer_catalogue(&search.selection, collector)
            }
            _ => rows.offer_each(&expression, collector),
        }
    }
}

impl OldShard<'_> {
    /// SQL for the sequence of a row of `search`.
    fn sequence_of_row(&self) -> String {
        format!("({0} + ((search.rowid - {0}) & {1}))", self.tables.first, (1 << SEQUENCE_BITS) - 1)
    }
}

/// The live events within some bounds. Queries bind the expression as `?1` and `left_out` as `?2`. Everything else
/// that is formatted into their text is a number computed here, so no input reaches the SQL.
struct Rows<'a> {
    shard: &'a OldShard<'a>,
    bounds: Bounds,
    /// A JSON array of sequences.
    left_out: String,
}

impl Rows<'_> {
    fn count_by_bar(
        &self,
        expression: &FtsQuery,
        seconds: i64,
        collector: &mut dyn MatchCollector,
    ) -> Result<()> {
        let start = format!("e.listed_seconds - (e.listed_seconds % {seconds} + {seconds}) % {seconds}");
        let query = format!(
            "SELECT {start} AS start, count(*) {} GROUP BY start",
            self.source(expression, &self.bounds, false)
        );
        let bars = self
            .shard
            .tables
            .sql
            .rows::<(i64, u64)>(&query, params![expression.text.as_ref(), &self.left_out])?;
        bars.into_iter().try_for_each(|(start, count)| collector.add_count(start, count))
    }

    /// The catalogue needs only one event of each pair, and the old table lists the pairs.
    fn offer_catalogue(&self, selection: &Selection, collector: &mut dyn MatchCollector) -> Result<()> {
        let sql = self.shard.tables.sql;
        let terms = Terms::new(self.shard.tables.secret);
        for (kind, action) in
            sql.rows::<(String, String)>("SELECT target_type, action FROM catalogue", &[])?
        {
            let mut selection = selection.clone();
            selection.conditions.push(Condition::Facet(Facet::TargetType, kind.clone()));
            selection
                .conditions
                .extend((!action.is_empty()).then(|| Condition::Facet(Facet::Action, action.clone())));
            let expression = terms.expression(&selection);
            let query = format!("SELECT 1 {} LIMIT 1", self.source(&expression, &self.bounds, false));
            if sql.count(&query, params![expression.text.as_ref(), &self.left_out])? > 0 {
                let values = [Some(kind.as_str()), Some(action.as_str()).filter(|action| !action.is_empty())];
                collector.add_row(Row { values: &values, bar: 0, count: 1 })?;
            }
        }
        Ok(())
    }

    /// Walks the candidates in the collector's order, in growing batches, until its bounds are empty or none is
    /// left.
    fn offer_each(&self, expression: &FtsQuery, collector: &mut dyn MatchCollector) -> Result<()> {
        let (order, from_end) = collector.preferred_order();
        let by_arrival = order == Order::Arrival;
        let (direction, beyond) = if from_end { (" DESC", "<") } else { ("", ">") };
        let facet_sql =
            if let Needs::Each(Some(facet)) = collector.needs() { raw_facet(facet) } else { "NULL".into() };
        let mut last = None::<Position>;
        let mut limit = FIRST_ROWS;
        loop {
            let bounds = self.bounds.intersect(&collector.bounds());
            if bounds.times.is_empty() || bounds.sequences.is_empty() {
                return Ok(());
            }
            let resume_at = last.unwrap_or(Position { timestamp: Timestamp::MIN, sequence: 0 });
            let (columns, values): (Vec<_>, Vec<_>) = sort_key(expression, by_arrival, resume_at)
                .into_iter()
                .map(|(column, value)| (column, value.to_string()))
                .unzip();
            let past = last.map(|_| format!("AND ({}) {beyond} ({})", columns.join(", "), values.join(", ")));
            let query = format!(
                "SELECT e.sequence, e.listed_seconds, e.listed_nanos, {facet_sql} {} {} ORDER BY {}{direction} LIMIT {limit}",
                self.source(expression, &bounds, by_arrival),
                past.unwrap_or_default(),
                columns.join(&format!("{direction}, ")),
            );
            let rows: Vec<(Sequence, i64, u32, Option<String>)> =
                self.shard.tables.sql.rows(&query, params![expression.text.as_ref(), &self.left_out])?;
            for (sequence, seconds, nanos, raw) in &rows {
                let position = Position { timestamp: Timestamp::new(*seconds, *nanos), sequence: *sequence };
                let raw = raw.as_deref().filter(|raw| !raw.is_empty());
                let text = raw.map(|raw| if raw.starts_with('"') { unquote(raw) } else { raw.into() });
                if expression.is_exact {
                    collector.add_match(position, text.as_deref())?;
                } else {
                    collector.add_candidate(position)?;
                }
                last = Some(position);
            }
            if rows.len() < limit {
                return Ok(());
            }
            limit = (limit * 4).min(MAX_ROWS);
        }
    }

    /// The `FROM` and `WHERE` of a query over the candidates within some bounds.
    fn source(
        &self,
        expression: &FtsQuery,
        Bounds { times, sequences }: &Bounds,
        by_arrival: bool,
    ) -> String {
        let from = times.start();
        let to = times.end();
        let table = match &expression.text {
            Some(_) => format!(
                "search CROSS JOIN entries e ON e.sequence = {} WHERE search MATCH ?1 AND search.rowid BETWEEN {} AND {}",
                self.shard.sequence_of_row(),
                rowid(from.seconds(), 0),
                rowid(to.seconds(), (1 << SEQUENCE_BITS) - 1),
            ),
            None if by_arrival => "entries e NOT INDEXED WHERE ?1 IS NULL".into(),
            None => "entries e INDEXED BY entries_by_time WHERE ?1 IS NULL".into(),
        };
        format!(
            "FROM {table} AND e.kind = 0 AND e.content IS NOT NULL AND e.sequence >= {} AND e.sequence < {}
             AND (e.listed_seconds, e.listed_nanos) BETWEEN ({}, {}) AND ({}, {})
             AND e.sequence NOT IN (SELECT value FROM json_each(?2))",
            sequences.start,
            sequences.end,
            from.seconds(),
            from.nanos(),
            to.seconds(),
            to.nanos(),
        )
    }
}

/// The columns that candidates are ordered by, each with its value at `position`, for keyset pagination.
fn sort_key(expression: &FtsQuery, by_arrival: bool, position: Position) -> Vec<(&'static str, i64)> {
    let time = position.timestamp;
    let sequence = ("e.sequence", position.sequence as i64);
    match expression.text {
        _ if by_arrival => vec![sequence],
        Some(_) => vec![("search.rowid", rowid(time.seconds(), position.sequence))],
        None => vec![("e.listed_seconds", time.seconds()), ("e.listed_nanos", time.nanos().into()), sequence],
    }
}

fn rowid(seconds: i64, sequence: Sequence) -> i64 {
    (seconds.min(LAST_SECOND) << SEQUENCE_BITS) + (sequence % (1 << SEQUENCE_BITS)) as i64
}

/// SQL for a facet's JSON in an event's current state.
fn raw_facet(facet: Facet) -> String {
    let current = |of_state, of_entry| {
        format!("coalesce((SELECT {of_state} FROM states WHERE sequence = e.sequence), e.{of_entry})")
    };
    let payload = current("payload", "content");
    let facets = current("facets", "facets");
    let at = facet as usize * 2;
    format!("CAST(substr(CAST({payload} AS BLOB), ({facets} ->> {at}) + 1, {facets} ->> {}) AS TEXT)", at + 1)
}
