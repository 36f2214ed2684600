//! The ids that senders gave their events, so that an event which is sent again is stored once.
//!
//! A row for each id would be billed for each event, so the records are batched, in three stages as in an LSM tree:
//!
//! 1. Unfiled: a record is first stored in the row of the tail that holds its event.
//! 2. Recent: when rows of the tail are dropped, their records are filed as one row of `sender_ids`.
//! 3. Run: every 32,768 filed records are sorted by hash and rewritten as 16 rows, its pages.
//!
//! A record is in the tail or filed, never both.
//!
//! A repeat has the time of the event that it repeats, so a look-up asks only the runs that cover that time. It
//! also asks the newest few, to notice an id that is used again for another event. Events without a time all share
//! one, so they ask every run, which [`runs`] makes cheap.
//!
//! A backup has no records. But an event's id keeps 42 bits of the hash of its sender's id, so a restore files every
//! event under an alias: a hash of those bits and of its time. In a restored log, a look-up tries the alias too.

mod filter;
mod identity;
mod record;
mod rows;
mod runs;

use std::collections::BTreeSet;
use std::rc::Rc;

use edge_audit_core::Result;
use edge_audit_core::event::Sequence;

use self::identity::UNDATED;
pub use self::identity::{Identifier, Identity};
use self::record::{ById, IdRecord};
use self::rows::{PAGES_PER_RUN, RECENT_SLOT, ROWS_PER_SEQUENCE, page_of, read_row, save_row};
use self::runs::{IdLookup, Run};
use super::progress::Progress;
use super::tail::Tail;
use crate::params;
use crate::sql::{Memo, Param, Sql};

const RUN_RECORDS: usize = 32_768;
/// At least the newest 20 million ids are kept, in 0.5 GB.
const RUNS_KEPT: usize = 20_000_000_usize.div_ceil(RUN_RECORDS);
/// A head that wakes reads all the rows that are in no run yet, so they are joined when there are this many.
const MAX_RECENT_ROWS: usize = 256;
/// A sequence after every row of the tail.
const WHOLE_TAIL: Sequence = 1 << 53;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Seen {
    Never,
    IdOnly,
    /// As the event with this sequence.
    Whole(Sequence),
}

/// The filed records that are in no run yet.
#[derive(Clone, Default)]
struct Recent {
    records: BTreeSet<IdRecord>,
    rows: usize,
}

pub struct SenderIds {
    sql: Sql,
    runs: Memo<Vec<Run>>,
    recent: Memo<Recent>,
    /// The records in the tail, with those of the events that a writer has staged.
    unfiled: Memo<BTreeSet<IdRecord>>,
}

impl SenderIds {
    pub fn new(sql: Sql) -> Self {
        Self { sql, runs: Memo::default(), recent: Memo::default(), unfiled: Memo::default() }
    }

    /// Whether each item of a request has been seen before, in the log or earlier in the same request. The new
    /// items are assumed to get the sequences from `next` on.
    pub fn look_up(
        &self,
        tail: &Tail,
        items: &[Option<Identity>],
        progress: &Progress,
        mut next: Sequence,
    ) -> Result<Vec<Seen>> {
        if items.iter().all(Option::is_none) {
            return Ok(vec![Seen::Never; items.len()]);
        }
        let wanted_by = |hash: fn(&Identity) -> u64| {
            items.iter().flatten().map(move |item| IdLookup { id_hash: hash(item), seconds: item.seconds })
        };
        let mut wanted: Vec<_> = wanted_by(|item| item.id_hash).collect();
        if progress.restore.is_some_and(|restored| restored.size > progress.floor) {
            wanted.extend(wanted_by(|item| item.alias));
        }
        let mut known = self.stored_records(tail, wanted)?;
        known.values_mut().for_each(|records| records.retain(|record| record.event() >= progress.floor));
        let mut all = Vec::with_capacity(items.len());
        for item in items {
            let mut seen = Seen::Never;
            if let Some(item @ &Identity { id_hash, fingerprint, alias, .. }) = item.as_ref() {
                let records = || [alias, id_hash].into_iter().filter_map(|hash| known.get(&hash)).flatten();
                if let Some(first) = records().find(|record| record.is_repeated_by(item)) {
                    all.push(Seen::Whole(first.event()));
                    continue;
                }
                seen = if records().next().is_none() { Seen::Never } else { Seen::IdOnly };
                known.entry(id_hash).or_default().push(IdRecord { id_hash, fingerprint, sequence: next });
            }
            all.push(seen);
            next += 1;
        }
        Ok(all)
    }

