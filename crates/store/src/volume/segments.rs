//! A volume's segments: which entries each covers, which are out of date, and what to build next.
//!
//! A segment is never edited, and segments are merged by indexing their entries again. That leaves one way to make a
//! segment, from the blocks.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::rc::Rc;

use edge_audit_core::Result;
use edge_audit_core::event::{Position, Sequence};
use edge_audit_core::json::to_text;
use edge_audit_core::time::Timestamp;
use serde::{Deserialize, Serialize};

use super::filters::{Filters, overlap};
use super::protocol::Work;
use crate::cache::{self, CacheKind};
use crate::ids::IndexKey;
use crate::index::INDEX_VERSION;
use crate::index::builder::Built;
use crate::index::keys::Prefilter;
use crate::index::pages::{Pages, Part};
use crate::index::segment::Segment;
use crate::params;
use crate::shard::bounds::{Bounds, TimeSpan};
use crate::sql::{Memo, Sql};

/// Every search has to read each event that changed after its segment was built. The segment that has the most is
/// rebuilt once it has more than the first number, or the volume more than the second.
const MAX_SEGMENT_MARKS: usize = 128;
const MAX_VOLUME_MARKS: usize = 1024;

/// Of a segment of another version, all but its pages still holds.
#[derive(Clone, Serialize, Deserialize)]
pub struct SegmentInfo {
    pub sequences: Range<Sequence>,
    pub times: TimeSpan,
    pub events: u32,
    /// Whether it has all the entries that a segment takes. Smaller ones are merged in time.
    is_whole: bool,
    version: u32,
    #[serde(default)]
    directory: Part,
}

impl SegmentInfo {
    /// None if the segment has nothing to find.
    pub fn extent(&self) -> Option<Bounds> {
        Bounds::of(self.times, self.sequences.clone())
    }
}

pub enum IndexJob {
    /// Index these entries as one segment, or as many of them as fit.
    Build(Range<Sequence>, Work),
    JoinFilters(Range<Sequence>),
}

impl IndexJob {
    pub fn work(&self) -> Work {
        match self {
            Self::Build(_, work) => *work,
            Self::JoinFilters(_) => Work::Index,
        }
    }
}

/// The events whose values in their segment are out of date: for a changed one its current time, and for an erased one `None`.
pub type Marks = BTreeMap<Sequence, Option<Timestamp>>;

pub struct Segments {
    sql: Sql,
    pages: Pages,
    pub filters: Filters,
    descriptions: Memo<Vec<SegmentInfo>>,
    marks: Memo<Marks>,
    /// The first sequences of the segments in which a bad page has been met.
    damaged: RefCell<BTreeSet<Sequence>>,
}

impl Segments {
    pub fn new(sql: Sql) -> Self {
        Self {
            pages: Pages::of_segments(sql.clone()),
            filters: Filters::new(sql.clone()),
            sql,
            descriptions: Memo::default(),
            marks: Memo::default(),
            damaged: RefCell::default(),
        }
    }

    /// In the order of the log. One whose description cannot be read counts as missing.
    pub fn all(&self) -> Result<Rc<Vec<SegmentInfo>>> {
        self.descriptions.get(&self.sql, || {
            let rows = self.sql.column::<String>("SELECT description FROM segments ORDER BY first", &[])?;
            Ok(rows.iter().filter_map(|json| serde_json::from_str(json).ok()).collect())
        })
    }

    pub fn marks(&self) -> Result<Rc<Marks>> {
        self.marks.get(&self.sql, || {
            Ok(self.sql.rows("SELECT event, timestamp FROM marks", &[])?.into_iter().collect())
        })
    }

