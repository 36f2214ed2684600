//! Gathers hashes of the Merkle tree from wherever they lie.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};

use edge_audit_core::Result;
use edge_audit_core::proof::{Frontier, Hash, Subtree, Tree};

use super::Catalogue;
use super::routing::ShardRange;
use crate::damaged;
use crate::entry::LOWEST_STORED_LEVEL;
use crate::head::sequencer::kept_hashes::{LOWEST_KEPT_LEVEL, SubtreeId};
use crate::shard::tree::{ReadHashes, leaves_of};

type HashReader<'a> = &'a dyn Fn(&[Subtree]) -> Result<Vec<Hash>>;

impl Catalogue {
    /// Makes proofs. It is run once to learn which hashes they need, and again when those have been fetched.
    pub async fn prove<T>(&self, proof: impl Fn(Tree<HashReader<'_>>) -> Result<T>) -> Result<T> {
        let wanted = RefCell::new(Vec::new());
        proof(Tree(&|subtrees: &[Subtree]| {
            wanted.borrow_mut().extend_from_slice(subtrees);
            Ok(vec![Hash([0; 32]); subtrees.len()])
        }))?;
        let known = self.gather(&wanted.into_inner()).await?;
        proof(Tree(&|subtrees: &[Subtree]| {
            subtrees.iter().map(|&subtree| hash_of(&known, subtree)).collect()
        }))
    }

    pub async fn hashes(&self, subtrees: &[Subtree]) -> Result<Vec<Hash>> {
        let known = self.gather(subtrees).await?;
        subtrees.iter().map(|&subtree| hash_of(&known, subtree)).collect()
    }

    /// The tree as it was at a size from the floor on.
    pub async fn frontier(&self, size: u64) -> Result<Frontier> {
        Frontier::new(size, self.hashes(&Subtree::covering(size)).await?).ok_or_else(|| damaged("its tree"))
    }

    /// Fetches each hash, or those of its halves where its leaves lie in two shards or partly under the floor.
    async fn gather(&self, subtrees: &[Subtree]) -> Result<BTreeMap<SubtreeId, Hash>> {
        let edge = self.sequencer.tip()?.tree.frontier()?;
        let edge_ids = Subtree::covering(edge.size()).into_iter().map(subtree_id);
        let mut known: BTreeMap<_, _> = edge_ids.zip(edge.hashes().iter().copied()).collect();
        let mut wanted: BTreeSet<SubtreeId> = subtrees.iter().copied().map(subtree_id).collect();
        loop {
            let floor = self.sequencer.floor()?;
            wanted.retain(|id| !known.contains_key(id));
            let may_be_kept =
                |&id: &SubtreeId| id.0 >= LOWEST_KEPT_LEVEL || leaves_of(subtree(id)).start < floor;
            known.extend(
                self.sequencer
                    .kept_hashes()
                    .get(&wanted.iter().copied().filter(may_be_kept).collect::<Vec<_>>())?,
            );
            wanted.retain(|id| !known.contains_key(id));
            let Some(next) = wanted.first().copied().map(subtree) else { return Ok(known) };

            let holder = self.shard_of(next.last_leaf())?;
            let shard = holder.ok_or_else(|| damaged(&format!("entry {}", next.last_leaf())))?;
            if can_answer(&shard, next) {
                let asked: Vec<_> =
                    wanted.iter().copied().filter(|&id| can_answer(&shard, subtree(id))).collect();
                let answer = self.ask(&shard, &ReadHashes(asked.clone())).await?;
                wanted.retain(|id| asked.binary_search(id).is_err());
                known.extend(asked.into_iter().zip(answer.split()));
            } else {
                wanted.remove(&subtree_id(next));
                wanted.extend(halves(next).map(subtree_id));
            }
        }
    }
}

fn can_answer(shard: &ShardRange, subtree: Subtree) -> bool {
    shard.sequences.contains(&subtree.last_leaf())
        && (subtree.level >= LOWEST_STORED_LEVEL || shard.sequences.contains(&leaves_of(subtree).start))
}

fn hash_of(known: &BTreeMap<SubtreeId, Hash>, subtree: Subtree) -> Result<Hash> {
    match known.get(&subtree_id(subtree)) {
        Some(hash) => Ok(*hash),
        None if subtree.level == 0 => Err(damaged(&format!("entry {}", subtree.index))),
        None => {
            // Two hashes are a tree of two leaves.
            let mut pair = Frontier::default();
            for half in halves(subtree) {
                pair.push(hash_of(known, half)?);
            }
            Ok(pair.root())
        }
    }
}

fn halves(Subtree { level, index }: Subtree) -> [Subtree; 2] {
    [0, 1].map(|side| Subtree { level: level - 1, index: 2 * index + side })
}

fn subtree_id(subtree: Subtree) -> SubtreeId {
    (subtree.level, subtree.index)
}

fn subtree((level, index): SubtreeId) -> Subtree {
    Subtree { level, index }
}