    /// Adds an event that is being stored, here and to the bytes that its row of the tail must hold.
    pub fn add(&self, tail: &Tail, identity: Identity, sequence: Sequence, row: &mut Vec<u8>) -> Result<()> {
        let record = IdRecord { id_hash: identity.id_hash, fingerprint: identity.fingerprint, sequence };
        self.unfiled(tail)?;
        self.unfiled.update(|unfiled| unfiled.extend([record]));
        record.write_to_tail(identity.seconds, row);
        Ok(())
    }

    /// Bounds the records in memory while the tail grows. No event may be staged.
    pub fn flush_if_many(&self, tail: &Tail) -> Result<()> {
        if self.unfiled(tail)?.len() < RUN_RECORDS { Ok(()) } else { self.file_all(tail) }
    }

    fn file_all(&self, tail: &Tail) -> Result<()> {
        self.file_before(tail, WHOLE_TAIL)?;
        tail.clear_sender_ids()
    }

    /// Files the records of the tail's rows that have no entry from `end` on. The caller must drop those rows in
    /// the same transaction.
    pub fn file_before(&self, tail: &Tail, end: Sequence) -> Result<()> {
        let (records, times): (Vec<_>, Vec<_>) =
            IdRecord::read_from_tail(&tail.sender_ids_before(end)?).unzip();
        let Some(last_sequence) = records.last().map(|record| record.sequence) else { return Ok(()) };
        let seconds = *times.iter().min().unwrap_or(&UNDATED)..=*times.iter().max().unwrap_or(&UNDATED);
        self.unfiled.clear();
        self.recent()?;
        save_row(&self.sql, last_sequence * ROWS_PER_SEQUENCE + RECENT_SLOT, &seconds, &records)?;
        self.recent.update(|recent| {
            recent.records.extend(records);
            recent.rows += 1;
        });
        let recent = self.recent()?;
        if recent.records.len() >= RUN_RECORDS || recent.rows >= MAX_RECENT_ROWS {
            self.join_recent(last_sequence, &recent.records.iter().copied().collect::<Vec<_>>())?;
        }
        Ok(())
    }

    /// Drops most of what the records of these erased events say of their content.
    pub fn forget_content(&self, tail: &Tail, erased: &BTreeSet<Sequence>) -> Result<()> {
        const ROWS: &str = "SELECT number FROM sender_ids WHERE number >= ?1
            AND number < ((SELECT min(number) FROM sender_ids WHERE number >= ?1) | 31) + 1";
        if self.unfiled(tail)?.iter().any(|record| erased.contains(&record.sequence)) {
            self.file_all(tail)?;
        }
        let mut next = 0;
        while let Some(&sequence) = erased.range(next..).next() {
            // These are the rows of the one run, or the one recent row, that can hold the sequence.
            let numbers = self.sql.column::<u64>(ROWS, params![sequence * ROWS_PER_SEQUENCE])?;
            let Some(last) = numbers.last() else { break };
            next = last / ROWS_PER_SEQUENCE + 1;
            for number in numbers {
                let old: Vec<_> = IdRecord::read_all(&read_row(&self.sql, number)?).collect();
                let mut new = old.clone();
                new.iter_mut()
                    .filter(|record| erased.contains(&record.sequence))
                    .for_each(IdRecord::mark_erased);
                if new != old {
                    let update = "UPDATE sender_ids SET records = ? WHERE number = ?";
                    self.sql.run(update, params![Param::Bytes(&IdRecord::write_all(&new)), number])?;
                    self.recent.clear();
                }
            }
        }
        Ok(())
    }

