//! Changing an event: a new entry in the log, and a new current state beside it.

use edge_audit_core::change::Change;
use edge_audit_core::event::Event;
use edge_audit_core::grant::Grant;
use edge_audit_core::json::{Document, to_text};
use edge_audit_core::limits::{CHANGE_BYTES_PER_EVENT, CHANGES_PER_EVENT};
use edge_audit_core::proof::EntryKind;
use edge_audit_core::{ErrorKind, Result};

use super::Log;
use super::events::EventRow;
use super::history::Step;
use super::rows::NewEntry;
use super::search::Indexed;
use super::writer::Writer;
use crate::log::commands::{Extend, Update};
use crate::platform::params;

impl Log {
    pub fn update(&self, grant: &Grant, Update { event, change, idempotency_key }: Update) -> Result<Event> {
        if !self.settings.allow_update.unwrap_or(self.policy.allow_update) {
            return Err(ErrorKind::Disabled
                .because("Updates are disabled for this project. Its allow_update setting enables them."));
        }
        self.change(grant, self.live(grant, event)?, change, idempotency_key)
    }

    pub fn extend(&self, grant: &Grant, Extend { event, change, idempotency_key }: Extend) -> Result<()> {
        let (row, event) = self.live(grant, event)?;
        if !event.open {
            return Err(ErrorKind::Forbidden
                .because("This event was written through another API, and cannot be changed here."));
        }
        self.change(grant, (row, event), change, idempotency_key).map(drop)
    }

    fn change(
        &self,
        grant: &Grant,
        (row, old): (EventRow, Event),
        mut change: Change,
        key: Option<String>,
    ) -> Result<Event> {
        change.redact(&self.intake.redactor)?;
        let receipt = key.map(|key| {
            self.payload_receipt("change", &key, &[old.id.as_bytes(), to_text(&change).as_bytes()])
        });
        self.write(|writer| {
            if writer.recall(receipt.as_ref(), 1)?.is_some() {
                return Ok(old);
            }
            let Step { mut replay, changes, change_bytes, .. } = self.replay_to(old.sequence, self.size())?;
            // Only a writer's own offset can mark a repeat: without one, the same line twice is two lines.
            let offset = change.offset;
            let is_repeat = change
                .append
                .take_if(|append| offset.is_some_and(|at| replay.has_chunk(at, append)))
                .is_some();
            if let Some(append) = &change.append {
                change.offset.get_or_insert_with(|| replay.end_of(&append.field));
            }
            let is_empty = change == Change { offset, ..Change::default() };
            let content = change.to_content(&grant.key_id)?;
            replay.apply(change)?;
            replay.check_size()?;
            let state = replay.state();
            if is_empty || (is_repeat && state.payload == old.payload) {
                return Ok(old);
            }
            if changes >= CHANGES_PER_EVENT || change_bytes + content.len() > CHANGE_BYTES_PER_EVENT {
                return Err(ErrorKind::PayloadTooLarge
                    .because("The event has had 10,000 changes, or 64 MiB of them. Go on in a new one."));
            }
            writer.admit(1, content.len())?;
            let new = Event {
                timestamp: state.timestamp,
                updated_at: Some(writer.now),
                facets: self.intake.fields.facets(&Document::parse(&state.payload)?),
                payload: state.payload,
                omitted_chars: state.omitted_chars,
                ..old
            };
            writer.replace(grant, (&row, &old), &new, &content)?;
            writer.remember(receipt.as_ref(), 1).map(|()| new)
        })
    }
}

impl Writer<'_> {
    fn replace(
        &mut self,
        grant: &Grant,
        (row, old): (&EventRow, &Event),
        new: &Event,
        content: &str,
    ) -> Result<()> {
        let (subject, key_id, facets) = (Some(old.sequence), Some(grant.key_id.as_str()), Some(&new.facets));
        let change = self.add(&NewEntry {
            subject,
            key_id,
            facets,
            ..self.entry(EntryKind::Change, old.id, content)
        })?;
        let spans = to_text(&new.facets);
        let state = params![old.sequence, change, self.now.millis(), new.omitted_chars, &spans, &new.payload];
        self.log.sql.run("INSERT OR REPLACE INTO states VALUES (?, ?, ?, ?, ?, ?)", state)?;

        // A moved event keeps its sequence, so it may be out of order in either direction.
        let has_moved = new.timestamp != old.timestamp;
        if has_moved {
            let update =
                "UPDATE entries SET listed_seconds = ?, listed_nanos = ?, late = 1 WHERE sequence = ?";
            self.log
                .sql
                .run(update, params![new.timestamp.seconds(), new.timestamp.nanos(), old.sequence])?;
        }
        self.index.remove(&Indexed::of(old, row.is_late(), &Document::parse(&old.payload)?))?;
        self.index.add(&Indexed::of(new, row.is_late() || has_moved, &Document::parse(&new.payload)?))
    }
}
