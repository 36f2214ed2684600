//! A volume: one contiguous range of a project's log, in compressed blocks with a search index over them.
//!
//! It calls nobody and has no alarm. Each call from its head is one synchronous step.

mod contents;
mod filters;
pub mod protocol;
mod search;
mod segments;
mod slice;

use std::borrow::Cow;
use std::cell::Cell;
use std::collections::BTreeSet;
use std::ops::Range;
use std::rc::Rc;

use edge_audit_core::event::Sequence;
use edge_audit_core::json::to_text;
use edge_audit_core::{Error, ErrorKind, Result};
use serde::{Deserialize, Serialize};

use self::contents::Contents;
use self::protocol::{Call, ReadReply, Status, Unsearched, Work};
use self::segments::{IndexJob, Segments};
use self::slice::Slice;
use crate::amendments::{Amendment, Amendments};
use crate::block::{BLOCK_BYTES, Block};
use crate::blocks::{Blocks, Owner};
use crate::ids::IndexKey;
use crate::index::{INDEX_VERSION, builder};
use crate::shard::bounds::{TimeSpan, widen};
use crate::shard::budget::Budget;
use crate::shard::{AnyQuestion, Reader};
use crate::sql::{Memo, Sql};
use crate::{damaged, params, schema};

const MIGRATIONS: [&str; 2] = [include_str!("001_volume.sql"), include_str!("002_filters.sql")];

