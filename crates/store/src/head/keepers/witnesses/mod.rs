//! Witnesses. This module manages them and shows what they have cosigned, and `round` asks them.

mod round;
mod table;

use std::rc::Rc;

use edge_audit_core::access::grant::Grant;
use edge_audit_core::compliance::backup::SavedWitness;
use edge_audit_core::limits::WITNESSES;
use edge_audit_core::proof::{CheckpointSigner, Hash};
use edge_audit_core::{Error, ErrorKind, Result};

use self::table::{WitnessRecord, WitnessTable};
use crate::commands::{AddWitness, RemoveWitness, Witness};
use crate::head::catalogue::Catalogue;
use crate::head::env::Env;
use crate::head::project::Project;
use crate::head::sequencer::Sequencer;
use crate::head::sequencer::notes::{Note, NotedWitness};

pub struct Witnesses {
    env: Rc<Env>,
    project: Rc<Project>,
    sequencer: Rc<Sequencer>,
    catalogue: Rc<Catalogue>,
    table: WitnessTable,
}

impl Witnesses {
    pub fn new(
        env: Rc<Env>,
        project: Rc<Project>,
        sequencer: Rc<Sequencer>,
        catalogue: Rc<Catalogue>,
    ) -> Self {
        Self { table: WitnessTable::new(env.sql.clone()), env, project, sequencer, catalogue }
    }

    /// The sizes from which the log must stay able to prove that it only grew.
    pub fn sizes_to_prove(&self) -> Result<Vec<u64>> {
        let sizes = |witness: &WitnessRecord| {
            [witness.held_size, witness.cosigned_size(), witness.offered_size.unwrap_or(0)]
        };
        Ok(self.table.all()?.iter().flat_map(sizes).collect())
    }

    /// For a backup, oldest first.
    pub fn saved(&self) -> Result<Vec<SavedWitness>> {
        let save = |WitnessRecord { id, spec, created_at, .. }| SavedWitness { id, spec, created_at };
        Ok(self.table.all()?.iter().rev().cloned().map(save).collect())
    }

    pub fn restore(&self, saved: &[SavedWitness]) -> Result<()> {
        saved.iter().cloned().try_for_each(|SavedWitness { id, spec, created_at }| {
            self.table.insert(&WitnessRecord::new(id, spec, created_at))
        })
    }

    /// Naming the same witness again changes nothing, so a request may be repeated.
    pub fn add(&self, grant: &Grant, AddWitness { spec }: &AddWitness) -> Result<Witness> {
        let all = self.table.all()?;
        let key = spec.key()?;
        let has_key =
            |witness: &&WitnessRecord| witness.spec.key().is_ok_and(|known| known.is_same_witness(&key));
        if let Some(known) = all.iter().find(has_key) {
            if known.spec == *spec {
                return self.show(known);
            }
            let message = format!("The witness {} has this key. Remove it first.", known.id);
            return Err(ErrorKind::AlreadyTaken.because(message).in_param("verifier_key"));
        }
        if all.len() >= WITNESSES {
            return Err(
                ErrorKind::ProjectLimitReached.because("A project may have 10 witnesses. Remove one first.")
            );
        }
        let witness = self.sequencer.write(|writer| {
            let id = self.project.derived_id("witness", writer.next_sequence());
            let witness = WitnessRecord::new(id, spec.clone(), writer.now);
            writer.note(Some(grant), &Note::WitnessAdded { witness: noted(&witness) })?;
            self.table.insert(&witness).map(|()| witness)
        })?;
        self.show(&witness)
    }

    pub fn list(&self) -> Result<Vec<Witness>> {
        self.table.all()?.iter().map(|witness| self.show(witness)).collect()
    }

    pub fn remove(&self, grant: &Grant, RemoveWitness { id }: &RemoveWitness) -> Result<()> {
        let witness = self.table.find(id)?.ok_or_else(|| Error::not_found("witness"))?;
        self.sequencer.write(|writer| {
            writer
                .note(Some(grant), &Note::WitnessRemoved { witness: noted(&witness) })
                .and_then(|_| self.table.delete(id))
        })
    }

    /// The newest checkpoint that any witness has cosigned, with the line of each that did. A witness that has since
    /// refused the log vouches for nothing.
    pub fn cosigned_checkpoint(&self, signer: &CheckpointSigner) -> Result<String> {
        self.cosigned_size_and_note(signer).map(|(_, note)| note)
    }

    pub fn cosigned_size_and_note(&self, signer: &CheckpointSigner) -> Result<(u64, String)> {
        let all = self.table.all()?;
        let cosigned = || {
            all.iter()
                .filter(|witness| witness.alarm.is_none())
                .filter_map(|witness| witness.cosigned.as_ref())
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

    fn show(&self, witness: &WitnessRecord) -> Result<Witness> {
        let WitnessRecord { id, spec, created_at, cosigned, alarm, attempts, .. } = witness.clone();
        Ok(Witness {
            id,
            name: spec.key()?.name().into(),
            url: spec.url,
            verifier_key: spec.verifier_key,
            created_at,
            cosigned_size: cosigned.as_ref().map(|cosigned| cosigned.size),
            cosigned_at: cosigned.map(|cosigned| cosigned.signed_at),
            lag: self.sequencer.size()?.saturating_sub(witness.cosigned_size()),
            alarm,
            delivery: attempts,
        })
    }
}

fn noted(witness: &WitnessRecord) -> NotedWitness<'_> {
    NotedWitness { id: &witness.id, verifier_key: &witness.spec.verifier_key }
}
