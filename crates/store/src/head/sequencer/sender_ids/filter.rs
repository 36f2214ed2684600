//! Tells which of some runs may have an id, in one page of each.
//!
//! It is a hash table with 16 bits for each id: the number of its run, and as many of its hash's low bits as fit. With
//! 16 runs, it names a run in vain for one id in 340. It takes 2.3 bytes an id, where the runs take 24.
//!
//! | bytes, little-endian | hold |
//! | --- | --- |
//! | 4 | the number of buckets |
//! | 4 for each bucket, and 4 more | the index of its first slot, and at the end the number of slots |
//! | 2 for each id | the slots |
//! | 8 | a checksum of all that, and of the filter's [`Label`] |

use edge_audit_core::event::Sequence;
use siphasher::sip::SipHasher13;

const IDS_PER_BUCKET: usize = 12;

/// What a filter was made from. A run's ids never change, so a filter with the right label has them all.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Label {
    runs_hash: u64,
    run_mask: u16,
    pub page: u64,
}

impl Label {
    /// A run is known by its last sequence.
    pub fn new(runs: impl ExactSizeIterator<Item = Sequence>, page: u64) -> Self {
        let run_mask = (runs.len().next_power_of_two() - 1) as u16;
        let bytes: Vec<_> = runs.flat_map(u64::to_le_bytes).collect();
        Self { runs_hash: SipHasher13::new().hash(&bytes), run_mask, page }
    }

    fn checksum(self, bytes: &[u8]) -> [u8; 8] {
        SipHasher13::new_with_keys(self.runs_hash, self.page).hash(bytes).to_le_bytes()
    }

    fn slot(self, id_hash: u64, run: u16) -> u16 {
        id_hash as u16 & !self.run_mask | run
    }
}

pub struct Filter {
    pub label: Label,
    starts: Vec<u32>,
    slots: Vec<u16>,
}

impl Filter {
    /// From the hashes of each run's ids.
    pub fn build(label: Label, runs: &[Vec<u64>]) -> Self {
        let count: usize = runs.iter().map(Vec::len).sum();
        let buckets = count / IDS_PER_BUCKET + 1;
        // A counting sort: each bucket's end is moved down to its start as the bucket is filled.
        let mut starts = vec![0; buckets + 1];
        runs.iter().flatten().for_each(|&id_hash| starts[bucket_of(id_hash, buckets)] += 1);
        (1..=buckets).for_each(|bucket| starts[bucket] += starts[bucket - 1]);
        let mut slots = vec![0; count];
        for (run, id_hashes) in (0..).zip(runs) {
            for &id_hash in id_hashes {
                let start = &mut starts[bucket_of(id_hash, buckets)];
                *start -= 1;
                slots[*start as usize] = label.slot(id_hash, run);
            }
        }
        Self { label, starts, slots }
    }

    /// The indexes of the runs that may have this id.
    pub fn runs_with(&self, id_hash: u64) -> impl Iterator<Item = usize> {
        let bucket = bucket_of(id_hash, self.starts.len() - 1);
        let slots = &self.slots[self.starts[bucket] as usize..self.starts[bucket + 1] as usize];
        let (wanted, run_mask) = (self.label.slot(id_hash, 0), self.label.run_mask);
        slots.iter().map(move |slot| slot ^ wanted).filter(move |&run| run <= run_mask).map(usize::from)
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.starts[..]) + size_of_val(&self.slots[..])
    }

    pub fn encode(&self) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(self.bytes() + 12);
        bytes.extend((self.starts.len() as u32 - 1).to_le_bytes());
        bytes.extend(self.starts.iter().flat_map(|start| start.to_le_bytes()));
        bytes.extend(self.slots.iter().flat_map(|slot| slot.to_le_bytes()));
        bytes.extend(self.label.checksum(&bytes));
        bytes
    }

    /// None if it is damaged, or was made from something else.
    pub fn decode(label: Label, bytes: &[u8]) -> Option<Self> {
        let (body, _) = bytes.split_last_chunk().filter(|(body, sum)| **sum == label.checksum(body))?;
        let (buckets, rest) = body.split_first_chunk()?;
        let (starts, slots) = rest.split_at_checked(4 * (u32::from_le_bytes(*buckets) as usize + 1))?;
        Some(Self {
            label,
            starts: starts.as_chunks().0.iter().copied().map(u32::from_le_bytes).collect(),
            slots: slots.as_chunks().0.iter().copied().map(u16::from_le_bytes).collect(),
        })
    }
}

/// By the 32 bits after the four that pick the page.
fn bucket_of(id_hash: u64, buckets: usize) -> usize {
    ((u64::from((id_hash >> 28) as u32) * buckets as u64) >> 32) as usize
}

#[cfg(test)]
mod tests {
    use super::{Filter, Label};

    fn filter_of(runs: &[Vec<u64>]) -> Filter {
        Filter::build(Label::new((0..runs.len()).map(|run| run as u64), 3), runs)
    }

    #[test]
    fn it_names_the_run_of_every_id_and_few_others() {
        let mut random = fastrand::Rng::with_seed(1);
        for (count, ids) in [(1, 0), (1, 2048), (3, 5), (16, 2048), (33, 1000)] {
            let runs: Vec<Vec<_>> = (0..count).map(|_| (0..ids).map(|_| random.u64(..)).collect()).collect();
            let built = filter_of(&runs);
            let filter = Filter::decode(built.label, &built.encode()).unwrap();
            for (run, id_hashes) in runs.iter().enumerate() {
                assert!(id_hashes.iter().all(|&id_hash| filter.runs_with(id_hash).any(|named| named == run)));
            }
            let in_vain = (0..100_000).flat_map(|_| filter.runs_with(random.u64(..))).count();
            assert!(in_vain <= 22 * count.max(2_usize).next_power_of_two(), "{in_vain} for {count} runs");
        }
    }

    #[test]
    fn a_damaged_or_misplaced_one_is_not_read() {
        let filter = filter_of(&[vec![1, 2, u64::MAX], vec![7]]);
        let bytes = filter.encode();
        for at in 0..bytes.len() {
            let mut damaged = bytes.clone();
            damaged[at] ^= 1;
            assert!(Filter::decode(filter.label, &damaged).is_none());
            assert!(Filter::decode(filter.label, &bytes[..at]).is_none());
        }
        for (runs, page) in [(&[0, 1][..], 4), (&[0, 2], 3), (&[0, 1, 2], 3), (&[1], 3)] {
            assert!(Filter::decode(Label::new(runs.iter().copied(), page), &bytes).is_none());
        }
    }
}
