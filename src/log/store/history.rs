//! An event's earlier states, by replaying its changes.

use std::ops::ControlFlow::{self, Break, Continue};

use edge_audit_core::Result;
use edge_audit_core::change::{Change, Replay};
use edge_audit_core::event::{Event, Sequence};
use edge_audit_core::grant::Grant;
use edge_audit_core::limits::PAGE_BYTES;
use edge_audit_core::proof::EntryKind;
use edge_audit_core::selection::Selection;

use super::entries::StoredEntry;
use super::events::no_event;
use super::{Log, damaged};
use crate::log::commands::{Found, GetHistory, GetText, History, Locator, PastState};

/// An event, replayed as far as one entry of its history.
pub struct Step {
    pub replay: Replay,
    pub changes: usize,
    pub change_bytes: usize,
    first: StoredEntry,
    change: Option<StoredEntry>,
}

impl Step {
    fn entry(&self) -> &StoredEntry {
        self.change.as_ref().unwrap_or(&self.first)
    }

    /// Its facets are those stored with the entry, whatever the project's `fields` are today.
    fn event(&self) -> Result<Event> {
        let state = self.replay.state();
        Ok(Event {
            id: self.first.id,
            sequence: self.first.sequence,
            timestamp: state.timestamp,
            received_at: self.first.received_at(),
            updated_at: self.change.as_ref().map(StoredEntry::received_at),
            payload: state.payload,
            facets: self.entry().facets()?,
            open: false,
            omitted_chars: state.omitted_chars,
        })
    }
}

impl Log {
    pub fn history(&self, grant: &Grant, GetHistory { event, after, limit }: GetHistory) -> Result<History> {
        let known = self.find(grant, Locator::Id(event))?.ok_or_else(no_event)?;
        let (position, is_wanted) =
            (known.row.position(), |entry: &StoredEntry| after < Some(entry.sequence));
        let (visible, mut history, mut bytes) = (grant.narrow(Selection::default()), History::default(), 0);
        let mut add = |entry: &StoredEntry, timestamp, payload: Option<String>| {
            history.has_more = history.states.len() >= limit || bytes >= PAGE_BYTES;
            if history.has_more {
                return Ok(Break(()));
            }
            let (kind, sequence, received_at) = (entry.kind()?, entry.sequence, entry.received_at());
            let change = entry.content.clone().filter(|_| kind != EntryKind::Event);
            bytes += payload.iter().chain(&change).map(String::len).sum::<usize>();
            history.states.push(PastState {
                kind,
                sequence,
                received_at,
                key_id: entry.key_id.clone(),
                timestamp,
                payload,
                change,
            });
            Ok(Continue(()))
        };
        if known.event.is_none() {
            self.visit_entries(Some(position.sequence), 0, usize::MAX, &mut |entry| match entry.kind()? {
                EntryKind::Erase if is_wanted(&entry) => add(&entry, position.timestamp, None),
                _ => Ok(Continue(())),
            })?;
        } else {
            self.replay(position.sequence, self.size(), &mut |step| match is_wanted(step.entry())
                .then(|| step.event())
                .transpose()?
                .filter(|it| visible.matches(it))
            {
                Some(event) => add(step.entry(), event.timestamp, Some(event.payload)),
                None => Ok(Continue(())),
            })?;
        }
        Ok(history)
    }

    pub fn text(&self, grant: &Grant, GetText { event, field }: GetText) -> Result<Found> {
        let (_, event) = self.live(grant, event)?;
        let text = self.replay_to(event.sequence, self.size())?.replay.full_text(&field);
        Ok(Found { event, version: None, text: Some(text) })
    }

    /// A live event, as it was when the log had this size.
    pub(super) fn event_as_of(&self, event: Sequence, size: u64) -> Result<Event> {
        self.replay_to(event, size)?.event()
    }

    pub(super) fn replay_to(&self, event: Sequence, size: u64) -> Result<Step> {
        self.replay(event, size, &mut |_| Ok(Continue(())))
    }

    fn replay(
        &self,
        event: Sequence,
        size: u64,
        visit: &mut dyn FnMut(&Step) -> Result<ControlFlow<()>>,
    ) -> Result<Step> {
        let lost = || damaged("part of an event's history");
        let mut first = self.entry(event)?.ok_or_else(lost)?;
        let replay = Replay::new(&first.content.take().ok_or_else(lost)?, first.timestamp())?;
        let mut step = Step { replay, changes: 0, change_bytes: 0, first, change: None };
        if visit(&step)?.is_continue() {
            self.visit_entries(Some(event), 0, usize::MAX, &mut |entry| {
                if entry.sequence >= size {
                    return Ok(Break(()));
                }
                step.replay.apply(Change::from_content(entry.content.as_ref().ok_or_else(lost)?)?)?;
                step.change_bytes += entry.content.as_ref().map_or(0, String::len);
                (step.changes, step.change) = (step.changes + 1, Some(entry));
                visit(&step)
            })?;
        }
        Ok(step)
    }
}
