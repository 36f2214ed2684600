//! Checks that `GET /v1/events` serves exactly the log's events, with their changes replayed.

use edge_audit_core::event::Sequence;
use edge_audit_core::event::change::{Change, Replay};
use edge_audit_core::proof::EntryKind;
use edge_audit_core::time::Timestamp;

use super::entry::ClaimedEntry;
use super::fault;
use super::list_reader::{ListReader, ListedEvent};
use super::log_reader::{LogReader, ReadError};
use super::validator::LogValidator;
use crate::failure::{Exit, Failure, Result};

impl ListedEvent {
    fn not_in_the_log(&self) -> Failure {
        let Self { id, sequence, .. } = self;
        fault(format!(
            "Entry {sequence} is not event {id}, though the list API serves that event in its place."
        ))
    }
}

/// Walks the log and the list side by side.
///
/// `settled_size` is the size of a checkpoint that was signed before any entry was read. The list must reflect
/// every entry before it. Later entries were written during this run, so the list may or may not reflect them.
pub fn check(reader: &mut LogReader<'_>, settled_size: u64) -> Result<(), ReadError> {
    ListReader::with(reader.collector, |list| walk(reader, list, settled_size))
}

fn walk(reader: &mut LogReader<'_>, mut list: ListReader, settled_size: u64) -> Result<(), ReadError> {
    for entry in reader.spool.entries().take((settled_size - reader.validator.pruned_tree.size()) as usize) {
        let entry = entry?;
        reader.bar.inc(1);
        if entry.kind != EntryKind::Event {
            continue;
        }
        let listed = list.next_up_to(entry.sequence, reader)?;
        if let Some(unknown) =
            listed.as_ref().filter(|listed| (listed.sequence, listed.id) != (entry.sequence, entry.id))
        {
            return Err(unknown.not_in_the_log().into());
        }
        // The list may be ahead of the entries read, so a difference counts only once they have caught up.
        let comparison = compare(&reader.validator, &entry, listed.as_ref(), settled_size);
        if comparison.is_err_and(|failure| failure.exit == Exit::Fault) {
            reader.catch_up()?;
            compare(&reader.validator, &entry, listed.as_ref(), settled_size)?;
        }
    }
    let Some(next) = list.next_up_to(Sequence::MAX, reader)? else { return Ok(()) };
    // Newer events are left to the next run, if the log has grown to hold them.
    let last = list.last_of_page().unwrap_or(&next);
    reader.catch_up()?;
    if next.sequence < settled_size {
        return Err(next.not_in_the_log().into());
    }
    if last.sequence >= reader.validator.size() {
        return Err(last.not_in_the_log().into());
    }
    Ok(())
}

/// Checks what the list serves for one event of the log. `listed` is `None` if it leaves the event out.
fn compare(
    validator: &LogValidator<'_>,
    event: &ClaimedEntry,
    listed: Option<&ListedEvent>,
    settled_size: u64,
) -> Result<()> {
    match (validator.index.erasure_of(event)?, listed) {
        (Some(erasure), _) if erasure < settled_size && (listed.is_some() || event.content.is_some()) => {
            Err(event.fault(format!("was erased by entry {erasure}, but is still served.")))
        }
        (Some(_), _) => Ok(()),
        (None, None) if event.sequence < validator.pruned_size => Ok(()),
        (None, None) => Err(event.fault("is in the log, but the list API leaves it out.")),
        (None, Some(listed)) => match difference(validator, event, listed, settled_size)? {
            Some(part) => {
                Err(event.fault(format!("is served by the list API with another {part} than the log gives.")))
            }
            None => Ok(()),
        },
    }
}

/// The name of the field in which the listed event differs from the log. `None` if the event was in the listed
/// state at any time since `settled_size`.
fn difference(
    validator: &LogValidator<'_>,
    event: &ClaimedEntry,
    listed: &ListedEvent,
    settled_size: u64,
) -> Result<Option<&'static str>> {
    let leaf = event.leaf()?;
    let payload = event.content.as_deref().unwrap_or_default();
    let differs = |payload: &str, timestamp: Timestamp| {
        let parts = [
            ("payload", payload == listed.payload.get()),
            ("timestamp", timestamp == listed.timestamp),
            ("received_at", leaf.received_at == listed.received_at),
        ];
        parts.into_iter().find(|(_, same)| !same).map(|(part, _)| part)
    };
    let mut changes = validator.index.after(event)?.peekable();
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
        if change.sequence >= settled_size && now_differs(&replay).is_none() {
            return Ok(None);
        }
        Change::from_content(change.content.as_deref().unwrap_or_default())
            .and_then(|content| replay.apply(content))
            .map_err(|_| change.fault("is not a change that can be replayed."))?;
    }
    Ok(now_differs(&replay))
}
