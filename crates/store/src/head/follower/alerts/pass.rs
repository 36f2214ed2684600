//! One step's run of events through an alert's watch.

use edge_audit_core::event::Event;
use edge_audit_core::search::expression::Field;
use edge_audit_core::time::Timestamp;

use super::spec::AlertSpec;
use super::watch::{Arrival, Firing, ValueHash, Watch};
use crate::ids::IndexKey;

/// If the field of `by` is a list, only this many of its values are watched. The rest count as `forgotten`.
const MAX_VALUES_PER_EVENT: usize = 100;

/// All that a watch needs of a matching event. It holds no content.
pub struct MatchedEvent {
    pub arrival: Arrival,
    pub values: Vec<ValueHash>,
    values_left_out: u64,
}

impl MatchedEvent {
    pub fn of(event: &Event, by: Option<&Field>, key: IndexKey) -> Self {
        let values = by.map(|field| field.values(event)).unwrap_or_default();
        let hashes = values.iter().take(MAX_VALUES_PER_EVENT).map(|value| Some(hash_of(key, value)));
        Self {
            arrival: Arrival { sequence: event.sequence, millis: event.received_at.millis() },
            values: if values.is_empty() { vec![None] } else { hashes.collect() },
            values_left_out: values.len().saturating_sub(MAX_VALUES_PER_EVENT) as u64,
        }
    }
}

pub fn hash_of(key: IndexKey, value: &str) -> u64 {
    key.hasher().hash(value.as_bytes())
}

pub struct Pass<'a> {
    spec: &'a AlertSpec,
    watch: Watch,
    firings: Vec<Firing>,
    /// How many firings it may make.
    most_firings: usize,
    /// When the last event was received.
    millis: Option<i64>,
}

impl<'a> Pass<'a> {
    pub fn new(spec: &'a AlertSpec, watch: Watch, most_firings: usize) -> Self {
        Self { spec, watch, firings: Vec::new(), most_firings, millis: None }
    }

    /// False if the event has to wait, because there is no room for its firing.
    pub fn take(&mut self, &MatchedEvent { arrival, ref values, values_left_out }: &MatchedEvent) -> bool {
        if self.spec.absent && self.millis != Some(arrival.millis) {
            self.advance(arrival.millis);
        }
        if self.firings.len() >= self.most_firings {
            return false;
        }
        self.millis = Some(arrival.millis);
        self.watch.forgotten += values_left_out;
        self.firings.extend(values.iter().filter_map(|&hash| self.watch.add(self.spec, hash, arrival)));
        true
    }

    /// `now` is given if every event received up to then has been taken, so the watch's clock may advance to it.
    pub fn finish(mut self, now: Option<Timestamp>) -> (Watch, Vec<Firing>) {
        if let Some(millis) = now.map(Timestamp::millis).or(self.millis) {
            self.advance(millis);
        }
        self.watch.shrink();
        (self.watch, self.firings)
    }

    fn advance(&mut self, millis: i64) {
        let most_firings = self.most_firings.saturating_sub(self.firings.len());
        self.firings.extend(self.watch.advance(self.spec, millis, most_firings));
    }
}
