//! An alert follows the log in the background, so no write waits for it.
//!
//! Its firings, its new state and its new cursor are committed as one transaction. So after a crash it goes over
//! the same events again, or none of them, and no firing is lost or doubled. It looks only at events. The entry
//! that notes a firing is not an event, so it cannot fire an alert.

use std::ops::Range;

use edge_audit_core::Result;
use edge_audit_core::compliance::read_audit;
use edge_audit_core::event::facet::Facet;
use edge_audit_core::event::{Event, Sequence};
use edge_audit_core::json::quote;
use edge_audit_core::search::selection::{Condition, Selection};
use edge_audit_core::time::Timestamp;

use super::spec::AlertSpec;
use super::table::AlertRecord;
use super::watch::{Arrival, Firing, ValueHash, Watch};
use crate::head::Head;
use crate::head::reads::pages::{self, Arrivals};
use crate::head::sequencer::writer::{Writer, write};
use crate::ids::IndexKey;

/// An alert that has caught up waits this long, so that a busy log pays for few steps.
const REST_MILLIS: i64 = 1000;
const EVENTS_PER_STEP: usize = 1000;
/// With this many firings undelivered, an alert stops reading the log until its receiver catches up. It loses
/// nothing, since it keeps its cursor.
const MOST_PENDING: u64 = 1000;
/// If the field of `by` is a list, only this many of its values are watched. The rest count as `forgotten`.
const MOST_VALUES_PER_EVENT: usize = 100;

/// Each alert that has work, by its number, with when that is due.
pub fn due(head: &Head) -> Result<Vec<(Sequence, i64)>> {
    let size = head.size()?;
    let now = head.runtime.now().millis();
    let due = |alert: &AlertRecord| {
        let due = if alert.next_sequence < size { 0 } else { alert.next_absence_millis? };
        let rest_end = alert.caught_up_millis.filter(|&at| at <= now).map_or(0, |at| at + REST_MILLIS);
        Some(due.max(rest_end))
    };
    let running = |alert: &&AlertRecord| !alert.paused && alert.delivery.pending < MOST_PENDING;
    Ok(head
        .alerts
        .all()?
        .iter()
        .filter(running)
        .filter_map(|alert| Some((alert.number, due(alert)?)))
        .collect())
}

/// Goes over the next events.
pub async fn step(head: &Head, number: Sequence) -> Result<()> {
    let Some(before) = head.alerts.find(|alert| alert.number == number)? else { return Ok(()) };
    let now = head.now()?;
    let size = head.size()?;
    let arrivals = arrivals(head, &before.spec, now, before.next_sequence..size).await?;
    // It may have been deleted, paused or resumed meanwhile.
    let is_unmoved = |alert: &AlertRecord| {
        alert.number == number && !alert.paused && alert.next_sequence == before.next_sequence
    };
    let Some(mut alert) = head.alerts.find(is_unmoved)? else { return Ok(()) };

    let caught_up_at = |next: Sequence| (next >= size).then(|| head.runtime.now().millis());
    let is_absence_due = alert.next_absence_millis.is_some_and(|due| due <= now.millis());
    if arrivals.events.is_empty() && !is_absence_due {
        alert.next_sequence = arrivals.next;
        alert.caught_up_millis = caught_up_at(arrivals.next);
        return write(head, |_| head.alerts.put(&alert));
    }
    let most_firings = MOST_PENDING.saturating_sub(alert.delivery.pending) as usize;
    let mut pass = Pass::new(&alert.spec, head.alerts.watch(&alert)?, head.project.index_key, most_firings);
    let left = arrivals.events.iter().find(|event| !pass.take(event));
    let next = left.map_or(arrivals.next, |event| event.sequence);
    let (mut watch, firings) = pass.finish((next >= size).then_some(now));
    write(head, |writer| {
        let is_at_end = next == writer.next_sequence();
        firings.iter().try_for_each(|firing| fire(head, writer, &mut alert, firing))?;
        alert.next_sequence = if is_at_end { writer.next_sequence() } else { next };
        alert.forgotten += std::mem::take(&mut watch.forgotten);
        head.alerts.put_watch(&mut alert, &watch)?;
        alert.caught_up_millis = caught_up_at(next);
        head.alerts.put(&alert)
    })
}

