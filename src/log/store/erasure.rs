//! Erasure: drops an event's content everywhere, and keeps its leaves.

use std::collections::BTreeSet;

use edge_audit_core::event::Event;
use edge_audit_core::grant::Grant;
use edge_audit_core::json::{Document, quote, to_text};
use edge_audit_core::proof::EntryKind;
use edge_audit_core::{ErrorKind, Result};

use super::Log;
use super::events::{EventRow, no_event};
use super::rows::NewEntry;
use super::scan::Scan;
use super::search::Indexed;
use super::writer::Writer;
use crate::log::commands::{Erase, EraseMatching, Erasure, Order};
use crate::platform::params;

/// One step.
/// Each term of each event is sought and cut out of its index page, which costs far more than adding it.
const STEP_EVENTS: usize = 200;
/// That cost grows with the log, so a step's events times the log's entries stay below this: about a second.
const STEP_WORK: u64 = 10_000_000;
const STEP_BYTES: usize = 8 << 20;
/// Past this many words, rewriting the index is cheaper than asking whether it is needed.
const MOST_WORDS: usize = 20_000;

impl Log {
    pub fn erase(&self, grant: &Grant, Erase { event, reason }: Erase) -> Result<()> {
        self.check_erasure_is_allowed()?;
        let known = self.find(grant, event)?.ok_or_else(no_event)?;
        self.erase_all(grant, &Vec::from_iter(known.event.map(|event| (known.row, event))), reason.as_deref())
    }

    pub fn erase_matching(
        &self,
        grant: &Grant,
        EraseMatching { selection, reason, dry_run }: EraseMatching,
    ) -> Result<Erasure> {
        self.check_erasure_is_allowed()?;
        let selection = grant.narrow(selection);
        if dry_run {
            return Ok(Erasure { count: self.count(&selection)?, has_more: false });
        }
        let most = (STEP_WORK / self.kept().max(1)).clamp(1, STEP_EVENTS as u64) as usize;
        let (mut scan, mut budget) = (Scan::new(self, &selection, Order::Newest, most + 1), self.budget());
        let (mut doomed, mut bytes, mut has_more) = (Vec::new(), 0, false);
        while let Some((row, event)) = scan.next()? {
            if !selection.matches(&event) {
                budget.spend(&event)?;
                continue;
            }
            has_more = doomed.len() == most || bytes >= STEP_BYTES;
            if has_more {
                break;
            }
            bytes += event.payload.len();
            doomed.push((row, event));
        }
        self.erase_all(grant, &doomed, reason.as_deref())?;
        Ok(Erasure { count: doomed.len() as u64, has_more })
    }

    fn check_erasure_is_allowed(&self) -> Result<()> {
        let disabled = || {
            ErrorKind::Disabled
                .because("Erasure is disabled for this project. Its allow_delete setting enables it.")
        };
        self.settings.allow_delete.unwrap_or(self.policy.allow_delete).then_some(()).ok_or_else(disabled)
    }

    /// Neither the quota nor the storage limit is asked: the law does not wait for them.
    fn erase_all(&self, grant: &Grant, events: &[(EventRow, Event)], reason: Option<&str>) -> Result<()> {
        let content = format!(r#"{{"key_id":{},"reason":{}}}"#, quote(&grant.key_id), to_text(&reason));
        let has_changed = events.iter().any(|(row, _)| row.latest_change.is_some());
        self.write(|writer| {
            let mut words = BTreeSet::new();
            // A wipe takes only a row's newest entries, and would bare those that a change had marked.
            writer.index.wipes |= !has_changed;
            for (row, event) in events {
                writer.blank(row, event, &mut words)?;
                let (subject, key_id) = (Some(event.sequence), Some(grant.key_id.as_str()));
                writer.add(&NewEntry {
                    subject,
                    key_id,
                    ..writer.entry(EntryKind::Erase, event.id, &content)
                })?;
            }
            writer.index.finish()?;
            // The words of an event's earlier states left the index unchecked.
            if has_changed || words.len() >= MOST_WORDS || self.has_remnant_of(&words)? {
                self.scrub_soon()?;
            }
            Ok(())
        })
    }
}

impl Writer<'_> {
    /// Drops all that is stored of an event and its changes, and gathers the words that leave the index.
    fn blank(&mut self, row: &EventRow, event: &Event, words: &mut BTreeSet<String>) -> Result<()> {
        const BLANK: &str = "UPDATE entries SET facets = NULL, salt = NULL, content = NULL
                             WHERE sequence = ?1 OR subject = ?1";
        let terms =
            self.index.remove(&Indexed::of(event, row.is_late(), &Document::parse(&event.payload)?))?;
        let room = MOST_WORDS.saturating_sub(words.len());
        let own: BTreeSet<_> =
            terms.split(' ').filter(|term| !term.starts_with('_') && !words.contains(*term)).collect();
        words.extend(own.into_iter().take(room).map(str::to_owned).collect::<Vec<_>>());
        self.index.add_tombstone(event.id, event.position())?;
        self.log.forget_fingerprints(event.sequence)?;
        self.log.sql.run("DELETE FROM states WHERE sequence = ?", params![event.sequence])?;
        self.log.sql.run(BLANK, params![event.sequence])
    }
}
