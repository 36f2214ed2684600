//! Finds ids in the runs.
//!
//! The runs that end in one stretch of sequences are a group, which has a [`Filter`] for each page. So a look-up reads
//! a run's page only if it is likely to have the id. A filter is made from those pages when it is first needed, and
//! again if it is damaged or its group has changed.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;
use std::rc::Rc;

use edge_audit_core::Result;
use edge_audit_core::event::Sequence;

use super::filter::{Filter, Label};
use super::record::{ById, IdRecord};
use super::rows::{PAGES_PER_RUN, ROWS_PER_SEQUENCE, page_of, read_row};
use crate::cache::{self, CacheKind};
use crate::params;
use crate::sql::{Param, Sql};

const NEWEST_RUNS_READ: usize = 4;
/// 16 runs, if every event has an id.
const GROUP_SEQUENCES: u64 = 1 << 19;
/// The filters of about this many runs, the newest, take 12 MB of the cache. More would only push one another out.
const RUNS_CACHED: usize = 160;

#[derive(Clone)]
pub struct Run {
    pub last_sequence: Sequence,
    pub seconds: RangeInclusive<i64>,
}

impl Run {
    fn group(&self) -> u64 {
        self.last_sequence / GROUP_SEQUENCES
    }

    fn page(&self, sql: &Sql, page: u64) -> Result<Vec<u8>> {
        read_row(sql, self.last_sequence * ROWS_PER_SEQUENCE + page)
    }
}

/// The hash of an id, and the time of the event that has it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct IdLookup {
    pub id_hash: u64,
    pub seconds: i64,
}

/// Adds every record that may concern these ids, newest run first. The runs are oldest first, and the ids sorted.
pub fn find(sql: &Sql, runs: &[Run], wanted: &[IdLookup], found: &mut ById) -> Result<()> {
    let mut newer_runs = 0;
    for runs in runs.chunk_by(|one, next| one.group() == next.group()).rev() {
        let group = RunGroup { sql, runs, newer_runs };
        for ids in wanted.chunk_by(|one, next| page_of(one.id_hash) == page_of(next.id_hash)) {
            group.find(page_of(ids[0].id_hash), ids, found)?;
        }
        newer_runs += runs.len();
    }
    Ok(())
}

/// Drops each filter that has a run which ends before the floor.
pub fn drop_filters_before(sql: &Sql, floor: Sequence) -> Result<()> {
    let end = (floor / GROUP_SEQUENCES + 1) * PAGES_PER_RUN;
    cache::forget(sql, CacheKind::IdFilter, 0..end);
    sql.run("DELETE FROM sender_id_filters WHERE number < ? AND first_run < ?", params![end, floor])
}

struct RunGroup<'a> {
    sql: &'a Sql,
    runs: &'a [Run],
    newer_runs: usize,
}

impl RunGroup<'_> {
    fn find(&self, page: u64, ids: &[IdLookup], found: &mut ById) -> Result<()> {
        if !ids.iter().any(|id| (0..self.runs.len()).any(|run| self.concerns(run, id))) {
            return Ok(());
        }
        let filter = self.filter(page)?;
        let mut likely = BTreeSet::new();
        for id in ids {
            let runs = filter.runs_with(id.id_hash).filter(|&run| self.concerns(run, id));
            likely.extend(runs.map(|run| (run, id.id_hash)));
        }
        for same_run in Vec::from_iter(likely).chunk_by(|one, next| one.0 == next.0).rev() {
            let bytes = self.runs[same_run[0].0].page(self.sql, page)?;
            let records = bytes.as_chunks().0;
            for &(_, id_hash) in same_run {
                let from = records.partition_point(|record| IdRecord::read(record).id_hash < id_hash);
                let same = records[from..].iter().map(IdRecord::read).take_while(|it| it.id_hash == id_hash);
                same.for_each(|record| found.entry(id_hash).or_default().push(record));
            }
        }
        Ok(())
    }

    fn concerns(&self, run: usize, id: &IdLookup) -> bool {
        self.newer_runs + self.runs.len() - run <= NEWEST_RUNS_READ
            || self.runs[run].seconds.contains(&id.seconds)
    }

    fn filter(&self, page: u64) -> Result<Rc<Filter>> {
        let number = self.runs[0].group() * PAGES_PER_RUN + page;
        let label = Label::new(self.runs.iter().map(|run| run.last_sequence), page);
        if let Some(filter) =
            cache::get::<Filter>(self.sql, CacheKind::IdFilter, number).filter(|it| it.label == label)
        {
            return Ok(filter);
        }
        let stored =
            self.sql.blob("SELECT filter FROM sender_id_filters WHERE number = ?", params![number])?;
        let filter = stored.and_then(|bytes| Filter::decode(label, &bytes));
        let filter = filter.map_or_else(|| self.build_filter(number, label), Ok)?;
        let bytes = filter.bytes();
        Ok(if self.newer_runs < RUNS_CACHED {
            cache::put(self.sql, CacheKind::IdFilter, number, filter, bytes)
        } else {
            Rc::new(filter)
        })
    }

    fn build_filter(&self, number: u64, label: Label) -> Result<Filter> {
        const SAVE: &str = "INSERT INTO sender_id_filters VALUES (?1, ?2, ?3)
            ON CONFLICT (number) DO UPDATE SET first_run = ?2, filter = ?3";
        let id_hashes = |run: &Run| {
            let mut all: Vec<_> =
                IdRecord::read_all(&run.page(self.sql, label.page)?).map(|record| record.id_hash).collect();
            all.dedup();
            Ok(all)
        };
        let filter = Filter::build(label, &self.runs.iter().map(id_hashes).collect::<Result<Vec<_>>>()?);
        self.sql.run(SAVE, params![number, self.runs[0].last_sequence, Param::Bytes(&filter.encode())])?;
        Ok(filter)
    }
}
