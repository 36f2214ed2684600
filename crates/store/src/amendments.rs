//! Changes and erasures, kept beside the entries that they name.
//!
//! A change is an entry at the end of the log, far from its event. A copy of it, and the state that it leaves, go
//! to whoever holds the event, which can then show its history without asking anyone. The head has these tables
//! too, as the outbox of what it has committed and no volume has taken yet.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::{ControlFlow, Range};
use std::rc::Rc;

use edge_audit_core::event::Sequence;
use edge_audit_core::proof::EntryKind;
use edge_audit_core::{Error, Result};
use serde::{Deserialize, Serialize};

use crate::block::Block;
use crate::cache::{self, CacheKind};
use crate::entry::{Entry, State, Visit};
use crate::replayed::Replayed;
use crate::sql::{Memo, Param, Sql};
use crate::{damaged, params};

/// The set of events that have a state is loaded in chunks of this many sequences, so that a scan makes one query
/// for each chunk and not one for each event.
const CHUNK_SEQUENCES: u64 = 1024;
const MAX_CHUNKS: usize = 64;
/// What one query fetches, unless a single entry is larger.
const FETCH_BYTES: usize = 2 << 20;
/// Room for the most text that can be appended to an event. A larger replay would take over the cache.
const KEPT_REPLAY_BYTES: usize = 14 << 20;

#[derive(Clone, Serialize, Deserialize)]
pub struct Amendment {
    /// The entry that it applies to. An erasure applies to its event, and to each change of that event.
    pub target: Sequence,
    /// The change or the erasure.
    pub entry: Entry,
    /// The event's state after this entry. A change has none if a later one has replaced it.
    pub state: Option<State>,
}

impl Amendment {
    pub fn is_erasure(&self) -> bool {
        self.entry.kind == EntryKind::Erase
    }

    pub fn bytes(&self) -> usize {
        let payload = self.state.as_ref().and_then(|state| state.payload.as_ref());
        512 + self.entry.content_bytes() + payload.map_or(0, String::len)
    }
}

pub struct Amendments {
    sql: Sql,
    /// The events that have a state, by chunk: see [`CHUNK_SEQUENCES`].
    with_state: Memo<RefCell<BTreeMap<u64, BTreeSet<Sequence>>>>,
    has_states: Memo<bool>,
}

impl Amendments {
    pub fn new(sql: Sql) -> Self {
        Self { sql, with_state: Memo::default(), has_states: Memo::default() }
    }

    /// Stores an amendment. It is safe to record a change twice or out of order. An erasure deletes the target's
    /// earlier amendments and its state.
    pub fn record(&self, amendment: &Amendment) -> Result<()> {
        const SAVE_ENTRY: &str =
            "INSERT OR IGNORE INTO amendments (target, sequence, kind, entry) VALUES (?, ?, ?, ?)";
        const SAVE_STATE: &str = "INSERT INTO event_states (event, latest, state) VALUES (?1, ?2, ?3)
            ON CONFLICT (event) DO UPDATE SET latest = ?2, state = ?3 WHERE latest < ?2";
        let Amendment { target, entry, state } = amendment;
        self.forget_states();
        let is_passed = self.kept_replay(*target).is_some_and(|kept| kept.entry().sequence >= entry.sequence);
        if is_passed || amendment.is_erasure() {
            self.forget_replays(*target..*target + 1);
        }
        if amendment.is_erasure() {
            self.sql.run(
                "DELETE FROM amendments WHERE target = ? AND sequence < ?",
                params![*target, entry.sequence],
            )?;
            self.sql.run("DELETE FROM event_states WHERE event = ?", params![*target])?;
        }
        let packed = Block::of([entry])?.encode_plain();
        self.sql
            .run(SAVE_ENTRY, params![*target, entry.sequence, entry.kind as u8, Param::Bytes(&packed)])?;
        if let Some(state) = state {
            let packed = postcard::to_allocvec(state).map_err(Error::internal)?;
            self.sql.run(SAVE_STATE, params![*target, state.latest, Param::Bytes(&packed)])?;
        }
        Ok(())
    }

    pub fn state(&self, event: Sequence) -> Result<Option<State>> {
        if !self.has_state(event)? {
            return Ok(None);
        }
        let packed = self.sql.blob("SELECT state FROM event_states WHERE event = ?", params![event])?;
        packed
            .map(|packed| postcard::from_bytes(&packed).map_err(|_| damaged("an event's state")))
            .transpose()
    }

    /// Visits the changes and the erasure of one entry, in the order of the log.
    pub fn visit(&self, target: Sequence, visit: Visit<'_>) -> Result<()> {
        self.visit_from(target, 0, visit)
    }

