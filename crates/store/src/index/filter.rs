//! A segment's Bloom filter. It says for certain that a key is absent, and errs for about one absent key in 1,000.
//!
//! It is a split block filter, as in Parquet: a key sets one bit in each word of one block. The top bits of its hash
//! pick that block, so a filter can be cut into [`MAX_SLICES`] that each answer for their share of all keys.

use super::keys::KeySet;

pub const MAX_SLICES: usize = 128;
const BLOCK_BYTES: usize = 32;
const BITS_PER_KEY: usize = 16;
/// Odd numbers, which spread a hash over a block's words. These are Parquet's.
const SALTS: [u32; 8] =
    [0x47b6137b, 0x44974d91, 0x8824ad5b, 0xa2b7289d, 0x705495c7, 0x2df1424b, 0x9efc4947, 0x5c6bfb31];

pub fn build(keys: &KeySet) -> Vec<u8> {
    let hashes = keys.hashes();
    let mut filter =
        vec![0; (hashes.len() * BITS_PER_KEY / 8 + 1).next_multiple_of(MAX_SLICES * BLOCK_BYTES)];
    for hash in hashes {
        for (byte, mask) in bits(hash, filter.len()) {
            filter[byte] |= mask;
        }
    }
    filter
}

/// Which of a filter's equal slices answers for a key. Their number is a power of two.
pub fn slice_of(hash: u64, slices: usize) -> usize {
    (((hash >> 32) * slices as u64) >> 32) as usize
}

/// `slice` is the one of `slices` that answers for the key.
pub fn may_hold(slice: &[u8], slices: usize, hash: u64) -> bool {
    let start = slice_of(hash, slices) * slice.len();
    let is_set =
        |(byte, mask): (usize, u8)| slice.get(byte.wrapping_sub(start)).is_none_or(|byte| byte & mask != 0);
    bits(hash, slice.len() * slices).all(is_set)
}

/// A key's bits in a filter of this size, each as a byte and a mask.
fn bits(hash: u64, filter_bytes: usize) -> impl Iterator<Item = (usize, u8)> {
    let block = slice_of(hash, filter_bytes / BLOCK_BYTES) * BLOCK_BYTES;
    SALTS.into_iter().enumerate().map(move |(word, salt)| {
        let bit = (hash as u32).wrapping_mul(salt) >> 27;
        (block + 4 * word + bit as usize / 8, 1 << (bit % 8))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ids::IndexKey;

    #[test]
    fn every_slicing_holds_every_key_and_few_others() {
        let key = IndexKey([7; 16]);
        let mut keys = KeySet::new(key);
        (0..20_000).for_each(|n| keys.add(&format!("in{n}")));
        let filter = build(&keys);
        for slices in [1, 8, MAX_SLICES] {
            let holds = |text: String| {
                let hash = key.hasher().hash(text.as_bytes());
                may_hold(
                    filter.chunks(filter.len() / slices).nth(slice_of(hash, slices)).unwrap(),
                    slices,
                    hash,
                )
            };
            assert!((0..20_000).all(|n| holds(format!("in{n}"))));
            assert!((0..20_000).filter(|n| holds(format!("out{n}"))).count() < 50);
        }
    }
}
