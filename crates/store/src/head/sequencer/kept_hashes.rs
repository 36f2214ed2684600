//! The hashes of the tree that the head keeps itself, and the checkpoints that must stay provable.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use edge_audit_core::Result;
use edge_audit_core::event::Sequence;
use edge_audit_core::json::to_text;
use edge_audit_core::proof::{Hash, Subtree};

use crate::entry::Entry;
use crate::params;
use crate::sql::{Param, Sql};

/// The head keeps the hash of every subtree of 65,536 leaves or more, which is 1.5 kB for a million entries. A
/// proof then needs only the volume that holds its leaf.
pub const LOWEST_KEPT_LEVEL: u8 = 16;
/// Each stays provable after pruning, for about 30 hashes.
const REMEMBERED_CHECKPOINTS: usize = 1000;

/// A subtree's level and index.
pub type SubtreeId = (u8, u64);

pub struct KeptHashes {
    sql: Sql,
}

impl KeptHashes {
    pub fn new(sql: Sql) -> Self {
        Self { sql }
    }

    /// Those of the hashes that are kept.
    pub fn get(&self, ids: &[SubtreeId]) -> Result<BTreeMap<SubtreeId, Hash>> {
        const HASHES: &str = "SELECT level, place, hex(hash) FROM json_each(?) AS wanted
            CROSS JOIN kept_hashes ON level = wanted.value ->> 0 AND place = wanted.value ->> 1";
        if ids.is_empty() {
            return Ok(BTreeMap::new());
        }
        let rows = self.sql.rows::<(u8, u64, String)>(HASHES, params![&to_text(ids)])?.into_iter();
        Ok(rows
            .filter_map(|(level, index, hash)| {
                Some(((level, index), Hash(hex::FromHex::from_hex(hash).ok()?)))
            })
            .collect())
    }

    pub fn insert(&self, (level, index): SubtreeId, hash: Hash) -> Result<()> {
        self.sql.run(
            "INSERT OR REPLACE INTO kept_hashes VALUES (?, ?, ?)",
            params![level, index, Param::Bytes(&hash.0)],
        )
    }

    /// Keeps the hashes of the large subtrees that an entry completes. Most complete none.
    pub fn insert_large(&self, entry: &Entry) -> Result<()> {
        let mut hashes = (LOWEST_KEPT_LEVEL..64).map_while(|level| Some((level, entry.tree_hash(level)?)));
        hashes.try_for_each(|(level, hash)| self.insert((level, entry.sequence >> level), hash))
    }

    pub fn remember_checkpoint(&self, size: u64) -> Result<()> {
        const FORGET: &str = "DELETE FROM checkpoints
            WHERE size <= (SELECT size FROM checkpoints ORDER BY size DESC LIMIT 1 OFFSET ?)";
        if self.sql.count("INSERT OR IGNORE INTO checkpoints VALUES (?) RETURNING 1", params![size])? > 0 {
            self.sql.run(FORGET, params![REMEMBERED_CHECKPOINTS])?;
        }
        Ok(())
    }

    /// The subtrees that end among entries which are about to be pruned, and that proofs will still need.
    /// `other_sizes` must stay provable, besides those of the remembered checkpoints.
    pub fn needed_among(&self, pruned: &Range<Sequence>, other_sizes: &[u64]) -> Result<Vec<Subtree>> {
        let needed = self
            .needed_before(pruned.end, other_sizes)?
            .into_iter()
            .map(|(level, index)| Subtree { level, index });
        Ok(needed.filter(|subtree| subtree.last_leaf() >= pruned.start).collect())
    }

    /// Drops the hashes before the floor that no proof needs.
    pub fn drop_unneeded(&self, floor: Sequence, other_sizes: &[u64]) -> Result<()> {
        let query = "SELECT level, place FROM kept_hashes WHERE (place + 1) << level <= ?";
        let needed = self.needed_before(floor, other_sizes)?;
        for (level, index) in self
            .sql
            .rows::<SubtreeId>(query, params![floor])?
            .into_iter()
            .filter(|kept| !needed.contains(kept))
        {
            self.sql.run("DELETE FROM kept_hashes WHERE level = ? AND place = ?", params![level, index])?;
        }
        Ok(())
    }

    /// Every hash in a proof that starts from a leaf is of a subtree that holds the leaf, or of its sibling. The
    /// leaves that matter are the first one left, and the last one of each remembered checkpoint.
    fn needed_before(&self, floor: Sequence, other_sizes: &[u64]) -> Result<BTreeSet<SubtreeId>> {
        let sizes = self
            .sql
            .column::<u64>("SELECT size FROM checkpoints WHERE size BETWEEN 1 AND ?", params![floor])?;
        let others = other_sizes.iter().copied().filter(|size| (1..=floor).contains(size));
        let leaves = sizes.into_iter().chain(others).map(|size| size - 1).chain([floor]);
        let around =
            |leaf: u64| (0..48).flat_map(move |level| [(level, leaf >> level), (level, (leaf >> level) ^ 1)]);
        Ok(leaves
            .flat_map(around)
            .filter(|&(level, index)| Subtree { level, index }.last_leaf() < floor)
            .collect())
    }
}