    /// The same, but only those from a sequence on.
    pub fn visit_from(&self, target: Sequence, from: Sequence, visit: Visit<'_>) -> Result<()> {
        const SIZES: &str = "SELECT sequence, length(entry) FROM amendments WHERE target = ? AND sequence >= ? ORDER BY sequence";
        const ENTRIES: &str =
            "SELECT entry FROM amendments WHERE target = ? AND sequence BETWEEN ? AND ? ORDER BY sequence";
        let mut sizes =
            self.sql.rows::<(Sequence, usize)>(SIZES, params![target, from])?.into_iter().peekable();
        while let Some((first, mut bytes)) = sizes.next() {
            let mut last = first;
            while let Some((sequence, more)) = sizes.next_if(|(_, more)| bytes + more <= FETCH_BYTES) {
                last = sequence;
                bytes += more;
            }
            for packed in self.sql.blobs(ENTRIES, params![target, first, last])? {
                if visit(self.unpack(&packed)?)? == ControlFlow::Break(()) {
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    /// An event with its first changes applied, if that is still in the cache.
    pub fn kept_replay(&self, event: Sequence) -> Option<Rc<Replayed>> {
        cache::get(&self.sql, CacheKind::Replay, event)
    }

    pub fn keep_replay(&self, event: Sequence, replayed: &Replayed) {
        let bytes = replayed.bytes();
        if bytes <= KEPT_REPLAY_BYTES {
            cache::put(&self.sql, CacheKind::Replay, event, replayed.clone(), bytes);
        }
    }

    /// The events in a range whose current state was written by an entry at or after `size`.
    pub fn changed_since(&self, size: u64, events: &Range<Sequence>) -> Result<Vec<Sequence>> {
        if !self.has_states()? {
            return Ok(Vec::new());
        }
        let query = "SELECT event FROM event_states INDEXED BY event_states_by_latest
            WHERE latest >= ? AND event >= ? AND event < ?";
        self.sql.column(query, params![size, events.start, events.end])
    }

    pub fn drop_before(&self, floor: Sequence) -> Result<()> {
        self.forget_states();
        self.forget_replays(0..floor);
        self.sql.run("DELETE FROM amendments WHERE target < ?", params![floor])?;
        self.sql.run("DELETE FROM event_states WHERE event < ?", params![floor])
    }

    /// The lowest target in a range.
    pub fn first_target(&self, targets: &Range<Sequence>) -> Result<Option<Sequence>> {
        let query = "SELECT min(target) FROM amendments WHERE target >= ? AND target < ?";
        Ok(self.sql.column(query, params![targets.start, targets.end])?.pop().flatten())
    }

    pub fn count_erasures(&self, targets: &Range<Sequence>) -> Result<u64> {
        let query =
            "SELECT count(DISTINCT sequence) FROM amendments WHERE target >= ? AND target < ? AND kind = ?";
        self.sql.count(query, params![targets.start, targets.end, EntryKind::Erase as u8])
    }

    /// Whether any of these entries has an erasure: that of one event, or else any. If there are too many to look at,
    /// it says yes.
    pub fn has_erasure(&self, event: Option<Sequence>, targets: &Range<Sequence>) -> Result<bool> {
        let most = if event.is_some() { 2000 } else { 1 };
        let query = "SELECT entry FROM amendments WHERE target >= ? AND target < ? AND kind = ? LIMIT ?";
        let packed =
            self.sql.blobs(query, params![targets.start, targets.end, EntryKind::Erase as u8, most])?;
        let subjects =
            packed.iter().map(|packed| Ok(self.unpack(packed)?.subject)).collect::<Result<Vec<_>>>()?;
        Ok(subjects.len() == most || subjects.contains(&event))
    }

    /// The first amendments of a range of targets.
    pub fn first(&self, targets: &Range<Sequence>, most: usize) -> Result<Vec<Amendment>> {
        let query = "SELECT target, sequence FROM amendments WHERE target >= ? AND target < ?
            ORDER BY target, sequence LIMIT ?";
        let mut found = Vec::new();
        let mut bytes = 0;
        for (target, sequence) in
            self.sql.rows::<(u64, u64)>(query, params![targets.start, targets.end, most])?
        {
            let query = "SELECT entry FROM amendments WHERE target = ? AND sequence = ?";
            let entry = self.unpack(&self.sql.blob(query, params![target, sequence])?.unwrap_or_default())?;
            let state = self.state(target)?.filter(|state| state.latest == sequence);
            let amendment = Amendment { target, entry, state };
            bytes += amendment.bytes();
            found.push(amendment);
            if bytes >= FETCH_BYTES {
                break;
            }
        }
        Ok(found)
    }

    /// Drops an amendment from the outbox, once a volume has it. The event's state stays if a later change has
    /// replaced it meanwhile.
    pub fn remove(&self, target: Sequence, sequence: Sequence) -> Result<()> {
        self.forget_states();
        self.forget_replays(target..target + 1);
        self.sql
            .run("DELETE FROM amendments WHERE target = ? AND sequence = ?", params![target, sequence])?;
        self.sql.run("DELETE FROM event_states WHERE event = ? AND latest = ?", params![target, sequence])
    }

    fn has_states(&self) -> Result<bool> {
        let load = || Ok(self.sql.count("SELECT 1 FROM event_states LIMIT 1", &[])? > 0);
        self.has_states.get(&self.sql, load).map(|has_states| *has_states)
    }

    fn has_state(&self, event: Sequence) -> Result<bool> {
        if !self.has_states()? {
            return Ok(false);
        }
        let chunks = self.with_state.get(&self.sql, || Ok(RefCell::default()))?;
        let chunk = event / CHUNK_SEQUENCES;
        let mut chunks = chunks.borrow_mut();
        if !chunks.contains_key(&chunk) {
            let query = "SELECT event FROM event_states WHERE event >= ? AND event < ?";
            let events =
                self.sql.column(query, params![chunk * CHUNK_SEQUENCES, (chunk + 1) * CHUNK_SEQUENCES])?;
            if chunks.len() >= MAX_CHUNKS {
                chunks.clear();
            }
            chunks.insert(chunk, events.into_iter().collect());
        }
        Ok(chunks.get(&chunk).is_some_and(|events| events.contains(&event)))
    }

    fn forget_replays(&self, events: Range<Sequence>) {
        cache::forget(&self.sql, CacheKind::Replay, events);
    }

    fn forget_states(&self) {
        self.with_state.clear();
        self.has_states.clear();
    }

    fn unpack(&self, packed: &[u8]) -> Result<Entry> {
        let block = Block::decode(packed, self.sql.zstd)?;
        block.entry(block.sequences().start)
    }
}
