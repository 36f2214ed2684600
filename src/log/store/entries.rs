//! Reading entries of any kind, as they were written.

use std::ops::ControlFlow;

use edge_audit_core::Result;
use edge_audit_core::event::{Sequence, Uuid};
use edge_audit_core::facet::Facets;
use edge_audit_core::proof::{EntryKind, Hash, Leaf, to_base64};
use edge_audit_core::time::Timestamp;
use serde::Deserialize;

use super::{Log, damaged, unhex};
use crate::platform::params;

/// A query takes this many rows with their content, unless it is large. That is fetched when its turn comes,
/// so no query gives more than 4 MB.
const ROWS: usize = 1000;
const COLUMNS: &str =
    "sequence, kind, hex(id), seconds, nanos, received_millis, hex(digest), key_id, subject, facets,
                       hex(salt), iif(octet_length(content) > 4096, '', content)";

#[derive(Deserialize)]
pub struct StoredEntry {
    pub sequence: Sequence,
    kind: usize,
    pub id: Uuid,
    seconds: i64,
    nanos: u32,
    received_millis: i64,
    digest: String,
    pub key_id: Option<String>,
    pub subject: Option<Sequence>,
    facets: Option<String>,
    salt: String,
    /// None once erased.
    pub content: Option<String>,
}

impl StoredEntry {
    pub fn kind(&self) -> Result<EntryKind> {
        EntryKind::ALL.get(self.kind).copied().ok_or_else(|| damaged("the kind of an entry"))
    }

    pub fn timestamp(&self) -> Timestamp {
        Timestamp::new(self.seconds, self.nanos)
    }

    pub fn received_at(&self) -> Timestamp {
        Timestamp::from_millis(self.received_millis)
    }

    pub fn facets(&self) -> Result<Facets> {
        parse_facets(self.facets.as_deref())
    }

    pub fn leaf(&self) -> Result<Leaf> {
        let (timestamp, received_at, digest) =
            (self.timestamp(), self.received_at(), Hash(unhex(&self.digest)?));
        Ok(Leaf { kind: self.kind()?, id: self.id, timestamp, received_at, digest })
    }

    pub fn salt_base64(&self) -> Option<String> {
        hex::decode(&self.salt).ok().filter(|salt| !salt.is_empty()).map(|salt| to_base64(&salt))
    }
}

pub fn parse_facets(json: Option<&str>) -> Result<Facets> {
    serde_json::from_str(json.unwrap_or("[]")).map_err(|_| damaged("the facets of an entry"))
}

pub type Visit<'a> = &'a mut dyn FnMut(StoredEntry) -> Result<ControlFlow<()>>;

impl Log {
    pub(super) fn entry(&self, sequence: Sequence) -> Result<Option<StoredEntry>> {
        let row =
            self.sql.row(&format!("SELECT {COLUMNS} FROM entries WHERE sequence = ?"), params![sequence])?;
        row.map(|entry| self.with_content(entry)).transpose()
    }

    /// Visits up to `limit` entries in order, from a sequence on: all of them, or the
    /// changes and erasure of one event.
    pub(super) fn visit_entries(
        &self,
        subject: Option<Sequence>,
        mut from: Sequence,
        mut limit: usize,
        visit: Visit<'_>,
    ) -> Result<()> {
        let about = if subject.is_some() { "subject = ?1" } else { "?1 IS NULL" };
        let query = format!(
            "SELECT {COLUMNS} FROM entries WHERE {about} AND sequence >= ?2 ORDER BY sequence LIMIT ?3"
        );
        loop {
            let rows: Vec<StoredEntry> = self.sql.rows(&query, params![subject, from, limit.min(ROWS)])?;
            let count = rows.len();
            for entry in rows {
                from = entry.sequence + 1;
                if visit(self.with_content(entry)?)?.is_break() {
                    return Ok(());
                }
            }
            limit -= count;
            if count < ROWS || limit == 0 {
                return Ok(());
            }
        }
    }

    fn with_content(&self, mut entry: StoredEntry) -> Result<StoredEntry> {
        if entry.content.as_ref().is_some_and(String::is_empty) {
            let row =
                self.sql.row("SELECT content FROM entries WHERE sequence = ?", params![entry.sequence])?;
            entry.content = row.map(|(content,): (String,)| content);
        }
        Ok(entry)
    }
}
