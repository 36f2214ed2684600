//! Runs a plan on one segment. A segment is small, so each step's result is a bit set over all its documents.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ops::Range;

use edge_audit_core::Result;
use edge_audit_core::search::selection::Resource;
use fixedbitset::FixedBitSet;
use tantivy::postings::{Postings, TermInfo};
use tantivy::schema::IndexRecordOption;
use tantivy::{DocId, DocSet, InvertedIndexReader, TERMINATED};

use super::failed;
use super::keys::{self, Namespace};
use super::plan::Plan;
use super::postings::visit_documents;
use super::segment::Segment;
use super::words::WordTest;
use crate::ids::IndexKey;
use crate::shard::budget::Budget;

/// What these cost of the budget, where one posting costs 1.
const WORK_TO_PASS_A_TERM: u64 = 8;
const WORK_TO_OPEN_A_TERM: u64 = 100;
const WORK_TO_READ_A_POSITION: u64 = 4;

#[derive(Clone)]
pub struct Matches {
    pub certain: FixedBitSet,
    /// Those that are certain, and those that only the matcher can tell about.
    pub possible: FixedBitSet,
}

impl Matches {
    pub(super) fn exactly(documents: FixedBitSet) -> Self {
        Self { certain: documents.clone(), possible: documents }
    }

    pub(super) fn and(&mut self, other: &Self) {
        self.certain.intersect_with(&other.certain);
        self.possible.intersect_with(&other.possible);
    }

    pub(super) fn or(&mut self, other: &Self) {
        self.certain.union_with(&other.certain);
        self.possible.union_with(&other.possible);
    }
}

pub struct Evaluator<'a> {
    pub(super) segment: &'a Segment,
    pub(super) key: IndexKey,
    pub(super) budget: &'a Budget,
    /// The documents that have met the conditions so far. Nothing is decided by the others, and no step's result holds
    /// for them.
    pub(super) remaining: RefCell<FixedBitSet>,
    /// The result of each phrase so far, since a query may repeat a costly prefix search.
    phrases: RefCell<BTreeMap<Vec<WordTest>, Matches>>,
}

impl<'a> Evaluator<'a> {
    pub fn new(segment: &'a Segment, key: IndexKey, budget: &'a Budget) -> Self {
        budget.grant_for_segment(segment.documents(), segment.words.total_num_tokens());
        Self { segment, key, budget, remaining: RefCell::default(), phrases: RefCell::default() }
    }

    /// Runs a selection's conditions in order, each on the documents that those before it have left. A token's
    /// restriction is the first, so no step is taken or skipped for what another tenant's event holds.
    pub fn search(&self, plan: &Plan) -> Result<Matches> {
        let conditions = if let Plan::And(parts) = plan { parts } else { std::slice::from_ref(plan) };
        let mut found = Matches::exactly(self.none());
        found.certain.insert_range(..);
        found.possible.insert_range(..);
        self.phrases.borrow_mut().clear();
        for condition in conditions {
            if !found.possible.is_clear() {
                self.remaining.replace(found.possible.clone());
                found.and(&self.run(condition)?);
            }
        }
        Ok(found)
    }

    pub(super) fn run(&self, plan: &Plan) -> Result<Matches> {
        let mut found = Matches::exactly(self.none());
        match plan {
            Plan::And(parts) => {
                found = Matches::exactly(self.remaining.borrow().clone());
                for part in parts {
                    if !found.possible.is_clear() {
                        found.and(&self.run(part)?);
                    }
                }
            }
            Plan::Or(parts) => {
                parts.iter().try_for_each(|part| self.run(part).map(|more| found.or(&more)))?
            }
            Plan::Not(inner) => {
                let Matches { certain, possible } = self.run(inner)?;
                found = Matches { certain: possible, possible: certain };
                found.certain.toggle_range(..);
                found.possible.toggle_range(..);
            }
            Plan::Inexact(inner) => found.possible = self.run(inner)?.possible,
            Plan::Phrase(tests) => found = self.phrase(tests)?,
            Plan::Facet(facet, test) => {
                found = self.values(Namespace::Facet(*facet), test)?;
                if facet.is_of_target() {
                    found.or(&self.values(Namespace::Listed(*facet), test)?);
                }
            }
            Plan::ListedTarget(Resource { kind, id }) => {
                found = Matches::exactly(self.with_key(&keys::target(self.key, kind, id))?);
            }
            Plan::Path(path, test) => found = self.path(path, test)?,
            Plan::Network(network) => found = Matches::exactly(self.network(network)?),
            Plan::Within(bounds) => found = Matches::exactly(self.segment.within(bounds, self.budget)?),
            Plan::Key(term) => found = Matches::exactly(self.with_key(term)?),
            Plan::FirstIdGroup(group) => {
                let start = self.segment.sequences.start;
                let low_bits = self.key.low_bits_of_first_group(*group);
                found.possible = self.with_key(&keys::first_id_group(*group))?;
                let sequence = start + u64::from(low_bits.wrapping_sub(start as u32));
                found.possible.extend(self.segment.document_of(sequence)?);
            }
            Plan::LastIdGroup(group) => {
                found.possible = self.with_key(&keys::last_id_group(*group))?;
                found.possible.extend(self.segment.document_of(self.key.sequence_of_last_group(*group))?);
            }
        }
        Ok(found)
    }

