//! Literal text with `*` for any run of characters.

use crate::text::{fold, joins, words};

/// The folded pieces between the stars; always at least one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pattern(Vec<String>);

/// Words that every match of a pattern holds, side by side.
#[derive(Debug, PartialEq, Eq)]
pub struct Phrase<'a> {
    pub words: Vec<&'a str>,
    /// The last word may go on.
    pub open_ended: bool,
}

impl Pattern {
    pub fn new(text: &str) -> Self {
        Self(text.split('*').map(|piece| fold(piece).into_owned()).collect())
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

    /// Whether the pattern lies in a folded value, from a word's start to a word's end.
    pub fn is_within(&self, value: &str) -> bool {
        let [first, middle @ .., last] = self.0.as_slice() else {
            return self.literal().is_some_and(|only| find(value, only, 0, true, true).is_some());
        };
        // The earliest place for each piece leaves the most room for the rest.
        find(value, first, 0, true, false)
            .and_then(|from| after_each(value, middle, from))
            .and_then(|from| find(value, last, from, false, true))
            .is_some()
    }

    /// What an index of words can look for. A word with a star before it could start anywhere, and is left out.
    pub fn phrases(&self) -> impl Iterator<Item = Phrase<'_>> {
        self.0.iter().enumerate().filter_map(|(index, piece)| {
            let cut_at_start = index > 0 && piece.starts_with(joins);
            let words: Vec<_> = words(piece).skip(usize::from(cut_at_start)).collect();
            let open_ended = index + 1 < self.0.len() && piece.ends_with(joins);
            (!words.is_empty()).then_some(Phrase { words, open_ended })
        })
    }
}

fn after_each(value: &str, pieces: &[String], from: usize) -> Option<usize> {
    pieces.iter().try_fold(from, |from, piece| find(value, piece, from, false, false))
}

/// The end of the first `piece` at or after `from` that does not begin, or end, inside a word.
fn find(value: &str, piece: &str, mut from: usize, whole_start: bool, whole_end: bool) -> Option<usize> {
    let word_end =
        |at: usize| value[at..].find(|next| !joins(next)).map_or(value.len(), |length| at + length);
    loop {
        let start = from + value[from..].find(piece)?;
        let end = start + piece.len();
        // A miss skips the rest of its word. Otherwise "aaa…" would be tried at each of its letters.
        if whole_start && piece.starts_with(joins) && value[..start].ends_with(joins) {
            from = word_end(start);
        } else if whole_end && piece.ends_with(joins) && value[end..].starts_with(joins) {
            from = value.ceil_char_boundary(word_end(end) - piece.len());
        } else {
            return Some(end);
        }
    }
}
