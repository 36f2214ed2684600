//! The values of fields in a segment's documents, for grouping.
//!
//! A segment stores no column for them. One is made when it is needed, in one pass over the field's terms.

use std::collections::HashMap;
use std::ops::Range;

use edge_audit_core::Result;
use edge_audit_core::event::facet::Facet;
use edge_audit_core::search::expression::Field;
use edge_audit_core::search::histogram::Histogram;
use fixedbitset::FixedBitSet;
use tantivy::postings::TermInfo;

use super::evaluate::Evaluator;
use super::keys::Namespace;
use super::postings::visit_documents;
use super::segment::Segment;
use crate::shard::collector::{Collector, MOST_FIELDS, Row, visit_combinations};
use crate::value_keys::{self, KeyFormat};

const ABSENT: u32 = u32::MAX;

/// An index into each field's column, and a bar.
type RowKey = ([u32; MOST_FIELDS], usize);

/// The text of one facet in each document.
pub struct FacetColumn {
    /// For each document, an index into `values`, or one past its end.
    pub indexes: Vec<u32>,
    /// `None` for a value that is too long for the index to keep.
    pub values: Vec<Option<String>>,
}

impl FacetColumn {
    pub fn read(evaluator: &Evaluator<'_>, facet: Facet) -> Result<Self> {
        let segment = evaluator.segment;
        let mut column = Self { indexes: vec![ABSENT; segment.documents() as usize], values: Vec::new() };
        let mut postings = segment.key_postings();
        evaluator.visit_values(Namespace::Facet(facet), &mut |value, info| {
            let index = column.values.len() as u32;
            column.values.push(value_keys::exact_text(value));
            postings.visit_documents(info, |document| column.indexes[document as usize] = index)
        })?;
        Ok(column)
    }
}

/// The keys of one field's values in some documents.
struct Column {
    keys: Vec<Vec<u8>>,
    /// For each document, an index into `keys`, or [`ABSENT`].
    first: Vec<u32>,
    /// All the indexes of the documents that have several.
    several: HashMap<u32, Vec<u32>>,
}

impl Column {
    fn read(evaluator: &Evaluator<'_>, field: &Field, documents: &FixedBitSet) -> Result<Self> {
        let mut column =
            Self { keys: Vec::new(), first: vec![ABSENT; documents.len()], several: HashMap::new() };
        if let Field::Facet(facet) = field {
            column.add(evaluator, Namespace::Facet(*facet), documents, <[u8]>::to_vec)?;
        }
        for path in field.paths() {
            let hash = evaluator.path_hash(path);
            column.add(evaluator, Namespace::Path(hash), documents, <[u8]>::to_vec)?;
            for (&facet, with_facet) in &evaluator.path_terms(hash)?.facets {
                let here = with_facet & documents;
                let as_path = |value: &[u8]| KeyFormat::OF_PATHS.convert(evaluator.key, value);
                column.add(evaluator, Namespace::Facet(facet), &here, as_path)?;
            }
        }
        // One value may stand in a document both as a facet and as a path.
        for indexes in column.several.values_mut() {
            indexes.sort_unstable_by_key(|&index| &column.keys[index as usize]);
            indexes.dedup_by_key(|index| &column.keys[*index as usize]);
        }
        Ok(column)
    }

    fn add(
        &mut self,
        evaluator: &Evaluator<'_>,
        namespace: Namespace,
        documents: &FixedBitSet,
        key_of: impl Fn(&[u8]) -> Vec<u8>,
    ) -> Result<()> {
        let mut postings = evaluator.segment.key_postings();
        evaluator.visit_values(namespace, &mut |value, info| {
            if matches!(value, [value_keys::OBJECT | value_keys::NULL]) {
                return Ok(());
            }
            let index = self.keys.len() as u32;
            let mut is_used = false;
            postings.visit_documents(info, |document| {
                if documents.contains(document as usize) {
                    is_used = true;
                    match self.first[document as usize] {
                        ABSENT => self.first[document as usize] = index,
                        first => self.several.entry(document).or_insert_with(|| vec![first]).push(index),
                    }
                }
            })?;
            self.keys.extend(is_used.then(|| key_of(value)));
            Ok(())
        })
    }

