//! The Merkle tree: growing it leaf by leaf, and proving from its stored hashes.

use std::cell::Cell;

use tlog_tiles::{EMPTY_HASH, HashReader};

use super::Hash;
use super::leaf::node_hash;
use crate::event::Sequence;
use crate::{Error, Result};

/// The `index`th run of 2^`level` leaves. Its hash is known, and final, once its last leaf is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Subtree {
    pub level: u8,
    pub index: u64,
}

impl Subtree {
    pub fn last_leaf(self) -> Sequence {
        ((self.index + 1) << self.level) - 1
    }

    /// The fewest subtrees that cover the first `size` leaves, largest first.
    pub fn covering(size: u64) -> Vec<Self> {
        let levels = (0..64).rev().filter(|level| size >> level & 1 == 1);
        levels.map(|level| Self { level, index: (size >> level) - 1 }).collect()
    }
}

/// The right edge of a tree: all that is needed to add leaves and know the root.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Frontier {
    size: u64,
    hashes: Vec<Hash>,
}

impl Frontier {
    /// From the hashes of [`Subtree::covering`], if they are as many as it gives.
    pub fn new(size: u64, hashes: Vec<Hash>) -> Option<Self> {
        (hashes.len() == size.count_ones() as usize).then_some(Self { size, hashes })
    }

    pub fn size(&self) -> u64 {
        self.size
    }

    /// The hashes of [`Subtree::covering`].
    pub fn hashes(&self) -> &[Hash] {
        &self.hashes
    }

    /// Adds a leaf, and gives the hash of each subtree that it completes, from level 0 up.
    pub fn push(&mut self, leaf_hash: Hash) -> Vec<Hash> {
        let mut completed = vec![leaf_hash];
        let mut top = leaf_hash;
        let kept = self.hashes.len() - self.size.trailing_ones() as usize;
        for left in self.hashes.drain(kept..).rev() {
            top = node_hash(left, top);
            completed.push(top);
        }
        self.hashes.push(top);
        self.size += 1;
        completed
    }

    pub fn root(&self) -> Hash {
        self.hashes.iter().rev().copied().reduce(|right, left| node_hash(left, right)).unwrap_or(EMPTY_HASH)
    }
}

/// A tree whose hashes are stored elsewhere. The function gives those asked for, in order.
pub struct Tree<F>(pub F);

impl<F: Fn(&[Subtree]) -> Result<Vec<Hash>>> Tree<F> {
    /// The hashes from the leaf's sibling upward.
    pub fn inclusion(&self, size: u64, leaf: Sequence) -> Result<Vec<Hash>> {
        self.prove(|reader| tlog_tiles::prove_record(size, leaf, reader))
    }

    /// Shows that the tree of `to` leaves starts with the tree of `from`.
    pub fn consistency(&self, from: u64, to: u64) -> Result<Vec<Hash>> {
        if from == 0 {
            return Ok(Vec::new());
        }
        self.prove(|reader| tlog_tiles::prove_tree(to, from, reader))
    }

    fn prove(
        &self,
        prove: impl FnOnce(&HashReaderAdapter<'_, F>) -> Result<Vec<Hash>, tlog_tiles::Error>,
    ) -> Result<Vec<Hash>> {
        let reader = HashReaderAdapter { read: &self.0, failure: Cell::new(None) };
        prove(&reader).map_err(|error| reader.failure.take().unwrap_or_else(|| Error::internal(error)))
    }
}

/// Lets `tlog_tiles` read hashes through our function. Its trait can only return its own error type, so our error
/// is saved in `failure`.
struct HashReaderAdapter<'a, F> {
    read: &'a F,
    failure: Cell<Option<Error>>,
}

impl<F: Fn(&[Subtree]) -> Result<Vec<Hash>>> HashReader for HashReaderAdapter<'_, F> {
    fn read_hashes(&self, indexes: &[u64]) -> Result<Vec<Hash>, tlog_tiles::Error> {
        let places = indexes.iter().map(|&index| tlog_tiles::split_stored_hash_index(index));
        let subtrees: Vec<_> = places.map(|(level, index)| Subtree { level, index }).collect();
        (self.read)(&subtrees).map_err(|error| {
            self.failure.set(Some(error));
            tlog_tiles::Error::InvalidProof
        })
    }
}

/// No real log comes near this, and the library's arithmetic overflows past it.
const MAX_LEAVES: u64 = 1 << 62;

pub fn is_included(proof: &[Hash], size: u64, root: Hash, index: Sequence, leaf_hash: Hash) -> bool {
    size < MAX_LEAVES && tlog_tiles::check_record(&proof.to_vec(), size, root, index, leaf_hash).is_ok()
}

/// Whether the newer tree, given as its size and root, starts with the older.
pub fn is_consistent(proof: &[Hash], older: (u64, Hash), newer: (u64, Hash)) -> bool {
    if older.0 == 0 {
        return proof.is_empty() && older.1 == EMPTY_HASH;
    }
    newer.0 < MAX_LEAVES
        && tlog_tiles::check_tree(&proof.to_vec(), newer.0, newer.1, older.0, older.1).is_ok()
}
