//! Checks that `GET /v1/events` serves exactly the log's events, with their changes replayed.

use std::collections::VecDeque;

use edge_audit_core::change::{Change, Replay};
use edge_audit_core::event::{Sequence, Uuid};
use edge_audit_core::proof::EntryKind;
use edge_audit_core::time::Timestamp;
use serde::Deserialize;
use serde_json::value::RawValue;

use super::chain::Chain;
use super::entry::Entry;
use super::fault;
use super::reading::{Halt, Reading};
use crate::collector::{Call, List};
use crate::failure::{Exit, Failure, Result};

#[derive(Deserialize)]
pub struct Listed {
    id: Uuid,
    sequence: Sequence,
    timestamp: Timestamp,
    received_at: Timestamp,
    payload: Box<RawValue>,
}

impl Listed {
    fn not_in_the_log(&self) -> Failure {
        let Self { id, sequence, .. } = self;
        fault(format!(
            "Entry {sequence} is not event {id}, though the list API serves that event in its place."
        ))
    }
}

/// `settled` is the size of a checkpoint that was signed before any entry was read. What happened before it
/// must show in the list; what happened since may.
pub fn check(reading: &mut Reading<'_>, settled: u64) -> Result<(), Halt> {
    let mut list = Pages { events: VecDeque::new(), has_more: true, cursor: None };
    for entry in reading.spool.entries().take((settled - reading.chain.start.size()) as usize) {
        let entry = entry?;
        reading.bar.inc(1);
        if entry.kind != EntryKind::Event {
            continue;
        }
        let listed = list.next_up_to(entry.sequence, reading)?;
        if let Some(stranger) =
            listed.as_ref().filter(|it| (it.sequence, it.id) != (entry.sequence, entry.id))
        {
            return Err(stranger.not_in_the_log().into());
        }
        // The list may be ahead of the entries read, so a difference counts only once they have caught up.
        if compare(&reading.chain, &entry, listed.as_ref(), settled).is_err_and(|it| it.exit == Exit::Fault) {
            reading.catch_up()?;
            compare(&reading.chain, &entry, listed.as_ref(), settled)?;
        }
    }
    let Some(next) = list.next_up_to(Sequence::MAX, reading)? else { return Ok(()) };
    // Newer events are left to the next run, if the log has grown to hold them.
    let last = list.events.back().unwrap_or(&next);
    reading.catch_up()?;
    match (next.sequence < settled, last.sequence >= reading.chain.size()) {
        (true, _) => Err(next.not_in_the_log().into()),
        (_, true) => Err(last.not_in_the_log().into()),
        _ => Ok(()),
    }
}

pub fn compare(chain: &Chain<'_>, event: &Entry, listed: Option<&Listed>, settled: u64) -> Result<()> {
    match (chain.index.erasure_of(event)?, listed) {
        (Some(erasure), _) if erasure < settled && (listed.is_some() || event.content.is_some()) => {
            Err(event.fault(format!("was erased by entry {erasure}, but is still served.")))
        }
        (Some(_), _) => Ok(()),
        (None, None) if event.sequence < chain.pruned_size => Ok(()),
        (None, None) => Err(event.fault("is in the log, but the list API leaves it out.")),
        (None, Some(listed)) => match difference(chain, event, listed, settled)? {
            Some(part) => {
                Err(event.fault(format!("is served by the list API with another {part} than the log gives.")))
            }
            None => Ok(()),
        },
    }
}

/// The part that differs, unless the event was in the listed state at some time since `settled`.
fn difference(
    chain: &Chain<'_>,
    event: &Entry,
    listed: &Listed,
    settled: u64,
) -> Result<Option<&'static str>> {
    let (leaf, payload) = (event.leaf()?, event.content.as_deref().unwrap_or_default());
    let differs = |payload: &str, timestamp: Timestamp| {
        let parts = [
            ("payload", payload == listed.payload.get()),
            ("timestamp", timestamp == listed.timestamp),
            ("received_at", leaf.received_at == listed.received_at),
        ];
        parts.into_iter().find(|(_, same)| !same).map(|(part, _)| part)
    };
    let mut changes = chain.index.after(event)?.peekable();
    if changes.peek().is_none() {
        return Ok(differs(payload, leaf.timestamp));
    }
    let mut replay = Replay::new(payload, leaf.timestamp).map_err(|_| event.fault("is not JSON."))?;
    let now_differs = |replay: &Replay| {
        let state = replay.state();
        differs(&state.payload, state.timestamp)
    };
    for change in changes {
        let change = change?;
        if change.sequence >= settled && now_differs(&replay).is_none() {
            return Ok(None);
        }
        Change::from_content(change.content.as_deref().unwrap_or_default())
            .and_then(|content| replay.apply(content))
            .map_err(|_| change.fault("is not a change that can be replayed."))?;
    }
    Ok(now_differs(&replay))
}

/// The list in order of arrival.
struct Pages {
    events: VecDeque<Listed>,
    has_more: bool,
    cursor: Option<(Uuid, Sequence)>,
}

impl Pages {
    /// Takes the next event, unless it lies past `sequence`.
    fn next_up_to(&mut self, sequence: Sequence, reading: &mut Reading<'_>) -> Result<Option<Listed>, Halt> {
        if self.events.is_empty() && self.has_more {
            let page = self.fetch(reading)?;
            self.has_more = page.has_more;
            self.cursor = page.data.last().map(|last| (last.id, last.sequence)).or(self.cursor);
            self.events = page.data.into();
        }
        Ok(self.events.pop_front_if(|next| next.sequence <= sequence))
    }

    fn fetch(&self, reading: &mut Reading<'_>) -> Result<List<Listed>, Halt> {
        let first = Call::get("/v1/events").with("order", "arrival").with("limit", 100);
        let next = first.clone().with_each("starting_after", self.cursor.map(|(id, _)| id));
        match (reading.collector.json(&next), self.cursor) {
            (Err(failure), Some((id, sequence))) if failure.status == Some(422) => {
                reading.catch_up()?;
                if sequence >= reading.chain.pruned_size {
                    let lost = format!(
                        "Entry {sequence} (event {id}) is in the log, but the list API does not know it."
                    );
                    return Err(fault(lost).into());
                }
                // All before the cursor was pruned with it, so the list now starts where we left off or later.
                Ok(reading.collector.json(&first)?)
            }
            (page, _) => Ok(page?),
        }
    }
}