    fn indexes(&self, document: usize) -> &[u32] {
        self.several.get(&(document as u32)).map_or(&self.first[document..=document], Vec::as_slice)
    }
}

/// Hands the collector each combination of the fields' values among some documents, with its count.
pub fn offer_rows(
    evaluator: &Evaluator<'_>,
    documents: &FixedBitSet,
    fields: &[Field],
    bars: Option<&Histogram>,
    collector: &mut dyn Collector,
) -> Result<()> {
    let segment = evaluator.segment;
    if let ([Field::Facet(facet)], None, true) = (fields, bars, documents.is_full()) {
        return offer_term_counts(evaluator, *facet, collector);
    }
    let columns: Vec<_> =
        fields.iter().map(|field| Column::read(evaluator, field, documents)).collect::<Result<_>>()?;
    let mut values = Vec::new();
    let mut offer = |indexes: &[u32], bar, count, document| {
        let key =
            |(column, &index): (usize, &u32)| columns[column].keys.get(index as usize).map(Vec::as_slice);
        values.clear();
        values.extend(indexes.iter().enumerate().map(key));
        collector.add_row(Row { values: &values, bar, count, sample: segment.sequence_of(document)? })
    };

    // Each row's count and first document, in the order of those documents. A collector that has to drop groups
    // then drops the same ones every time.
    let mut rows: Vec<(RowKey, u64, usize)> = Vec::new();
    let mut places = HashMap::with_hasher(evaluator.key.map_hasher());
    let mut bar_finder = bars.map(BarFinder::new);
    for document in documents.ones() {
        let bar = match &mut bar_finder {
            Some(finder) => finder.bar_of(segment.seconds_of(document)?).unwrap_or(usize::MAX),
            None => 0,
        };
        if columns.iter().any(|column| column.several.contains_key(&(document as u32))) {
            let lists: Vec<_> = columns.iter().map(|column| column.indexes(document)).collect();
            visit_combinations(&lists, evaluator.budget, &mut |indexes| offer(indexes, bar, 1, document))?;
        } else {
            let indexes =
                std::array::from_fn(|at| columns.get(at).map_or(ABSENT, |column| column.first[document]));
            let place = *places.entry((indexes, bar)).or_insert(rows.len());
            match rows.get_mut(place) {
                Some((_, count, _)) => *count += 1,
                None => rows.push(((indexes, bar), 1, document)),
            }
        }
    }
    rows.into_iter().try_for_each(|((indexes, bar), count, document)| {
        offer(&indexes[..fields.len()], bar, count, document)
    })
}

/// Finds the bar of each time in turn. Events mostly arrive in order of time, so neighbours mostly share a bar.
pub struct BarFinder<'a> {
    bars: &'a Histogram,
    bar: Option<usize>,
    seconds: Range<i64>,
}

impl<'a> BarFinder<'a> {
    pub fn new(bars: &'a Histogram) -> Self {
        Self { bars, bar: None, seconds: 0..0 }
    }

    pub fn bar_of(&mut self, seconds: i64) -> Option<usize> {
        if !self.seconds.contains(&seconds) {
            self.bar = self.bars.bar_of(seconds);
            self.seconds = self.bar.map_or(0..0, |bar| self.bars.seconds_of(bar));
        }
        self.bar
    }
}

/// Over a whole segment, the dictionary already has each value's count.
fn offer_term_counts(evaluator: &Evaluator<'_>, facet: Facet, collector: &mut dyn Collector) -> Result<()> {
    let segment = evaluator.segment;
    let mut absent = u64::from(evaluator.segment.documents());
    evaluator.visit_values(Namespace::Facet(facet), &mut |value, info| {
        let sample = if value_keys::has_exact_text(value) { 0 } else { first_sequence(segment, info)? };
        absent -= u64::from(info.doc_freq);
        collector.add_row(Row { values: &[Some(value)], bar: 0, count: info.doc_freq.into(), sample })
    })?;
    if absent > 0 {
        collector.add_row(Row { values: &[None], bar: 0, count: absent, sample: 0 })
    } else {
        Ok(())
    }
}

fn first_sequence(segment: &Segment, info: &TermInfo) -> Result<u64> {
    let mut first = None;
    visit_documents(&segment.keys, info, |document| first = first.or(Some(document)))?;
    segment.sequence_of(first.unwrap_or(0) as usize)
}
