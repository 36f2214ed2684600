//! Whether a hold, or the minimum retention, keeps some entries from being erased or changed.

use edge_audit_core::Result;
use edge_audit_core::event::{Sequence, Uuid};
use edge_audit_core::search::selection::Selection;
use edge_audit_core::time::Timestamp;
use serde::{Deserialize, Serialize};

use super::search::Search;
use super::{Question, Reader};

/// The first of these entries that is protected, with its id.
#[derive(Clone, Serialize, Deserialize)]
pub struct FindProtected {
    pub among: Vec<Sequence>,
    pub holds: Vec<Selection>,
    /// What was received or changed after this time is inside the minimum retention.
    pub written_after: Option<Timestamp>,
}

#[derive(Serialize, Deserialize)]
pub enum Protection {
    /// By its index in `holds`.
    Hold(usize),
    MinimumRetention {
        written_at: Timestamp,
        records_read: bool,
    },
}

impl Question for FindProtected {
    type Answer = Option<(Uuid, Protection)>;

    fn answer(&self, reader: &Reader<'_>) -> Result<Self::Answer> {
        let holds: Vec<_> = self.holds.iter().cloned().map(Search::of).collect();
        for &sequence in self.among.iter().filter(|sequence| reader.sequences.contains(sequence)) {
            let event = match reader.event(sequence)? {
                None => reader.existing_entry(sequence)?.personal_note(),
                event => event,
            };
            let Some(event) = event else { continue };
            for (index, hold) in holds.iter().enumerate() {
                // An earlier state counts too, since erasure takes an event's history with it.
                if hold.selection.matches(&event) || hold.matches_any_state(reader, &event)? {
                    return Ok(Some((event.id, Protection::Hold(index))));
                }
            }
            let written_at = event.updated_at.unwrap_or(event.received_at);
            if self.written_after.is_some_and(|cut_off| written_at > cut_off) {
                let records_read = event.facets.records_read();
                return Ok(Some((event.id, Protection::MinimumRetention { written_at, records_read })));
            }
        }
        Ok(None)
    }
}
