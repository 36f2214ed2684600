//! The table of blocks. The head keeps its tail in one, and each volume its entries.

use std::collections::BTreeSet;
use std::ops::Range;
use std::rc::Rc;

use edge_audit_core::Result;
use edge_audit_core::event::Sequence;

use crate::block::Block;
use crate::cache::{self, CacheKind};
use crate::entry::{Entry, Visit};
use crate::params;
use crate::sql::{Param, Sql};

/// A scan fetches the small blocks of this many entries in one query, because the tail can have a block for each
/// entry.
const PREFETCH_ENTRIES: u64 = 256;
const PREFETCH_BLOCK_BYTES: usize = 8 << 10;

/// A row of the tail with this many bytes and entries is compressed at once, and its volume stores it as it is. The
/// volume joins the others, since entries compress far better together.
const COMPRESSED_ROW_BYTES: usize = 48 << 10;
const COMPRESSED_ROW_ENTRIES: u64 = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Owner {
    Tail,
    Volume,
}

pub struct Blocks {
    sql: Sql,
    owner: Owner,
}

impl Blocks {
    pub fn new(sql: Sql, owner: Owner) -> Self {
        Self { sql, owner }
    }

    pub fn encode(&self, block: &Block) -> Result<Vec<u8>> {
        let Range { start, end } = block.sequences();
        let is_large = block.plain_bytes() >= COMPRESSED_ROW_BYTES && end - start >= COMPRESSED_ROW_ENTRIES;
        if self.owner == Owner::Volume || is_large {
            block.encode_compressed(self.sql.zstd)
        } else {
            Ok(block.encode_plain())
        }
    }

    /// `data` is the block, encoded. The block stays in the cache, since it is about to be indexed.
    pub fn insert(&self, block: Block, data: &[u8]) -> Result<()> {
        let insert = "INSERT INTO blocks (until, plain_bytes, data) VALUES (?, ?, ?)";
        self.sql.run(insert, params![block.sequences().end, block.plain_bytes(), Param::Bytes(data)])?;
        self.keep(block);
        Ok(())
    }

    pub fn entry(&self, sequence: Sequence) -> Result<Option<Entry>> {
        let block = self.first_from(sequence)?.filter(|block| block.sequences().contains(&sequence));
        block.map(|block| block.entry(sequence)).transpose()
    }

    /// Visits the entries in a range, in order. A missing entry is skipped without an error, so that a verifier can
    /// read the rest and report the gap.
    pub fn visit(&self, sequences: Range<Sequence>, visit: Visit<'_>) -> Result<()> {
        for block in self.blocks(sequences.clone()) {
            let block = block?;
            let held = block.sequences();
            for sequence in held.start.max(sequences.start)..held.end.min(sequences.end) {
                if visit(block.entry(sequence)?)?.is_break() {
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    /// The blocks that hold these entries, in order.
    pub fn blocks(
        &self,
        Range { start: mut next, end }: Range<Sequence>,
    ) -> impl Iterator<Item = Result<Rc<Block>>> {
        let mut step = move || {
            if next >= end {
                return Ok(None);
            }
            if self.owner == Owner::Tail && self.cached(next).is_none() {
                self.prefetch(next)?;
            }
            Ok(self.first_from(next)?.inspect(|block| next = block.sequences().end.max(next + 1)))
        };
        std::iter::from_fn(move || step().transpose())
    }

    /// The size, before compression, of the blocks that end within these entries.
    pub fn plain_bytes(&self, sequences: &Range<Sequence>) -> Result<u64> {
        let query = "SELECT sum(plain_bytes) FROM blocks WHERE until > ? AND until <= ?";
        self.sql.count(query, params![sequences.start, sequences.end])
    }

    /// Rewrites the blocks that hold these entries, without their content and salt.
    pub fn blank(&self, sequences: &BTreeSet<Sequence>) -> Result<()> {
        let mut next = 0;
        while let Some(&sequence) = sequences.range(next..).next() {
            let Some(block) = self.first_from(sequence)? else { break };
            next = block.sequences().end.max(sequence + 1);
            self.rewrite(&block, |entry| {
                entry.body.take_if(|_| sequences.contains(&entry.sequence));
                true
            })?;
        }
        Ok(())
    }

    /// Drops every entry before a sequence.
    pub fn drop_before(&self, floor: Sequence) -> Result<()> {
        self.sql.run("DELETE FROM blocks WHERE until <= ?", params![floor])?;
        cache::forget(&self.sql, CacheKind::Block, 0..floor + 1);
        match self.first_from(floor)?.filter(|block| block.sequences().start < floor) {
            Some(block) => self.rewrite(&block, |entry| entry.sequence >= floor),
            None => Ok(()),
        }
    }

    /// Drops every entry from `end` on. A block must end there, as one does after each shipment.
    pub fn drop_from(&self, end: Sequence) -> Result<()> {
        cache::forget(&self.sql, CacheKind::Block, end + 1..u64::MAX);
        self.sql.run("DELETE FROM blocks WHERE until > ?", params![end])
    }

    /// `edit` may change each entry, and says whether it stays.
    fn rewrite(&self, old: &Block, mut edit: impl FnMut(&mut Entry) -> bool) -> Result<()> {
        let mut new = Block::default();
        let end = old.sequences().end;
        for entry in old.entries() {
            let mut entry = entry?;
            if edit(&mut entry) {
                new.push(&entry)?;
            }
        }
        cache::forget(&self.sql, CacheKind::Block, end..end + 1);
        let data = self.encode(&new)?;
        self.sql.run("UPDATE blocks SET data = ? WHERE until = ?", params![Param::Bytes(&data), end])
    }

    /// The block that holds a sequence, or else the next one.
    fn first_from(&self, sequence: Sequence) -> Result<Option<Rc<Block>>> {
        if let Some(block) = self.cached(sequence) {
            return Ok(Some(block));
        }
        let query = "SELECT data FROM blocks WHERE until > ? ORDER BY until LIMIT 1";
        self.sql.blob(query, params![sequence])?.map(|data| self.load(&data)).transpose()
    }

    fn cached(&self, sequence: Sequence) -> Option<Rc<Block>> {
        let block = cache::first_in::<Block>(&self.sql, CacheKind::Block, sequence + 1..u64::MAX)?;
        block.sequences().contains(&sequence).then_some(block)
    }

    fn prefetch(&self, from: Sequence) -> Result<()> {
        let query = "SELECT data FROM blocks WHERE until > ? AND until <= ? AND plain_bytes <= ?";
        let blobs = self.sql.blobs(query, params![from, from + PREFETCH_ENTRIES, PREFETCH_BLOCK_BYTES])?;
        blobs.iter().try_for_each(|data| self.load(data).map(drop))
    }

    fn load(&self, data: &[u8]) -> Result<Rc<Block>> {
        Ok(self.keep(Block::decode(data, self.sql.zstd)?))
    }

    /// Puts a block that is stored into the cache.
    pub fn keep(&self, mut block: Block) -> Rc<Block> {
        block.shrink_to_fit();
        let (end, bytes) = (block.sequences().end, block.plain_bytes() + 256);
        cache::put(&self.sql, CacheKind::Block, end, block, bytes)
    }
}
