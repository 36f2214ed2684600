//! The old rows, as entries, states and amendments.

use std::ops::Range;

use edge_audit_core::Result;
use edge_audit_core::access::secret::Secret;
use edge_audit_core::event::facet::Facets;
use edge_audit_core::event::{Position, Sequence, Uuid};
use edge_audit_core::proof::{EntryKind, Hash, Subtree};
use edge_audit_core::time::Timestamp;
use hex::FromHex;
use serde::Deserialize;

use super::search::OldShard;
use crate::amendments::{Amendment, Amendments};
use crate::entry::{Body, Entry, State, Visit};
use crate::sql::Sql;
use crate::{damaged, params};

/// A query fetches this many rows. Content of more than 4 KiB is left out, and fetched when its row is visited.
const ROWS: usize = 500;
/// Of the hashes, those from the eighth level up are kept.
const COLUMNS: &str =
    "sequence, kind, hex(id), seconds, nanos, received_millis, hex(digest), key_id, subject, open,
    hex(substr(hashes, 257)), facets, hex(salt), iif(octet_length(content) > 4096, '', content)";

#[derive(Deserialize)]
struct Row {
    sequence: Sequence,
    kind: usize,
    id: Uuid,
    seconds: i64,
    nanos: u32,
    received_millis: i64,
    digest: String,
    key_id: Option<String>,
    subject: Option<Sequence>,
    open: u8,
    tree_hashes: String,
    facets: Option<String>,
    salt: String,
    content: Option<String>,
}

pub struct OldTables<'a> {
    pub(super) sql: &'a Sql,
    pub(super) secret: &'a Secret,
    /// The oldest entry.
    pub(super) first: Sequence,
}

impl<'a> OldTables<'a> {
    pub fn new(sql: &'a Sql, secret: &'a Secret, first: Sequence) -> Self {
        Self { sql, secret, first }
    }

