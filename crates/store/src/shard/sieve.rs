//! One bit for each value that has been met, so that a count can pass over most of a field's values at little cost.

use std::hash::BuildHasher;

use fixedbitset::FixedBitSet;
use foldhash::fast::FixedState;

use crate::ids::IndexKey;

/// Many times as many as the values of one slice, so that few share a bit.
const BITS: usize = 1 << 23;

pub struct Sieve {
    hasher: FixedState,
    bits: FixedBitSet,
}

impl Sieve {
    pub fn new(key: IndexKey) -> Self {
        Self { hasher: key.map_hasher(), bits: FixedBitSet::with_capacity(BITS) }
    }

    /// Gives whether it may have had the value already.
    #[inline(always)]
    pub fn put(&mut self, value: &str) -> bool {
        self.bits.put(self.bit_of(value))
    }

    #[inline(always)]
    pub fn may_have(&self, value: &str) -> bool {
        self.bits.contains(self.bit_of(value))
    }

    #[inline(always)]
    fn bit_of(&self, value: &str) -> usize {
        self.hasher.hash_one(value.as_bytes()) as usize % BITS
    }
}