    /// Notes that an event's values are out of date, if a segment has them. `now_at` is `None` for an erased event.
    pub fn mark(&self, event: Sequence, now_at: Option<Position>) -> Result<()> {
        if self.all()?.iter().any(|segment| segment.sequences.contains(&event)) {
            let time = now_at.map(|position| position.timestamp);
            let text = time.map(|time| time.to_string());
            self.sql.run("INSERT OR REPLACE INTO marks VALUES (?, ?)", params![event, text.as_ref()])?;
            self.marks.update(|marks| marks.extend([(event, time)]));
        }
        Ok(())
    }

    pub fn erasures_pending(&self) -> Result<u64> {
        Ok(self.marks()?.values().filter(|time| time.is_none()).count() as u64)
    }

    /// False if the segment's filter rules out what is needed.
    pub fn may_have(
        &self,
        SegmentInfo { sequences, .. }: &SegmentInfo,
        need: &Prefilter,
        key: IndexKey,
    ) -> Result<bool> {
        need.is_met(sequences, &mut |text| {
            self.filters.may_hold(sequences, key.hasher().hash(text.as_bytes()))
        })
    }

    pub fn open(&self, SegmentInfo { sequences, directory, .. }: &SegmentInfo) -> Result<Rc<Segment>> {
        if let Some(open) = cache::get(&self.sql, CacheKind::Segment, sequences.start) {
            return Ok(open);
        }
        let opened = Segment::open(&self.pages, sequences.clone(), *directory)?;
        let bytes = opened.memory_bytes();
        Ok(cache::put(&self.sql, CacheKind::Segment, sequences.start, opened, bytes))
    }

    pub fn note_unusable(&self, segment: &SegmentInfo) {
        self.damaged.borrow_mut().insert(segment.sequences.start);
    }

    pub fn is_usable(&self, segment: &SegmentInfo) -> Result<bool> {
        let is_sound =
            segment.version == INDEX_VERSION && !self.damaged.borrow().contains(&segment.sequences.start);
        Ok(is_sound && self.filters.has(&segment.sequences)?)
    }

    /// The ranges of `held` that no segment covers.
    pub fn gaps(&self, held: &Range<Sequence>) -> Result<Vec<Range<Sequence>>> {
        let all = self.all()?;
        let starts = [held.start].into_iter().chain(all.iter().map(|segment| segment.sequences.end));
        let ends = all.iter().map(|segment| segment.sequences.start).chain([held.end]);
        Ok(starts
            .zip(ends)
            .map(|(start, end)| start.max(held.start)..end)
            .filter(|gap| !gap.is_empty())
            .collect())
    }

    /// What is left of the first segment, if retention has dropped some of its entries.
    pub fn to_trim(&self, held: &Range<Sequence>) -> Result<Option<Range<Sequence>>> {
        let all = self.all()?;
        Ok(all
            .first()
            .filter(|first| first.sequences.start < held.start)
            .map(|first| held.start..first.sequences.end))
    }

    /// Where the small segments at the end begin, or else the entries that have none.
    pub fn end_of_whole_segments(&self, held: &Range<Sequence>) -> Result<Sequence> {
        let last = self.all()?.iter().rfind(|segment| segment.is_whole).map(|segment| segment.sequences.end);
        Ok(last.unwrap_or(0).max(held.start))
    }

