//! Checkpoints and proofs, from the hashes stored with the entries.

use std::ops::ControlFlow::{Break, Continue};

use edge_audit_core::grant::{Grant, Holder};
use edge_audit_core::json::to_text;
use edge_audit_core::limits::PAGE_BYTES;
use edge_audit_core::proof::{CheckpointSigner, Hash, Inclusion, Subtree, Tree};
use edge_audit_core::selection::Selection;
use edge_audit_core::{Error, Result};

use super::events::no_event;
use super::{Log, damaged, unhex};
use crate::log::commands::{Entries, Entry, ListEntries, Locator, Prove, ProveGrowth, Pruned};
use crate::platform::params;

/// Each stays provable after pruning, for at most 2 × 26 hashes: 2 MB in all.
const REMEMBERED_CHECKPOINTS: usize = 1000;

impl Log {
    /// The runtime holds every answer until the writes before it are durable, so no signature leaves early.
    pub fn checkpoint(&self, grant: &Grant, signer: &CheckpointSigner) -> Result<String> {
        const FORGET: &str = "DELETE FROM checkpoints
            WHERE size <= (SELECT size FROM checkpoints ORDER BY size DESC LIMIT 1 OFFSET ?)";
        let remember = "INSERT OR IGNORE INTO checkpoints VALUES (?) RETURNING 1";
        if grant.holder != Holder::Viewer && self.sql.count(remember, params![self.size()])? > 0 {
            self.sql.run(FORGET, params![REMEMBERED_CHECKPOINTS])?;
        }
        self.sign(signer)
    }

    pub fn prove(
        &self,
        grant: &Grant,
        signer: &CheckpointSigner,
        Prove { event, entry }: Prove,
    ) -> Result<Inclusion> {
        let event = self.find(grant, Locator::Id(event))?.ok_or_else(no_event)?.row.position().sequence;
        let unrelated = || Error::not_found("entry of this event");
        let entry = self.entry(entry.unwrap_or(event))?;
        let entry =
            entry.filter(|entry| entry.subject.unwrap_or(entry.sequence) == event).ok_or_else(unrelated)?;
        // An event may have been another tenant's at that point of its history.
        if grant.restriction.is_some()
            && !grant.narrow(Selection::default()).matches(&self.event_as_of(event, entry.sequence + 1)?)
        {
            return Err(unrelated());
        }
        Ok(Inclusion {
            index: entry.sequence,
            leaf: entry.leaf()?.to_string(),
            salt: entry.salt_base64(),
            hashes: in_base64(
                &Tree(|wanted: &[Subtree]| self.hashes(wanted)).inclusion(self.size(), entry.sequence)?,
            ),
            checkpoint: self.sign(signer)?,
            content: entry.content,
        })
    }

    pub fn prove_growth(&self, ProveGrowth { from, to }: ProveGrowth) -> Result<Vec<String>> {
        let (size, to) = (self.size(), to.unwrap_or(self.size()));
        if to > size {
            return Err(Error::invalid("to", format!("to is past the log's size, which is {size}.")));
        }
        if from > to {
            return Err(Error::invalid("from", format!("from must not be past {to}.")));
        }
        let proof = Tree(|wanted: &[Subtree]| self.hashes(wanted)).consistency(from, to);
        let gone = || {
            Error::invalid(
                "from",
                "Retention has dropped the hashes for a checkpoint of that size. Use a later one.",
            )
        };
        proof
            .map(|hashes| in_base64(&hashes))
            .map_err(|error| if from < self.first() { gone() } else { error })
    }

    pub fn entries(&self, ListEntries { after, limit }: ListEntries) -> Result<Entries> {
        // If the start is gone and its hashes too, that is for a verifier to find.
        let covering =
            (self.first() > 0).then(|| self.hashes(&Subtree::covering(self.first())).ok()).flatten();
        let pruned = covering.map(|hashes| Pruned { size: self.first(), hashes: in_base64(&hashes) });
        let (mut page, mut bytes) = (Entries { entries: Vec::new(), has_more: false, pruned }, 0);
        self.visit_entries(None, after.map_or(0, |after| after + 1), limit + 1, &mut |entry| {
            page.has_more = page.entries.len() == limit || bytes >= PAGE_BYTES;
            if page.has_more {
                return Ok(Break(()));
            }
            bytes += entry.content.as_ref().map_or(0, String::len);
            let (leaf, salt, sequence) = (entry.leaf()?, entry.salt_base64(), entry.sequence);
            let (kind, id) = (leaf.kind, leaf.id.to_string());
            page.entries.push(Entry {
                sequence,
                kind,
                id,
                leaf: leaf.to_string(),
                salt,
                content: entry.content,
            });
            Ok(Continue(()))
        })?;
        Ok(page)
    }

    /// One row for each hash: that of the subtree's last leaf, or of `kept_hashes` once that is pruned.
    pub(super) fn hashes(&self, subtrees: &[Subtree]) -> Result<Vec<Hash>> {
        const HASHES: &str = "SELECT hex(coalesce(
            (SELECT substr(hashes, (value ->> 0) * 32 + 1, 32) FROM entries WHERE sequence = value ->> 2),
            (SELECT hash FROM kept_hashes WHERE level = value ->> 0 AND place = value ->> 1)))
            FROM json_each(?)";
        let wanted: Vec<_> =
            subtrees.iter().map(|subtree| (subtree.level, subtree.index, subtree.last_leaf())).collect();
        let rows: Vec<(String,)> = self.sql.rows(HASHES, params![&to_text(&wanted)])?;
        let read = |((hash,), subtree): (&(String,), &Subtree)| {
            unhex(hash).map(Hash).map_err(|_| damaged(&format!("entry {}", subtree.last_leaf())))
        };
        rows.iter().zip(subtrees).map(read).collect()
    }

    fn sign(&self, signer: &CheckpointSigner) -> Result<String> {
        signer.sign(self.size(), self.head.borrow().frontier.root())
    }
}

fn in_base64(hashes: &[Hash]) -> Vec<String> {
    hashes.iter().map(Hash::to_string).collect()
}
