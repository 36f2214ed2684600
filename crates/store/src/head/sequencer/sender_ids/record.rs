//! What is stored for an event that has a sender's id.

use std::collections::{BTreeSet, HashMap};

use edge_audit_core::event::Sequence;
use foldhash::fast::FixedState;

use super::identity::{Identity, RULES_BITS};

/// Stored as three little-endian numbers.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct IdRecord {
    pub id_hash: u64,
    pub fingerprint: u64,
    /// With [`ERASED`] set once the event has been erased.
    pub sequence: u64,
}

const ERASED: u64 = 1 << 63;
/// Erasure keeps only these bits of the content's hash. They tell a repeat from a new event under the same id, and
/// are too few to confirm a guess at anything but the simplest content.
const KEPT_AFTER_ERASURE: u64 = 0xffff << 32;

impl IdRecord {
    pub fn is_repeated_by(&self, sent: &Identity) -> bool {
        self.has_content(sent.fingerprint) || self.has_content(sent.whole_fingerprint)
    }

    fn has_content(&self, fingerprint: u64) -> bool {
        let differences = self.fingerprint ^ fingerprint;
        if self.sequence & ERASED == 0 {
            return differences & !RULES_BITS == 0;
        }
        // If the redaction or time rules have changed, the content cannot be compared. The same id then counts as a
        // repeat, so that an erased event is not stored again.
        differences & RULES_BITS != 0 || differences & KEPT_AFTER_ERASURE == 0
    }

    pub fn event(&self) -> Sequence {
        self.sequence & !ERASED
    }

    /// Drops most of what it says of the event's content.
    pub fn mark_erased(&mut self) {
        self.fingerprint &= RULES_BITS | KEPT_AFTER_ERASURE;
        self.sequence |= ERASED;
    }

    pub fn read(bytes: &[u8; 24]) -> Self {
        let number = |at: usize| u64::from_le_bytes(std::array::from_fn(|byte| bytes[at + byte]));
        Self { id_hash: number(0), fingerprint: number(8), sequence: number(16) }
    }

    pub fn read_all(bytes: &[u8]) -> impl Iterator<Item = Self> {
        bytes.as_chunks().0.iter().map(Self::read)
    }

    fn to_bytes(self) -> [u8; 24] {
        let numbers = [self.id_hash, self.fingerprint, self.sequence].map(u64::to_le_bytes);
        std::array::from_fn(|at| numbers[at / 8][at % 8])
    }

    pub fn write_all(records: &[Self]) -> Vec<u8> {
        records.iter().map(|record| record.to_bytes()).collect::<Vec<_>>().into_flattened()
    }

    /// In the tail, a record is followed by the seconds of its event's time.
    pub fn write_to_tail(self, seconds: i64, row: &mut Vec<u8>) {
        row.extend(self.to_bytes());
        row.extend(seconds.to_le_bytes());
    }

    pub fn read_from_tail(bytes: &[u8]) -> impl Iterator<Item = (Self, i64)> {
        bytes.as_chunks::<32>().0.iter().filter_map(|item| {
            Some((Self::read(item.first_chunk()?), i64::from_le_bytes(*item.last_chunk()?)))
        })
    }
}

/// Records by the hash of their id.
pub type ById = HashMap<u64, Vec<IdRecord>, FixedState>;

/// Adds the records of one id, out of a set.
pub fn collect(records: &BTreeSet<IdRecord>, id_hash: u64, found: &mut ById) {
    let from = records.range(IdRecord { id_hash, fingerprint: 0, sequence: 0 }..);
    let same = from.take_while(|record| record.id_hash == id_hash);
    same.for_each(|&record| found.entry(id_hash).or_default().push(record));
}
