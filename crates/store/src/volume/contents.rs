//! A volume's tables, read as a shard.

use std::cell::Cell;
use std::ops::Range;

use edge_audit_core::event::{Sequence, Uuid};
use edge_audit_core::{Error, Result};

use super::filters::overlap;
use super::search::VolumeSearch;
use super::segments::SegmentInfo;
use super::slice::Slice;
use super::{Volume, unless_damaged};
use crate::amendments::Amendments;
use crate::entry::{Entry, State, Visit};
use crate::ids::IndexKey;
use crate::index::keys::Prefilter;
use crate::index::segment::Segment;
use crate::index::select;
use crate::shard::Shard;
use crate::shard::budget::Budget;
use crate::shard::collector::MatchCollector;
use crate::shard::search::SearchScope;

pub struct Contents<'a> {
    pub volume: &'a Volume,
    pub key: IndexKey,
    /// The entries that the volume holds.
    pub held: Range<Sequence>,
    /// Those that the question is about.
    pub asked: Range<Sequence>,
    pub slice: Slice,
    /// Set when a read has failed for want of a usable segment over these entries.
    pub to_index: Cell<Option<Range<Sequence>>>,
}

impl Contents<'_> {
    /// Fails the read, so that the volume can index these entries, and be asked again.
    pub fn needs_index<T>(&self, sequences: &Range<Sequence>) -> Result<T> {
        self.to_index.set(Some(sequences.start.max(self.held.start)..sequences.end));
        Err(Error::unavailable("a volume is rebuilding its search index"))
    }

    /// Runs work on a segment. Gives `None`, without opening it, if its filter shows that it lacks what is needed.
    pub fn read<T>(
        &self,
        segment: &SegmentInfo,
        need: &Prefilter,
        work: impl FnOnce(&Segment) -> Result<T>,
    ) -> Result<Option<T>> {
        let segments = &self.volume.segments;
        let read = || {
            if segments.may_have(segment, need, self.key)? {
                work(&*segments.open(segment)?).map(Some)
            } else {
                Ok(None)
            }
        };
        if segments.is_usable(segment)?
            && let Some(found) = unless_damaged(read())?
        {
            return Ok(found);
        }
        segments.note_unusable(segment);
        self.needs_index(&segment.sequences)
    }
}

impl Shard for Contents<'_> {
    fn entry(&self, sequence: Sequence) -> Result<Option<Entry>> {
        self.volume.blocks.entry(sequence)
    }

    fn visit_entries(&self, sequences: Range<Sequence>, visit: Visit<'_>) -> Result<()> {
        self.volume.blocks.visit(sequences, visit)
    }

    fn state(&self, event: Sequence) -> Result<Option<State>> {
        self.volume.amendments.state(event)
    }

    fn visit_amendments(&self, event: Sequence, visit: Visit<'_>) -> Result<()> {
        self.volume.amendments.visit(event, visit)
    }

    fn amendments(&self) -> Option<&Amendments> {
        Some(&self.volume.amendments)
    }

    fn changed_since(&self, size: u64, events: &Range<Sequence>) -> Result<Vec<Sequence>> {
        self.volume.amendments.changed_since(size, events)
    }

    fn with_random_id(&self, id: Uuid) -> Result<Vec<Sequence>> {
        let segments = &self.volume.segments;
        if let Some(gap) = segments.gaps(&self.held)?.iter().find(|gap| overlap(gap, &self.asked)) {
            return self.needs_index(gap);
        }
        let (need, budget) = (Prefilter::Key(id.to_string()), Budget::new(None));
        for segment in segments.all()?.iter().rev().filter(|segment| overlap(&segment.sequences, &self.asked))
        {
            let found = self.read(segment, &need, |open| select::with_random_id(open, id, &budget))?;
            if let Some(found) = found.filter(|found| !found.is_empty()) {
                return Ok(found);
            }
        }
        Ok(Vec::new())
    }

    fn offer_candidates(&self, scope: &SearchScope<'_>, collector: &mut dyn MatchCollector) -> Result<()> {
        VolumeSearch::new(self, scope)?.run(collector)
    }
}
