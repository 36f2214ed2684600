//! New rows of `entries`, many to a statement.
//!
//! A statement binds only 100 values, and each costs a call out of wasm. So a row's small values go into one
//! JSON array, and its bytes into one blob that SQL cuts up: as JSON, a content would be escaped, parsed and
//! copied again.

use edge_audit_core::Result;
use edge_audit_core::event::{Sequence, Uuid};
use edge_audit_core::facet::Facets;
use edge_audit_core::json::to_text;
use edge_audit_core::proof::{EntryKind, Hash, Salt};
use edge_audit_core::time::Timestamp;

use crate::platform::{Param, Sql, params};

/// With the largest content on top, the blob stays under the 2 MB that a bound value may hold.
const FULL_BYTES: usize = 512 << 10;

/// Each OFFSET keeps SQLite from folding its subquery in, which would compute it again for every column.
const INSERT: &str = "
    INSERT INTO entries (sequence, kind, seconds, nanos, listed_seconds, listed_nanos, received_millis,
                         month_count, key_id, subject, late, open, facets, id, salt, digest, hashes, content)
    SELECT row ->> 3, kind, seconds, nanos, iif(kind, NULL, seconds), iif(kind, NULL, nanos), ?3, row ->> 7,
           row ->> 8, row ->> 9, row ->> 10, row ->> 11, row ->> 12,
           substr(?2, at, 16), substr(?2, at + 16, 16), substr(?2, at + 32, 32),
           substr(?2, at + 64, hash_bytes), CAST(substr(?2, at + 64 + hash_bytes, row ->> 2) AS TEXT)
    FROM (SELECT row, row ->> 0 AS at, row ->> 1 AS hash_bytes,
                 row ->> 4 AS kind, row ->> 5 AS seconds, row ->> 6 AS nanos
          FROM (SELECT jsonb(value) AS row FROM json_each(?1) LIMIT -1 OFFSET 0) LIMIT -1 OFFSET 0)";

pub struct NewEntry<'a> {
    pub kind: EntryKind,
    pub id: Uuid,
    pub timestamp: Timestamp,
    pub key_id: Option<&'a str>,
    pub subject: Option<Sequence>,
    pub late: bool,
    pub open: bool,
    pub facets: Option<&'a Facets>,
    pub content: &'a str,
}

/// What the log adds to an entry as it takes it.
pub struct Sealed {
    pub sequence: Sequence,
    pub month_count: u64,
    pub salt: Salt,
    pub digest: Hash,
    pub hashes: Vec<Hash>,
}

#[derive(Default)]
pub struct Rows {
    values: String,
    bytes: Vec<u8>,
}

impl Rows {
    pub fn push(&mut self, entry: &NewEntry<'_>, sealed: &Sealed) {
        let NewEntry { kind, id, timestamp, key_id, subject, late, open, facets, content } = *entry;
        let Sealed { sequence, month_count, salt, digest, hashes } = sealed;
        let (at, hash_bytes) = (self.bytes.len() + 1, hashes.len() * 32);
        let (seconds, nanos, late, open) =
            (timestamp.seconds(), timestamp.nanos(), u8::from(late), u8::from(open));
        self.values.push(if self.values.is_empty() { '[' } else { ',' });
        self.values += &to_text(&(
            at,
            hash_bytes,
            content.len(),
            sequence,
            kind as u8,
            seconds,
            nanos,
            month_count,
            key_id,
            subject,
            late,
            open,
            facets,
        ));
        let fixed = [&id.as_bytes()[..], salt, &digest.0].into_iter();
        for part in fixed.chain(hashes.iter().map(|hash| &hash.0[..])).chain([content.as_bytes()]) {
            self.bytes.extend_from_slice(part);
        }
    }

    pub fn is_full(&self) -> bool {
        self.bytes.len() >= FULL_BYTES
    }

    pub fn insert(&mut self, sql: &Sql, received_at: Timestamp) -> Result<()> {
        if !self.values.is_empty() {
            self.values.push(']');
            sql.run(INSERT, params![&self.values, Param::Bytes(&self.bytes), received_at.millis()])?;
            self.values.clear();
            self.bytes.clear();
        }
        Ok(())
    }
}
