//! The keys of a segment's filter, and which of them every match of a search must have.
//!
//! A key is a word or a path. Ids and addresses are often made of words that every segment has, so a value without
//! white space is a key as a whole too, and so is an IPv4 address anywhere in a value. A short value of a facet
//! is also a key together with that facet, since the tenant `42` is in far fewer segments than the word.

use std::collections::HashSet;
use std::net::Ipv4Addr;
use std::ops::Range;

use edge_audit_core::Result;
use edge_audit_core::event::Sequence;
use edge_audit_core::event::facet::Facet;
use edge_audit_core::search::address::{addresses_in, parse_address};
use edge_audit_core::search::expression::{Expression, Field, Test};
use edge_audit_core::search::matcher::{ID_FIRST_GROUP, ID_LAST_GROUP};
use edge_audit_core::search::pattern::Pattern;
use edge_audit_core::search::selection::Condition;
use edge_audit_core::search::text::{fold, word_spans, words};
use foldhash::fast::FixedState;

use super::column::{Heading, Path};
use super::dictionary::ValueList;
use super::values::PathHasher;
use crate::ids::IndexKey;
use crate::shard::search::Search;

/// Among an event's past words, in place of all of them if they are too many.
pub const LONG_PAST: &str = "unindexedpast";

pub fn path_key(hash: u64) -> String {
    format!("{hash:x}.")
}

fn facet_key(facet: Facet, folded: &str) -> Option<String> {
    (folded.len() < 8 || facet == Facet::Tenant).then(|| [facet.name(), " ", folded].concat())
}

fn is_key_as_a_whole(folded: &str) -> bool {
    !folded.is_empty() && !folded.bytes().any(|byte| byte.is_ascii_whitespace())
}

/// Each run of four numbers with dots between them.
fn dotted_quads(text: &str) -> impl Iterator<Item = &str> {
    let mut numbers: Vec<Range<usize>> = Vec::new();
    let has_dots = memchr::memchr_iter(b'.', text.as_bytes()).nth(2).is_some();
    word_spans(if has_dots { text } else { "" }).filter_map(move |span| {
        let is_number = span.len() <= 3 && text[span.clone()].bytes().all(|byte| byte.is_ascii_digit());
        if !is_number || numbers.last().is_some_and(|last| &text[last.end..span.start] != ".") {
            numbers.clear();
        }
        numbers.extend(is_number.then(|| span.clone()));
        numbers.len().checked_sub(4).map(|first| &text[numbers[first].start..span.end])
    })
}

/// The hashes of a segment's keys.
pub struct KeySet {
    key: IndexKey,
    hashes: HashSet<u64, FixedState>,
}

impl KeySet {
    pub fn new(key: IndexKey) -> Self {
        Self { key, hashes: HashSet::with_hasher(key.map_hasher()) }
    }

    pub fn map_hasher(&self) -> FixedState {
        self.hashes.hasher().clone()
    }

    pub fn hashes(&self) -> impl ExactSizeIterator<Item = u64> {
        self.hashes.iter().copied()
    }

    pub fn add(&mut self, key: &str) {
        self.hashes.insert(self.key.hasher().hash(key.as_bytes()));
    }

    /// With `has_words`, the values' words have been added already.
    pub fn add_column(&mut self, heading: Heading, values: &ValueList, has_words: bool) {
        if let Heading::Payload { path: Path::Hashed(hash), .. } = heading {
            self.add(&path_key(hash));
        }
        for (path, text) in values.texts().map(|value| heading.split(value)) {
            let folded = fold(text);
            let own_words =
                words(if has_words { "" } else { &folded }).filter(|word| word.len() < folded.len());
            let whole = [path, &folded].into_iter().filter(|key| is_key_as_a_whole(key));
            let is_ipv4 = text.parse::<Ipv4Addr>().is_ok();
            let quads = dotted_quads(if is_ipv4 { "" } else { &folded });
            own_words.chain(whole).chain(quads).for_each(|key| self.add(key));
            let facet = if let Heading::Listed(facet) = heading { Some(facet) } else { heading.facet() };
            facet.and_then(|facet| facet_key(facet, &folded)).iter().for_each(|key| self.add(key));
            if facet == Some(Facet::Ip) && !is_ipv4 {
                addresses_in(text).for_each(|address| self.add(&address.to_string()));
            }
        }
    }
}

