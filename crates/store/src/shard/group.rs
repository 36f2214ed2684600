//! A group: one value of each field that a count goes by, as a key that sorts and has a bounded size.

use std::cmp::Ordering;
use std::hash::BuildHasher;
use std::ops::Range;

use edge_audit_core::proof::{from_base64, to_base64};
use edge_audit_core::search::text::fold;
use foldhash::fast::FixedState;
use hashbrown::HashTable;
use serde::{Deserialize, Serialize};

use crate::ids::IndexKey;

/// An answer shows this much of a value.
pub const VALUE_CHARS: usize = 1024;
/// In place of a length, for a field that the event lacks.
const ABSENT: [u8; 2] = [0xff; 2];
/// These two occur in no UTF-8 text.
const SPELLING: u8 = 0xfd;
const HASH: u8 = 0xfe;
/// About what a group takes in memory besides its key.
pub const BYTES_BESIDE_KEY: usize = 32;

/// The key of each value, after its length. That is its folded text; then its own spelling, if that is another; then,
/// if it had to be cut short, a hash of all of it.
#[derive(Clone, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "&str", into = "String")]
pub struct Group(Vec<u8>);

impl From<Group> for String {
    fn from(group: Group) -> Self {
        to_base64(&group.0)
    }
}

impl TryFrom<&str> for Group {
    type Error = &'static str;

    fn try_from(text: &str) -> Result<Self, Self::Error> {
        from_base64(text).map(Self).ok_or("a group is not in base64")
    }
}

impl Group {
    pub fn clear(&mut self) {
        self.0.clear();
    }

    #[inline(always)]
    pub fn push(&mut self, value: Option<&str>, key: IndexKey) {
        self.0.extend(ABSENT);
        let Some(whole) = value else { return };
        let start = self.0.len();
        // Most values are their own key.
        if whole.len() <= VALUE_CHARS
            && whole.bytes().all(|byte| byte.is_ascii() && !byte.is_ascii_uppercase())
        {
            self.0.extend_from_slice(whole.as_bytes());
        } else {
            self.push_key(whole, key);
        }
        let length = (self.0.len() - start) as u16;
        self.0[start - ABSENT.len()..start].copy_from_slice(&length.to_be_bytes());
    }

    fn push_key(&mut self, whole: &str, key: IndexKey) {
        let cut = (whole.len() > VALUE_CHARS).then(|| whole.char_indices().nth(VALUE_CHARS)).flatten();
        let shown = cut.map_or(whole, |(end, _)| &whole[..end]);
        let folded = fold(shown);
        self.0.extend_from_slice(folded.as_bytes());
        if folded != shown {
            self.0.push(SPELLING);
            self.0.extend_from_slice(shown.as_bytes());
        }
        if cut.is_some() {
            self.0.push(HASH);
            self.0.extend(key.hasher().hash(whole.as_bytes()).to_be_bytes());
        }
    }

    /// The values as an answer shows them.
    pub fn values(&self) -> Vec<Option<String>> {
        let shown = |key: &[u8]| {
            let (text, is_cut) =
                key.iter().position(|&byte| byte == HASH).map_or((key, false), |at| (&key[..at], true));
            let spelt = text.rsplit(|&byte| byte == SPELLING).next().unwrap_or_default();
            format!("{}{}", String::from_utf8_lossy(spelt), if is_cut { "…" } else { "" })
        };
        keys_in(&self.0).map(|key| key.map(shown)).collect()
    }

    pub fn bytes(&self) -> &[u8] {
        &self.0
    }
}

fn keys_in(mut rest: &[u8]) -> impl Iterator<Item = Option<&[u8]>> {
    std::iter::from_fn(move || {
        let (&length, after) = rest.split_first_chunk()?;
        let key_bytes = if length == ABSENT { 0 } else { u16::from_be_bytes(length).into() };
        let (key, after) = after.split_at_checked(key_bytes)?;
        rest = after;
        Some((length != ABSENT).then_some(key))
    })
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Counted {
    pub group: Group,
    pub count: u64,
}

pub fn sort_largest_first(groups: &mut [Counted]) {
    groups.sort_unstable_by(|one, other| {
        larger_first((&one.group.0, one.count), (&other.group.0, other.count))
    });
}

/// Groups of one size are in the order of their values.
fn larger_first((one, count): (&[u8], u64), (other, other_count): (&[u8], u64)) -> Ordering {
    other_count.cmp(&count).then_with(|| keys_in(one).cmp(keys_in(other)))
}

/// A count for each of many groups, with all their keys in one buffer.
pub struct GroupTable {
    hasher: FixedState,
    keys: Vec<u8>,
    counts: HashTable<(Range<u32>, u64)>,
}

impl GroupTable {
    pub fn new(key: IndexKey) -> Self {
        Self { hasher: key.map_hasher(), keys: Vec::new(), counts: HashTable::new() }
    }

    pub fn len(&self) -> usize {
        self.counts.len()
    }

    pub fn memory_bytes(&self) -> usize {
        self.keys.len() + self.counts.len() * BYTES_BESIDE_KEY
    }

    #[inline(always)]
    pub fn add(&mut self, group: &[u8], count: u64) {
        let Self { hasher, keys, counts } = self;
        let entry = counts.entry(
            hasher.hash_one(group),
            |(known, _)| key_at(keys, known) == group,
            |(known, _)| hasher.hash_one(key_at(keys, known)),
        );
        let insert = || {
            keys.extend_from_slice(group);
            ((keys.len() - group.len()) as u32..keys.len() as u32, 0)
        };
        entry.or_insert_with(insert).into_mut().1 += count;
    }

    /// Drops the groups at or under the median count, and gives that.
    pub fn drop_smaller_half(&mut self) -> u64 {
        let mut counts: Vec<_> = self.counts.iter().map(|&(_, count)| count).collect();
        let median = *counts.select_nth_unstable(self.counts.len() / 2).1;
        let keys = std::mem::take(&mut self.keys);
        let kept: Vec<_> = self.counts.drain().filter(|&(_, count)| count > median).collect();
        kept.into_iter().for_each(|(key, count)| self.add(key_at(&keys, &key), count));
        median
    }

    /// The `most` largest groups in order, and the count of the next.
    pub fn into_largest(self, most: usize) -> (Vec<Counted>, u64) {
        let mut all: Vec<_> =
            self.counts.iter().map(|(key, count)| (key_at(&self.keys, key), *count)).collect();
        let mut next = 0;
        if all.len() > most {
            next = all.select_nth_unstable_by(most, |&one, &other| larger_first(one, other)).1.1;
            all.truncate(most);
        }
        all.sort_unstable_by(|&one, &other| larger_first(one, other));
        (all.into_iter().map(|(key, count)| Counted { group: Group(key.to_vec()), count }).collect(), next)
    }
}

fn key_at<'a>(keys: &'a [u8], range: &Range<u32>) -> &'a [u8] {
    &keys[range.start as usize..range.end as usize]
}
