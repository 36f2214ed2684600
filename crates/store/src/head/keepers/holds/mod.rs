//! Placing, listing and releasing holds. `protection` enforces them.

pub mod protection;
pub mod table;

use edge_audit_core::access::grant::Grant;
use edge_audit_core::compliance::hold::PlacedHold;
use edge_audit_core::event::Sequence;
use edge_audit_core::json::to_text;
use edge_audit_core::limits::HOLDS;
use edge_audit_core::{Error, ErrorKind, Result};
use serde_json::json;

use crate::commands::{Hold, PlaceHold, ReleaseHold};
use crate::head::sequencer::idempotency::{IdempotencyRecord, RequestHash};
use crate::head::sequencer::writer::{Writer, write};
use crate::head::{Head, resting};

pub async fn place(head: &Head, grant: &Grant, command: &PlaceHold) -> Result<Hold> {
    show(&commit(head, grant, command).await?)
}

async fn commit(head: &Head, grant: &Grant, command: &PlaceHold) -> Result<PlacedHold> {
    // The lock waits for any erasure, change or pruning that has already checked the holds. Every later one sees
    // this hold.
    let _editing = head.editing.lock().await;
    head.check_credential(grant)?;
    let PlaceHold { terms, idempotency_key } = command;
    let secret = &head.project.secret;
    let request = idempotency_key
        .as_ref()
        .map(|key| RequestHash::new(secret, "hold", key, &[to_text(terms).as_bytes()]));
    let id_of = |noted: Sequence| head.project.derived_id("hold", noted);

    if let Some(first) = head.idempotency_keys.find(request.as_ref(), 1)? {
        let released = "The hold of this Idempotency-Key has been released. Use a new key to place another.";
        let hold = head.holds.find(&id_of(first.written.start))?;
        return hold.ok_or_else(|| Error::invalid("Idempotency-Key", released));
    }
    if head.holds.all()?.len() >= HOLDS {
        return Err(
            ErrorKind::ProjectLimitReached.because("A project may have 100 holds. Release one first.")
        );
    }
    write(head, |writer| {
        let hold = PlacedHold::new(id_of(writer.next_sequence()), terms.clone(), grant, writer.now);
        hold.selection()?;
        let noted = note(writer, "hold.placed", grant, &hold)?;
        writer.remember(request.as_ref(), &IdempotencyRecord::one_entry(noted))?;
        head.holds.insert(&hold).map(|()| hold)
    })
}

pub fn list(head: &Head) -> Result<Vec<Hold>> {
    head.holds.all()?.iter().map(show).collect()
}

pub fn release(head: &Head, grant: &Grant, ReleaseHold { id }: &ReleaseHold) -> Result<()> {
    let hold = head.holds.find(id)?.ok_or_else(|| Error::not_found("hold"))?;
    write(head, |writer| {
        note(writer, "hold.released", grant, &hold)?;
        head.holds.delete(id)?;
        // Retention may be waiting for this hold.
        resting::end(head, resting::RETENTION)
    })
}

/// The selection is left out: it may name a person, and this entry cannot be erased.
fn note(writer: &mut Writer<'_>, act: &str, by: &Grant, hold: &PlacedHold) -> Result<Sequence> {
    let id = &hold.id;
    let reason = &hold.terms.reason;
    let whole_log = hold.selection()?.describe().is_empty();
    writer.note(act, by, &json!({"hold": {"id": id, "reason": reason, "whole_log": whole_log}}))
}

fn show(hold: &PlacedHold) -> Result<Hold> {
    let PlacedHold { id, terms, key_id, created_at } = hold.clone();
    let selection = hold.selection()?.describe();
    Ok(Hold { id, reason: terms.reason, selection, key_id, created_at, warnings: Vec::new() })
}
