//! What an alert remembers of the events that it has passed, and the rules by which it fires.
//!
//! Time here is the time of receipt, which is in the log. So an alert that runs late, or again after a crash, fires
//! for the same events as one that kept up.

use std::collections::{BTreeMap, VecDeque};

use edge_audit_core::event::Sequence;
use serde::{Deserialize, Serialize};

use super::spec::AlertSpec;

/// The most arrivals that one alert remembers, over all its values. Stored, they take under 1 MB.
const MAX_ARRIVALS: usize = 25_000;

/// A keyed hash of one value of `by`, so that an alert's state holds nothing to erase. `None` stands for the events
/// that lack the field, and for all events where there is no `by`.
pub type ValueHash = Option<u64>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Arrival {
    pub sequence: Sequence,
    pub millis: i64,
}

/// Stored as JSON until it is delivered.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Firing {
    pub value: ValueHash,
    /// The first and the last of the events that fired it. For an absence, both are the last that came, if any did.
    pub events: Option<(Sequence, Sequence)>,
    pub count: u32,
    pub at_millis: i64,
}

/// Stored with postcard, so its fields and their order are part of the storage format.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Watch {
    values: BTreeMap<ValueHash, ValueHistory>,
    /// For an absence: since when the alert has waited for its first event.
    waiting_since_millis: Option<i64>,
    /// The values that were dropped while they still mattered, to keep the state bounded.
    pub forgotten: u64,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
struct ValueHistory {
    /// The arrivals within the window, oldest first, and no more of them than the threshold. Never empty.
    arrivals: VecDeque<Arrival>,
    /// The cooldown: after a firing, this value does not fire again before this time. 0 if it has not fired.
    quiet_until_millis: i64,
}

impl ValueHistory {
    fn last(&self) -> Arrival {
        self.arrivals.back().copied().unwrap_or(Arrival { sequence: 0, millis: 0 })
    }
}

impl Watch {
    pub fn new(spec: &AlertSpec, now_millis: i64) -> Self {
        Self { waiting_since_millis: spec.absent.then_some(now_millis), ..Self::default() }
    }

    /// Takes a matching event, in the order of the log. Call [`Self::advance`] with its time first.
    pub fn add(&mut self, spec: &AlertSpec, value: ValueHash, arrival: Arrival) -> Option<Firing> {
        self.waiting_since_millis = None;
        let history = self.values.entry(value).or_default();
        let threshold = spec.threshold.unwrap_or(1);
        history.arrivals.push_back(arrival);
        let has_expired = |first: &Arrival| first.millis <= arrival.millis - spec.window_millis();
        while history.arrivals.len() > threshold as usize || history.arrivals.front().is_some_and(has_expired)
        {
            history.arrivals.pop_front();
        }
        if spec.absent
            || history.arrivals.len() < threshold as usize
            || arrival.millis < history.quiet_until_millis
        {
            return None;
        }
        history.quiet_until_millis = arrival.millis + spec.window_millis();
        let events = Some((history.arrivals.front()?.sequence, arrival.sequence));
        Some(Firing { value, events, count: threshold, at_millis: arrival.millis })
    }

    /// Moves the time on to `now_millis`. A threshold alert forgets the values whose window has passed. An absence
    /// alert returns up to `most` firings, one for each value that has been silent for a whole window. Each silence
    /// fires once.
    pub fn advance(&mut self, spec: &AlertSpec, now_millis: i64, most: usize) -> Vec<Firing> {
        let window = spec.window_millis();
        let is_over = |since: i64| since + window <= now_millis;
        if !spec.absent {
            self.values.retain(|_, history| !is_over(history.last().millis));
            return Vec::new();
        }
        let silence =
            |value, events, since: i64| Firing { value, events, count: 0, at_millis: since + window };
        let never = self.waiting_since_millis.take_if(|since| most > 0 && is_over(*since));
        let stopped = self.values.extract_if(.., |_, history| is_over(history.last().millis)).map(
            |(value, history)| {
                let Arrival { sequence, millis } = history.last();
                silence(value, Some((sequence, sequence)), millis)
            },
        );
        never.map(|since| silence(None, None, since)).into_iter().chain(stopped).take(most).collect()
    }

    /// When the next absence will be complete, unless an event arrives.
    pub fn next_absence_millis(&self, spec: &AlertSpec) -> Option<i64> {
        let last_heard =
            self.values.values().map(|history| history.last().millis).chain(self.waiting_since_millis);
        last_heard.min().filter(|_| spec.absent).map(|since| since + spec.window_millis())
    }

    /// Evicts values until the state is within its bound. Values that have not fired go first; among them, those
    /// with the fewest arrivals; and among those, the least recently seen.
    pub fn shrink(&mut self) {
        let mut arrivals: usize = self.values.values().map(|history| history.arrivals.len()).sum();
        if arrivals <= MAX_ARRIVALS {
            return;
        }
        let eviction_order = |history: &ValueHistory| {
            (history.quiet_until_millis > 0, history.arrivals.len(), history.last().sequence)
        };
        let mut values: Vec<_> =
            self.values.iter().map(|(&value, history)| (eviction_order(history), value)).collect();
        values.sort_unstable();
        for ((_, count, _), value) in values {
            if arrivals <= MAX_ARRIVALS {
                break;
            }
            self.values.remove(&value);
            arrivals -= count;
            self.forgotten += 1;
        }
    }
}
