//! An open segment: its directory, from which the rest is read as it is needed.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::ops::{Range, RangeInclusive};
use std::rc::Rc;

use edge_audit_core::Result;
use edge_audit_core::event::Sequence;
use edge_audit_core::time::Timestamp;
use fixedbitset::FixedBitSet;
use serde::{Deserialize, Serialize};

use super::column::Column;
use super::numbers::{self, Numbers};
use super::pages::{Bytes, PageWriter, Pages, Part};
use super::select::Matches;
use super::unreadable;

/// The viewer asks five questions about one selection, so a segment remembers the matches of its last few.
const RECENT_SEARCHES: usize = 4;

#[derive(Clone, Copy)]
pub enum Flag {
    /// The entry is of another kind, or has been erased.
    NoEvent,
    /// The note of a viewer token or an export, which only erasure looks for.
    Note,
    Changed,
    FailsSchema,
    RecordsRead,
    ListsTargets,
}

impl Flag {
    pub const COUNT: usize = Self::ListsTargets as usize + 1;
}

/// Stored in postcard's encoding.
#[derive(Serialize, Deserialize)]
pub struct Directory {
    pub times: StoredTimes,
    pub columns: Vec<Column>,
    /// The rows that have each flag.
    pub flags: [Vec<u32>; Flag::COUNT],
}

/// The time of each row, as seconds after the earliest and nanoseconds.
#[derive(Serialize, Deserialize)]
pub struct StoredTimes {
    earliest_seconds: i64,
    low_seconds: Part,
    high_seconds: Part,
    nanos: Part,
}

impl StoredTimes {
    pub fn write(times: &[Option<Timestamp>], pages: &mut PageWriter) -> Result<Self> {
        let earliest_seconds = times.iter().flatten().min().map_or(0, |time| time.seconds());
        let mut write = |number: &dyn Fn(Timestamp) -> u32| {
            pages.add(&numbers::pack(&times.iter().map(|time| time.map_or(0, number)).collect::<Vec<_>>()))
        };
        Ok(Self {
            earliest_seconds,
            low_seconds: write(&|time| (time.seconds() - earliest_seconds) as u32)?,
            high_seconds: write(&|time| ((time.seconds() - earliest_seconds) >> 32) as u32)?,
            nanos: write(&|time| time.nanos())?,
        })
    }
}

pub struct Segment {
    pub(super) sequences: Range<Sequence>,
    pub(super) columns: Vec<Column>,
    pages: Pages,
    times: StoredTimes,
    flags: [FixedBitSet; Flag::COUNT],
    /// By the hash of the search and of its rows.
    recent: RefCell<VecDeque<(u128, Rc<Matches>)>>,
}

impl Segment {
    pub fn open(pages: &Pages, sequences: Range<Sequence>, directory: Part) -> Result<Self> {
        let Directory { times, columns, flags } =
            postcard::from_bytes(&pages.part(sequences.start, directory)?).map_err(|_| unreadable())?;
        let flags = flags.map(|rows| rows.into_iter().map(|row| row as usize).collect());
        Ok(Self { sequences, columns, pages: pages.clone(), times, flags, recent: RefCell::default() })
    }

    /// About the most that it comes to hold.
    pub fn memory_bytes(&self) -> usize {
        512 + size_of_val(&self.columns[..]) + (Flag::COUNT + 2 * RECENT_SEARCHES) * self.rows() / 8
    }

    pub(super) fn rows(&self) -> usize {
        (self.sequences.end - self.sequences.start) as usize
    }

    pub(super) fn no_rows(&self) -> FixedBitSet {
        FixedBitSet::with_capacity(self.rows())
    }

    /// The rows of those of these entries that the segment has.
    pub(super) fn rows_of(&self, sequences: &Range<Sequence>) -> FixedBitSet {
        let Range { start, end } = self.sequences;
        let row = |sequence: Sequence| (sequence.clamp(start, end) - start) as usize;
        let mut rows = self.no_rows();
        rows.insert_range(row(sequences.start)..row(sequences.end.max(sequences.start)));
        rows
    }

    pub(super) fn flagged(&self, flag: Flag) -> &FixedBitSet {
        &self.flags[flag as usize]
    }

    pub(super) fn part(&self, part: Part) -> Result<Bytes> {
        self.pages.part(self.sequences.start, part)
    }

    pub(super) fn numbers(&self, part: Part, count: usize) -> Result<Numbers> {
        Ok(Numbers::new(self.part(part)?, count))
    }

    /// Gives the second of a row's time.
    pub(super) fn seconds(&self) -> Result<impl Fn(usize) -> i64 + use<>> {
        let StoredTimes { earliest_seconds, low_seconds, high_seconds, .. } = self.times;
        let (low, high) = (self.numbers(low_seconds, self.rows())?, self.numbers(high_seconds, self.rows())?);
        Ok(move |row| earliest_seconds + (i64::from(high.get(row)) << 32 | i64::from(low.get(row))))
    }

    /// Gives a row's time.
    pub(super) fn times(&self) -> Result<impl Fn(usize) -> Timestamp + use<>> {
        let (seconds, nanos) = (self.seconds()?, self.numbers(self.times.nanos, self.rows())?);
        Ok(move |row| Timestamp::new(seconds(row), nanos.get(row)))
    }

    /// Those of the rows whose time is in a range.
    pub(super) fn within(
        &self,
        rows: &FixedBitSet,
        range: &RangeInclusive<Timestamp>,
    ) -> Result<FixedBitSet> {
        let mut found = self.no_rows();
        if !rows.is_clear() {
            let time_of = self.times()?;
            found.extend(rows.ones().filter(|&row| range.contains(&time_of(row))));
        }
        Ok(found)
    }

    pub(super) fn remembered(
        &self,
        search: u128,
        find: impl FnOnce() -> Result<Matches>,
    ) -> Result<Rc<Matches>> {
        if let Some((_, matches)) = self.recent.borrow().iter().find(|(recent, _)| *recent == search) {
            return Ok(Rc::clone(matches));
        }
        let matches = Rc::new(find()?);
        let mut recent = self.recent.borrow_mut();
        recent.push_front((search, Rc::clone(&matches)));
        recent.truncate(RECENT_SEARCHES);
        Ok(matches)
    }
}
