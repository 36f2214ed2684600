//! Rebuilds the Merkle tree from a log's entries, and checks the rules that span several entries: order,
//! erasures, pruning and growth. The entries may come from a collector, a saved log or a backup.

use edge_audit_core::compliance::backup::SavedTree;
use edge_audit_core::proof::{Checkpoint, EntryKind, Frontier, Subtree, record_hash};

use super::entry::ClaimedEntry;
use super::index::Index;
use super::state::RememberedState;
use super::{Report, entries_are, fault};
use crate::failure::{Failure, Result};

pub struct LogValidator<'a> {
    pub index: Index<'a>,
    /// The tree of the entries that retention has dropped.
    pub pruned_tree: Frontier,
    pub tree: Frontier,
    /// The most entries that any `log.pruned` entry says were dropped.
    pub pruned_size: u64,
    /// Whether an entry records the pruning that left the log starting where it does. True if nothing is
    /// pruned.
    start_is_logged: bool,
    remembered: Option<&'a RememberedState>,
    /// The rebuilt tree when it had as many entries as the remembered one.
    tree_at_remembered_size: Option<Frontier>,
    /// The number of entries of each `EntryKind`.
    counts: [u64; 4],
}

impl<'a> LogValidator<'a> {
    pub fn new(
        index: Index<'a>,
        pruned: &SavedTree,
        remembered: Option<&'a RememberedState>,
    ) -> Result<Self> {
        let pruned_tree = pruned
            .frontier()
            .map_err(|_| fault("The hashes that stand for the pruned entries are malformed."))?;
        let mut validator = Self {
            index,
            tree: pruned_tree.clone(),
            pruned_tree,
            pruned_size: 0,
            start_is_logged: pruned.size == 0,
            remembered,
            tree_at_remembered_size: None,
            counts: [0; 4],
        };
        validator.note_remembered_size();
        Ok(validator)
    }

    pub fn size(&self) -> u64 {
        self.tree.size()
    }

    pub fn push(&mut self, entry: &ClaimedEntry) -> Result<()> {
        if entry.sequence > self.size() {
            return Err(self.missing_up_to(entry.sequence));
        }
        if entry.sequence < self.size() {
            return Err(entry.fault(format!("is out of order: entry {} should come next.", self.size())));
        }
        entry.check()?;
        self.push_checked(entry)
    }

    /// For an entry that is known to come next, and to agree with its leaf.
    pub fn push_checked(&mut self, entry: &ClaimedEntry) -> Result<()> {
        self.index.add(entry)?;
        self.tree.push(record_hash(entry.leaf.as_bytes()));
        self.counts[entry.kind as usize] += 1;
        if let Some(size) = entry.pruned_size() {
            self.start_is_logged |= size == self.pruned_tree.size();
            self.pruned_size = self.pruned_size.max(size);
        }
        self.note_remembered_size();
        Ok(())
    }

    /// The fault of a log that has no entry from here to `end`.
    pub fn missing_up_to(&self, end: u64) -> Failure {
        fault(format!("{} missing from the log.", entries_are(self.size(), end)))
    }

    pub fn matches_checkpoint(&self, checkpoint: &Checkpoint) -> bool {
        (self.size(), self.tree.root()) == (checkpoint.size, checkpoint.root)
    }

    /// Checks that a pruning accounts for the missing entries, and an erasure for each missing content.
    ///
    /// Missing content is a fault only in entries before `settled_size`. The erasure of a later entry may not
    /// have been read yet: then the result is false, and the caller must read on.
    pub fn check_removals(&self, settled_size: u64) -> Result<bool> {
        if !self.start_is_logged {
            let dropped = entries_are(0, self.pruned_tree.size());
            return Err(fault(format!("{dropped} missing from the log, and no entry records that pruning.")));
        }
        match self.index.first_missing_content()? {
            Some((sequence, id)) if sequence < settled_size => Err(fault(format!(
                "Entry {sequence} (of event {id}) has lost its content, and no entry records an erasure."
            ))),
            unexplained => Ok(unexplained.is_none()),
        }
    }

    /// Checks that the log starts with the remembered one. False if the entries cannot show that, because the
    /// remembered size lies in the pruned part or beyond the last entry.
    pub fn check_growth(&self) -> Result<bool> {
        let (Some(remembered), Some(tree)) = (self.remembered, &self.tree_at_remembered_size) else {
            return Ok(false);
        };
        let subtrees = Subtree::covering(tree.size()).into_iter();
        let mut pairs = subtrees.zip(tree.hashes().iter().zip(remembered.tree.hashes()));
        let Some((subtree, _)) = pairs.find(|(_, (now, then))| now != then) else { return Ok(true) };
        let first = subtree.index << subtree.level;
        let last = subtree.last_leaf();
        let place =
            if first == last { format!("entry {first}") } else { format!("entries {first} to {last}") };
        Err(remembered.rewritten().and(format!("The first difference is in {place}.")))
    }

    /// Checks a log that has been read from a copy, up to its checkpoint.
    pub fn finish_offline(
        &self,
        checkpoint: &Checkpoint,
        verifier_key: &str,
        first_use: bool,
    ) -> Result<Report> {
        if self.size() < checkpoint.size {
            return Err(self.missing_up_to(checkpoint.size));
        }
        if !self.matches_checkpoint(checkpoint) {
            return Err(fault(
                "The entries do not give the signed root: a leaf was altered, added or moved. Only the collector, \
                 or another copy, can show which.",
            ));
        }
        self.check_removals(u64::MAX)?;
        let grew = self.check_growth()?;
        let grew_from = self.remembered.filter(|_| grew).map(|remembered| remembered.tree.size());
        Ok(self.report(verifier_key, first_use, grew_from))
    }

    pub fn report(&self, verifier_key: &str, first_use: bool, grew_from: Option<u64>) -> Report {
        Report {
            object: "verification",
            verifier_key: verifier_key.into(),
            first_use,
            size: self.size(),
            root: self.tree.root().to_string(),
            events: self.counts[EntryKind::Event as usize],
            changes: self.counts[EntryKind::Change as usize],
            erasures: self.counts[EntryKind::Erase as usize],
            pruned: self.pruned_tree.size(),
            grew_from,
            cosigned: None,
        }
    }

    fn note_remembered_size(&mut self) {
        if self.remembered.is_some_and(|remembered| remembered.tree.size() == self.size()) {
            self.tree_at_remembered_size = Some(self.tree.clone());
        }
    }
}
