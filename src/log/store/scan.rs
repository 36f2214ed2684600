//! Walks the candidates for a selection in a given order, a few at a time.
//! The matcher is the caller's to ask.

use std::collections::VecDeque;
use std::ops::{Range, RangeInclusive};

use edge_audit_core::event::{Event, Position, Sequence};
use edge_audit_core::facet::Facet;
use edge_audit_core::index::{BLOCK_BITS, Plan, block_term};
use edge_audit_core::limits::SCAN_BYTES;
use edge_audit_core::selection::Selection;
use edge_audit_core::time::Timestamp;
use edge_audit_core::{Error, Result};

use super::Log;
use super::events::{EventRow, MOST_AT_ONCE};
use super::window::Window;
use crate::log::commands::Order;

pub struct Scan<'a> {
    log: &'a Log,
    plan: Plan,
    times: RangeInclusive<Timestamp>,
    descending: bool,
    course: Course,
    /// How many to fetch next. It starts at what the caller expects to need, and doubles.
    stride: usize,
    found: VecDeque<Sequence>,
    loaded: VecDeque<EventRow>,
}

/// What remains to be walked.
enum Course {
    Time {
        past: Option<Position>,
    },
    /// `crowded` is the large block that has proved to hold too many matches to take at once.
    Arrival {
        remaining: Range<Sequence>,
        crowded: Option<u64>,
    },
    Facet {
        facet: Facet,
        skip: u64,
    },
    Done,
}

impl<'a> Scan<'a> {
    pub fn new(log: &'a Log, selection: &Selection, order: Order, expected: usize) -> Self {
        let course = match order {
            Order::Newest | Order::Oldest => Course::Time { past: None },
            Order::Arrival => Course::Arrival { remaining: log.first()..log.size(), crowded: None },
            Order::Facet(facet) => Course::Facet { facet, skip: 0 },
        };
        let (plan, times, descending) =
            (log.indexer.plan(selection), selection.times(), order == Order::Newest);
        Self {
            log,
            plan,
            times,
            descending,
            course,
            stride: expected.max(1),
            found: VecDeque::new(),
            loaded: VecDeque::new(),
        }
    }

    #[must_use]
    pub fn backward(self) -> Self {
        Self { descending: !self.descending, ..self }
    }

    /// Starts after a place, in the direction of travel.
    #[must_use]
    pub fn past(mut self, position: Position) -> Self {
        match &mut self.course {
            Course::Time { past } => *past = Some(position),
            Course::Arrival { remaining, .. } if self.descending => {
                remaining.end = remaining.end.min(position.sequence)
            }
            Course::Arrival { remaining, .. } => {
                remaining.start = remaining.start.max(position.sequence.saturating_add(1))
            }
            Course::Facet { .. } | Course::Done => {}
        }
        self
    }

    /// In order of arrival, walks only these.
    #[must_use]
    pub fn within(mut self, sequences: Range<Sequence>) -> Self {
        if let Course::Arrival { remaining, .. } = &mut self.course {
            *remaining = remaining.start.max(sequences.start)..remaining.end.min(sequences.end);
        }
        self
    }

    /// Passes over matches unread, if the index knows them for certain.
    /// Gives how many are left for the caller to pass.
    pub fn skip(&mut self, mut count: u64) -> Result<u64> {
        match &mut self.course {
            Course::Facet { skip, .. } if self.plan.exact => *skip = std::mem::take(&mut count),
            Course::Time { .. } if self.plan.exact => {
                while count > 0 && !matches!(self.course, Course::Done) {
                    count -= self.fetch(count.min(10_000) as usize)?.len() as u64;
                }
            }
            _ => {}
        }
        Ok(count)
    }

    /// The next candidate that has not been erased.
    pub fn next(&mut self) -> Result<Option<(EventRow, Event)>> {
        loop {
            if let Some(mut row) = self.loaded.pop_front() {
                if let Some(event) = self.log.event_of(&mut row)? {
                    return Ok(Some((row, event)));
                }
            } else if !self.found.is_empty() {
                let count = self.stride.min(MOST_AT_ONCE).min(self.found.len());
                self.loaded = self.log.event_rows(&Vec::from_iter(self.found.drain(..count)))?.into();
                self.stride = (self.stride * 2).min(4 * MOST_AT_ONCE);
            } else if matches!(self.course, Course::Done) {
                return Ok(None);
            } else {
                self.found = self.fetch(self.stride)?.into();
            }
        }
    }