/// What some entries must have for a search to match any of them.
pub enum Prefilter {
    Key(String),
    /// An entry whose sequence has these low 32 bits, which is what an id tells.
    Entry(u32),
    /// With no parts, nothing.
    All(Vec<Prefilter>),
    Any(Vec<Prefilter>),
}

const NOTHING: Prefilter = Prefilter::All(Vec::new());

impl Prefilter {
    /// Under a restriction, only that counts. Otherwise a search would be quicker where no tenant has its word.
    pub fn of(search: &Search, key: IndexKey) -> Self {
        let selection = &search.selection;
        let count = if selection.restricting > 0 { selection.restricting } else { usize::MAX };
        let planner = Planner { key, only_words: search.for_erasure };
        let all =
            Self::All(selection.conditions.iter().take(count).map(|part| planner.condition(part)).collect());
        if search.for_erasure { Self::Any(vec![all, Self::Key(LONG_PAST.into())]) } else { all }
    }

    pub fn is_met(
        &self,
        entries: &Range<Sequence>,
        has_key: &mut dyn FnMut(&str) -> Result<bool>,
    ) -> Result<bool> {
        let (parts, decisive) = match self {
            Self::Key(key) => return has_key(key),
            Self::Entry(low_bits) => return Ok(sequence_in(entries, *low_bits).is_some()),
            Self::All(parts) => (parts, false),
            Self::Any(parts) => (parts, true),
        };
        for part in parts {
            if part.is_met(entries, has_key)? == decisive {
                return Ok(decisive);
            }
        }
        Ok(!decisive)
    }

    fn all_keys<'a>(keys: impl Iterator<Item = &'a str>) -> Self {
        Self::All(keys.map(|key| Self::Key(key.into())).collect())
    }
}

pub fn sequence_in(entries: &Range<Sequence>, low_bits: u32) -> Option<Sequence> {
    Some(entries.start + u64::from(low_bits.wrapping_sub(entries.start as u32)))
        .filter(|at| entries.contains(at))
}

/// The first and the last group of the id that a term may name, each with the low bits of the sequence that it
/// would stand for.
pub fn id_groups(pattern: &Pattern, key: IndexKey) -> impl Iterator<Item = (&str, u32)> {
    let read = |digits| {
        let number = u64::from_str_radix(digits, 16).ok();
        Some(digits).zip(number)
    };
    let (start, end) = (pattern.first_piece(), pattern.last_piece());
    let first = start.get(..ID_FIRST_GROUP).and_then(read);
    let last = end.len().checked_sub(36 - ID_LAST_GROUP).and_then(|at| end.get(at..)).and_then(read);
    let first = first.map(|(digits, group)| (digits, key.low_bits_of_first_group(group as u32)));
    first.into_iter().chain(last.map(|(digits, group)| (digits, key.sequence_of_last_group(group) as u32)))
}

struct Planner {
    key: IndexKey,
    /// Of an event's earlier states, only the words are keys.
    only_words: bool,
}

impl Planner {
    fn condition(&self, condition: &Condition) -> Prefilter {
        match condition {
            Condition::Path(_, text) => self.value(&fold(text)),
            Condition::Facet(facet, text) => self.facet(*facet, text),
            Condition::PathElseFacet(_, facet, text) => {
                Prefilter::Any(vec![self.value(&fold(text)), self.facet(*facet, text)])
            }
            Condition::AnyFacet(facet, texts) => {
                Prefilter::Any(texts.iter().map(|text| self.facet(*facet, text)).collect())
            }
            Condition::Target(resource) => self.facet(Facet::TargetId, &resource.id),
            Condition::About(resource) => Prefilter::Any(
                [Facet::TargetId, Facet::ParentId].map(|facet| self.facet(facet, &resource.id)).into(),
            ),
            Condition::Search(_) | Condition::Where(_) => {
                condition.expression().map_or(NOTHING, |tree| self.expression(tree))
            }
            Condition::NotFacet(..)
            | Condition::FailsSchema
            | Condition::NoReadRecord
            | Condition::NoActionLike(_) => NOTHING,
        }
    }

