//! A round: every witness that is behind is asked to cosign the same checkpoint, and the answers are stored
//! together. So a verifier that demands several witnesses finds them all on one checkpoint.

use edge_audit_core::proof::witness::WitnessReply;
use edge_audit_core::proof::{Cosignature, Frontier};
use edge_audit_core::{ErrorKind, Result};
use futures_util::future::join_all;

use super::table::{Cosigned, WitnessRecord};
use super::{Witnesses, noted};
use crate::head::sequencer::notes::Note;

/// Witnesses are often run by volunteers, so a busy log asks each only this often.
const COOLDOWN_SECONDS: i64 = 10;
/// One request learns the size that the witness holds, and one proves growth from that size. The third is for a
/// witness that also gets checkpoints from someone else.
const REQUESTS_PER_ROUND: usize = 3;

enum Outcome {
    Cosigned(Cosignature),
    Failed { error: String, seconds_asked: i64 },
    Alarm(String),
}

impl Outcome {
    fn failed(error: impl Into<String>) -> Self {
        Self::Failed { error: error.into(), seconds_asked: 0 }
    }
}

impl Witnesses {
    /// When the next round is due, if a witness is behind. A round asks every healthy witness that is behind, so those
    /// set the pace, and the retry of a failing one waits for their next round. A new witness is asked at once.
    pub fn due_millis(&self) -> Result<Option<i64>> {
        let lagging = self.lagging_witnesses()?;
        let due = |witness: &WitnessRecord| witness.attempts.due_millis();
        let earliest = lagging.iter().map(due).min();
        let of_healthy = lagging.iter().filter(|witness| witness.attempts.failures == 0).map(due).max();
        Ok(if earliest == Some(0) { earliest } else { of_healthy.or(earliest) })
    }

    pub async fn run_round(&self) -> Result<()> {
        let tree = self.sequencer.tip()?.tree.frontier()?;
        let now = self.env.runtime.now().millis();
        // A witness that is only in its cooldown is asked too, or the witnesses would end up on different checkpoints.
        // Only one that is backing off after a failure is left out.
        let mut asked = self.lagging_witnesses()?;
        asked.retain(|witness| witness.attempts.failures == 0 || witness.attempts.due_millis() <= now);
        let note =
            self.project.signer(&*self.env.runtime).and_then(|signer| signer.sign(tree.size(), tree.root()));
        let ask = async |witness: &WitnessRecord| self.ask(witness, tree.size(), &note.clone()?).await;
        let outcomes = join_all(asked.iter().map(ask)).await;
        if !self.sequencer.is_in_service()? {
            return Ok(());
        }
        self.env.sql.transaction(|| {
            asked.iter().zip(outcomes).try_for_each(|(witness, outcome)| {
                self.settle(witness, &tree, outcome.unwrap_or_else(|error| Outcome::failed(error.message)))
            })
        })
    }

    fn lagging_witnesses(&self) -> Result<Vec<WitnessRecord>> {
        let all = self.table.all()?;
        let size = self.sequencer.size()?;
        if all.is_empty() || !self.sequencer.is_in_service()? {
            return Ok(Vec::new());
        }
        Ok(all
            .iter()
            .filter(|witness| witness.alarm.is_none() && witness.cosigned_size() < size)
            .cloned()
            .collect())
    }

    async fn ask(&self, witness: &WitnessRecord, size: u64, note: &str) -> Result<Outcome> {
        let key = witness.spec.key()?;
        let mut held = Some(witness.held_size).filter(|_| witness.offered_size.is_none());
        for _ in 0..REQUESTS_PER_ROUND {
            // After a lost answer, we do not know which size the witness holds. A request from the checkpoint's own
            // size makes it say so, and cannot advance it. So it always holds one of two known sizes, and retention can
            // keep the hashes for both.
            let old_size = held.unwrap_or(size);
            let proof = match self.catalogue.prove(|tree| tree.consistency(old_size, size)).await {
                Err(error) if error.kind == ErrorKind::Damaged && old_size < self.sequencer.floor()? => {
                    return Ok(Outcome::failed(format!(
                        "The witness holds a checkpoint of {old_size} entries, and retention has dropped the hashes that \
                     lead on from there. Its operator must let it start afresh."
                    )));
                }
                proof => proof?,
            };
            self.sequencer.check_exists()?;
            if size < self.sequencer.floor()? {
                return Ok(Outcome::failed("Retention overtook the checkpoint before it was sent."));
            }
            if held.is_some() {
                self.table.update(&witness.id, |record| {
                    record.held_size = old_size;
                    record.offered_size = Some(size);
                })?;
            }
            let answer = self
                .env
                .runtime
                .send(&self.sequencer.address()?, witness.spec.request(old_size, &proof, note))
                .await;
            match WitnessReply::of(&answer, &key, old_size, note) {
                WitnessReply::Cosigned(cosignature) => return Ok(Outcome::Cosigned(cosignature)),
                WitnessReply::Failed(error) => {
                    return Ok(Outcome::Failed {
                        error,
                        seconds_asked: answer.attempt.seconds_asked(self.env.runtime.now()),
                    });
                }
                // That size was not the witness's own word, so a bare 409 proves nothing yet.
                WitnessReply::Refused if held.is_none() => held = Some(0),
                WitnessReply::Refused => {
                    return Ok(Outcome::Alarm(format!(
                        "The witness refused the log: it does not continue the {old_size} entries that the witness has \
                     cosigned. The log was rewritten, or restored from an older backup."
                    )));
                }
                WitnessReply::Holds(theirs) if theirs > self.sequencer.size()? => {
                    return Ok(Outcome::Alarm(format!(
                        "The witness has cosigned {theirs} entries, and the log has only {}. The log was rewound, or \
                     restored from an older backup.",
                        self.sequencer.size()?
                    )));
                }
                // Someone else has given it a checkpoint that is newer than this round's.
                WitnessReply::Holds(theirs) if theirs > size => break,
                WitnessReply::Holds(theirs) => held = Some(theirs),
            }
        }
        Ok(Outcome::failed("The witness kept moving on to other checkpoints of this log."))
    }

    fn settle(&self, witness: &WitnessRecord, tree: &Frontier, outcome: Outcome) -> Result<()> {
        let now = self.env.runtime.now();
        let size = tree.size();
        match outcome {
            Outcome::Cosigned(Cosignature { line, signed_at }) => self.table.update(&witness.id, |record| {
                record.held_size = size;
                record.offered_size = None;
                record.cosigned = Some(Cosigned { size, root: tree.root().0, line, signed_at });
                record.attempts.succeed(Some(now.plus_seconds(COOLDOWN_SECONDS)));
            }),
            Outcome::Failed { error, seconds_asked } => self.table.update(&witness.id, |record| {
                record.attempts.fail(error, now);
                record.attempts.next_attempt_at =
                    record.attempts.next_attempt_at.max(Some(now.plus_seconds(seconds_asked)));
            }),
            Outcome::Alarm(alarm) => self.sequencer.write(|writer| {
                writer.note(None, &Note::WitnessRefused { alarm: &alarm, witness: noted(witness) })?;
                self.table.update(&witness.id, |record| {
                    record.attempts.fail(alarm.clone(), now);
                    record.alarm = Some(alarm);
                    record.attempts.next_attempt_at = None;
                })
            }),
        }
    }
}
