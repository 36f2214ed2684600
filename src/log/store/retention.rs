//! Retention: drops the start of the log, and keeps the hashes that proofs still need.

use edge_audit_core::Result;
use edge_audit_core::event::Sequence;
use edge_audit_core::json::Document;
use edge_audit_core::time::{DAY_SECONDS, Timestamp};

use super::Log;
use super::events::MOST_AT_ONCE;
use super::search::Indexed;
use super::writer::Writer;
use crate::platform::{now_millis, params};

const STEP_ENTRIES: usize = 1000;
const STEP_BYTES: usize = 8 << 20;

/// Whether the subtree (level, place), or its sibling, holds leaf ?1 or the last leaf of a saved checkpoint.
/// Every hash in a proof that starts from such a leaf is one of those.
const IS_NEEDED: &str =
    "(place >> 1 = CAST(?1 AS INTEGER) >> (level + 1) OR EXISTS (SELECT 1 FROM checkpoints
    WHERE size > (place >> 1) << (level + 1) AND size <= ((place >> 1) + 1) << (level + 1)))";

impl Log {
    /// When the oldest entry will have outlived the retention period. The first hundred notes of earlier
    /// prunings do not count: each would be replaced by another, and an idle log would never rest.
    /// With no other entry, it is when one written now would be due, so that no write need set the alarm.
    pub fn prune_due(&self) -> Result<Option<i64>> {
        let Some(days) = self.settings.retention_days else { return Ok(None) };
        // Those notes are the only entries that no key made.
        let query = "SELECT received_millis FROM entries WHERE key_id IS NOT NULL OR sequence >= ?
                     ORDER BY sequence LIMIT 1";
        let oldest: Option<(i64,)> = self.sql.row(query, params![self.first() + 100])?;
        let received = oldest.map_or_else(now_millis, |(received,)| received);
        Ok(Some(received + i64::from(days) * DAY_SECONDS * 1000 + 1))
    }

    /// One bounded step.
    pub fn prune(&self) -> Result<()> {
        let Some(days) = self.settings.retention_days else { return Ok(()) };
        self.write(|writer| {
            let cut_off = writer.now.plus_seconds(-i64::from(days) * DAY_SECONDS);
            let end = writer.unindex(self.expired(cut_off)?)?;
            if end <= self.first() {
                return Ok(());
            }
            self.drop_before(end)?;
            writer.head.first = end;
            // Markers free nothing until a merge, so the index is rewritten each time that
            // a part of the log has gone.
            let part = (self.kept() / 8).next_power_of_two();
            if !writer.index.wipes && end / part != self.first() / part {
                writer.index.finish()?;
                self.scrub_soon()?;
            }
            let details =
                format!(r#"{{"size":{end},"received_before":"{cut_off}","retention_days":{days}}}"#);
            writer.note_json("log.pruned", None, &details).map(drop)
        })
    }

    fn expired(&self, cut_off: Timestamp) -> Result<Vec<Sequence>> {
        let query =
            "SELECT sequence FROM (SELECT sequence, received_millis FROM entries ORDER BY sequence LIMIT ?)
                     WHERE received_millis < ?";
        let rows: Vec<(Sequence,)> = self.sql.rows(query, params![STEP_ENTRIES, cut_off.millis()])?;
        Ok(rows.into_iter().map(|(sequence,)| sequence).collect())
    }

    fn drop_before(&self, end: Sequence) -> Result<()> {
        let keep = format!(
            "WITH RECURSIVE subtree (level, place, hashes) AS (
                SELECT 0, sequence, hashes FROM entries WHERE sequence < ?1
                UNION ALL SELECT level + 1, place >> 1, substr(hashes, 33)
                FROM subtree WHERE length(hashes) > 32)
             INSERT OR REPLACE INTO kept_hashes
             SELECT level, place, substr(hashes, 1, 32) FROM subtree WHERE {IS_NEEDED}"
        );
        let statements = [
            &keep,
            &format!("DELETE FROM kept_hashes WHERE NOT {IS_NEEDED}"),
            "UPDATE sinks SET next_sequence = ?1, retry_until = NULL, pruned = pruned +
                (SELECT count(*) FROM entries WHERE sequence >= next_sequence AND sequence < ?1
                 AND kind = 0 AND content IS NOT NULL)
             WHERE next_sequence < ?1",
            "DELETE FROM replays WHERE sequence < ?1",
            "DELETE FROM states WHERE sequence < ?1",
            "DELETE FROM entries WHERE sequence < ?1",
        ];
        statements.iter().try_for_each(|statement| self.sql.run(statement, params![end]))
    }
}

impl Writer<'_> {
    /// Takes events out of the index, as many as one step may. Gives the sequence after the last one passed.
    fn unindex(&mut self, sequences: Vec<Sequence>) -> Result<Sequence> {
        let mut bytes = 0;
        for chunk in sequences.chunks(MOST_AT_ONCE) {
            for mut row in self.log.event_rows(chunk)? {
                if bytes >= STEP_BYTES {
                    return Ok(row.position().sequence);
                }
                match self.log.event_of(&mut row)? {
                    None => self.index.remove_tombstone(row.id, row.position())?,
                    Some(event) => {
                        bytes += event.payload.len();
                        self.index.remove(&Indexed::of(
                            &event,
                            row.is_late(),
                            &Document::parse(&event.payload)?,
                        ))?;
                    }
                }
            }
        }
        Ok(sequences.last().map_or(0, |last| last + 1))
    }
}
