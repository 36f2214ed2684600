//! An open segment: its term dictionaries, and the columns that give each document's sequence and time.

use std::cell::{OnceCell, RefCell};
use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use edge_audit_core::Result;
use edge_audit_core::event::facet::Facet;
use edge_audit_core::event::{Position, Sequence, Uuid};
use edge_audit_core::time::Timestamp;
use fixedbitset::FixedBitSet;
use tantivy::columnar::ColumnValues;
use tantivy::directory::FileSlice;
use tantivy::{Index, InvertedIndexReader, SegmentReader};

use super::bundle::BundleDirectory;
use super::postings::{KeyPostings, key_lists, visit_documents};
use super::{KEYS, WORDS, failed, keys};
use crate::ids;
use crate::shard::bounds::Bounds;
use crate::shard::budget::Budget;

/// How many [`PathTerms`] an open segment keeps.
const RECENT_PATHS: usize = 4;

pub struct Segment {
    pub(super) sequences: Range<Sequence>,
    pub(super) words: Arc<InvertedIndexReader>,
    pub(super) keys: Arc<InvertedIndexReader>,
    pub(super) partly_indexed: FixedBitSet,
    pub(super) unlisted: FixedBitSet,
    reader: SegmentReader,
    key_lists: FileSlice,
    /// Opened on first use, since a search that finds nothing does not need them.
    columns: OnceCell<Columns>,
    /// The paths that were last looked up, by their hashes. Searches mostly ask again for the same paths, with
    /// other values.
    recent_paths: RefCell<VecDeque<(u64, Rc<PathTerms>)>>,
}

/// Where a segment keeps the values at one path of its payloads.
pub(super) struct PathTerms {
    /// Whether any is in the path's own namespace.
    pub has_own: bool,
    /// Each facet that stands at the path in some documents, with those documents.
    pub facets: BTreeMap<Facet, FixedBitSet>,
}

pub(super) struct Columns {
    sequence: Arc<dyn ColumnValues<u64>>,
    seconds: Arc<dyn ColumnValues<i64>>,
    nanos: Arc<dyn ColumnValues<u64>>,
}

impl Columns {
    fn sequence(&self, document: usize) -> Sequence {
        self.sequence.get_val(document as u32)
    }

    pub(super) fn seconds(&self, document: usize) -> i64 {
        self.seconds.get_val(document as u32)
    }

    pub(super) fn position(&self, document: usize) -> Position {
        let timestamp = Timestamp::new(self.seconds(document), self.nanos.get_val(document as u32) as u32);
        Position { timestamp, sequence: self.sequence(document) }
    }

    /// Whether a document's time is in bounds. The nanoseconds are read only if its second is the first or the
    /// last.
    pub(super) fn is_within(&self, document: usize, bounds: &Bounds) -> bool {
        let seconds = self.seconds(document);
        let from = bounds.times.start().seconds();
        let to = bounds.times.end().seconds();
        let is_at_an_end = seconds == from || seconds == to;
        (from < seconds && seconds < to)
            || (is_at_an_end && bounds.times.contains(&self.position(document).timestamp))
    }
}

impl Segment {
    pub fn open(directory: BundleDirectory, sequences: Range<Sequence>) -> Result<Self> {
        let segments =
            Index::open(directory).and_then(|index| index.searchable_segments()).map_err(failed)?;
        let segment = segments.first().ok_or_else(|| failed(()))?;
        let reader = SegmentReader::open(segment).map_err(failed)?;
        let key_lists = key_lists(segment)?;
        let words = reader.inverted_index(WORDS).map_err(failed)?;
        let keys = reader.inverted_index(KEYS).map_err(failed)?;
        let with_key = |term: &[u8]| -> Result<_> {
            let mut documents = FixedBitSet::with_capacity(reader.max_doc() as usize);
            if let Some(info) = keys.terms().get(term).map_err(failed)? {
                visit_documents(&keys, &info, |document| documents.insert(document as usize))?;
            }
            Ok(documents)
        };
        let partly_indexed = with_key(keys::PARTLY_INDEXED)?;
        let unlisted = with_key(keys::UNLISTED)?;
        Ok(Self {
            sequences,
            words,
            keys,
            partly_indexed,
            unlisted,
            reader,
            key_lists,
            columns: OnceCell::new(),
            recent_paths: RefCell::default(),
        })
    }

