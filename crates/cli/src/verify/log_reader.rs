//! Reads a collector's log up to a signed checkpoint, while others write, erase and prune it.

use edge_audit_core::compliance::backup::SavedTree;
use indicatif::ProgressBar;
use serde::Deserialize;

use super::bisect::Bisection;
use super::entry::ClaimedEntry;
use super::spool::Spool;
use super::validator::LogValidator;
use super::{entries_are, fault, open_checkpoint};
use crate::collector::{Call, Collector};
use crate::failure::{Failure, Result};
use crate::read_ahead::read_ahead;

#[derive(Deserialize)]
struct Page {
    data: Vec<ClaimedEntry>,
    #[serde(default)]
    pruned: Option<SavedTree>,
}

/// Why the log was not read to its end.
pub enum ReadError {
    /// Retention dropped entries before they were read. The caller must start again from the new first entry.
    PrunedWhileReading,
    Failed(Failure),
}

impl From<Failure> for ReadError {
    fn from(failure: Failure) -> Self {
        Self::Failed(failure)
    }
}

/// The tree of the entries that retention has dropped so far. Any checkpoint that is fetched afterwards covers
/// the entry that records this pruning.
pub fn fetch_pruned_tree(collector: &Collector) -> Result<SavedTree> {
    Ok(collector.json::<Page>(&Call::get("/v1/log").with("limit", 1))?.pruned.unwrap_or_default())
}

pub struct LogReader<'a> {
    pub collector: &'a Collector,
    pub verifier_key: &'a str,
    pub validator: LogValidator<'a>,
    pub spool: Spool,
    /// The signed checkpoint of the entries read.
    pub note: String,
    pub bar: &'a ProgressBar,
}

impl LogReader<'_> {
    /// Reads up to the newest checkpoint, and on to later ones until an erasure accounts for every missing
    /// content. Returns the size of the first of those checkpoints.
    ///
    /// One checkpoint is not always enough: a page may lack content because of an erasure that is newer than
    /// the checkpoint. The next checkpoint must then cover that erasure.
    pub fn catch_up(&mut self) -> Result<u64, ReadError> {
        let mut first_size = None;
        loop {
            let settled_size = self.validator.size();
            self.read_to_checkpoint()?;
            let first_size = *first_size.get_or_insert(self.validator.size());
            if self.validator.check_removals(settled_size)? {
                return Ok(first_size);
            }
        }
    }

    fn read_to_checkpoint(&mut self) -> Result<(), ReadError> {
        let note = self.collector.text(&Call::get("/v1/checkpoint"))?;
        let checkpoint = open_checkpoint(&note, self.verifier_key)?;
        if checkpoint.size < self.validator.size() {
            let lost = entries_are(checkpoint.size, self.validator.size());
            return Err(fault(format!("{lost} missing from the checkpoint: the log has shrunk.")).into());
        }
        self.bar.inc_length(checkpoint.size - self.validator.size());
        self.read_entries(checkpoint.size)?;
        if !self.validator.matches_checkpoint(&checkpoint) {
            let bisection = Bisection {
                collector: self.collector,
                pruned_tree: &self.validator.pruned_tree,
                size: self.validator.size(),
                spool: &self.spool,
            };
            return Err(bisection.first_difference().into());
        }
        self.note = note;
        Ok(())
    }

    fn read_entries(&mut self, end: u64) -> Result<(), ReadError> {
        let (collector, mut next) = (self.collector, self.validator.size());
        let fetch_page = move || {
            if next >= end {
                return Ok(None);
            }
            let call = Call::get("/v1/log").with("limit", (end - next).min(1000));
            let mut page: Page = collector.json(&call.with_each("after", next.checked_sub(1)))?;
            if page.pruned.is_some_and(|pruned| pruned.size > next) {
                return Err(ReadError::PrunedWhileReading);
            }
            page.data.retain(|entry| entry.sequence < end);
            next += page.data.len() as u64;
            Ok(Some(page.data).filter(|entries| !entries.is_empty()))
        };
        read_ahead(fetch_page, |mut pages| pages.try_for_each(|page| self.add_page(&page?)))?;
        if self.validator.size() < end { Err(self.validator.missing_up_to(end).into()) } else { Ok(()) }
    }

    fn add_page(&mut self, entries: &[ClaimedEntry]) -> Result<(), ReadError> {
        entries.iter().try_for_each(|entry| self.validator.push(entry))?;
        self.bar.inc(entries.len() as u64);
        Ok(self.spool.append(entries)?)
    }
}
