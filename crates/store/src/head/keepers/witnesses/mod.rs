//! Witnesses. This module manages them and shows what they have cosigned, and `round` asks them.

pub mod round;
mod table;

use edge_audit_core::access::grant::Grant;
use edge_audit_core::limits::WITNESSES;
use edge_audit_core::proof::{CheckpointSigner, Hash};
use edge_audit_core::{Error, ErrorKind, Result};
use serde_json::{Value, json};

pub(crate) use self::table::{WitnessRecord, WitnessTable};
use crate::commands::{AddWitness, RemoveWitness, Witness};
use crate::head::Head;
use crate::head::sequencer::writer::write;

/// Naming the same witness again changes nothing, so a request may be repeated.
pub(crate) fn add(head: &Head, grant: &Grant, AddWitness { spec }: &AddWitness) -> Result<Witness> {
    let all = head.witnesses.all()?;
    let key = spec.key()?;
    let has_key =
        |witness: &&WitnessRecord| witness.spec.key().is_ok_and(|known| known.is_same_witness(&key));
    if let Some(known) = all.iter().find(has_key) {
        if known.spec == *spec {
            return show(head, known);
        }
        let message = format!("The witness {} has this key. Remove it first.", known.id);
        return Err(ErrorKind::AlreadyTaken.because(message).in_param("verifier_key"));
    }
    if all.len() >= WITNESSES {
        return Err(
            ErrorKind::ProjectLimitReached.because("A project may have 10 witnesses. Remove one first.")
        );
    }
    let witness = write(head, |writer| {
        let id = head.project.derived_id("witness", writer.next_sequence());
        let witness = WitnessRecord::new(id, spec.clone(), writer.now);
        writer.note("witness.added", grant, &details(&witness))?;
        head.witnesses.insert(&witness).map(|()| witness)
    })?;
    show(head, &witness)
}

pub(crate) fn list(head: &Head) -> Result<Vec<Witness>> {
    head.witnesses.all()?.iter().map(|witness| show(head, witness)).collect()
}

pub(crate) fn remove(head: &Head, grant: &Grant, RemoveWitness { id }: &RemoveWitness) -> Result<()> {
    let witness = head.witnesses.find(id)?.ok_or_else(|| Error::not_found("witness"))?;
    write(head, |writer| {
        writer.note("witness.removed", grant, &details(&witness)).and_then(|_| head.witnesses.delete(id))
    })
}

/// The newest checkpoint that any witness has cosigned, with the line of each that did. A witness that has since
/// refused the log vouches for nothing.
pub(crate) fn cosigned_checkpoint(head: &Head, signer: &CheckpointSigner) -> Result<String> {
    cosigned_size_and_note(head, signer).map(|(_, note)| note)
}

pub(crate) fn cosigned_size_and_note(head: &Head, signer: &CheckpointSigner) -> Result<(u64, String)> {
    let all = head.witnesses.all()?;
    let cosigned = || {
        all.iter().filter(|witness| witness.alarm.is_none()).filter_map(|witness| witness.cosigned.as_ref())
    };
    let Some(newest) = cosigned().max_by_key(|cosigned| cosigned.size) else {
        let has_alarm = all.iter().any(|witness| witness.alarm.is_some());
        return Err(ErrorKind::UnknownId.because(match has_alarm {
            true => "A witness has refused this log's history, and no other has cosigned a checkpoint.",
            false => "No witness has cosigned a checkpoint of this log.",
        }));
    };
    let lines = cosigned()
        .filter(|cosigned| cosigned.size == newest.size)
        .map(|cosigned| format!("{}\n", cosigned.line));
    Ok((newest.size, signer.sign(newest.size, Hash(newest.root))? + &lines.collect::<String>()))
}

fn details(witness: &WitnessRecord) -> Value {
    json!({"witness": {"id": witness.id, "verifier_key": witness.spec.verifier_key}})
}

fn show(head: &Head, witness: &WitnessRecord) -> Result<Witness> {
    let WitnessRecord { id, spec, created_at, cosigned, alarm, attempts, .. } = witness.clone();
    Ok(Witness {
        id,
        name: spec.key()?.name().into(),
        url: spec.url,
        verifier_key: spec.verifier_key,
        created_at,
        cosigned_size: cosigned.as_ref().map(|cosigned| cosigned.size),
        cosigned_at: cosigned.map(|cosigned| cosigned.signed_at),
        lag: head.size()?.saturating_sub(witness.cosigned_size()),
        alarm,
        delivery: attempts,
    })
}
