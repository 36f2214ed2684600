//! Locates the first altered entry, once the entries have failed to give the signed root.
//!
//! The collector builds the leaves that it serves from each entry's current fields, but builds proofs from the
//! hashes that it stored when the entry was written. So a consistency proof at some size shows whether the entries
//! before that size are still the original ones, and a binary search over the sizes finds the first that is not.
//!
//! The collector stores hashes only for each 256 leaves and for the tree's right edge, and computes the others
//! from the entries. The result is therefore most often a range of entries, and not a single one.

use edge_audit_core::proof::{Frontier, record_hash};

use super::entry::ClaimedEntry;
use super::spool::Spool;
use super::{consistency, fault};
use crate::collector::Collector;
use crate::failure::{Failure, Result};

/// The most leaves that lie under one stored hash and under no smaller one.
const LEAVES_PER_STORED_HASH: u64 = 256;

pub struct Bisection<'a> {
    pub collector: &'a Collector,
    /// The tree of the entries that retention has dropped.
    pub pruned_tree: &'a Frontier,
    /// The entries that follow those.
    pub spool: &'a Spool,
    /// The number of entries, pruned ones included.
    pub size: u64,
}

impl Bisection<'_> {
    /// The fault to report, which names the place as closely as it can be found.
    pub fn first_difference(&self) -> Failure {
        self.locate().unwrap_or_else(|failure| {
            fault("The entries do not give the signed root. The search for the first bad one failed:")
                .and(failure.message)
        })
    }

    fn locate(&self) -> Result<Failure> {
        let start = self.pruned_tree.size();
        // What differs is this entry's leaf, or else the hash of a subtree that ends before it.
        let suspect = self.first_unproved_size()? - 1;
        if let Some(entry) = self.spool.entries().nth(suspect.saturating_sub(start) as usize).transpose()?
            && self.only_leaf_differs(&entry)?
        {
            return Ok(entry.fault(
                "is not the entry that the signed tree has in this place: its time, id or hash was altered, or it was moved.",
            ));
        }
        if suspect <= start {
            return Ok(difference_in(0, start.max(1)));
        }
        // A proof from a size that is a power of two leaves out the hash of the older tree, so a difference in
        // that tree shows only in the proof for the next size.
        let end = if (suspect - 1).is_power_of_two() { suspect - 1 } else { suspect };
        let subtree_leaves = LEAVES_PER_STORED_HASH.min(1 << end.trailing_zeros());
        let first = if start < end { (end - subtree_leaves).max(start) } else { 0 };
        Ok(difference_in(first, end))
    }

    /// The smallest tree that disagrees with the collector's proofs, or `size + 1` if none does.
    fn first_unproved_size(&self) -> Result<u64> {
        let mut good = self.pruned_tree.size().max(1);
        let mut bad = self.size + 1;
        while bad - good > 1 {
            let middle = good.midpoint(bad);
            if self.is_proved_up_to(middle)? {
                good = middle;
            } else {
                bad = middle;
            }
        }
        Ok(bad)
    }

    /// Whether the first `size` entries agree with the stored hashes. One proof is enough to tell: the one from
    /// `size - 1` to `size` is made of hashes that cover all of those entries.
    fn is_proved_up_to(&self, size: u64) -> Result<bool> {
        match consistency::is_proved(self.collector, &self.tree_at(size - 1)?, &self.tree_at(size)?) {
            Err(failure) if failure.status == Some(500) => Ok(false),
            other => other,
        }
    }

    /// Whether this entry's leaf differs from the stored one, while all before it agree.
    ///
    /// The proof that adds one leaf holds that leaf's hash: the stored one, if the collector has that. Unless it
    /// starts from a power of two, it also holds the hashes of all earlier entries. If one of those differs, the
    /// first difference is there, and not in this leaf.
    fn only_leaf_differs(&self, entry: &ClaimedEntry) -> Result<bool> {
        let before = self.tree_at(entry.sequence)?;
        match consistency::fetch_proof(self.collector, entry.sequence, entry.sequence + 1) {
            Ok(proof) => {
                let agrees_before = before.size().is_power_of_two()
                    || before.hashes().iter().all(|hash| proof.contains(hash));
                Ok(agrees_before && !proof.contains(&record_hash(entry.leaf.as_bytes())))
            }
            Err(failure) if failure.status == Some(500) => Ok(false),
            Err(failure) => Err(failure),
        }
    }

    fn tree_at(&self, size: u64) -> Result<Frontier> {
        let mut tree = self.pruned_tree.clone();
        for entry in self.spool.entries().take((size - tree.size()) as usize) {
            tree.push(record_hash(entry?.leaf.as_bytes()));
        }
        Ok(tree)
    }
}

fn difference_in(first: u64, end: u64) -> Failure {
    let place =
        if end - first == 1 { format!("entry {first}") } else { format!("entries {first} to {}", end - 1) };
    fault(format!(
        "The entries do not give the signed root. The first difference is in {place}: an entry was moved, its \
         time or id was altered, or the tree's stored hashes were altered."
    ))
}
