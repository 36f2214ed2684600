//! A volume's segments: which entries each covers, which are out of date, and what to build next.
//!
//! A segment is never edited, and segments are merged by indexing their entries again. That takes about as long
//! as merging their terms would, and leaves one way to make a segment, from the blocks.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::rc::Rc;

use edge_audit_core::Result;
use edge_audit_core::event::{Position, Sequence};
use edge_audit_core::json::to_text;
use edge_audit_core::time::Timestamp;
use serde::{Deserialize, Serialize};

use super::protocol::Work;
use super::value_counts;
use crate::cache::{self, CacheKind};
use crate::index::builder::Built;
use crate::index::bundle::{BundleDirectory, Layout};
use crate::index::segment::Segment;
use crate::index::{INDEX_VERSION, pages};
use crate::params;
use crate::shard::bounds::{Bounds, TimeSpan};
use crate::sql::{Memo, Sql};

/// Every search has to read each event that changed after its segment was built. With more than this many, the
/// segment that has the most is rebuilt.
const MOST_CHANGED_MARKS: usize = 128;

#[derive(Clone, Serialize, Deserialize)]
pub struct SegmentInfo {
    pub sequences: Range<Sequence>,
    pub times: TimeSpan,
    pub events: u32,
    /// Whether it has all the entries that a segment takes. Smaller ones are merged in time.
    is_whole: bool,
    version: u32,
    layout: Layout,
}

impl SegmentInfo {
    /// None if the segment has no document.
    pub fn extent(&self) -> Option<Bounds> {
        self.times
            .map(|(earliest, latest)| Bounds { times: earliest..=latest, sequences: self.sequences.clone() })
    }
}

/// A range of entries to index as one segment, or as much of it as fits.
pub struct Job {
    pub sequences: Range<Sequence>,
    pub work: Work,
}

/// The events whose documents are out of date: for a changed one its current time, and for an erased one `None`.
pub type Marks = BTreeMap<Sequence, Option<Timestamp>>;

pub struct Segments {
    sql: Sql,
    descriptions: Memo<Vec<SegmentInfo>>,
    marks: Memo<Marks>,
    /// The first sequences of the segments in which a bad page has been met.
    damaged: RefCell<BTreeSet<Sequence>>,
}