/// The next events that an alert counts.
///
/// Any reader can write `audit.read` events, and choose the words in them. So unless the alert names that action, they
/// are no sign of life, and are matched without what the reader searched for.
async fn arrivals(
    head: &Head,
    spec: &AlertSpec,
    now: Timestamp,
    entries: Range<Sequence>,
) -> Result<Arrivals> {
    let selection = spec.selection(now)?;
    if head.rules()?.settings.audit_reads.is_none() || read_audit::is_named_by(&selection) {
        return pages::arrivals(head, selection, entries, EVENTS_PER_STEP).await;
    }
    let sent = Selection::of(vec![Condition::NoReadRecord]).and(&selection);
    let mut found = pages::arrivals(head, sent, entries.clone(), EVENTS_PER_STEP).await?;
    if spec.absent {
        return Ok(found);
    }
    let of_action = Selection::of(vec![Condition::Facet(Facet::Action, read_audit::ACTION.into())]);
    let reads = pages::arrivals(head, of_action, entries.start..found.next, EVENTS_PER_STEP).await?;
    found.events.retain(|event| event.sequence < reads.next);
    let records = reads.events.into_iter().filter(|event| event.facets.records_read());
    found.events.extend(records.map(read_audit::without_selections).filter(|read| selection.matches(read)));
    found.events.sort_by_key(|event| event.sequence);
    Ok(Arrivals { next: reads.next, ..found })
}

pub fn hash_of(key: IndexKey, value: &str) -> u64 {
    key.hasher().hash(value.as_bytes())
}

/// One step's run of events through a watch.
struct Pass<'a> {
    spec: &'a AlertSpec,
    watch: Watch,
    key: IndexKey,
    firings: Vec<Firing>,
    /// How many firings it may make.
    most_firings: usize,
    /// When the last event was received.
    millis: Option<i64>,
}

impl<'a> Pass<'a> {
    fn new(spec: &'a AlertSpec, watch: Watch, key: IndexKey, most_firings: usize) -> Self {
        Self { spec, watch, key, firings: Vec::new(), most_firings, millis: None }
    }

    /// False if the event has to wait, because there is no room for its firing.
    fn take(&mut self, event: &Event) -> bool {
        let arrival = Arrival { sequence: event.sequence, millis: event.received_at.millis() };
        if self.spec.absent && self.millis != Some(arrival.millis) {
            self.advance(arrival.millis);
        }
        if self.firings.len() >= self.most_firings {
            return false;
        }
        self.millis = Some(arrival.millis);
        let values = self.spec.field().map(|field| field.values(event)).unwrap_or_default();
        self.watch.forgotten += values.len().saturating_sub(MOST_VALUES_PER_EVENT) as u64;
        let hashes = values.iter().take(MOST_VALUES_PER_EVENT).map(|value| Some(hash_of(self.key, value)));
        let hashes: Vec<ValueHash> = if values.is_empty() { vec![None] } else { hashes.collect() };
        self.firings.extend(hashes.into_iter().filter_map(|hash| self.watch.add(self.spec, hash, arrival)));
        true
    }

    /// `now` is given if every event received up to then has been taken, so the watch's clock may advance to it.
    fn finish(mut self, now: Option<Timestamp>) -> (Watch, Vec<Firing>) {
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

/// The entry names its events by their sequences, and holds none of their values, so it never needs erasing.
fn fire(head: &Head, writer: &mut Writer<'_>, alert: &mut AlertRecord, firing: &Firing) -> Result<()> {
    let id = &alert.id;
    let name = quote(&alert.spec.name);
    let count = firing.count;
    let events = match firing.events.filter(|_| !alert.spec.absent) {
        Some((first, last)) => format!(r#","first_sequence":{first},"last_sequence":{last}"#),
        None => String::new(),
    };
    let details = format!(r#"{{"alert":{{"id":"{id}","name":{name}}},"count":{count}{events}}}"#);
    let sequence = writer.note_json("alert.fired", None, &details)?;
    alert.firings += 1;
    alert.last_fired_at = Some(writer.now);
    alert.last_firing = Some(*firing);
    alert.delivery.pending += 1;
    head.alerts.push_firing(alert, sequence, firing)
}
