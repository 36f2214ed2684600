//! An event's earlier states, and its next one, by replaying its changes.

use std::ops::ControlFlow::{self, Break, Continue};
use std::rc::Rc;

use edge_audit_core::event::change::Change;
use edge_audit_core::event::{Event, Sequence};
use edge_audit_core::limits::{CHANGE_BYTES_PER_EVENT, CHANGES_PER_EVENT, PAGE_BYTES};
use edge_audit_core::proof::EntryKind;
use edge_audit_core::search::selection::Selection;
use edge_audit_core::time::Timestamp;
use edge_audit_core::{ErrorKind, Result};
use serde::{Deserialize, Serialize};

use super::{Question, Reader};
use crate::commands::{History, PastState};
use crate::entry::{Entry, State};
use crate::replayed::Replayed;

/// Replays a live event's changes before `size`, and shows each step to `visit`, which may stop it.
pub(super) fn replay(
    reader: &Reader<'_>,
    event: Sequence,
    size: u64,
    visit: &mut dyn FnMut(&Replayed) -> Result<ControlFlow<()>>,
) -> Result<Replayed> {
    let mut step = Replayed::start(reader.existing_entry(event)?)?;
    if visit(&step)?.is_continue() {
        reader.shard.visit_amendments(event, &mut |entry| {
            if entry.sequence >= size {
                return Ok(Break(()));
            }
            step.apply(entry)?;
            visit(&step)
        })?;
    }
    Ok(step)
}

/// It goes on from the replay that the event's last change has left, if that is still kept.
pub fn replay_all(reader: &Reader<'_>, event: Sequence) -> Result<Replayed> {
    let kept = reader.shard.amendments().and_then(|tables| Some((tables, tables.kept_replay(event)?)));
    let Some((amendments, kept)) = kept else {
        return replay(reader, event, u64::MAX, &mut |_| Ok(Continue(())));
    };
    let mut replayed = Rc::unwrap_or_clone(kept);
    let unseen = replayed.entry().sequence + 1;
    amendments.visit_from(event, unseen, &mut |entry| replayed.apply(entry).map(Continue))?;
    Ok(replayed)
}

/// Keeps the replay of an event that is about to be changed, so that a run of changes reads each of them once.
fn replay_for_change(reader: &Reader<'_>, event: Sequence) -> Result<Replayed> {
    let replayed = replay_all(reader, event)?;
    reader.shard.amendments().into_iter().for_each(|amendments| amendments.keep_replay(event, &replayed));
    Ok(replayed)
}

/// An event as it was when the log had this size. None if it has been erased since.
pub fn event_as_of(reader: &Reader<'_>, sequence: Sequence, size: u64) -> Result<Option<Event>> {
    match reader.shard.state(sequence)? {
        Some(state) if state.payload.is_some() && state.latest >= size => {
            Ok(Some(replay(reader, sequence, size, &mut |_| Ok(Continue(())))?.event()))
        }
        Some(state) => Ok(state.into_event()),
        None => Ok(reader.entry(sequence)?.and_then(Entry::into_event)),
    }
}

/// A page of an event's states, among those that match `visible`.
#[derive(Clone, Serialize, Deserialize)]
pub struct ReadHistory {
    pub event: Sequence,
    pub visible: Selection,
    pub after: Option<Sequence>,
    pub limit: usize,
}

impl Question for ReadHistory {
    type Answer = History;

    fn answer(&self, reader: &Reader<'_>) -> Result<History> {
        let mut history = History::default();
        let mut bytes = 0;
        let mut add = |entry: &Entry, timestamp, payload: Option<String>| {
            history.has_more = history.states.len() >= self.limit || bytes >= PAGE_BYTES;
            if history.has_more {
                return Break(());
            }
            let Entry { kind, sequence, received_at, .. } = *entry;
            let change = entry.content().filter(|_| kind != EntryKind::Event).map(str::to_owned);
            bytes += payload.iter().chain(&change).map(String::len).sum::<usize>();
            let key_id = entry.key_id.clone();
            history.states.push(PastState {
                kind,
                sequence,
                received_at,
                key_id,
                timestamp,
                payload,
                change,
            });
            Continue(())
        };
        let is_wanted = |entry: &Entry| self.after < Some(entry.sequence);

        let first = reader.existing_entry(self.event)?;
        if first.body.is_some() {
            replay(reader, self.event, u64::MAX, &mut |step| {
                let event =
                    is_wanted(step.entry()).then(|| step.event()).filter(|event| self.visible.matches(event));
                Ok(event
                    .map_or(Continue(()), |event| add(step.entry(), event.timestamp, Some(event.payload))))
            })?;
        } else if self.visible == Selection::default() {
            let timestamp = reader.shard.state(self.event)?.map_or(first.timestamp, |state| state.timestamp);
            reader.shard.visit_amendments(self.event, &mut |entry| {
                let is_shown = entry.kind == EntryKind::Erase && is_wanted(&entry);
                Ok(if is_shown { add(&entry, timestamp, None) } else { Continue(()) })
            })?;
        }
        Ok(history)
    }
}

