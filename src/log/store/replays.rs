//! `Idempotency-Key`: which entries a request wrote, so that its repeat writes none.

use std::ops::Range;

use edge_audit_core::event::Sequence;
use edge_audit_core::json::to_text;
use edge_audit_core::{Error, Result};

use super::Log;
use super::writer::Writer;
use crate::platform::params;

/// Keyed hashes, in hex, of a request's idempotency key and of what it asks.
pub struct Receipt {
    key: String,
    /// Starts with [`RULES_DIGITS`] digits that stand for the rules under which it was taken.
    fingerprint: String,
}

const RULES_DIGITS: usize = 8;

impl Receipt {
    /// An erasure leaves no fingerprint, and one taken under other rules cannot be compared.
    /// The key alone then decides.
    fn fits(&self, stored: &str) -> bool {
        stored == self.fingerprint || stored.get(..RULES_DIGITS) != self.fingerprint.get(..RULES_DIGITS)
    }
}

impl Log {
    pub(super) fn receipt(&self, purpose: &str, key: &str, request: &[&[u8]]) -> Receipt {
        self.receipt_under("", purpose, key, request)
    }

    /// For a request with payloads. They must have been redacted, since whoever holds the storage could
    /// search a hash for a weak secret. So the same request looks different once `redact` or `fields` has
    /// changed.
    pub(super) fn payload_receipt(&self, purpose: &str, key: &str, request: &[&[u8]]) -> Receipt {
        let rules = to_text(&(&self.settings.redact, self.intake.fields.time_paths()));
        self.receipt_under(&rules, purpose, key, request)
    }

    fn receipt_under(&self, rules: &str, purpose: &str, key: &str, request: &[&[u8]]) -> Receipt {
        let hash = |purpose, parts: &[&[u8]]| hex::encode_upper(&self.secret.derive(purpose, parts)[..16]);
        let rules = hash("replay rules", &[rules.as_bytes()]);
        Receipt {
            key: hash("replay key", &[purpose.as_bytes(), key.as_bytes()]),
            fingerprint: [&rules[..RULES_DIGITS], &hash("replay", request)].concat(),
        }
    }

    /// Leaves no hash of an erased event.
    pub(super) fn forget_fingerprints(&self, event: Sequence) -> Result<()> {
        const FORGET: &str = "UPDATE replays SET fingerprint = NULL WHERE sequence IN (
            SELECT sequence
            FROM (SELECT sequence, count FROM replays WHERE sequence <= ?1 ORDER BY sequence DESC LIMIT 1)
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
            Some((first, stored, fingerprint)) if stored == count && receipt.fits(&fingerprint) => {
                self.flush_rows().map(|()| Some(first..first + count as u64))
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
