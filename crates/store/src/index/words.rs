//! For a column of prose, the values that have each word.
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
const MOST_WORDS: u32 = 20_000;

#[derive(Serialize, Deserialize)]
pub struct StoredWords {
    words: StoredDictionary,
    /// For each word, the gaps between the ordinals of its values, in postcard's encoding.
    lists: StoredDictionary,
}

/// Writes the lists and adds the words to `keys`, if the values are prose.
pub fn write(
    heading: Heading,
    values: &ValueList,
    keys: &mut KeySet,
    pages: &mut PageWriter,
) -> Result<Option<StoredWords>> {
    let has_sentences = || memchr::memchr_iter(b' ', values.bytes()).count() >= 2 * values.len() as usize;
    let is_large = values.bytes().len() > SHARED_PAGE_BYTES;
    if !(matches!(heading, Heading::Payload { path: Path::Hashed(_), .. }) && is_large && has_sentences()) {
        return Ok(None);
    }
    let mut distinct = Interner::new(keys.map_hasher());
    let mut lists: Vec<Vec<u32>> = Vec::new();
    for (ordinal, value) in (0..).zip(values.texts()) {
        for word in words(&fold(value)) {
            match lists.get_mut(distinct.intern(word.as_bytes()) as usize) {
                Some(list) if list.last() == Some(&ordinal) => {}
                Some(list) => list.push(ordinal),
                None => lists.push(vec![ordinal]),
            }
        }
        if distinct.values.len() > MOST_WORDS {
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
    /// The values, of `count`, that hold a pattern which lies inside one word.
    pub fn values_with(&self, segment: &Segment, pattern: &Pattern, count: u32) -> Result<FixedBitSet> {
        let words = Dictionary::read(segment, &self.words)?;
        let mut values = FixedBitSet::with_capacity(count as usize);
        let mut lists = None;
        for word in words.holding(pattern.longest_piece()).ones().map(|word| word as u32) {
            if pattern.is_within(words.text(word)?) {
                let all = lists.take().map_or_else(|| Dictionary::read(segment, &self.lists), Ok)?;
                let mut list: Vec<u32> = postcard::from_bytes(all.get(word)).map_err(|_| unreadable())?;
                numbers::from_gaps(&mut list);
                values.extend(
                    list.into_iter().filter(|&ordinal| ordinal < count).map(|ordinal| ordinal as usize),
                );
                lists = Some(all);
            }
        }
        Ok(values)
    }
}
