//! One slice of one search of a volume. It goes through the entries piece by piece, the most promising first.

use std::ops::Range;
use std::rc::Rc;

use edge_audit_core::Result;
use edge_audit_core::event::{Position, Sequence};
use edge_audit_core::search::expression::{Expression, Test};
use edge_audit_core::search::selection::Selection;

use super::contents::Contents;
use super::segments::{Marks, SegmentInfo};
use crate::cache;
use crate::index::offer::offer;
use crate::index::select::Plan;
use crate::shard::bounds::Bounds;
use crate::shard::collector::{MatchCollector, Needs};
use crate::shard::scan;
use crate::shard::search::SearchScope;

/// What it costs of the budget to ask a segment's filter, besides the bytes that are fetched.
const WORK_PER_PIECE: u64 = 1000;
/// A piece has all the rows of a segment, unless the search's terms weigh more than this.
const WEIGHT_PER_PIECE: u64 = 24;

/// Some entries that one segment covers, or that none does.
struct Piece<'a> {
    /// Its times are those of the whole segment, or any.
    extent: Bounds,
    segment: Option<&'a SegmentInfo>,
}

pub struct VolumeSearch<'a> {
    contents: &'a Contents<'a>,
    scope: &'a SearchScope<'a>,
    plan: Plan<'a>,
    marks: Rc<Marks>,
}

impl<'a> VolumeSearch<'a> {
    pub fn new(contents: &'a Contents<'a>, scope: &'a SearchScope<'a>) -> Result<Self> {
        Ok(Self {
            contents,
            scope,
            plan: Plan::new(scope.search, contents.key),
            marks: contents.volume.segments.marks()?,
        })
    }

    pub fn run(&self, collector: &mut dyn MatchCollector) -> Result<()> {
        let (slice, budget) = (&self.contents.slice, self.scope.reader.budget);
        let segments = self.contents.volume.segments.all()?;
        let mut pieces = self.pieces(&segments, &collector.bounds())?;
        Bounds::sort_best_first(&mut pieces, collector.preferred_order(), |piece| piece.extent.clone());
        let mut has_ended = false;
        for piece in pieces {
            let outdated = self.outdated(&piece.extent.sequences);
            if outdated.is_empty() && !self.may_matter(&piece, collector) {
                continue;
            }
            // A slice does about as much work as it takes to fetch a segment's bytes: some 20 ms. The building of a
            // segment would fail the whole slice, so that is left to the start of the next.
            let is_spent = budget.spent() >= self.contents.volume.segment_bytes;
            has_ended = has_ended
                || (slice.has_searched.get()
                    && (is_spent || self.must_build(&piece, &outdated, collector)?));
            if has_ended {
                slice.leave(self.scope.number, piece.extent.sequences);
                continue;
            }
            let loaded_before = cache::bytes_loaded();
            self.search(&piece, &outdated, collector)?;
            budget.spend(WORK_PER_PIECE + cache::bytes_loaded() - loaded_before);
            slice.has_searched.set(true);
        }
        Ok(())
    }