    pub fn with_key(&self, term: &[u8]) -> Result<FixedBitSet> {
        let mut documents = self.none();
        let keys = &self.segment.keys;
        if let Some(info) = keys.terms().get(term).map_err(failed)? {
            self.add_documents(keys, &info, &mut documents)?;
        }
        Ok(documents)
    }

    fn phrase(&self, tests: &[WordTest]) -> Result<Matches> {
        if let Some(known) = self.phrases.borrow().get(tests) {
            return Ok(known.clone());
        }
        let mut documents = self.remaining.borrow().clone();
        for test in tests {
            if !documents.is_clear() {
                documents.intersect_with(
                    &self.with_terms(&self.segment.words, test.range(), |term| test.passes(term))?,
                );
            }
        }
        if tests.len() > 1 && !documents.is_clear() {
            documents = self.with_adjacent_words(tests, documents)?;
        }
        let mut found = Matches::exactly(documents);
        found.possible.union_with(&self.segment.partly_indexed);
        self.phrases.borrow_mut().insert(tests.to_vec(), found.clone());
        Ok(found)
    }

    /// Those of the documents in which the words follow one another.
    fn with_adjacent_words(&self, tests: &[WordTest], mut documents: FixedBitSet) -> Result<FixedBitSet> {
        let mut starts: Option<Vec<(DocId, u32)>> = None;
        for (offset, test) in (0..).zip(tests) {
            let mut here = self.phrase_starts(test, offset, &documents)?;
            if let Some(earlier) = starts {
                let mut earlier = earlier.into_iter().peekable();
                here.retain(|start| {
                    while earlier.next_if(|other| other < start).is_some() {}
                    earlier.peek() == Some(start)
                });
            }
            documents.clear();
            documents.extend(here.iter().map(|&(document, _)| document as usize));
            starts = Some(here);
        }
        Ok(documents)
    }

    /// Where a phrase would start that has this word at this offset, in ascending order.
    fn phrase_starts(&self, test: &WordTest, offset: u32, within: &FixedBitSet) -> Result<Vec<(DocId, u32)>> {
        let words = &self.segment.words;
        let mut starts = Vec::new();
        let mut positions = Vec::new();
        self.visit_terms(words, test.range(), &mut |term, info| {
            if !test.passes(term) || within.is_clear() {
                return Ok(());
            }
            let postings = words.read_postings_from_terminfo(info, IndexRecordOption::WithFreqsAndPositions);
            let mut postings = postings.map_err(failed)?;
            let before = starts.len();
            while postings.doc() != TERMINATED {
                let document = postings.doc();
                if within.contains(document as usize) {
                    postings.positions(&mut positions);
                    starts
                        .extend(positions.iter().filter_map(|at| Some((document, at.checked_sub(offset)?))));
                }
                postings.advance();
            }
            let read = (starts.len() - before) as u64 * WORK_TO_READ_A_POSITION;
            self.budget.spend_on_index(2 * WORK_TO_OPEN_A_TERM + u64::from(info.doc_freq) + read)
        })?;
        starts.sort();
        Ok(starts)
    }

    pub(super) fn with_terms(
        &self,
        field: &InvertedIndexReader,
        terms: Range<Vec<u8>>,
        is_wanted: impl Fn(&[u8]) -> bool,
    ) -> Result<FixedBitSet> {
        let mut documents = self.none();
        self.visit_terms(field, terms, &mut |term, info| {
            if is_wanted(term) { self.add_documents(field, info, &mut documents) } else { Ok(()) }
        })?;
        Ok(documents)
    }

    pub(super) fn visit_terms(
        &self,
        field: &InvertedIndexReader,
        terms: Range<Vec<u8>>,
        visit: &mut dyn FnMut(&[u8], &TermInfo) -> Result<()>,
    ) -> Result<()> {
        let mut stream = field.terms().range().ge(terms.start).lt(terms.end).into_stream().map_err(failed)?;
        while stream.advance() {
            self.budget.spend_on_index(WORK_TO_PASS_A_TERM)?;
            visit(stream.key(), stream.value())?;
        }
        Ok(())
    }

    pub(super) fn add_documents(
        &self,
        field: &InvertedIndexReader,
        info: &TermInfo,
        documents: &mut FixedBitSet,
    ) -> Result<()> {
        self.budget.spend_on_index(WORK_TO_OPEN_A_TERM + u64::from(info.doc_freq))?;
        if info.doc_freq == self.segment.documents() {
            documents.insert_range(..);
            return Ok(());
        }
        visit_documents(field, info, |document| documents.insert(document as usize))
    }

    pub(super) fn none(&self) -> FixedBitSet {
        FixedBitSet::with_capacity(self.segment.documents() as usize)
    }
}
