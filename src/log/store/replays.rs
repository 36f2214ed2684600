//! `Idempotency-Key`: which entries a request wrote, so that its repeat writes none.

use std::ops::Range;

use edge_audit_core::event::Sequence;
use edge_audit_core::{Error, Result};

use super::Log;
use super::writer::Writer;
use crate::platform::params;

/// Keyed hashes, in hex, of a request's idempotency key and of what it asks.
pub struct Receipt {
    key: String,
    fingerprint: String,
}

impl Log {
    /// `request` must be redacted already: a hash of a weak secret can be searched by whoever holds the storage.
    pub(super) fn receipt(&self, purpose: &str, key: &str, request: &[&[u8]]) -> Receipt {
        let hash = |purpose, parts: &[&[u8]]| hex::encode_upper(&self.secret.derive(purpose, parts)[..16]);
        Receipt {
            key: hash("replay key", &[purpose.as_bytes(), key.as_bytes()]),
            fingerprint: hash("replay", request),
        }
    }

    /// Leaves no hash of an erased event. Its request's repeats are then told by their key alone.
    pub(super) fn forget_fingerprints(&self, event: Sequence) -> Result<()> {
        const FORGET: &str = "UPDATE replays SET fingerprint = NULL WHERE sequence IN (
            SELECT sequence FROM (SELECT sequence, count FROM replays WHERE sequence <= ?1 ORDER BY sequence DESC LIMIT 1)
            WHERE sequence + count > ?1
            UNION ALL SELECT sequence FROM entries WHERE subject = ?1)";
        self.sql.run(FORGET, params![event])
    }
}

impl Writer<'_> {
    /// The `count` entries that this request wrote before, if it did. A query can see them.
    pub fn recall(&mut self, receipt: Option<&Receipt>, count: usize) -> Result<Option<Range<Sequence>>> {
        let Some(receipt) = receipt else { return Ok(None) };
        let query = "SELECT sequence, count, hex(fingerprint) FROM replays WHERE key = unhex(?)";
        match self.log.sql.row::<(Sequence, usize, String)>(query, params![&receipt.key])? {
            None => Ok(None),
            Some((first, stored, print))
                if stored == count && (print.is_empty() || print == receipt.fingerprint) =>
            {
                self.flush_rows(None).map(|()| Some(first..first + count as u64))
            }
            Some(_) => Err(Error::reused_idempotency_key()),
        }
    }

    /// Records that this request wrote the last `count` entries.
    pub fn remember(&mut self, receipt: Option<&Receipt>, count: usize) -> Result<()> {
        let Some(Receipt { key, fingerprint }) = receipt else { return Ok(()) };
        let first = self.next_sequence() - count as u64;
        self.log.sql.run(
            "INSERT INTO replays VALUES (?, ?, unhex(?), unhex(?))",
            params![first, count, key, fingerprint],
        )
    }
}
