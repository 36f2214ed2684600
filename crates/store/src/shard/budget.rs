//! The work that one question has cost one shard. The clock stands still while code runs, so work is counted instead.

use std::cell::Cell;

use edge_audit_core::{ErrorKind, Result};

/// One unit is what it takes to look for one term in one byte of a payload. This many take about a second.
const MAX_WORK: u64 = 400_000_000;
/// Parsing and folding a byte cost as much as looking for this many terms in it.
const WORK_TO_PARSE_A_BYTE: u64 = 4;

pub struct Budget {
    /// Set only for the tables of storage format 1, which cannot be searched in slices.
    most_events: Option<u64>,
    events: Cell<u64>,
    work: Cell<u64>,
    /// The part of the work that single events with very many states or values have caused. No slice can divide that.
    work_within_events: Cell<u64>,
}

impl Budget {
    pub fn new(most_events: Option<u64>) -> Self {
        Self { most_events, events: Cell::new(0), work: Cell::new(0), work_within_events: Cell::new(0) }
    }

    pub fn spend(&self, work: u64) {
        self.work.set(self.work.get() + work);
    }

    pub fn spent(&self) -> u64 {
        self.work.get()
    }

    /// Counts an event that the matcher had to read, because no index could tell.
    pub fn spend_on_event(&self, payload_bytes: usize, terms: usize) -> Result<()> {
        self.events.set(self.events.get() + 1);
        self.spend(payload_bytes as u64 * (WORK_TO_PARSE_A_BYTE + terms as u64));
        if self.most_events.is_none_or(|most| self.events.get() <= most && self.work.get() <= MAX_WORK) {
            return Ok(());
        }
        let message = format!(
            "This would have to read more than {} events of a log that has yet to move to its new storage. Give a \
             narrower date range with start_date and end_date, or select by a facet or a whole word.",
            self.events.get() - 1
        );
        Err(ErrorKind::ScanBudgetExceeded.because(message).in_param("start_date"))
    }

    /// Counts the test of one of an event's earlier states, or combinations of its values.
    pub fn spend_within_event(&self, work: u64) -> Result<()> {
        self.spend(work);
        self.work_within_events.set(self.work_within_events.get() + work);
        if self.work_within_events.get() <= MAX_WORK {
            return Ok(());
        }
        let message = "Some events have too many earlier states, or combinations of values, for this search. Use fewer \
            terms or fields, or give a narrower date range with start_date and end_date.";
        Err(ErrorKind::ScanBudgetExceeded.because(message).in_param("start_date"))
    }
}
