//! Rewrites the search index in steps, to drop what removals leave in it: markers, the entries beneath them,
//! and the names of pages.

use std::collections::BTreeSet;

use edge_audit_core::Result;
use edge_audit_core::json::to_text;

use super::Log;
use crate::platform::params;

const STEP_PAGES: i64 = 500;

/// `project.scrubbing`. A rewrite is never started afresh: each start adds segments, and FTS5 takes 2,000.
const CLEAN: u64 = 0;
const UNDER_WAY: u64 = 1;
const TO_START: u64 = 2;
const UNDER_WAY_AND_AGAIN: u64 = 3;

impl Log {
    pub fn is_scrubbing(&self) -> Result<bool> {
        Ok(self.scrubbing()? != CLEAN)
    }

    /// Asks for a rewrite of all that the index now holds. Unless one is under way, this takes its first
    /// step, which in a small index is also the last.
    pub(super) fn scrub_soon(&self) -> Result<()> {
        match self.scrubbing()? {
            CLEAN | TO_START => self.scrub_from(TO_START),
            _ => self.set_scrubbing(UNDER_WAY_AND_AGAIN),
        }
    }

    /// One bounded step, if a rewrite has been asked for.
    pub fn scrub(&self) -> Result<()> {
        match self.scrubbing()? {
            CLEAN => Ok(()),
            state => self.sql.transaction(|| self.scrub_from(state)),
        }
    }

    /// FTS5 names each index page by the start of its first word, and keeps that name when the word goes. Is
    /// most of one of these words, or eight bytes of it, now only there?
    pub(super) fn has_remnant_of(&self, words: &BTreeSet<String>) -> Result<bool> {
        const PAGE_NAMES: &str = "
            WITH RECURSIVE segment (id) AS (
                SELECT min(segid) FROM search_idx
                UNION ALL SELECT (SELECT min(segid) FROM search_idx WHERE segid > id)
                FROM segment WHERE id IS NOT NULL),
            nearest AS MATERIALIZED (
                SELECT word, (SELECT max(term) FROM search_idx WHERE segid = segment.id AND term <= word) AS name
                FROM (SELECT CAST('0' || value AS BLOB) AS word FROM json_each(?)), segment)
            SELECT DISTINCT hex(substr(name, 2)) FROM nearest
            WHERE name = substr(word, 1, length(name))
              AND (length(name) > 8 OR 2 * length(name) > length(word) + 1)";
        for (name,) in self.sql.rows::<(String,)>(PAGE_NAMES, params![&to_text(words)])? {
            let bytes = hex::decode(name).unwrap_or_default();
            let start = format!("\"{}\" *", bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid()));
            if self.sql.count("SELECT 1 FROM search WHERE search MATCH ? LIMIT 1", params![&start])? == 0 {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn scrub_from(&self, state: u64) -> Result<()> {
        if state == TO_START {
            self.spread_segments()?;
            self.merge(-STEP_PAGES)?;
        } else {
            self.merge(STEP_PAGES)?;
        }
        // Asked in the same step, because by the next a writer may have added segments to merge.
        let is_over = !self.merge(1)?;
        self.set_scrubbing(match (state == UNDER_WAY_AND_AGAIN, is_over) {
            (false, false) => UNDER_WAY,
            (false, true) => CLEAN,
            (true, false) => UNDER_WAY_AND_AGAIN,
            (true, true) => TO_START,
        })
    }

    /// FTS5 drops markers only in a merge into its last level, and sends a merge of all segments there only
    /// if they lie on several levels. So a row of three pages goes in, a merge starts to carry it upward, and
    /// its marker, too small to draw it back, stays on the first level.
    fn spread_segments(&self) -> Result<()> {
        const ADD: &str = "INSERT INTO search (rowid, terms) VALUES (-9223372036854775807, ?)";
        const REMOVE: &str =
            "INSERT INTO search (search, rowid, terms) VALUES ('delete', -9223372036854775807, ?)";
        let terms = "_ballast ".repeat(9000);
        self.set_wiping(false)?;
        // At the default of 4, two or three new segments would stall the long merge, and it would seem over.
        self.sql.run("INSERT INTO search (search, rank) VALUES ('usermerge', 2)", &[])?;
        self.sql.run(ADD, params![&terms])?;
        self.merge(-1)?;
        self.sql.run(REMOVE, params![&terms])
    }

    /// A negative count starts a merge of all segments, and a positive one goes on with it.
    /// Gives whether there was anything to do.
    fn merge(&self, pages: i64) -> Result<bool> {
        let changes = || self.sql.count("SELECT total_changes()", &[]);
        let before = changes()?;
        self.sql
            .run("INSERT INTO search (search, rank) VALUES ('merge', CAST(? AS INTEGER))", params![pages])?;
        Ok(changes()? >= before + 2)
    }

    fn scrubbing(&self) -> Result<u64> {
        self.sql.count("SELECT scrubbing FROM project", &[])
    }

    fn set_scrubbing(&self, state: u64) -> Result<()> {
        self.sql.run("UPDATE project SET scrubbing = ?", params![state])
    }
}