    fn expression(&self, expression: &Expression) -> Prefilter {
        match expression {
            Expression::And(parts) => {
                Prefilter::All(parts.iter().map(|part| self.expression(part)).collect())
            }
            Expression::Or(parts) => Prefilter::Any(parts.iter().map(|part| self.expression(part)).collect()),
            Expression::Text(pattern) => self.text(pattern),
            Expression::TextOrField { text, value, .. } => {
                Prefilter::Any(vec![self.whole(value), self.text(text)])
            }
            Expression::Field(Field::Facet(facet), Test::Fits(pattern))
                if let Some(folded) = pattern.literal() =>
            {
                self.facet_value(*facet, folded)
            }
            Expression::Field(field, test) => Prefilter::All(vec![self.test(test), self.field(field)]),
            Expression::Address(address) => self.facet(Facet::Ip, address),
            Expression::Not(_) | Expression::Time(_) | Expression::Sequence(_) => NOTHING,
        }
    }

    fn field(&self, field: &Field) -> Prefilter {
        if self.only_words || matches!(field, Field::Facet(_)) {
            return NOTHING;
        }
        Prefilter::Any(
            field.paths().map(|path| Prefilter::Key(path_key(PathHasher::of(self.key, path)))).collect(),
        )
    }

    fn test(&self, test: &Test) -> Prefilter {
        match test {
            Test::Fits(pattern) => self.whole(pattern),
            Test::ZeroPadded(start) => {
                Prefilter::all_keys(words(start.rsplit_once('.').unwrap_or_default().0))
            }
            _ => NOTHING,
        }
    }

    fn facet(&self, facet: Facet, text: &str) -> Prefilter {
        match parse_address(text).filter(|_| facet == Facet::Ip) {
            // An address has many spellings, which share no word.
            Some(_) if self.only_words => NOTHING,
            Some(address) => {
                Prefilter::Any(vec![Prefilter::Key(address.to_string()), self.value(&fold(text))])
            }
            None => self.facet_value(facet, &fold(text)),
        }
    }

    fn facet_value(&self, facet: Facet, folded: &str) -> Prefilter {
        facet_key(facet, folded)
            .filter(|_| !self.only_words)
            .map_or_else(|| self.value(folded), Prefilter::Key)
    }

    /// For a pattern that is all of a value.
    fn whole(&self, pattern: &Pattern) -> Prefilter {
        pattern.literal().map_or_else(|| self.parts(pattern), |folded| self.value(folded))
    }

    fn value(&self, folded: &str) -> Prefilter {
        if is_key_as_a_whole(folded) && !self.only_words {
            return Prefilter::Key(folded.into());
        }
        Prefilter::all_keys(words(folded))
    }

    /// For a pattern that is anywhere in a value, or in the event's id.
    fn text(&self, pattern: &Pattern) -> Prefilter {
        let ids = id_groups(pattern, self.key)
            .flat_map(|(digits, bits)| [Prefilter::Entry(bits), Prefilter::Key(digits.into())]);
        Prefilter::Any(ids.chain([self.parts(pattern)]).collect())
    }

    fn parts(&self, pattern: &Pattern) -> Prefilter {
        let quads = pattern.whole_parts().flat_map(dotted_quads).filter(|_| !self.only_words);
        // A longer word is likelier to be absent, and the first that is spares the look-up of the rest.
        let mut keys: Vec<_> = quads.chain(pattern.whole_words()).collect();
        keys.sort_by_key(|key| std::cmp::Reverse(key.len()));
        Prefilter::all_keys(keys.into_iter())
    }
}
