//! For a column of prose, the rows that have each word.
//!
//! Such values are large and seldom repeat, but their words do. With these lists a search for a word need not unpack
//! the values at all.

use edge_audit_core::search::pattern::Pattern;
use edge_audit_core::search::text::{fold, words};
use edge_audit_core::{Error, Result};
use fixedbitset::FixedBitSet;
use serde::{Deserialize, Serialize};

use super::column::{Heading, Path};
use super::dictionary::{Dictionary, Interner, StoredDictionary, ValueList};
use super::keys::KeySet;
use super::pages::{PageWriter, SHARED_PAGE_BYTES};
use super::segment::Segment;
use super::{numbers, unreadable};

/// A column with more different words than this is hardly prose, and its lists would be as large as its values.
const MAX_WORDS: u32 = 20_000;

#[derive(Serialize, Deserialize)]
pub struct StoredWords {
    words: StoredDictionary,
    /// For each word, the gaps between its rows, in postcard's encoding.
    lists: StoredDictionary,
}

/// Writes the lists and adds the words to `keys`, if the values are prose.
pub fn write(
    heading: Heading,
    values: &ValueList,
    (rows, ordinals): (&[u32], &[u32]),
    keys: &mut KeySet,
    pages: &mut PageWriter,
) -> Result<Option<StoredWords>> {
    let has_sentences = || memchr::memchr_iter(b' ', values.bytes()).count() >= 2 * values.len() as usize;
    let is_large = values.bytes().len() > SHARED_PAGE_BYTES && 2 * values.len() as usize >= rows.len();
    if !(matches!(heading, Heading::Payload { path: Path::Hashed(_), .. }) && is_large && has_sentences()) {
        return Ok(None);
    }
    let mut distinct = Interner::new(keys.map_hasher());
    let mut lists: Vec<Vec<u32>> = Vec::new();
    for (&row, value) in rows.iter().zip(values.texts_at(ordinals.iter().copied())) {
        for word in words(&fold(value)) {
            match lists.get_mut(distinct.intern(word.as_bytes()) as usize) {
                Some(list) if list.last() == Some(&row) => {}
                Some(list) => list.push(row),
                None => lists.push(vec![row]),
            }
        }
        if distinct.values.len() > MAX_WORDS {
            return Ok(None);
        }
    }
    distinct.values.texts().for_each(|word| keys.add(word));
    let mut packed = ValueList::default();
    for mut list in lists {
        numbers::to_gaps(&mut list);
        packed.push(&postcard::to_allocvec(&list).map_err(Error::internal)?);
    }
    Ok(Some(StoredWords { words: distinct.values.write(pages)?, lists: packed.write(pages)? }))
}

impl StoredWords {
    /// The rows that hold a pattern which lies inside one word.
    pub fn rows_with(&self, segment: &Segment, pattern: &Pattern) -> Result<FixedBitSet> {
        let words = Dictionary::read(segment, &self.words)?;
        let (holding, text_of) = (words.holding(pattern.longest_piece()), words.texts()?);
        let mut wanted = holding
            .ones()
            .map(|word| word as u32)
            .filter(|&word| pattern.is_within(text_of(word)))
            .peekable();
        let mut rows = segment.no_rows();
        if wanted.peek().is_some() {
            let lists = Dictionary::read(segment, &self.lists)?;
            for word in wanted {
                let mut list: Vec<u32> = postcard::from_bytes(lists.get(word)).map_err(|_| unreadable())?;
                numbers::from_gaps(&mut list);
                rows.extend(list.into_iter().map(|row| row as usize).filter(|&row| row < segment.rows()));
            }
        }
        Ok(rows)
    }
}