/// A live event, with all the text of one field, however much has been appended to it.
#[derive(Clone, Serialize, Deserialize)]
pub struct ReadText {
    pub event: Sequence,
    pub field: String,
}

impl Question for ReadText {
    type Answer = Option<(Event, String)>;

    fn answer(&self, reader: &Reader<'_>) -> Result<Self::Answer> {
        let Some(event) = reader.event(self.event)? else { return Ok(None) };
        Ok(Some((event, replay_all(reader, self.event)?.replay.full_text(&self.field))))
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub struct ReadStateAsOf {
    pub event: Sequence,
    pub size: u64,
}

impl Question for ReadStateAsOf {
    type Answer = Option<Event>;

    fn answer(&self, reader: &Reader<'_>) -> Result<Option<Event>> {
        event_as_of(reader, self.event, self.size)
    }
}

/// What a change would make of a live event. Nothing is stored. None if it would change nothing.
#[derive(Clone, Serialize, Deserialize)]
pub struct TryChange {
    pub event: Sequence,
    pub change: Change,
    pub key_id: String,
}

#[derive(Serialize, Deserialize)]
pub struct Changed {
    /// Of the `change` entry.
    pub content: String,
    pub payload: String,
    pub timestamp: Timestamp,
    pub omitted_chars: u64,
}

impl Question for TryChange {
    type Answer = Option<Changed>;

    fn answer(&self, reader: &Reader<'_>) -> Result<Option<Changed>> {
        let Replayed { mut replay, changes, change_bytes, .. } = replay_for_change(reader, self.event)?;
        let mut change = self.change.clone();
        let offset = self.change.offset;
        // Only a writer's own offset can mark a repeat: without one, the same line twice is two lines.
        let repeated = change.append.take_if(|append| offset.is_some_and(|at| replay.has_chunk(at, append)));
        if let Some(append) = &change.append {
            change.offset.get_or_insert_with(|| replay.end_of(&append.field));
        }
        let is_empty = change == Change { offset, ..Change::default() };
        let content = change.to_content(&self.key_id)?;
        let before = repeated.map(|_| replay.state().payload);
        replay.apply(change)?;
        replay.check_size()?;
        let state = replay.state();
        if is_empty || before.as_ref() == Some(&state.payload) {
            return Ok(None);
        }
        if changes >= CHANGES_PER_EVENT || change_bytes + content.len() > CHANGE_BYTES_PER_EVENT {
            return Err(ErrorKind::TooManyChanges
                .because("The event has had 10,000 changes, or 64 MiB of them. Go on in a new one."));
        }
        Ok(Some(Changed {
            content,
            payload: state.payload,
            timestamp: state.timestamp,
            omitted_chars: state.omitted_chars,
        }))
    }
}

/// The state that a restored change leaves. Nothing is stored. None if its event has been erased.
#[derive(Clone, Serialize, Deserialize)]
pub struct ApplyChange(pub Entry);

impl Question for ApplyChange {
    type Answer = Option<State>;

    fn answer(&self, reader: &Reader<'_>) -> Result<Option<State>> {
        let Self(change) = self;
        let Some(event) = reader.event(change.subject.unwrap_or(change.sequence))? else { return Ok(None) };
        let mut replayed = replay_for_change(reader, event.sequence)?;
        replayed.apply(change.clone())?;
        let changed = replayed.event();
        if changed.id != change.id || !changed.facets.fit(&changed.payload) {
            let message = format!("Entry {} does not fit the event that it names.", change.sequence);
            return Err(ErrorKind::InvalidValue.because(message));
        }
        Ok(Some(State::of(changed, change.sequence)))
    }
}
