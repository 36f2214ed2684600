//! Ranges of times and sequences, by which a search skips the volumes, segments and events that cannot match.

use std::ops::{Range, RangeInclusive};

use edge_audit_core::event::{Position, Sequence};
use edge_audit_core::time::Timestamp;

use crate::commands::Order;

/// The events whose time is in `times` and whose sequence is in `sequences`.
#[derive(Clone, Debug)]
pub struct Bounds {
    pub times: RangeInclusive<Timestamp>,
    pub sequences: Range<Sequence>,
}

impl Bounds {
    pub const ALL: Self = Self { times: Timestamp::MIN..=Timestamp::MAX, sequences: 0..Sequence::MAX };

    /// None if there are no times, and so no events.
    pub fn of(times: TimeSpan, sequences: Range<Sequence>) -> Option<Self> {
        times.map(|(earliest, latest)| Self { times: earliest..=latest, sequences })
    }

    #[must_use]
    pub fn intersect(&self, other: &Self) -> Self {
        Self {
            times: *self.times.start().max(other.times.start())..=*self.times.end().min(other.times.end()),
            sequences: self.sequences.start.max(other.sequences.start)
                ..self.sequences.end.min(other.sequences.end),
        }
    }

    pub fn overlaps(&self, other: &Self) -> bool {
        let shared = self.intersect(other);
        !shared.times.is_empty() && !shared.sequences.is_empty()
    }

    pub fn covers(&self, other: &Self) -> bool {
        let shared = self.intersect(other);
        shared.times == other.times && shared.sequences == other.sequences
    }

    pub fn contains(&self, position: Position) -> bool {
        self.times.contains(&position.timestamp) && self.sequences.contains(&position.sequence)
    }

    /// Sorts volumes or segments so that the one with the best possible candidate comes first.
    pub fn sort_best_first<T>(
        items: &mut [T],
        (order, from_end): (Order, bool),
        bounds: impl Fn(&T) -> Self,
    ) {
        let by_time = matches!(order, Order::Newest | Order::Oldest);
        items.sort_by_key(|item| {
            let Self { times, sequences } = bounds(item);
            let time = if from_end { *times.end() } else { *times.start() };
            (by_time.then_some(time), sequences.start)
        });
        if from_end {
            items.reverse();
        }
    }
}

/// The earliest and the latest time of some events.
pub type TimeSpan = Option<(Timestamp, Timestamp)>;

pub fn widen(span: &mut TimeSpan, time: Timestamp) {
    *span = Some(span.map_or((time, time), |(earliest, latest)| (earliest.min(time), latest.max(time))));
}