    /// The tables as a shard, with the changes and erasures that have come since.
    pub fn with_outbox(self, outbox: &'a Amendments) -> OldShard<'a> {
        OldShard { tables: self, outbox }
    }

    /// A subtree's hash, from the row of its last leaf, or from `kept_hashes` if that row has been pruned.
    pub fn hash(&self, subtree: Subtree) -> Result<Hash> {
        const HASH: &str = "SELECT hex(coalesce(
            (SELECT substr(hashes, CAST(?1 AS INTEGER) * 32 + 1, 32) FROM entries WHERE sequence = ?3),
            (SELECT hash FROM kept_hashes WHERE level = ?1 AND place = ?2)))";
        let hash = self
            .sql
            .column::<String>(HASH, params![subtree.level, subtree.index, subtree.last_leaf()])?
            .pop();
        FromHex::from_hex(hash.unwrap_or_default())
            .map(Hash)
            .map_err(|_| damaged(&format!("entry {}", subtree.last_leaf())))
    }

    pub fn entry(&self, sequence: Sequence) -> Result<Option<Entry>> {
        let row =
            self.sql.row(&format!("SELECT {COLUMNS} FROM entries WHERE sequence = ?"), params![sequence])?;
        row.map(|row| self.entry_of(row)).transpose()
    }

    pub fn visit_entries(&self, sequences: Range<Sequence>, visit: Visit<'_>) -> Result<()> {
        self.visit(None, sequences, visit)
    }

    /// Visits entries in order: all of them, or the changes and the erasure of one event.
    pub(super) fn visit(
        &self,
        subject: Option<Sequence>,
        mut sequences: Range<Sequence>,
        visit: Visit<'_>,
    ) -> Result<()> {
        let about = if subject.is_some() { "subject = ?1" } else { "?1 IS NULL" };
        let query = format!(
            "SELECT {COLUMNS} FROM entries WHERE {about} AND sequence >= ?2 AND sequence < ?3 ORDER BY sequence LIMIT {ROWS}"
        );
        loop {
            let rows: Vec<Row> = self.sql.rows(&query, params![subject, sequences.start, sequences.end])?;
            let count = rows.len();
            for row in rows {
                sequences.start = row.sequence + 1;
                if visit(self.entry_of(row)?)?.is_break() {
                    return Ok(());
                }
            }
            if count < ROWS {
                return Ok(());
            }
        }
    }

    /// The state of a changed event, or of an erased one whose time a change had moved.
    pub fn state(&self, event: Sequence) -> Result<Option<State>> {
        const STATE: &str = "SELECT hex(e.id), e.listed_seconds, e.listed_nanos, e.received_millis, e.open,
            coalesce(s.latest_change, (SELECT max(sequence) FROM entries WHERE subject = e.sequence), e.sequence),
            s.updated_millis, coalesce(s.omitted_chars, 0), s.facets, s.payload
            FROM entries e LEFT JOIN states s USING (sequence) WHERE e.sequence = ? AND e.kind = 0
            AND (s.sequence IS NOT NULL OR (e.content IS NULL AND (e.listed_seconds, e.listed_nanos) != (e.seconds, e.nanos)))";
        type StateRow = (Uuid, i64, u32, i64, u8, Sequence, Option<i64>, u64, Option<String>, Option<String>);
        let Some(row) = self.sql.row::<StateRow>(STATE, params![event])? else { return Ok(None) };
        let (
            id,
            seconds,
            nanos,
            received_millis,
            open,
            latest,
            updated_millis,
            omitted_chars,
            facets,
            payload,
        ) = row;
        Ok(Some(State {
            event,
            latest,
            id,
            timestamp: Timestamp::new(seconds, nanos),
            received_at: Timestamp::from_millis(received_millis),
            updated_at: updated_millis.map(Timestamp::from_millis),
            open: open != 0,
            omitted_chars,
            facets: parse_facets(facets)?,
            payload,
        }))
    }

    /// The changes and erasures of some events, by event and then in the order of the log, after one such pair.
    pub fn amendments(
        &self,
        events: &Range<Sequence>,
        after: (Sequence, Sequence),
        most_bytes: usize,
    ) -> Result<Vec<Amendment>> {
        const NEXT: &str = "SELECT subject, sequence FROM entries INDEXED BY entries_by_subject
            WHERE subject IS NOT NULL AND subject >= ?1 AND subject < ?3 AND (subject > ?1 OR sequence > ?2)
            AND content IS NOT NULL ORDER BY subject, sequence LIMIT 250";
        let mut found = Vec::new();
        let mut bytes = 0;
        for (target, sequence) in
            self.sql.rows::<(Sequence, Sequence)>(NEXT, params![after.0, after.1, events.end])?
        {
            let entry = self.entry(sequence)?.ok_or_else(|| damaged(&format!("entry {sequence}")))?;
            let is_latest =
                self.sql.count("SELECT max(sequence) FROM entries WHERE subject = ?", params![target])?
                    == sequence;
            let amendment =
                Amendment { target, entry, state: if is_latest { self.state(target)? } else { None } };
            bytes += amendment.bytes();
            found.push(amendment);
            if bytes >= most_bytes {
                break;
            }
        }
        Ok(found)
    }

    /// The notes that may name a person.
    pub(super) fn visit_notes(
        &self,
        sequences: &Range<Sequence>,
        visit: &mut dyn FnMut(Position) -> Result<()>,
    ) -> Result<()> {
        let query = "SELECT sequence, seconds, nanos FROM entries
            WHERE sequence >= ? AND sequence < ? AND kind = 3 AND instr(content, '\"subject\"')";
        let rows = self.sql.rows::<(Sequence, i64, u32)>(query, params![sequences.start, sequences.end])?;
        rows.into_iter().try_for_each(|(sequence, seconds, nanos)| {
            visit(Position { timestamp: Timestamp::new(seconds, nanos), sequence })
        })
    }

    fn entry_of(&self, mut row: Row) -> Result<Entry> {
        let sequence = row.sequence;
        let bad = || damaged(&format!("entry {sequence}"));
        if row.content.as_ref().is_some_and(String::is_empty) {
            row.content =
                self.sql.column("SELECT content FROM entries WHERE sequence = ?", params![sequence])?.pop();
        }
        let body = |content| -> Result<_> {
            Ok(Body {
                salt: FromHex::from_hex(&row.salt).map_err(|_| bad())?,
                content,
                facets: parse_facets(row.facets)?,
            })
        };
        Ok(Entry {
            sequence,
            kind: *EntryKind::ALL.get(row.kind).ok_or_else(bad)?,
            id: row.id,
            timestamp: Timestamp::new(row.seconds, row.nanos),
            received_at: Timestamp::from_millis(row.received_millis),
            digest: FromHex::from_hex(&row.digest).map_err(|_| bad())?,
            key_id: row.key_id,
            subject: row.subject,
            open: row.open != 0,
            tree_hashes: hex::decode(&row.tree_hashes).map_err(|_| bad())?,
            body: row.content.map(body).transpose()?,
        })
    }
}

fn parse_facets(json: Option<String>) -> Result<Facets> {
    serde_json::from_str(json.as_deref().unwrap_or("[]")).map_err(|_| damaged("the facets of an entry"))
}
