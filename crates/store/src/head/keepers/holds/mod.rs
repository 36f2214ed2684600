//! Placing, listing and releasing holds. `protection` enforces them.

pub mod protection;
mod table;

use std::rc::Rc;

use edge_audit_core::access::grant::Grant;
use edge_audit_core::compliance::hold::PlacedHold;
use edge_audit_core::event::Sequence;
use edge_audit_core::json::to_text;
use edge_audit_core::limits::HOLDS;
use edge_audit_core::{Error, ErrorKind, Result};

use self::table::HoldTable;
use super::retention;
use crate::commands::{Hold, PlaceHold, ReleaseHold};
use crate::head::catalogue::Catalogue;
use crate::head::env::Env;
use crate::head::gate::Gate;
use crate::head::project::Project;
use crate::head::rests::Rests;
use crate::head::sequencer::Sequencer;
use crate::head::sequencer::idempotency::{IdempotencyRecord, RequestHash};
use crate::head::sequencer::notes::{Note, NotedHold};

pub struct Holds {
    project: Rc<Project>,
    sequencer: Rc<Sequencer>,
    catalogue: Rc<Catalogue>,
    gate: Rc<Gate>,
    rests: Rc<Rests>,
    table: HoldTable,
}

impl Holds {
    pub fn new(
        env: Rc<Env>,
        project: Rc<Project>,
        sequencer: Rc<Sequencer>,
        catalogue: Rc<Catalogue>,
        gate: Rc<Gate>,
        rests: Rc<Rests>,
    ) -> Self {
        Self { table: HoldTable::new(env.sql.clone()), project, sequencer, catalogue, gate, rests }
    }

    /// Newest first.
    pub fn all(&self) -> Result<Rc<Vec<PlacedHold>>> {
        self.table.all()
    }

    pub fn restore(&self, holds: &[PlacedHold]) -> Result<()> {
        holds.iter().try_for_each(|hold| self.table.insert(hold))
    }

    pub async fn place(&self, grant: &Grant, command: &PlaceHold) -> Result<Hold> {
        show(&self.commit(grant, command).await?)
    }

    async fn commit(&self, grant: &Grant, command: &PlaceHold) -> Result<PlacedHold> {
        // The lock waits for any erasure, change or pruning that has already checked the holds. Every later one sees
        // this hold.
        let _editing = self.sequencer.lock_edits().await;
        self.gate.check_credential(grant)?;
        let PlaceHold { terms, idempotency_key } = command;
        let secret = &self.project.secret;
        let request = idempotency_key
            .as_ref()
            .map(|key| RequestHash::new(secret, "hold", key, &[to_text(terms).as_bytes()]));
        let id_of = |noted: Sequence| self.project.derived_id("hold", noted);

        if let Some(first) = self.sequencer.find_request(request.as_ref(), 1)? {
            let released =
                "The hold of this Idempotency-Key has been released. Use a new key to place another.";
            let hold = self.table.find(&id_of(first.written.start))?;
            return hold.ok_or_else(|| Error::invalid("Idempotency-Key", released));
        }
        if self.table.all()?.len() >= HOLDS {
            return Err(
                ErrorKind::ProjectLimitReached.because("A project may have 100 holds. Release one first.")
            );
        }
        self.sequencer.write(|writer| {
            let hold = PlacedHold::new(id_of(writer.next_sequence()), terms.clone(), grant, writer.now);
            hold.selection()?;
            let noted = writer.note(Some(grant), &Note::HoldPlaced { hold: noted(&hold)? })?;
            writer.remember(request.as_ref(), &IdempotencyRecord::one_entry(noted))?;
            self.table.insert(&hold).map(|()| hold)
        })
    }

    pub fn list(&self) -> Result<Vec<Hold>> {
        self.table.all()?.iter().map(show).collect()
    }

    pub fn release(&self, grant: &Grant, ReleaseHold { id }: &ReleaseHold) -> Result<()> {
        let hold = self.table.find(id)?.ok_or_else(|| Error::not_found("hold"))?;
        self.sequencer.write(|writer| {
            writer.note(Some(grant), &Note::HoldReleased { hold: noted(&hold)? })?;
            self.table.delete(id)?;
            // Retention may be waiting for this hold.
            self.rests.end(retention::REST)
        })
    }
}

fn noted(hold: &PlacedHold) -> Result<NotedHold<'_>> {
    Ok(NotedHold {
        id: &hold.id,
        reason: &hold.terms.reason,
        whole_log: hold.selection()?.describe().is_empty(),
    })
}

fn show(hold: &PlacedHold) -> Result<Hold> {
    let PlacedHold { id, terms, key_id, created_at } = hold.clone();
    let selection = hold.selection()?.describe();
    Ok(Hold { id, reason: terms.reason, selection, key_id, created_at, warnings: Vec::new() })
}
