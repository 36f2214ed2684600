//! A volume: one contiguous range of a project's log, in compressed blocks with a search index over them.
//!
//! It calls nobody and has no alarm. Each call from its head is one synchronous step.

mod contents;
pub mod protocol;
mod segments;
mod value_counts;

use std::cell::Cell;
use std::collections::BTreeSet;
use std::ops::Range;
use std::rc::Rc;

use edge_audit_core::event::Sequence;
use edge_audit_core::json::to_text;
use edge_audit_core::proof::EntryKind;
use edge_audit_core::{Error, ErrorKind, Result};
use serde::{Deserialize, Serialize};

use self::contents::Contents;
use self::protocol::{Call, ReadReply, Status, Work};
use self::segments::{Job, Segments};
use crate::amendments::{Amendment, Amendments};
use crate::block::{Block, Packing};
use crate::blocks::Blocks;
use crate::ids::IndexKey;
use crate::index::{INDEX_VERSION, builder};
use crate::shard::bounds::{TimeSpan, widen};
use crate::shard::budget::Budget;
use crate::shard::{AnyQuestion, Reader};
use crate::sql::{Memo, Sql};
use crate::{damaged, params, schema};

const MIGRATIONS: [&str; 1] = [include_str!("001_volume.sql")];

/// A block is closed once it has this much, before compression. Reading one event unpacks its whole block.
const BLOCK_BYTES: usize = 64 << 10;
/// A segment is whole once its entries have this many bytes. Building one is a volume's longest step: under a
/// second.
pub const SEGMENT_BYTES: u64 = 8 << 20;

/// The volume's one row.
#[derive(Clone, Serialize, Deserialize)]
struct VolumeRow {
    key: IndexKey,
    revision: u64,
    sequences: Range<Sequence>,
    is_full: bool,
    times: TimeSpan,
}

pub struct Volume {
    sql: Sql,
    segment_bytes: u64,
    /// `None` until the volume is opened.
    record: Memo<Option<VolumeRow>>,
    blocks: Blocks,
    amendments: Amendments,
    segments: Segments,
}

impl Volume {
    /// `segment_bytes` is [`SEGMENT_BYTES`], except in a simulation.
    pub fn new(sql: Sql, segment_bytes: u64) -> Self {
        Self {
            segment_bytes,
            record: Memo::default(),
            blocks: Blocks::new(sql.clone(), Packing::Zlib),
            amendments: Amendments::new(sql.clone()),
            segments: Segments::new(sql.clone()),
            sql,
        }
    }

    /// Gives the answer as JSON. After [`Call::Destroy`], the host deletes the storage and drops this value.
    pub fn serve(&self, call: Call, blocks: &[&[u8]]) -> Result<String> {
        match call {
            Call::Read { sequences, budget, question } => return self.read(sequences, &budget, &question),
            Call::Destroy => {
                return schema::migrate(&self.sql, "A volume", &MIGRATIONS).map(|_| to_text(&()));
            }
            Call::Open { first, key } => self.open(first, key)?,
            Call::Append { most_bytes } => self.append(blocks, most_bytes)?,
            Call::Amend(amendments) => self.write(|record| self.amend(record, &amendments))?,
            Call::Seal { strays } => self.write(|record| self.seal(record, &strays))?,
            Call::Maintain { floor, is_quiet } => self.maintain(floor, is_quiet)?,
        }
        self.status().map(|status| to_text(&status))
    }

    fn open(&self, first: Sequence, key: IndexKey) -> Result<()> {
        if self.stored_record()?.is_some() {
            return Ok(());
        }
        let record = VolumeRow { key, revision: 1, sequences: first..first, is_full: false, times: None };
        self.record.clear();
        self.sql.transaction(|| {
            schema::create(&self.sql, &MIGRATIONS)?;
            self.sql.run("INSERT INTO volume VALUES (?)", params![&to_text(&record)])
        })
    }

