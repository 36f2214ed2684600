//! Checkpoints, proofs, and the entries as they are hashed.

use edge_audit_core::access::grant::{Grant, Holder};
use edge_audit_core::proof::{CheckpointSigner, Hash, Inclusion, Subtree, to_base64};
use edge_audit_core::search::selection::Selection;
use edge_audit_core::{Error, ErrorKind, Result};

use super::{Reads, events};
use crate::commands::{self, Entries, ListEntries, Locator, Prove, ProveGrowth, Pruned};
use crate::entry::Entry;
use crate::shard::history::ReadStateAsOf;

impl Reads {
    /// Signs the log's current root. The runtime holds every answer until the writes before it are durable, so a
    /// signature never leaves for entries that a crash could lose.
    pub fn checkpoint(&self, grant: &Grant, signer: &CheckpointSigner) -> Result<String> {
        let tree = self.sequencer.tip()?.tree.frontier()?;
        if grant.holder != Holder::Viewer {
            self.sequencer.kept_hashes().remember_checkpoint(tree.size())?;
        }
        signer.sign(tree.size(), tree.root())
    }

    pub async fn prove(&self, grant: &Grant, signer: &CheckpointSigner, prove: &Prove) -> Result<Inclusion> {
        let first = match self.find(grant, Locator::Id(prove.event)).await? {
            Some(found) => found.entry,
            None => self.erased_note(grant, prove).await?.ok_or_else(events::no_event)?,
        };
        let event = first.sequence;
        let unrelated = || Error::not_found("entry of this event");
        let entry = match prove.entry.filter(|&sequence| sequence != event) {
            Some(other) => {
                self.catalogue.read_entry(other).await?.filter(|entry| entry.subject == Some(event))
            }
            None => Some(first),
        };
        let entry = entry.ok_or_else(unrelated)?;
        // An event may have been another tenant's at that point of its history.
        if grant.restriction.is_some() {
            let then =
                self.catalogue.ask_about(event, &ReadStateAsOf { event, size: entry.sequence + 1 }).await?;
            then.flatten()
                .filter(|then| grant.narrow(Selection::default()).matches(then))
                .ok_or_else(unrelated)?;
        }
        let (least, most) = (entry.sequence + 1, self.sequencer.size()?);
        let (cosigned_size, cosigned_note) =
            prove.cosigned.then(|| self.witnesses.cosigned_size_and_note(signer)).transpose()?.unzip();
        if cosigned_size.is_some_and(|size| size < least) {
            let message =
                "No witness has cosigned a checkpoint with this entry yet. Try again in a few seconds.";
            return Err(ErrorKind::UnknownId.because(message));
        }
        let size = cosigned_size.or(prove.size).unwrap_or(most);
        if !(least..=most).contains(&size) {
            return Err(Error::invalid(
                "size",
                format!("size must be from {least} to {most} for this entry."),
            ));
        }
        let signed = self.catalogue.frontier(size).await?;
        let hashes = self.catalogue.prove(|tree| tree.inclusion(signed.size(), entry.sequence)).await?;
        let commands::ListedEntry { sequence: index, leaf, salt, content, .. } = show(entry);
        let checkpoint = cosigned_note.map_or_else(|| signer.sign(signed.size(), signed.root()), Ok)?;
        Ok(Inclusion { index, leaf, salt, content, hashes: in_base64(&hashes), checkpoint })
    }

    /// The note of a viewer token or an export is no event, but its erasure can be proved like an event's.
    async fn erased_note(&self, grant: &Grant, prove: &Prove) -> Result<Option<Entry>> {
        let Some(sequence) = prove.entry.filter(|_| grant.holder != Holder::Viewer) else { return Ok(None) };
        let erasure = self.catalogue.read_entry(sequence).await?;
        match erasure.filter(|entry| entry.id == prove.event).and_then(|entry| entry.subject) {
            Some(note) => self.catalogue.read_entry(note).await,
            None => Ok(None),
        }
    }

    pub async fn prove_growth(&self, &ProveGrowth { from, to }: &ProveGrowth) -> Result<Vec<String>> {
        let size = self.sequencer.size()?;
        let to = to.unwrap_or(size);
        if to > size {
            return Err(Error::invalid("to", format!("to is past the log's size, which is {size}.")));
        }
        if from > to {
            return Err(Error::invalid("from", format!("from must not be past {to}.")));
        }
        match self.catalogue.prove(|tree| tree.consistency(from, to)).await {
            Err(error) if error.kind == ErrorKind::Damaged && from < self.sequencer.floor()? => {
                Err(Error::invalid(
                    "from",
                    "Retention has dropped the hashes for a checkpoint of that size. Use a later one.",
                ))
            }
            proof => proof.map(|hashes| in_base64(&hashes)),
        }
    }

    pub async fn entries(&self, &ListEntries { after, limit }: &ListEntries) -> Result<Entries> {
        let floor = self.sequencer.floor()?;
        let covering = match self.catalogue.hashes(&Subtree::covering(floor)).await {
            // If the hashes of the pruned entries are missing, the entries are still listed, so that a verifier can
            // report the damage.
            Err(error) if error.kind == ErrorKind::Damaged => None,
            hashes => Some(hashes?).filter(|_| floor > 0),
        };
        let found = self
            .catalogue
            .read_entries(after.map_or(0, |after| after + 1)..self.sequencer.size()?, limit)
            .await?;
        Ok(Entries {
            entries: found.entries.into_iter().map(show).collect(),
            has_more: found.has_more,
            pruned: covering.map(|hashes| Pruned { size: floor, hashes: in_base64(&hashes) }),
        })
    }
}

fn show(entry: Entry) -> commands::ListedEntry {
    let leaf = entry.leaf().to_string();
    let id = entry.id.to_string();
    let (salt, content) = entry.body.map(|body| (to_base64(&body.salt), body.content)).unzip();
    commands::ListedEntry { sequence: entry.sequence, kind: entry.kind, id, leaf, salt, content }
}

fn in_base64(hashes: &[Hash]) -> Vec<String> {
    hashes.iter().map(Hash::to_string).collect()
}