    /// The most pressing job. With `merge`, the entries after the last whole segment should become one.
    pub fn next_job(&self, held: &Range<Sequence>, merge: bool, is_full: bool) -> Result<Option<IndexJob>> {
        let all = self.all()?;
        let marks = self.marks()?;
        let build = |sequences: &Range<Sequence>, work| {
            Some(IndexJob::Build(sequences.start.max(held.start)..sequences.end, work))
        };
        let marks_in = |segment: &SegmentInfo| marks.range(segment.sequences.clone());

        if let Some(segment) = all.iter().find(|segment| marks_in(segment).any(|(_, time)| time.is_none())) {
            return Ok(build(&segment.sequences, Work::Forget));
        }
        let rest = self.end_of_whole_segments(held)?..held.end;
        let is_one_segment = all
            .last()
            .is_some_and(|last| last.sequences.start <= rest.start && last.sequences.end == rest.end);
        if merge && !rest.is_empty() && !is_one_segment {
            return Ok(build(&rest, Work::Index));
        }
        // The newest come first, since most searches look there.
        for segment in all.iter().rev() {
            if !self.is_usable(segment)? {
                return Ok(build(&segment.sequences, Work::Index));
            }
        }
        let most_changed =
            all.iter().map(|segment| (marks_in(segment).count(), segment)).max_by_key(|(count, _)| *count);
        if let Some((count, segment)) = most_changed
            && (count > MAX_SEGMENT_MARKS || marks.len() > MAX_VOLUME_MARKS)
        {
            return Ok(build(&segment.sequences, Work::Index));
        }
        if let Some(groups) =
            self.filters.next_to_join(if is_full { held.end } else { rest.start }, is_full)?
        {
            return Ok(Some(IndexJob::JoinFilters(groups)));
        }
        let gap = self.gaps(held)?.into_iter().next();
        Ok(gap.and_then(|gap| {
            build(&gap, if gap.end == held.end { Work::IndexWhenQuiet } else { Work::Index })
        }))
    }

    /// Saves a segment in place of those that it overlaps.
    pub fn save(&self, built: Built, mut is_whole: bool) -> Result<()> {
        let Built { sequences, times, events, pages, directory, filter } = built;
        let mut replaced = sequences.clone();
        for old in self.all()?.iter().filter(|old| overlap(&old.sequences, &sequences)) {
            replaced = replaced.start.min(old.sequences.start)..replaced.end.max(old.sequences.end);
            is_whole |= old.is_whole;
        }
        self.delete(&replaced)?;
        self.filters.replace(&replaced, Some((sequences.clone(), filter)))?;
        self.pages.save(pages)?;
        let first = sequences.start;
        let description =
            SegmentInfo { sequences, times, events, is_whole, version: INDEX_VERSION, directory };
        self.sql.run("INSERT INTO segments VALUES (?, ?)", params![first, &to_text(&description)])?;
        self.descriptions.update(|all| {
            all.insert(all.partition_point(|other| other.sequences.start < first), description)
        });
        Ok(())
    }

    /// Drops the segments that have no entry from `floor` on.
    pub fn drop_before(&self, floor: Sequence) -> Result<()> {
        let kept = self
            .all()?
            .iter()
            .find(|segment| segment.sequences.end > floor)
            .map(|segment| segment.sequences.start);
        self.drop(&(0..kept.map_or(floor, |start| start.min(floor))))
    }

    /// Drops the segments that have an entry from `end` on.
    pub fn drop_from(&self, end: Sequence) -> Result<()> {
        let all = self.all()?;
        match all.iter().find(|segment| segment.sequences.end > end).zip(all.last()) {
            Some((first, last)) => self.drop(&(first.sequences.start..last.sequences.end)),
            None => Ok(()),
        }
    }

    fn drop(&self, sequences: &Range<Sequence>) -> Result<()> {
        self.filters.replace(sequences, None)?;
        self.delete(sequences)
    }

    /// Deletes all but the filters. The range starts and ends between segments.
    fn delete(&self, sequences: &Range<Sequence>) -> Result<()> {
        let bounds = params![sequences.start, sequences.end];
        self.sql.run("DELETE FROM segments WHERE first >= ? AND first < ?", bounds)?;
        self.sql.run("DELETE FROM marks WHERE event >= ? AND event < ?", bounds)?;
        self.descriptions.update(|all| all.retain(|segment| !sequences.contains(&segment.sequences.start)));
        self.marks.update(|marks| marks.retain(|event, _| !sequences.contains(event)));
        self.damaged.borrow_mut().retain(|first| !sequences.contains(first));
        cache::forget(&self.sql, CacheKind::Segment, sequences.clone());
        self.pages.delete(sequences)
    }
}