    fn append(&self, shipped: &[&[u8]], most_bytes: u64) -> Result<()> {
        // Indexing may lag, but only so far, since a search has to wait for it.
        let held = self.record()?.sequences;
        if self.unmerged_bytes(&held)? >= 2 * self.segment_bytes {
            self.index(self.segments.end_of_whole_segments(&held)?..held.end)?;
        }
        self.write(|record| {
            // Entries that are not indexed yet will need space for that too: about half of their size before
            // compression.
            let unindexed = self.segments.all()?.last().map_or(0, |segment| segment.sequences.end);
            let mut index_to_come = self.blocks.plain_bytes_after(unindexed)? / 2;
            let mut block = Block::default();
            for bytes in shipped {
                for entry in Block::decode(bytes)?.entries() {
                    let entry = entry?;
                    if record.is_full || entry.sequence < record.sequences.end {
                        continue;
                    }
                    if entry.sequence > record.sequences.end {
                        return Err(damaged(&format!("entry {}", record.sequences.end)));
                    }
                    if entry.kind == EntryKind::Event {
                        widen(&mut record.times, entry.timestamp);
                    }
                    block.push(&entry)?;
                    record.sequences.end += 1;
                    if block.plain_bytes() >= BLOCK_BYTES {
                        index_to_come += block.plain_bytes() as u64 / 2;
                        self.blocks.insert(&std::mem::take(&mut block))?;
                        record.is_full = self.sql.size_bytes()? + index_to_come >= most_bytes;
                    }
                }
            }
            if !block.is_empty() {
                self.blocks.insert(&block)?;
                record.is_full = self.sql.size_bytes()? + index_to_come >= most_bytes;
            }
            Ok(())
        })
    }

    fn amend(&self, record: &mut VolumeRow, amendments: &[Amendment]) -> Result<()> {
        let mut blanked = BTreeSet::new();
        for amendment in amendments.iter().filter(|amendment| amendment.target >= record.sequences.start) {
            let Amendment { target, entry, state } = amendment;
            let named = self.blocks.entry(*target)?.ok_or_else(|| damaged(&format!("entry {target}")))?;
            let is_live = named.body.is_some() && !blanked.contains(target);
            if amendment.is_erasure() && is_live {
                blanked.insert(*target);
            }
            // A change that arrives after its event's erasure must not bring anything back.
            if entry.subject != Some(*target) || !(is_live || amendment.is_erasure()) {
                continue;
            }
            self.amendments.record(amendment)?;
            state.iter().for_each(|state| widen(&mut record.times, state.timestamp));
            if is_live {
                let current =
                    self.amendments.state(*target)?.map_or(named.position(), |state| state.position());
                self.segments.mark(*target, Some(current).filter(|_| !amendment.is_erasure()))?;
            }
        }
        self.blocks.blank(&blanked)
    }

    fn seal(&self, record: &mut VolumeRow, strays: &Range<Sequence>) -> Result<()> {
        // Only a head that was restored to an earlier time knows of fewer entries, and then these are the only copies.
        if record.sequences.end > strays.end {
            return Err(damaged(&format!("the head's entry {}", strays.end)));
        }
        record.is_full = true;
        record.sequences.end = record.sequences.end.min(strays.start).max(record.sequences.start);
        self.blocks.drop_from(record.sequences.end)?;
        self.segments.drop_from(record.sequences.end)
    }

    fn maintain(&self, floor: Sequence, is_quiet: bool) -> Result<()> {
        let held = self.record()?.sequences;
        if floor > held.start {
            self.write(|record| {
                record.sequences.start = floor.min(held.end);
                self.blocks.drop_before(floor)?;
                self.amendments.drop_before(floor)?;
                self.segments.drop_before(floor)
            })?;
        }
        match self.next_job()?.filter(|job| is_quiet || job.work != Work::IndexWhenQuiet) {
            Some(job) => self.index(job.sequences),
            None => Ok(()),
        }
    }

