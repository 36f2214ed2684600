//! An event's entry with its changes applied, one after another.

use std::collections::BTreeSet;

use edge_audit_core::event::change::{Change, Replay};
use edge_audit_core::event::{Event, Sequence};
use edge_audit_core::search::text::fold;
use edge_audit_core::{Error, Result};

use crate::damaged;
use crate::entry::Entry;

/// An event, replayed as far as one entry of its history.
#[derive(Clone)]
pub struct Replayed {
    pub replay: Replay,
    first: Entry,
    latest_change: Option<Entry>,
    /// The latest change that did more than append text, or else the event.
    pub last_edit: Sequence,
    appended_fields: BTreeSet<String>,
    pub changes: usize,
    pub change_bytes: usize,
}

impl Replayed {
    pub fn start(first: Entry) -> Result<Self> {
        Ok(Self {
            replay: Replay::new(first.content().ok_or_else(lost)?, first.timestamp)?,
            last_edit: first.sequence,
            first,
            latest_change: None,
            appended_fields: BTreeSet::new(),
            changes: 0,
            change_bytes: 0,
        })
    }

    pub fn apply(&mut self, entry: Entry) -> Result<()> {
        let change = Change::from_content(entry.content().ok_or_else(lost)?)?;
        if change.set.is_some() || !change.unset.is_empty() || change.timestamp.is_some() {
            self.last_edit = entry.sequence;
        }
        self.appended_fields.extend(change.append.as_ref().map(|append| append.field.clone()));
        self.replay.apply(change)?;
        self.changes += 1;
        self.change_bytes += entry.content_bytes();
        self.latest_change = Some(entry);
        Ok(())
    }

    /// The last entry that has been applied.
    pub fn entry(&self) -> &Entry {
        self.latest_change.as_ref().unwrap_or(&self.first)
    }

    /// About the memory that it takes.
    pub fn bytes(&self) -> usize {
        1024 + self.replay.bytes() + self.first.content_bytes() + self.entry().content_bytes()
    }

    /// Its facets are those stored with the entry, whatever the project's `fields` are today.
    pub fn event(&self) -> Event {
        let state = self.replay.state();
        Event {
            id: self.first.id,
            sequence: self.first.sequence,
            timestamp: state.timestamp,
            received_at: self.first.received_at,
            updated_at: self.latest_change.as_ref().map(|change| change.received_at),
            payload: state.payload,
            facets: self.entry().body.as_ref().map(|body| body.facets.clone()).unwrap_or_default(),
            open: self.first.open,
            omitted_chars: state.omitted_chars,
        }
    }

    /// All the text of each field that has been appended to, folded.
    pub fn appended_text(&self) -> Vec<String> {
        self.appended_fields.iter().map(|field| fold(&self.replay.full_text(field)).into_owned()).collect()
    }
}

fn lost() -> Error {
    damaged("part of an event's history")
}