    pub fn drop_before(&self, floor: Sequence) -> Result<()> {
        self.runs.clear();
        self.recent.clear();
        self.unfiled.clear();
        runs::drop_filters_before(&self.sql, floor)?;
        self.sql.run("DELETE FROM sender_ids WHERE number < ?", params![floor * ROWS_PER_SEQUENCE])
    }

    /// Every record that may concern these ids.
    fn stored_records(&self, tail: &Tail, mut wanted: Vec<IdLookup>) -> Result<ById> {
        let mut found = ById::with_capacity_and_hasher(wanted.len(), Default::default());
        wanted.sort_unstable();
        runs::find(&self.sql, &self.runs()?, &wanted, &mut found)?;
        wanted.dedup_by_key(|id| id.id_hash);
        for records in [&self.recent()?.records, &*self.unfiled(tail)?] {
            wanted.iter().for_each(|id| record::collect(records, id.id_hash, &mut found));
        }
        Ok(found)
    }

    /// Replaces the recent rows by one, or by a run if they hold enough. The records are sorted.
    fn join_recent(&self, last_sequence: Sequence, records: &[IdRecord]) -> Result<()> {
        const TIMES: &str =
            "SELECT min(earliest_seconds), max(latest_seconds) FROM sender_ids WHERE number >= ?";
        let first_recent = self.first_recent_number()?;
        let first_number = last_sequence * ROWS_PER_SEQUENCE;
        let (earliest, latest) = self.sql.row(TIMES, params![first_recent])?.unwrap_or((UNDATED, UNDATED));
        self.sql.run("DELETE FROM sender_ids WHERE number >= ?", params![first_recent])?;
        self.runs.clear();
        self.recent.clear();
        if records.len() < RUN_RECORDS {
            return save_row(&self.sql, first_number + RECENT_SLOT, &(earliest..=latest), records);
        }
        for page in 0..PAGES_PER_RUN {
            let start_of = |page| records.partition_point(|record| page_of(record.id_hash) < page);
            save_row(
                &self.sql,
                first_number + page,
                &(earliest..=latest),
                &records[start_of(page)..start_of(page + 1)],
            )?;
        }
        match self.runs()?.iter().rev().nth(RUNS_KEPT) {
            Some(oldest) => self.drop_before(oldest.last_sequence + 1),
            None => Ok(()),
        }
    }

    fn runs(&self) -> Result<Rc<Vec<Run>>> {
        self.runs.get(&self.sql, || {
            let query =
                "SELECT number / 32, earliest_seconds, latest_seconds FROM sender_ids WHERE number % 32 = 0";
            let rows = self.sql.rows::<(Sequence, i64, i64)>(query, &[])?.into_iter();
            Ok(rows
                .map(|(last_sequence, earliest, latest)| Run { last_sequence, seconds: earliest..=latest })
                .collect())
        })
    }

    fn first_recent_number(&self) -> Result<u64> {
        Ok(self.runs()?.last().map_or(0, |run| (run.last_sequence + 1) * ROWS_PER_SEQUENCE))
    }

    fn unfiled(&self, tail: &Tail) -> Result<Rc<BTreeSet<IdRecord>>> {
        self.unfiled.get(&self.sql, || {
            Ok(IdRecord::read_from_tail(&tail.sender_ids_before(WHOLE_TAIL)?)
                .map(|(record, _)| record)
                .collect())
        })
    }

    fn recent(&self) -> Result<Rc<Recent>> {
        self.recent.get(&self.sql, || {
            let query = "SELECT records FROM sender_ids WHERE number >= ?";
            let rows = self.sql.blobs(query, params![self.first_recent_number()?])?;
            Ok(Recent {
                records: rows.iter().flat_map(|row| IdRecord::read_all(row)).collect(),
                rows: rows.len(),
            })
        })
    }
}
