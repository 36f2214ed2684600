//! A dictionary: distinct values, one after another, each known by its **ordinal**.
//!
//! They are in the order in which they first came. Sorting would be most of the cost of building, and a scan for a
//! piece of text reads a megabyte in less time than it takes to unpack it.

use std::cell::OnceCell;
use std::hash::BuildHasher;
use std::ops::Range;

use edge_audit_core::Result;
use fixedbitset::FixedBitSet;
use foldhash::fast::FixedState;
use hashbrown::HashTable;
use memchr::memmem;
use serde::{Deserialize, Serialize};

use super::pages::{Bytes, PageWriter, Part};
use super::segment::Segment;
use super::{numbers, unreadable};

/// Values in memory, in one buffer.
#[derive(Default)]
pub struct ValueList {
    bytes: Vec<u8>,
    ends: Vec<u32>,
}

impl ValueList {
    pub fn push(&mut self, value: &[u8]) {
        self.bytes.extend_from_slice(value);
        self.ends.push(self.bytes.len() as u32);
    }

    pub fn len(&self) -> u32 {
        self.ends.len() as u32
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub fn get(&self, ordinal: u32) -> &[u8] {
        self.bytes.get(range_of(&self.ends, ordinal)).unwrap_or_default()
    }

    pub fn texts(&self) -> impl Iterator<Item = &str> {
        self.texts_at(0..self.len())
    }

    pub fn texts_at(&self, ordinals: impl Iterator<Item = u32>) -> impl Iterator<Item = &str> {
        let all = str::from_utf8(&self.bytes).unwrap_or_default();
        ordinals.map(|ordinal| all.get(range_of(&self.ends, ordinal)).unwrap_or_default())
    }

    pub fn write(mut self, pages: &mut PageWriter) -> Result<StoredDictionary> {
        numbers::to_gaps(&mut self.ends);
        let lengths = pages.add(&numbers::pack(&self.ends))?;
        Ok(StoredDictionary { len: self.len(), lengths, bytes: pages.add(&self.bytes)? })
    }
}

/// Gives each distinct value its ordinal.
pub struct Interner {
    hasher: FixedState,
    ordinals: HashTable<u32>,
    pub values: ValueList,
}

impl Interner {
    pub fn new(hasher: FixedState) -> Self {
        Self { hasher, ordinals: HashTable::new(), values: ValueList::default() }
    }

    pub fn intern(&mut self, value: &[u8]) -> u32 {
        let Self { hasher, ordinals, values } = self;
        let entry = ordinals.entry(
            hasher.hash_one(value),
            |&known| values.get(known) == value,
            |&known| hasher.hash_one(values.get(known)),
        );
        let ordinal = *entry.or_insert(values.len()).get();
        if ordinal == values.len() {
            values.push(value);
        }
        ordinal
    }
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct StoredDictionary {
    pub len: u32,
    lengths: Part,
    bytes: Part,
}

pub struct Dictionary {
    bytes: Bytes,
    ends: Vec<u32>,
    /// Copies, made for the first term of a search that needs them.
    text: OnceCell<Option<String>>,
    lower_case: OnceCell<Vec<u8>>,
}

impl Dictionary {
    pub fn read(segment: &Segment, stored: &StoredDictionary) -> Result<Self> {
        let ends = segment.numbers(stored.lengths, stored.len as usize)?.running_sums();
        Ok(Self {
            bytes: segment.part(stored.bytes)?,
            ends,
            text: OnceCell::new(),
            lower_case: OnceCell::new(),
        })
    }

    pub fn bytes(&self) -> usize {
        self.bytes.len()
    }

    pub fn get(&self, ordinal: u32) -> &[u8] {
        self.bytes.get(range_of(&self.ends, ordinal)).unwrap_or_default()
    }

    /// Checks that all values are text, and gives each by its ordinal.
    pub fn texts<'a>(&'a self) -> Result<impl Fn(u32) -> &'a str + Copy> {
        let all = self
            .text
            .get_or_init(|| String::from_utf8(self.bytes.to_vec()).ok())
            .as_ref()
            .ok_or_else(unreadable)?;
        Ok(move |ordinal| all.get(range_of(&self.ends, ordinal)).unwrap_or_default())
    }

    /// The values in which this text starts, once their ASCII letters are lower case.
    pub fn holding(&self, text: &str) -> FixedBitSet {
        let bytes = self.lower_case.get_or_init(|| self.bytes.to_ascii_lowercase());
        let finder = memmem::Finder::new(text);
        let mut found = FixedBitSet::with_capacity(self.ends.len());
        let mut ends = self.ends.iter().map(|&end| end as usize).enumerate();
        let mut from = 0;
        while let Some(at) = bytes.get(from..).and_then(|rest| finder.find(rest))
            && let Some((ordinal, end)) = ends.find(|&(_, end)| end > from + at)
        {
            found.insert(ordinal);
            from = end;
        }
        found
    }
}

#[inline(always)]
fn range_of(ends: &[u32], ordinal: u32) -> Range<usize> {
    let end_of = |ordinal: u32| ends.get(ordinal as usize).map_or(0, |&end| end as usize);
    ordinal.checked_sub(1).map_or(0, end_of)..end_of(ordinal)
}