/// A segment is whole once its entries have this many bytes. Building one is a volume's longest step.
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
            blocks: Blocks::new(sql.clone(), Owner::Volume),
            amendments: Amendments::new(sql.clone()),
            segments: Segments::new(sql.clone()),
            sql,
        }
    }

    /// Gives the answer as JSON. After [`Call::Destroy`], the host deletes the storage and drops this value.
    pub fn serve(&self, call: Call, blocks: &[&[u8]]) -> Result<String> {
        match call {
            Call::ReadSlice { sequences, unsearched, question } => {
                return self.read(sequences, unsearched, &question);
            }
            Call::Destroy => {
                return schema::migrate(&self.sql, "A volume", &MIGRATIONS).map(|_| to_text(&()));
            }
            Call::Open { first, key } => self.open(first, key)?,
            Call::Append { most_bytes } => self.append(blocks, most_bytes)?,
            Call::Amend(amendments) => self.write(|record| self.amend(record, &amendments))?,
            Call::Seal { strays } => self.write(|record| self.seal(record, &strays))?,
            Call::Maintain { floor, is_quiet } => self.maintain(floor, is_quiet)?,
            Call::Trim => self
                .segments
                .to_trim(&self.record()?.sequences)?
                .map_or(Ok(()), |rest| self.index(rest).map(drop))?,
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
            // Entries that are not indexed yet will need space for that too: at most half of their size before
            // compression.
            let unindexed = self.segments.all()?.last().map_or(0, |segment| segment.sequences.end);
            let mut index_to_come = self.blocks.plain_bytes(&(unindexed..held.end))? / 2;
            let mut store = |record: &mut VolumeRow, block: Block, data: Option<&[u8]>| -> Result<()> {
                if block.is_empty() {
                    return Ok(());
                }
                record.sequences.end = block.sequences().end;
                block
                    .event_times()?
                    .into_iter()
                    .flat_map(<[_; 2]>::from)
                    .for_each(|time| widen(&mut record.times, time));
                index_to_come += block.plain_bytes() as u64 / 2;
                let data =
                    data.map_or_else(|| self.blocks.encode(&block).map(Cow::Owned), |data| Ok(data.into()))?;
                self.blocks.insert(block, &data)?;
                record.is_full = self.sql.size_bytes()? + index_to_come >= most_bytes;
                Ok(())
            };
            // A small volume takes small blocks, or it would grow far past its size.
            let most_block_bytes = (most_bytes / 4) as usize;
            let mut joined = Block::default();
            for &data in shipped {
                let block = Block::decode(data, self.sql.zstd)?;
                let next = joined.sequences().end.max(record.sequences.end);
                if block.sequences().start > next && !record.is_full {
                    return Err(damaged(&format!("entry {next}")));
                }
                // What the head has compressed is not compressed again.
                if Block::is_compressed(data)
                    && block.sequences().start == next
                    && block.plain_bytes() <= most_block_bytes
                {
                    store(record, std::mem::take(&mut joined), None)?;
                    if !record.is_full {
                        store(record, block, Some(data))?;
                    }
                    continue;
                }
                for sequence in next..block.sequences().end {
                    if record.is_full {
                        break;
                    }
                    joined.push(&block.entry(sequence)?)?;
                    if joined.plain_bytes() >= BLOCK_BYTES.min(most_block_bytes) {
                        store(record, std::mem::take(&mut joined), None)?;
                    }
                }
            }
            store(record, joined, None)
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
        match self.next_job()?.filter(|job| is_quiet || job.work() != Work::IndexWhenQuiet) {
            Some(IndexJob::Build(sequences, _)) => self.index(sequences).map(drop),
            Some(IndexJob::JoinFilters(sequences)) => self.write(|_| self.segments.filters.join(&sequences)),
            None => Ok(()),
        }
    }

    /// Answers one slice of a question. If that needs a segment which is missing, damaged or of another version, it
    /// builds the segment instead.
    fn read(
        &self,
        sequences: Range<Sequence>,
        unsearched: Option<Unsearched>,
        question: &AnyQuestion,
    ) -> Result<String> {
        let held = self.record()?.sequences;
        if sequences.end > held.end {
            return Err(damaged(&format!("entry {}", held.end)));
        }
        // Retention has dropped some of the entries asked for. An answer would silently lack them, so the read
        // fails.
        if sequences.start < held.start {
            return Err(ErrorKind::NotReady.because("Retention dropped entries during the read. Try again."));
        }
        let contents = self.contents(&sequences, unsearched)?;
        let answer =
            question.answer_as_json(&Reader { shard: &contents, sequences, budget: &Budget::new(None) });
        match contents.to_index.take() {
            None => Ok(format!(r#"{{"Answer":[{},{}]}}"#, answer?, to_text(&contents.slice.finish()))),
            Some(unindexed) => Ok(to_text(&ReadReply::<()>::Indexed(self.index(unindexed)?))),
        }
    }

    /// Builds and saves one segment, from the start of these entries. Gives those that it covers.
    fn index(&self, sequences: Range<Sequence>) -> Result<Range<Sequence>> {
        let contents = self.contents(&sequences, None)?;
        let reader = Reader { shard: &contents, sequences: sequences.clone(), budget: &Budget::new(None) };
        let is_newest = sequences.end == contents.held.end;
        // An older segment may have grown a little through changes, and a rebuild should not split it for that.
        let most_bytes = if is_newest { self.segment_bytes } else { self.segment_bytes * 5 / 4 };
        let built = builder::build(&reader, contents.key, self.sql.zstd, most_bytes)?;
        let is_whole = built.sequences != sequences
            || (is_newest && self.blocks.plain_bytes(&sequences)? >= self.segment_bytes);
        let covered = built.sequences.clone();
        self.write(|_| self.segments.save(built, is_whole)).map(|()| covered)
    }

    fn next_job(&self) -> Result<Option<IndexJob>> {
        let VolumeRow { sequences: held, is_full, .. } = self.record()?;
        self.segments.next_job(&held, is_full || self.unmerged_bytes(&held)? >= self.segment_bytes, is_full)
    }

    fn unmerged_bytes(&self, held: &Range<Sequence>) -> Result<u64> {
        self.blocks.plain_bytes(&(self.segments.end_of_whole_segments(held)?..held.end))
    }

    fn status(&self) -> Result<Status> {
        let VolumeRow { revision, sequences, is_full, times, .. } = self.record()?;
        Ok(Status {
            revision,
            needs_trim: self.segments.to_trim(&sequences)?.is_some(),
            sequences,
            is_full,
            times,
            bytes: self.sql.size_bytes()?,
            erasures_pending: self.segments.erasures_pending()?,
            work: self.next_job()?.map_or(Work::None, |job| job.work()),
            index_version: INDEX_VERSION,
        })
    }

    fn contents(&self, asked: &Range<Sequence>, unsearched: Option<Unsearched>) -> Result<Contents<'_>> {
        let VolumeRow { key, sequences: held, .. } = self.record()?;
        Ok(Contents {
            volume: self,
            key,
            held,
            asked: asked.clone(),
            slice: Slice::new(unsearched),
            to_index: Cell::new(None),
        })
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

/// For a read of the index, where damage is no failure, since it can be built again.
fn unless_damaged<T>(read: Result<T>) -> Result<Option<T>> {
    match read {
        Err(error) if error.kind == ErrorKind::Damaged => Ok(None),
        other => other.map(Some),
    }
}
