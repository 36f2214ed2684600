//! Literal text with `*` for any run of characters.

mod address;

use serde::{Deserialize, Serialize};

use self::address::AddressEnds;
use crate::search::text::{fold, joins, words};

/// The folded pieces between the stars; always at least one.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Pattern(Vec<String>);

impl Pattern {
    pub fn new(text: &str) -> Self {
        Self::of_pieces(text.split('*'))
    }

    /// From the text between the wildcards, in which a star is text.
    pub fn of_pieces<'a>(pieces: impl Iterator<Item = &'a str>) -> Self {
        let pieces: Vec<_> = pieces.map(fold).collect();
        // A run of stars is one star, and must not cost a step for each.
        let counts = |index: usize| index == 0 || index + 1 == pieces.len() || !pieces[index].is_empty();
        Self(
            (0..pieces.len()).filter(|&index| counts(index)).map(|index| pieces[index].to_string()).collect(),
        )
    }

    /// The folded text, if there is no star.
    pub fn literal(&self) -> Option<&str> {
        if let [only] = self.0.as_slice() { Some(only) } else { None }
    }

    /// Whether the pattern is the whole of a folded value.
    pub fn is_all_of(&self, value: &str) -> bool {
        let [first, middle @ .., last] = self.0.as_slice() else { return self.literal() == Some(value) };
        let inner = value.strip_prefix(first.as_str()).and_then(|rest| rest.strip_suffix(last.as_str()));
        inner.is_some_and(|inner| after_each(inner, middle, 0).is_some())
    }

    /// Whether one of the patterns is the whole of a value, once that is folded.
    pub fn any_is_all_of(patterns: &[Self], value: &str) -> bool {
        let folded = fold(value);
        patterns.iter().any(|pattern| pattern.is_all_of(&folded))
    }

    /// Whether the pattern lies in a folded value, from a word's start to a word's end.
    pub fn is_within(&self, value: &str) -> bool {
        self.is_between(value, AddressEnds::default())
    }

    /// As [`Self::is_within`], but an address must not be part of a longer one.
    pub fn is_whole_within(&self, value: &str) -> bool {
        self.is_within(value) && self.is_between(value, self.address_ends())
    }

    /// Whether it starts or ends with an address, which could be part of a longer one.
    pub fn has_address(&self) -> bool {
        let AddressEnds { before, after } = self.address_ends();
        !(before.is_empty() && after.is_empty())
    }

    fn address_ends(&self) -> AddressEnds {
        AddressEnds::of(&self.0.join("*"))
    }

    fn is_between(&self, value: &str, address: AddressEnds) -> bool {
        let starts_whole = |piece: &str, start: usize| {
            let (before, rest) = value.split_at(start);
            !(piece.starts_with(joins)
                && (before.ends_with(joins) || address.extends_into_start(before, rest)))
        };
        let ends_whole = |piece: &str, end: usize| {
            let after = &value[end..];
            !(piece.ends_with(joins) && (after.starts_with(joins) || address.extends_into_end(after)))
        };
        let [first, middle @ .., last] = self.0.as_slice() else {
            let only = self.first_piece();
            return find(value, only, 0, |end| starts_whole(only, end - only.len()) && ends_whole(only, end))
                .is_some();
        };
        // The earliest place for each piece leaves the most room for the rest.
        find(value, first, 0, |end| starts_whole(first, end - first.len()))
            .and_then(|from| after_each(value, middle, from))
            .and_then(|from| find(value, last, from, |end| ends_whole(last, end)))
            .is_some()
    }

    /// The folded text between the stars. A star at either end leaves an empty piece there.
    pub fn pieces(&self) -> &[String] {
        &self.0
    }

    pub fn first_piece(&self) -> &str {
        self.0.first().map_or("", String::as_str)
    }

    pub fn last_piece(&self) -> &str {
        self.0.last().map_or("", String::as_str)
    }

    /// Whether there is nothing but stars, so that every event matches.
    pub fn is_empty(&self) -> bool {
        self.0.iter().all(String::is_empty)
    }

    /// The pieces, less the words that a star touches. Every match holds the words of these whole.
    pub fn whole_parts(&self) -> impl Iterator<Item = &str> {
        self.0.iter().enumerate().map(|(index, piece)| {
            let piece = if index > 0 { piece.trim_start_matches(joins) } else { piece };
            if index + 1 < self.0.len() { piece.trim_end_matches(joins) } else { piece }
        })
    }

    pub fn whole_words(&self) -> impl Iterator<Item = &str> {
        self.whole_parts().flat_map(words)
    }

    /// Whether every match lies inside one word.
    pub fn is_inside_a_word(&self) -> bool {
        let mut pieces = self.0.iter().filter(|piece| !piece.is_empty());
        pieces.next().is_some_and(|only| only.chars().all(joins)) && pieces.next().is_none()
    }

    /// Text that every match holds.
    pub fn longest_piece(&self) -> &str {
        self.0.iter().max_by_key(|piece| piece.len()).map_or("", String::as_str)
    }
}

fn after_each(value: &str, pieces: &[String], from: usize) -> Option<usize> {
    pieces.iter().try_fold(from, |from, piece| find(value, piece, from, |_| true))
}

/// The end of the first occurrence of `piece` at or after `from` whose end `fits`.
fn find(value: &str, piece: &str, from: usize, fits: impl Fn(usize) -> bool) -> Option<usize> {
    let rest = &value[from..];
    // Setting up a search costs the piece's length, which a payload of many tiny values would multiply.
    if rest.len() < piece.len() {
        return None;
    }
    let start = from + memchr::memmem::find(rest.as_bytes(), piece.as_bytes())?;
    let first_end = start + piece.len();
    if fits(first_end) {
        return Some(first_end);
    }
    ends(&value.as_bytes()[start..], piece.as_bytes()).map(|end| start + end).find(|&end| fits(end))
}

/// The end of every `piece` in `text`, overlapping ones too, by Knuth-Morris-Pratt. Searching again after
/// each would take quadratic time on `a aa aa a` in `aa aa aa aa …`.
fn ends<'a>(text: &'a [u8], piece: &'a [u8]) -> impl Iterator<Item = usize> {
    let step = |borders: &[usize], mut matched: usize, byte: u8| {
        while matched > 0 && piece.get(matched) != Some(&byte) {
            matched = borders[matched - 1];
        }
        matched + usize::from(piece.get(matched) == Some(&byte))
    };
    let mut borders = vec![0];
    let mut matched = 0;
    for &byte in piece.iter().skip(1) {
        borders.push(step(&borders, borders[borders.len() - 1], byte));
    }
    text.iter().enumerate().filter_map(move |(at, &byte)| {
        matched = step(&borders, matched, byte);
        (matched == piece.len()).then_some(at + 1)
    })
}
