//! Entry ids from which the log can compute the entry's sequence.
//!
//! An id is a version 4 UUID to everyone but the log. Its first and its last group are each the entry's sequence,
//! encrypted under a key of the project, and the 42 bits between them are random. So finding an event by its id,
//! or by either of those groups, needs no index and asks one volume, however many there are.

use edge_audit_core::event::{Sequence, Uuid, new_id};
use foldhash::fast::FixedState;
use serde::{Deserialize, Serialize};
use siphasher::sip::SipHasher13;

const FIRST_GROUP_BITS: u32 = 32;
const LAST_GROUP_BITS: u32 = 48;
const ROUNDS: [u8; 4] = [0, 1, 2, 3];

/// The key of a project's ids and of the hashes in its index. It has no `Debug`, so it cannot reach a log line.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct IndexKey(#[serde(with = "hex")] pub [u8; 16]);

impl IndexKey {
    pub fn hasher(self) -> SipHasher13 {
        SipHasher13::new_with_key(&self.0)
    }

    /// A quick hash for maps in memory. Its seed is secret, so that a sender cannot choose values that collide.
    pub fn map_hasher(self) -> FixedState {
        FixedState::with_seed(self.hasher().hash(&[0xf8]))
    }

    pub fn new_id(self, sequence: Sequence, random: u64) -> Uuid {
        let first = self.encrypt(sequence, FIRST_GROUP_BITS).to_be_bytes();
        let last = self.encrypt(sequence, LAST_GROUP_BITS).to_be_bytes();
        let mut bytes = [0; 16];
        bytes[..4].copy_from_slice(&first[4..]);
        bytes[4..10].copy_from_slice(&random.to_le_bytes()[..6]);
        bytes[10..].copy_from_slice(&last[2..]);
        new_id(bytes)
    }

    /// The sequence that an id was made for. None for a wholly random id, as storage format 1 gave out.
    pub fn sequence_of(self, id: Uuid) -> Option<Sequence> {
        let (first, last) = groups(id);
        let sequence = self.sequence_of_last_group(last);
        (self.low_bits_of_first_group(first) == sequence as u32).then_some(sequence)
    }

    pub fn sequence_of_last_group(self, group: u64) -> Sequence {
        self.decrypt(group, LAST_GROUP_BITS)
    }

    /// The low 32 bits of the sequence.
    pub fn low_bits_of_first_group(self, group: u32) -> u32 {
        self.decrypt(group.into(), FIRST_GROUP_BITS) as u32
    }

    /// A Feistel network over the value's low bits.
    fn encrypt(self, value: u64, bits: u32) -> u64 {
        let (mut left, mut right) = halves(value, bits);
        for round in ROUNDS {
            (left, right) = (right, left ^ self.round(round, right, bits));
        }
        left << (bits / 2) | right
    }

    fn decrypt(self, value: u64, bits: u32) -> u64 {
        let (mut left, mut right) = halves(value, bits);
        for round in ROUNDS.into_iter().rev() {
            (left, right) = (right ^ self.round(round, left, bits), left);
        }
        left << (bits / 2) | right
    }

    fn round(self, round: u8, half: u64, bits: u32) -> u64 {
        let [a, b, c, ..] = half.to_le_bytes();
        // 0xf8 starts no UTF-8 text, so the index never hashes these bytes.
        halves(self.hasher().hash(&[0xf8, bits as u8, round, a, b, c]), bits).1
    }
}

/// An id's first group and its last, as numbers.
pub fn groups(id: Uuid) -> (u32, u64) {
    let (high, low) = id.as_u64_pair();
    ((high >> 32) as u32, low & ((1 << LAST_GROUP_BITS) - 1))
}

/// What an id keeps of the random number that it was made with.
pub fn middle_bits(id: Uuid) -> [u8; 6] {
    std::array::from_fn(|at| id.as_bytes()[4 + at])
}

/// The same, for any id that would be made with this number.
pub fn middle_bits_for(random: u64) -> [u8; 6] {
    let mut bytes = [0; 16];
    bytes[4..10].copy_from_slice(&random.to_le_bytes()[..6]);
    middle_bits(new_id(bytes))
}

fn halves(value: u64, bits: u32) -> (u64, u64) {
    let mask = (1 << (bits / 2)) - 1;
    (value >> (bits / 2) & mask, value & mask)
}