    fn pieces<'s>(&self, segments: &'s [SegmentInfo], wanted: &Bounds) -> Result<Vec<Piece<'s>>> {
        let gaps = self.contents.volume.segments.gaps(&self.contents.held)?;
        let unindexed = gaps.into_iter().map(|sequences| (Bounds { sequences, ..Bounds::ALL }, None));
        let indexed = segments.iter().filter_map(|segment| Some((segment.extent()?, Some(segment))));
        let unsearched = self.contents.slice.start(self.scope.number);
        let wanted = wanted.intersect(&self.scope.bounds).sequences;
        let parts = weight(&self.scope.search.selection).div_ceil(WEIGHT_PER_PIECE).max(1);
        let mut pieces = Vec::new();
        for (whole, segment) in indexed.chain(unindexed) {
            let Range { start, end } = whole.sequences;
            let step = (end - start).div_ceil(parts).max(1);
            for range in &unsearched {
                let end = end.min(range.end).min(wanted.end);
                for start in (start.max(range.start).max(wanted.start)..end).step_by(step as usize) {
                    let extent = Bounds { sequences: start..end.min(start + step), ..whole.clone() };
                    pieces.push(Piece { extent, segment });
                }
            }
        }
        Ok(pieces)
    }

    fn search(
        &self,
        piece: &Piece<'_>,
        outdated: &[Sequence],
        collector: &mut dyn MatchCollector,
    ) -> Result<()> {
        let (scope, extent, volume) = (self.scope, &piece.extent, self.contents.volume);
        scope.offer_left_out(&extent.sequences, collector)?;
        if self.is_scanned(piece, collector)? {
            return scan::offer_every_event(
                &volume.blocks,
                &volume.amendments,
                scope,
                &extent.sequences,
                collector,
            );
        }
        let Some(segment) = piece.segment else {
            let gaps = volume.segments.gaps(&self.contents.held)?;
            let gap = gaps.iter().find(|gap| gap.contains(&extent.sequences.start));
            return self.contents.needs_index(gap.unwrap_or(&extent.sequences));
        };
        for (&sequence, &time) in self.marks.range(extent.sequences.clone()) {
            time.map_or(Ok(()), |timestamp| scope.offer(Position { timestamp, sequence }, collector))?;
        }
        if !self.may_matter(piece, collector) {
            return Ok(());
        }
        if outdated.is_empty() && self.is_one_count(segment, extent, collector.needs()) {
            return collector.add_count(extent.times.start().seconds(), segment.events.into());
        }
        let mut doubtful = (self.contents)
            .read(segment, &self.plan.need, |open| {
                offer(&self.plan, open, extent, outdated, scope.reader.budget, collector)
            })?
            .unwrap_or_default();
        if collector.preferred_order().1 {
            doubtful.reverse();
        }
        doubtful.into_iter().try_for_each(|position| scope.offer(position, collector))
    }

    /// The events whose values in their segment a search must skip.
    fn outdated(&self, sequences: &Range<Sequence>) -> Vec<Sequence> {
        if self.marks.is_empty() && self.scope.left_out.is_empty() {
            return Vec::new();
        }
        let marked = self.marks.range(sequences.clone()).map(|(sequence, _)| sequence);
        marked.chain(self.scope.left_out.range(sequences.clone())).copied().collect()
    }

    fn has_index(&self, piece: &Piece<'_>) -> Result<bool> {
        piece.segment.map_or(Ok(false), |segment| self.contents.volume.segments.is_usable(segment))
    }

    fn must_build(
        &self,
        piece: &Piece<'_>,
        outdated: &[Sequence],
        collector: &dyn MatchCollector,
    ) -> Result<bool> {
        if self.has_index(piece)? {
            return Ok(false);
        }
        let is_counted =
            |segment| outdated.is_empty() && self.is_one_count(segment, &piece.extent, collector.needs());
        let is_read = self.may_matter(piece, collector) && !piece.segment.is_some_and(is_counted);
        Ok(is_read && !self.is_scanned(piece, collector)?)
    }

    fn may_matter(&self, piece: &Piece<'_>, collector: &dyn MatchCollector) -> bool {
        self.scope.bounds.intersect(&collector.bounds()).overlaps(&piece.extent)
    }

    /// A plain page takes little from a piece that has no index, so it does not wait for one.
    fn is_scanned(&self, piece: &Piece<'_>, collector: &dyn MatchCollector) -> Result<bool> {
        let volume = self.contents.volume;
        Ok(self.scope.search.is_plain()
            && matches!(collector.needs(), Needs::Each(None))
            && !self.has_index(piece)?
            && volume.blocks.plain_bytes(&piece.extent.sequences)? <= 2 * volume.segment_bytes)
    }

    /// Whether a collector would count all of a segment's events alike, so that it need not be opened.
    fn is_one_count(&self, segment: &SegmentInfo, extent: &Bounds, needs: Needs<'_>) -> bool {
        let takes_all = self.scope.search.is_plain()
            && extent.sequences == segment.sequences
            && self.scope.bounds.covers(extent);
        takes_all
            && match needs {
                Needs::Count => true,
                Needs::Bars(bars) => {
                    let first = bars.bar_of(extent.times.start().seconds());
                    first.is_some() && first == bars.bar_of(extent.times.end().seconds())
                }
                Needs::Each(_) | Needs::Values(_) | Needs::Rows(..) => false,
            }
    }
}

/// A term with a wildcard or a range may have to test every value, so it counts for several.
fn weight(selection: &Selection) -> u64 {
    let weight = |term: &Expression| match term {
        Expression::Text(pattern)
        | Expression::TextOrField { text: pattern, .. }
        | Expression::Field(_, Test::Fits(pattern))
            if pattern.literal().is_some() =>
        {
            1
        }
        _ => 4,
    };
    selection
        .conditions
        .iter()
        .filter_map(|condition| condition.expression())
        .flat_map(Expression::terms)
        .map(weight)
        .sum()
}