impl Segments {
    pub fn new(sql: Sql) -> Self {
        Self { sql, descriptions: Memo::default(), marks: Memo::default(), damaged: RefCell::default() }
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

    /// Notes that an event's document is out of date, if it has one. `now_at` is `None` for an erased event.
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

    /// Runs work on an open segment. Gives `None` if the segment must be rebuilt first.
    pub fn read<T>(
        &self,
        segment: &SegmentInfo,
        work: impl FnOnce(&Segment) -> Result<T>,
    ) -> Result<Option<T>> {
        let first = segment.sequences.start;
        let open = || -> Result<_> {
            let directory = BundleDirectory::stored(first, segment.layout.clone());
            let opened = Segment::open(directory, segment.sequences.clone())?;
            let bytes = opened.memory_bytes();
            Ok(cache::put(&self.sql, CacheKind::Segment, first, opened, bytes))
        };
        if !self.is_usable(segment) {
            return Ok(None);
        }
        let result = pages::reading(&self.sql, || {
            work(&*cache::get(&self.sql, CacheKind::Segment, first).map_or_else(open, Ok)?)
        })?;
        if result.is_none() {
            self.damaged.borrow_mut().insert(first);
        }
        Ok(result)
    }

    /// The first range of `held` that no segment covers and that has a sequence in `wanted`.
    pub fn gap(&self, held: &Range<Sequence>, wanted: &Range<Sequence>) -> Result<Option<Range<Sequence>>> {
        let all = self.all()?;
        let starts = [held.start].into_iter().chain(all.iter().map(|segment| segment.sequences.end));
        let ends = all.iter().map(|segment| segment.sequences.start).chain([held.end]);
        let mut gaps = starts.zip(ends).map(|(start, end)| start.max(held.start)..end);
        Ok(gaps.find(|gap| gap.start.max(wanted.start) < gap.end.min(wanted.end)))
    }

    /// Where the small segments at the end begin, or else the entries that have none.
    pub fn end_of_whole_segments(&self, held: &Range<Sequence>) -> Result<Sequence> {
        let last = self.all()?.iter().rfind(|segment| segment.is_whole).map(|segment| segment.sequences.end);
        Ok(last.unwrap_or(0).max(held.start))
    }

    /// The most pressing job. With `merge`, the entries after the last whole segment should become one.
    pub fn next_job(&self, held: &Range<Sequence>, merge: bool) -> Result<Option<Job>> {
        let all = self.all()?;
        let marks = self.marks()?;
        let job = |sequences: &Range<Sequence>, work| {
            Some(Job { sequences: sequences.start.max(held.start)..sequences.end, work })
        };
        let marks_in = |segment: &SegmentInfo| marks.range(segment.sequences.clone());

        let must_forget = |segment: &&SegmentInfo| {
            segment.sequences.start < held.start || marks_in(segment).any(|(_, time)| time.is_none())
        };
        if let Some(segment) = all.iter().find(must_forget) {
            return Ok(job(&segment.sequences, Work::Forget));
        }
        let rest = self.end_of_whole_segments(held)?..held.end;
        let is_one_segment = all.last().is_some_and(|last| last.sequences == rest);
        if merge && !rest.is_empty() && !is_one_segment {
            return Ok(job(&rest, Work::Index));
        }
        let most_changed = all
            .iter()
            .max_by_key(|segment| marks_in(segment).count())
            .filter(|_| marks.len() > MOST_CHANGED_MARKS);
        if let Some(segment) = all.iter().find(|segment| !self.is_usable(segment)).or(most_changed) {
            return Ok(job(&segment.sequences, Work::Index));
        }
        Ok(self
            .gap(held, held)?
            .and_then(|gap| job(&gap, if gap.end == held.end { Work::IndexWhenQuiet } else { Work::Index })))
    }

    /// Saves a segment in place of those that it overlaps.
    pub fn save(&self, built: &Built, mut is_whole: bool) -> Result<()> {
        let all = self.all()?;
        let sequences = built.sequences.clone();
        let overlaps = |segment: &&SegmentInfo| {
            segment.sequences.start < sequences.end && sequences.start < segment.sequences.end
        };
        let mut replaced = sequences.clone();
        for old in all.iter().filter(overlaps) {
            replaced = replaced.start.min(old.sequences.start)..replaced.end.max(old.sequences.end);
            is_whole |= old.is_whole;
        }
        self.delete(&replaced)?;
        let layout = built.bundle.as_ref().map(|bundle| bundle.layout.clone()).unwrap_or_default();
        let Built { times, events, .. } = *built;
        let description = SegmentInfo { sequences, times, events, is_whole, version: INDEX_VERSION, layout };
        let first = description.sequences.start;
        built.bundle.iter().try_for_each(|bundle| pages::save(&self.sql, first, &bundle.bytes))?;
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
        self.delete(&(0..kept.map_or(floor, |start| start.min(floor))))
    }

    /// Drops the segments that have an entry from `end` on.
    pub fn drop_from(&self, end: Sequence) -> Result<()> {
        let all = self.all()?;
        match all.iter().find(|segment| segment.sequences.end > end).zip(all.last()) {
            Some((first, last)) => self.delete(&(first.sequences.start..last.sequences.end)),
            None => Ok(()),
        }
    }

    /// The range starts and ends between segments.
    fn delete(&self, sequences: &Range<Sequence>) -> Result<()> {
        let bounds = params![sequences.start, sequences.end];
        self.sql.run("DELETE FROM segments WHERE first >= ? AND first < ?", bounds)?;
        self.sql.run("DELETE FROM marks WHERE event >= ? AND event < ?", bounds)?;
        self.descriptions.update(|all| all.retain(|segment| !sequences.contains(&segment.sequences.start)));
        self.marks.update(|marks| marks.retain(|event, _| !sequences.contains(event)));
        self.damaged.borrow_mut().retain(|first| !sequences.contains(first));
        value_counts::forget(&self.sql, sequences);
        pages::delete(&self.sql, sequences)
    }

    fn is_usable(&self, segment: &SegmentInfo) -> bool {
        segment.version == INDEX_VERSION && !self.damaged.borrow().contains(&segment.sequences.start)
    }
}