    /// Some more candidates. It may find none without being done.
    fn fetch(&mut self, limit: usize) -> Result<Vec<Sequence>> {
        let (window, descending) =
            (Window::new(self.log, self.plan.expression.as_deref(), &self.times), self.descending);
        let (found, done) = match &mut self.course {
            Course::Time { past } => {
                let window = past.iter().fold(window, |window, &position| window.past(position, descending));
                let found = window.first(descending, limit)?;
                *past = found.last().copied();
                (found.iter().map(|position| position.sequence).collect(), found.len() < limit)
            }
            Course::Facet { facet, skip } => {
                let found = window.by_facet(*facet, *skip, limit)?;
                *skip += found.len() as u64;
                let done = found.len() < limit;
                (found, done)
            }
            Course::Arrival { remaining, crowded } if !Range::is_empty(remaining) => {
                let mut arrivals = Arrivals { window, descending, remaining, crowded };
                (
                    if self.plan.expression.is_some() {
                        arrivals.matched(limit)?
                    } else {
                        arrivals.listed(limit)?
                    },
                    false,
                )
            }
            Course::Arrival { .. } | Course::Done => (Vec::new(), true),
        };
        if done {
            self.course = Course::Done;
        }
        Ok(found)
    }
}

/// One step in order of arrival.
struct Arrivals<'a, 'w> {
    window: Window<'w>,
    descending: bool,
    remaining: &'a mut Range<Sequence>,
    crowded: &'a mut Option<u64>,
}

impl Arrivals<'_, '_> {
    fn listed(&mut self, limit: usize) -> Result<Vec<Sequence>> {
        let found = self.window.by_arrival(
            &(self.remaining.start..=self.remaining.end - 1),
            self.descending,
            limit,
        )?;
        let passed = found.get(limit - 1).map_or(self.remaining.clone(), |&last| last..last + 1);
        self.pass(&passed);
        Ok(found)
    }

    /// The matches in the next block of sequences: a large one if it has few, else a small one.
    fn matched(&mut self, limit: usize) -> Result<Vec<Sequence>> {
        let [large, small] = BLOCK_BITS;
        // A poller's few new entries are cheaper to read than to look up.
        if self.remaining.end - self.remaining.start <= 2 * limit as u64 {
            return self.listed(2 * limit);
        }
        let next = if self.descending { self.remaining.end - 1 } else { self.remaining.start };
        let (bits, most) =
            if *self.crowded == Some(next >> large) { (small, 1 << small) } else { (large, 2 * limit) };
        let mut found = self.window.sequences_with(&block_term(bits, next), most + 1)?;
        if found.len() > most && bits == large {
            *self.crowded = Some(next >> large);
            return Ok(Vec::new());
        }
        found.retain(|sequence| self.remaining.contains(sequence));
        found.sort_unstable_by(|one, other| if self.descending { other.cmp(one) } else { one.cmp(other) });
        self.pass(&(next >> bits << bits..((next >> bits) + 1) << bits));
        Ok(found)
    }

    /// Leaves only what lies beyond these, in the direction of travel.
    fn pass(&mut self, passed: &Range<Sequence>) {
        if self.descending {
            self.remaining.end = passed.start;
        } else {
            self.remaining.start = passed.end;
        }
    }
}

/// What one command may read without result.
/// The clock stands still while it runs, so rows and bytes must bound it.
pub struct Budget {
    most_rows: usize,
    rows: usize,
    bytes: usize,
}

impl Budget {
    pub fn new(most_rows: usize) -> Self {
        Self { most_rows, rows: 0, bytes: 0 }
    }

    pub fn spend(&mut self, event: &Event) -> Result<()> {
        (self.rows, self.bytes) = (self.rows + 1, self.bytes + event.payload.len());
        if self.rows <= self.most_rows && self.bytes <= SCAN_BYTES {
            return Ok(());
        }
        let message = format!(
            "This would have to read more than {} events. Give a narrower date range with start_date and end_date, \
             or select by a facet or a whole word.",
            self.rows - 1
        );
        Err(Error::invalid("start_date", message))
    }
}
