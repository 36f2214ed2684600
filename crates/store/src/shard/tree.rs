//! Hashes of the Merkle tree, from one shard's entries.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::ControlFlow::Continue;
use std::ops::Range;

use edge_audit_core::Result;
use edge_audit_core::event::Sequence;
use edge_audit_core::proof::{Frontier, Hash, Subtree};
use serde::{Deserialize, Serialize};

use super::{Question, Reader};
use crate::damaged;
use crate::entry::LOWEST_STORED_LEVEL;

/// A [`Frontier`] in the form in which it is stored and sent.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct TreeEdge {
    pub size: u64,
    #[serde(with = "hex")]
    hashes: Vec<u8>,
}

impl TreeEdge {
    pub fn of(frontier: &Frontier) -> Self {
        Self { size: frontier.size(), hashes: frontier.hashes().iter().flat_map(|hash| hash.0).collect() }
    }

    pub fn frontier(&self) -> Result<Frontier> {
        Frontier::new(self.size, split_hashes(&self.hashes)).ok_or_else(|| damaged("the edge of its tree"))
    }
}

fn split_hashes(bytes: &[u8]) -> Vec<Hash> {
    bytes.as_chunks().0.iter().copied().map(Hash).collect()
}

pub fn leaves_of(subtree: Subtree) -> Range<Sequence> {
    subtree.index << subtree.level..subtree.last_leaf() + 1
}

/// The hashes of subtrees, each given as its level and index. A stored one needs its last leaf in the reader's
/// range, and a smaller one all of its leaves.
#[derive(Clone, Serialize, Deserialize)]
pub struct ReadHashes(pub Vec<(u8, u64)>);

#[derive(Serialize, Deserialize)]
pub struct Hashes(#[serde(with = "hex")] Vec<u8>);

impl Hashes {
    pub fn split(&self) -> Vec<Hash> {
        split_hashes(&self.0)
    }
}

impl Question for ReadHashes {
    type Answer = Hashes;

    fn answer(&self, reader: &Reader<'_>) -> Result<Hashes> {
        let mut hashes: BTreeMap<_, _> =
            self.0.iter().map(|&(level, index)| (Reverse((level, index)), None)).collect();
        // The largest go first, because hashing one gives all those inside it too.
        for Reverse((level, index)) in hashes.keys().copied().collect::<Vec<_>>() {
            let (subtree, id) = (Subtree { level, index }, Reverse((level, index)));
            if level >= LOWEST_STORED_LEVEL {
                hashes.insert(id, reader.existing_entry(subtree.last_leaf())?.tree_hash(level));
            } else if hashes[&id].is_none() {
                add_leaves(
                    reader,
                    Frontier::default(),
                    leaves_of(subtree),
                    |Subtree { level, index }, hash| {
                        hashes.entry(Reverse((level, index))).and_modify(|wanted| *wanted = Some(hash));
                    },
                )?;
            }
        }
        let mut bytes = Vec::new();
        for &(level, index) in &self.0 {
            let lost = || damaged(&format!("entry {}", Subtree { level, index }.last_leaf()));
            bytes.extend(hashes[&Reverse((level, index))].ok_or_else(lost)?.0);
        }
        Ok(Hashes(bytes))
    }
}

/// Extends a tree by every entry in the reader's range, trusting no stored hash.
#[derive(Clone, Serialize, Deserialize)]
pub struct Rehash(pub TreeEdge);

impl Question for Rehash {
    type Answer = TreeEdge;

    fn answer(&self, reader: &Reader<'_>) -> Result<TreeEdge> {
        Ok(TreeEdge::of(&add_leaves(reader, self.0.frontier()?, reader.sequences.clone(), |_, _| {})?))
    }
}

/// `completed` is told of each subtree that a leaf completes.
fn add_leaves(
    reader: &Reader<'_>,
    mut tree: Frontier,
    leaves: Range<Sequence>,
    mut completed: impl FnMut(Subtree, Hash),
) -> Result<Frontier> {
    let mut next = leaves.start;
    reader.shard.visit_entries(leaves.clone(), &mut |entry| {
        if entry.sequence == next {
            for (level, hash) in (0..).zip(tree.push(entry.leaf().hash())) {
                completed(Subtree { level, index: next >> level }, hash);
            }
            next += 1;
        }
        Ok(Continue(()))
    })?;
    if next < leaves.end { Err(damaged(&format!("entry {next}"))) } else { Ok(tree) }
}