    /// Answers a question. If it needs a segment that is missing or damaged, that is built and the question is
    /// tried again. After two builds the reply is [`ReadReply::Indexing`], and the head must ask again.
    fn read(&self, sequences: Range<Sequence>, budget: &Budget, question: &AnyQuestion) -> Result<String> {
        let held = self.record()?.sequences;
        if sequences.end > held.end {
            return Err(damaged(&format!("entry {}", held.end)));
        }
        // Retention has dropped some of the entries asked for. An answer would silently lack them, so the read
        // fails.
        if sequences.start < held.start {
            return Err(ErrorKind::NotReady.because("Retention dropped entries during the read. Try again."));
        }
        for _ in 0..2 {
            let contents = self.contents()?;
            let budget = budget.clone();
            let answer = question.answer_as_json(&Reader {
                shard: &contents,
                sequences: sequences.clone(),
                budget: &budget,
            });
            match contents.to_index.take() {
                None => return Ok(format!(r#"{{"Answer":[{},{}]}}"#, answer?, to_text(&budget))),
                Some(unindexed) => self.index(unindexed)?,
            }
        }
        Ok(to_text(&ReadReply::<()>::Indexing))
    }

    /// Builds and saves one segment, from the start of these entries.
    fn index(&self, sequences: Range<Sequence>) -> Result<()> {
        let contents = self.contents()?;
        let budget = Budget::new(0);
        let reader = Reader { shard: &contents, sequences: sequences.clone(), budget: &budget };
        let is_newest = sequences.end == contents.held.end;
        // An older segment may have grown a little through changes, and a rebuild should not split it for that.
        let most_bytes = if is_newest { self.segment_bytes } else { self.segment_bytes * 5 / 4 };
        let built = builder::build(&reader, contents.key, most_bytes)?;
        let is_whole = built.sequences != sequences
            || (is_newest && self.blocks.plain_bytes_after(sequences.start)? >= self.segment_bytes);
        self.write(|_| self.segments.save(&built, is_whole))
    }

    fn next_job(&self) -> Result<Option<Job>> {
        let VolumeRow { sequences: held, is_full, .. } = self.record()?;
        self.segments.next_job(&held, is_full || self.unmerged_bytes(&held)? >= self.segment_bytes)
    }

    fn unmerged_bytes(&self, held: &Range<Sequence>) -> Result<u64> {
        self.blocks.plain_bytes_after(self.segments.end_of_whole_segments(held)?)
    }

    fn status(&self) -> Result<Status> {
        let VolumeRow { revision, sequences, is_full, times, .. } = self.record()?;
        Ok(Status {
            revision,
            sequences,
            is_full,
            times,
            bytes: self.sql.size_bytes()?,
            erasures_pending: self.segments.erasures_pending()?,
            work: self.next_job()?.map_or(Work::None, |job| job.work),
            index_version: INDEX_VERSION,
        })
    }

    fn contents(&self) -> Result<Contents<'_>> {
        let VolumeRow { key, sequences: held, .. } = self.record()?;
        let Self { sql, blocks, amendments, segments, .. } = self;
        Ok(Contents { sql, blocks, amendments, segments, key, held, to_index: Cell::new(None) })
    }

    /// Runs work as one transaction, and saves the record as the work leaves it.
    fn write(&self, work: impl FnOnce(&mut VolumeRow) -> Result<()>) -> Result<()> {
        let mut record = self.record()?;
        self.sql.transaction(|| {
            work(&mut record)?;
            record.revision += 1;
            self.sql.run("UPDATE volume SET record = ?", params![&to_text(&record)])?;
            self.record.set(&self.sql, Some(record));
            Ok(())
        })
    }

    fn record(&self) -> Result<VolumeRow> {
        Option::clone(&*self.stored_record()?).ok_or_else(|| Error::unavailable("a volume has no storage"))
    }

    fn stored_record(&self) -> Result<Rc<Option<VolumeRow>>> {
        self.record.get(&self.sql, || {
            if !schema::migrate(&self.sql, "A volume of this project's log", &MIGRATIONS)? {
                return Ok(None);
            }
            let json = self.sql.column::<String>("SELECT record FROM volume", &[])?.pop().unwrap_or_default();
            serde_json::from_str(&json).map(Some).map_err(|_| damaged("a volume's record"))
        })
    }
}