    /// About what it holds in memory: the dictionaries' own indexes, and the columns.
    pub fn memory_bytes(&self) -> usize {
        (24 << 10) + 4 * self.documents() as usize
    }

    pub(super) fn documents(&self) -> u32 {
        self.reader.max_doc()
    }

    pub(super) fn key_postings(&self) -> KeyPostings<'_> {
        KeyPostings::new(&self.keys, &self.key_lists)
    }

    pub(super) fn path_terms(
        &self,
        hash: u64,
        look_up: impl FnOnce() -> Result<PathTerms>,
    ) -> Result<Rc<PathTerms>> {
        if let Some((_, terms)) = self.recent_paths.borrow().iter().find(|(recent, _)| *recent == hash) {
            return Ok(Rc::clone(terms));
        }
        let terms = Rc::new(look_up()?);
        let mut recent = self.recent_paths.borrow_mut();
        recent.push_front((hash, Rc::clone(&terms)));
        recent.truncate(RECENT_PATHS);
        Ok(terms)
    }

    pub(super) fn document_of(&self, sequence: Sequence) -> Result<Option<usize>> {
        if !self.sequences.contains(&sequence) {
            return Ok(None);
        }
        Ok(self.documents_of(&(sequence..sequence + 1))?.next())
    }

    pub(super) fn sequence_of(&self, document: usize) -> Result<Sequence> {
        Ok(self.columns()?.sequence(document))
    }

    pub(super) fn seconds_of(&self, document: usize) -> Result<i64> {
        Ok(self.columns()?.seconds(document))
    }

    pub(super) fn within(&self, bounds: &Bounds, budget: &Budget) -> Result<FixedBitSet> {
        budget.spend_on_index(self.documents().into())?;
        let columns = self.columns()?;
        let mut documents = FixedBitSet::with_capacity(self.documents() as usize);
        documents.extend(
            self.documents_of(&bounds.sequences)?.filter(|&document| columns.is_within(document, bounds)),
        );
        Ok(documents)
    }

    pub fn with_random_id(&self, id: Uuid) -> Result<Vec<Sequence>> {
        let mut documents = Vec::new();
        if let Some(info) = self.keys.terms().get(keys::last_id_group(ids::groups(id).1)).map_err(failed)? {
            visit_documents(&self.keys, &info, |document| documents.push(document as usize))?;
        }
        documents.into_iter().map(|document| Ok(self.columns()?.sequence(document))).collect()
    }

    pub(super) fn keep_within(&self, sequences: &Range<Sequence>, documents: &mut FixedBitSet) -> Result<()> {
        if sequences.start > self.sequences.start || sequences.end < self.sequences.end {
            let kept = self.documents_of(sequences)?;
            documents.remove_range(..kept.start);
            documents.remove_range(kept.end..);
        }
        Ok(())
    }

    /// Documents are in the order of the log, so a binary search finds them.
    fn documents_of(&self, sequences: &Range<Sequence>) -> Result<Range<usize>> {
        let columns = self.columns()?;
        let first_from = |sequence| {
            let (mut low, mut high) = (0, self.documents() as usize);
            while low < high {
                let middle = low.midpoint(high);
                (low, high) =
                    if columns.sequence(middle) < sequence { (middle + 1, high) } else { (low, middle) };
            }
            low
        };
        Ok(first_from(sequences.start)..first_from(sequences.end))
    }

    pub(super) fn columns(&self) -> Result<&Columns> {
        if let Some(columns) = self.columns.get() {
            return Ok(columns);
        }
        let fields = self.reader.fast_fields();
        let columns = Columns {
            sequence: fields.u64("sequence").map_err(failed)?.values,
            seconds: fields.i64("seconds").map_err(failed)?.values,
            nanos: fields.u64("nanos").map_err(failed)?.values,
        };
        Ok(self.columns.get_or_init(|| columns))
    }
}
