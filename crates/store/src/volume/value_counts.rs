//! How many events have each value of a facet, summed over a run of segments and kept in the cache.
//!
//! A common value has a term in every segment. Without these sums, the top values of a large log would take one
//! addition for each value of each segment, every time that they are asked for.

use std::collections::HashMap;
use std::ops::Range;
use std::rc::Rc;

use edge_audit_core::event::facet::Facet;
use edge_audit_core::event::{Position, Sequence};
use edge_audit_core::search::expression::Field;
use edge_audit_core::{Error, Result};
use foldhash::fast::FixedState;

use crate::cache::{self, CacheKind};
use crate::commands::Order;
use crate::ids::IndexKey;
use crate::shard::bounds::Bounds;
use crate::shard::collector::{Collector, Needs, Row};
use crate::sql::Sql;

/// A run is the segments that start within one stretch of this many sequences: about a dozen of small events.
const RUN_SEQUENCES: u64 = 1 << 18;
/// Sums larger than this are not kept. Their values mostly occur once, so there is nothing to gain.
const MOST_BYTES: usize = 1 << 20;
/// About what the sums take in memory: with no value, and for each one besides its key.
const EMPTY_BYTES: usize = 256;
const BYTES_BESIDE_KEY: usize = 56;

/// Neighbouring segments whose counts are summed together.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Run(u64);

impl Run {
    /// The run of the segment that starts at this sequence.
    pub fn of(first: Sequence) -> Self {
        Self(first / RUN_SEQUENCES)
    }

    /// Its counts, or `None` if it has too many values. Unless they are in the cache, `count` is called with each
    /// of the run's segments, to offer all of its events.
    pub fn value_counts<S>(
        self,
        sql: &Sql,
        key: IndexKey,
        facet: Facet,
        segments: &[S],
        count: impl Fn(&S, &mut ValueCounts) -> Result<()>,
    ) -> Result<Rc<Option<ValueCounts>>> {
        let number = self.cache_numbers().start + facet as u64;
        if let Some(kept) = cache::get(sql, CacheKind::ValueCounts, number) {
            return Ok(kept);
        }
        let mut counts = ValueCounts::new(key, facet);
        for segment in segments {
            count(segment, &mut counts)?;
            if counts.bytes > MOST_BYTES {
                return Ok(cache::put(sql, CacheKind::ValueCounts, number, None, EMPTY_BYTES));
            }
        }
        let bytes = counts.bytes;
        Ok(cache::put(sql, CacheKind::ValueCounts, number, Some(counts), bytes))
    }

    /// One for each facet.
    fn cache_numbers(self) -> Range<u64> {
        let facets = Facet::ALL.len() as u64;
        self.0 * facets..(self.0 + 1) * facets
    }
}

/// Drops the sums of every run that a segment among these sequences could be in.
pub fn forget(sql: &Sql, sequences: &Range<Sequence>) {
    let numbers = Run::of(sequences.start).cache_numbers().start..Run::of(sequences.end).cache_numbers().end;
    cache::forget(sql, CacheKind::ValueCounts, numbers);
}

/// Collects the counts, and hands them on to other collectors.
pub struct ValueCounts {
    field: [Field; 1],
    events: u64,
    without_value: u64,
    /// For each value's key, its count and its first event.
    values: HashMap<Box<[u8]>, (u64, Sequence), FixedState>,
    bytes: usize,
}

impl ValueCounts {
    fn new(key: IndexKey, facet: Facet) -> Self {
        let values = HashMap::with_hasher(key.map_hasher());
        Self { field: [Field::Facet(facet)], events: 0, without_value: 0, values, bytes: EMPTY_BYTES }
    }

    pub fn offer(&self, collector: &mut dyn Collector) -> Result<()> {
        collector.add_group(0, &[], self.events)?;
        for (key, &(count, sample)) in &self.values {
            collector.add_row(Row { values: &[Some(key)], bar: 0, count, sample })?;
        }
        match self.without_value {
            0 => Ok(()),
            count => collector.add_row(Row { values: &[None], bar: 0, count, sample: 0 }),
        }
    }
}

impl Collector for ValueCounts {
    fn preferred_order(&self) -> (Order, bool) {
        (Order::Oldest, false)
    }

    fn bounds(&self) -> Bounds {
        Bounds::ALL
    }

    fn needs(&self) -> Needs<'_> {
        Needs::Rows(&self.field, None)
    }

    fn add_match(&mut self, position: Position, _: &[Option<&str>]) -> Result<()> {
        self.add_candidate(position)
    }

    fn add_group(&mut self, _: i64, _: &[Option<&str>], count: u64) -> Result<()> {
        self.events += count;
        Ok(())
    }

    fn add_row(&mut self, Row { values, count, sample, .. }: Row<'_>) -> Result<()> {
        let &[Some(key)] = values else {
            self.without_value += count;
            return Ok(());
        };
        if let Some((sum, _)) = self.values.get_mut(key) {
            *sum += count;
        } else {
            self.values.insert(key.into(), (count, sample));
            self.bytes += key.len() + BYTES_BESIDE_KEY;
        }
        Ok(())
    }

    /// With no selection to check, the index is certain of every event's facets.
    fn add_candidate(&mut self, _: Position) -> Result<()> {
        Err(Error::internal("a count of a facet's values was offered a single event"))
    }
}
