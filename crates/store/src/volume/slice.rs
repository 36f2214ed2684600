//! One slice of a question. A volume searches for a bounded time, and tells its head which entries are left.

use std::cell::{Cell, RefCell};
use std::ops::Range;

use edge_audit_core::event::Sequence;

use super::protocol::Unsearched;

pub struct Slice {
    /// None in the first slice, which starts with all entries.
    given: Option<Unsearched>,
    left: RefCell<Unsearched>,
    /// A slice that has searched nothing must not end, or the next would be the same.
    pub has_searched: Cell<bool>,
}

impl Slice {
    pub fn new(given: Option<Unsearched>) -> Self {
        Self { given, left: RefCell::default(), has_searched: Cell::new(false) }
    }

    /// Starts one of the question's searches, or starts it over. Gives the entries that it has yet to look through.
    pub fn start(&self, search: usize) -> Vec<Range<Sequence>> {
        if self.left.borrow_mut().insert(search, Vec::new()).is_some() {
            self.has_searched.set(false);
        }
        match &self.given {
            Some(given) => given.get(&search).cloned().unwrap_or_default(),
            None => Vec::from([0..Sequence::MAX; 1]),
        }
    }

    pub fn leave(&self, search: usize, sequences: Range<Sequence>) {
        self.left.borrow_mut().entry(search).or_default().push(sequences);
    }

    pub fn finish(self) -> Unsearched {
        let mut left = self.left.into_inner();
        left.retain(|_, ranges| !ranges.is_empty());
        for ranges in left.values_mut() {
            ranges.sort_by_key(|range| range.start);
            ranges.dedup_by(|next, last| {
                let follows = last.end == next.start;
                if follows {
                    last.end = next.end;
                }
                follows
            });
        }
        left
    }
}
