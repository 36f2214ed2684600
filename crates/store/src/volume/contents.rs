//! A volume's tables, read as a shard.

use std::cell::Cell;
use std::ops::Range;

use edge_audit_core::event::facet::Facet;
use edge_audit_core::event::{Position, Sequence, Uuid};
use edge_audit_core::search::expression::Field;
use edge_audit_core::{Error, Result};

use super::segments::{Marks, SegmentInfo, Segments};
use super::value_counts::{Run, ValueCounts};
use crate::amendments::Amendments;
use crate::blocks::Blocks;
use crate::entry::{Entry, State, Visit};
use crate::ids::IndexKey;
use crate::index::plan::Plan;
use crate::index::search::SegmentSearch;
use crate::index::segment::Segment;
use crate::shard::Shard;
use crate::shard::bounds::Bounds;
use crate::shard::collector::{Collector, Needs};
use crate::shard::search::SearchScope;
use crate::sql::Sql;

pub struct Contents<'a> {
    pub sql: &'a Sql,
    pub blocks: &'a Blocks,
    pub amendments: &'a Amendments,
    pub segments: &'a Segments,
    pub key: IndexKey,
    /// The entries that the volume holds.
    pub held: Range<Sequence>,
    /// Set when a read has failed for want of a usable segment over these entries.
    pub to_index: Cell<Option<Range<Sequence>>>,
}

impl Contents<'_> {
    /// Fails the read, so that the volume can index these entries and try again.
    fn needs_index<T>(&self, sequences: Range<Sequence>) -> Result<T> {
        self.to_index.set(Some(sequences.start.max(self.held.start)..sequences.end));
        Err(Error::unavailable("a volume is rebuilding its search index"))
    }

    fn check_indexed(&self, wanted: &Range<Sequence>) -> Result<()> {
        self.segments.gap(&self.held, wanted)?.map_or(Ok(()), |gap| self.needs_index(gap))
    }

    fn read<T>(&self, segment: &SegmentInfo, work: impl FnOnce(&Segment) -> Result<T>) -> Result<T> {
        self.segments.read(segment, work)?.map_or_else(|| self.needs_index(segment.sequences.clone()), Ok)
    }

    /// Offers the [`ValueCounts`] of each run of segments whose events all match. Gives the other segments.
    fn offer_whole_runs<'s>(
        &self,
        search: &SegmentSearch<'_>,
        facet: Facet,
        segments: &[(&'s SegmentInfo, Bounds)],
        collector: &mut dyn Collector,
    ) -> Result<Vec<(&'s SegmentInfo, Bounds)>> {
        let marks = self.segments.marks()?;
        let bounds = search.scope.bounds.intersect(&collector.bounds());
        let all_match = |(_, extent): &(_, Bounds)| {
            search.takes_all(&bounds, extent) && outdated(&marks, search.scope, extent).is_empty()
        };
        let run_of = |(segment, _): &(&SegmentInfo, _)| Run::of(segment.sequences.start);
        let mut others = Vec::new();
        for members in segments.chunk_by(|one, next| run_of(one) == run_of(next)) {
            let count = |(segment, extent): &(&SegmentInfo, _), counts: &mut ValueCounts| {
                self.read(segment, |open| search.run(open, extent, &[], counts))
            };
            if members.iter().all(all_match)
                && let Some(counts) =
                    &*run_of(&members[0]).value_counts(self.sql, self.key, facet, members, count)?
            {
                counts.offer(collector)?;
            } else {
                others.extend_from_slice(members);
            }
        }
        Ok(others)
    }
}

impl Shard for Contents<'_> {
    fn entry(&self, sequence: Sequence) -> Result<Option<Entry>> {
        self.blocks.entry(sequence)
    }

    fn visit_entries(&self, sequences: Range<Sequence>, visit: Visit<'_>) -> Result<()> {
        self.blocks.visit(sequences, visit)
    }

    fn state(&self, event: Sequence) -> Result<Option<State>> {
        self.amendments.state(event)
    }

    fn visit_amendments(&self, event: Sequence, visit: Visit<'_>) -> Result<()> {
        self.amendments.visit(event, visit)
    }

    fn changed_since(&self, size: u64, events: &Range<Sequence>) -> Result<Vec<Sequence>> {
        self.amendments.changed_since(size, events)
    }

    fn with_random_id(&self, id: Uuid) -> Result<Vec<Sequence>> {
        self.check_indexed(&self.held)?;
        let mut found = Vec::new();
        for segment in self.segments.all()?.iter().rev().filter(|segment| segment.times.is_some()) {
            for sequence in self.read(segment, |open| open.with_random_id(id))? {
                if self.entry(sequence)?.is_none_or(|entry| entry.id == id) {
                    found.push(sequence);
                }
            }
            if !found.is_empty() {
                break;
            }
        }
        Ok(found)
    }

    fn offer_candidates(&self, scope: &SearchScope<'_>, collector: &mut dyn Collector) -> Result<()> {
        self.check_indexed(&scope.bounds.intersect(&collector.bounds()).sequences)?;
        let all = self.segments.all()?;
        let marks = self.segments.marks()?;
        let selection = &scope.search.selection;
        for (&sequence, &time) in marks.iter() {
            if let Some(timestamp) = time {
                scope.offer(Position { timestamp, sequence }, collector)?;
            }
        }

        let past = scope.search.for_erasure.then(|| Plan::of_past(selection));
        let search = SegmentSearch { scope, key: self.key, plan: Plan::of(scope.search), past };
        let mut segments: Vec<_> =
            all.iter().filter_map(|segment| Some((segment, segment.extent()?))).collect();
        if let Needs::Rows(&[Field::Facet(facet)], None) = collector.needs() {
            segments = self.offer_whole_runs(&search, facet, &segments, collector)?;
        }
        Bounds::sort_best_first(&mut segments, collector.preferred_order(), |(_, extent)| extent.clone());
        for (segment, extent) in segments {
            let bounds = scope.bounds.intersect(&collector.bounds());
            if !bounds.overlaps(&extent) {
                continue;
            }
            let outdated = outdated(&marks, scope, &extent);
            let takes_all = search.takes_all(&bounds, &extent) && outdated.is_empty();
            if takes_all && is_one_group(collector.needs(), &extent) {
                collector.add_group(extent.times.start().seconds(), &[], segment.events.into())?;
            } else {
                self.read(segment, |open| search.run(open, &extent, &outdated, collector))?;
            }
        }
        Ok(())
    }
}

/// The events whose documents a search must skip in a segment.
fn outdated(marks: &Marks, scope: &SearchScope<'_>, extent: &Bounds) -> Vec<Sequence> {
    let marked = marks.range(extent.sequences.clone()).map(|(sequence, _)| sequence);
    marked.chain(scope.left_out.range(extent.sequences.clone())).copied().collect()
}

/// Whether a collector would count all of a segment's events alike, so that it need not be opened.
fn is_one_group(needs: Needs<'_>, extent: &Bounds) -> bool {
    match needs {
        Needs::Count => true,
        Needs::Bars(bars) => {
            let first = bars.bar_of(extent.times.start().seconds());
            first.is_some() && first == bars.bar_of(extent.times.end().seconds())
        }
        Needs::Each(_) | Needs::Groups(_) | Needs::Rows(..) => false,
    }
}
