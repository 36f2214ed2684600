//! A column: the distinct values of one field in a segment, and which rows have which.

use edge_audit_core::Result;
use edge_audit_core::event::facet::Facet;
use edge_audit_core::search::text::fold;
use foldhash::fast::FixedState;
use serde::{Deserialize, Serialize};

use super::cells::StoredCells;
use super::dictionary::{Interner, StoredDictionary, ValueList};
use super::keys::KeySet;
use super::numbers;
use super::pages::{PageWriter, Part};
use super::words::{self, StoredWords};

/// What a column holds.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Heading {
    /// Values of the payload. Those that are a facet too are kept apart from the path's others, and not kept twice.
    Payload { path: Path, kind: ValueKind, facet: Option<Facet> },
    /// A facet's values that are in no column of the payload as such.
    Facet(Facet),
    /// A facet's further values, which match and are not counted.
    Listed(Facet),
    /// The ids of storage format 1, which do not encode their sequence. Erased events have theirs too.
    RandomIds,
    /// Each word that a changed event has ever held.
    PastWords,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Path {
    Hashed(u64),
    /// Any path beyond the most that a segment has columns for. Each value starts with its [`path_key`].
    ///
    /// [`path_key`]: super::keys::path_key
    Further,
    /// Inside a member whose name is repeated later in the same object. Its path leads to the later one.
    None,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum ValueKind {
    /// A string, a number or a boolean.
    Text,
    Null,
    /// Its text is empty.
    Object,
}

impl Heading {
    pub fn facet(self) -> Option<Facet> {
        match self {
            Self::Payload { facet, .. } => facet,
            Self::Facet(facet) => Some(facet),
            _ => None,
        }
    }

    /// Parts a stored value into the key of its path, where it has one, and its text.
    #[inline(always)]
    pub fn split(self, value: &str) -> (&str, &str) {
        match self {
            Self::Payload { path: Path::Further, .. } => value.split_once(' ').unwrap_or_default(),
            _ => ("", value),
        }
    }
}

pub struct ColumnBuilder {
    heading: Heading,
    dictionary: Interner,
    rows: Vec<u32>,
    ordinals: Vec<u32>,
    /// For each value, the last row that had it.
    last_rows: Vec<u32>,
}

impl ColumnBuilder {
    pub fn new(heading: Heading, hasher: FixedState) -> Self {
        let dictionary = Interner::new(hasher);
        Self { heading, dictionary, rows: Vec::new(), ordinals: Vec::new(), last_rows: Vec::new() }
    }

    /// Gives about how much more memory it takes to build the column. A new value's words will need some too.
    pub fn add(&mut self, row: u32, value: &str) -> usize {
        let ordinal = self.dictionary.intern(value.as_bytes());
        let bytes = match self.last_rows.get_mut(ordinal as usize) {
            Some(last) if *last == row => return 0,
            Some(last) => {
                *last = row;
                12
            }
            None => {
                self.last_rows.push(row);
                // Folding makes some characters eleven times as long.
                36 + 4 * if value.is_ascii() { value.len() } else { fold(value).len().max(value.len()) }
            }
        };
        self.rows.push(row);
        self.ordinals.push(ordinal);
        bytes
    }

    /// Also adds the column's keys to those of the segment's filter.
    pub fn write(self, segment_rows: usize, pages: &mut PageWriter, keys: &mut KeySet) -> Result<Column> {
        let Self { heading, dictionary: Interner { values, .. }, rows, ordinals, .. } = self;
        let words = words::write(heading, &values, (&rows, &ordinals), keys, pages)?;
        keys.add_column(heading, &values, words.is_some());
        let mut counts = vec![0; if heading.facet().is_some() { values.len() as usize } else { 0 }];
        ordinals
            .iter()
            .for_each(|&ordinal| counts.get_mut(ordinal as usize).into_iter().for_each(|count| *count += 1));
        let is_ascii = values.bytes().is_ascii();
        Ok(Column {
            heading,
            alphabet: if is_ascii { Alphabet::of(values.bytes()) } else { Alphabet::ANY },
            cells: StoredCells::write(rows, &ordinals, segment_rows, pages)?,
            counts: pages.add(&numbers::pack(&counts))?,
            folded: (!is_ascii).then(|| folded_forms(&values).write(pages)).transpose()?,
            values: values.write(pages)?,
            words,
        })
    }
}

fn folded_forms(values: &ValueList) -> ValueList {
    let mut forms = ValueList::default();
    for value in values.texts() {
        let folded = fold(value);
        forms.push(if folded.eq_ignore_ascii_case(value) { b"" } else { folded.as_bytes() });
    }
    forms
}

/// Where a column's parts lie.
#[derive(Serialize, Deserialize)]
pub struct Column {
    pub heading: Heading,
    pub alphabet: Alphabet,
    pub values: StoredDictionary,
    /// If some value is not ASCII: the folded form of each, or nothing where lowering its ASCII letters gives that.
    pub folded: Option<StoredDictionary>,
    pub words: Option<StoredWords>,
    pub cells: StoredCells,
    /// For a facet, how many rows have each value.
    pub counts: Part,
}

/// The ASCII characters of some text, in lower case. A word is not sought in a column of numbers or ids that lacks
/// one of its letters.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Alphabet(u128);

impl Alphabet {
    const ANY: Self = Self(u128::MAX);

    pub fn of(text: &[u8]) -> Self {
        let mut has = [false; 256];
        text.iter().for_each(|&byte| has[usize::from(byte)] = true);
        let letters = (0..128_u8).filter(|&byte| has[usize::from(byte)]);
        Self(letters.fold(0, |all, byte| all | 1 << byte.to_ascii_lowercase()))
    }

    pub fn covers(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }
}
