//! What search takes to be the same letter, and what it takes to be a word.
//!
//! This is part of the storage format. Erasing an event from the index needs exactly the words that were
//! put in, so any change here needs a migration that rebuilds the index. The Unicode tables are pinned for
//! the same reason, and a test holds a digest of every character's treatment.

use std::borrow::Cow;
use std::ops::Range;

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::{is_combining_mark, is_public_assigned};

/// Drops the differences of case, accents and Unicode form.
///
/// ```
/// assert_eq!(edge_audit_core::text::fold("Zoë STRAẞE ﬁn"), "zoe strasse fin");
/// ```
pub fn fold(text: &str) -> Cow<'_, str> {
    if text.is_ascii() {
        let has_capitals = text.bytes().any(|byte| byte.is_ascii_uppercase());
        return if has_capitals { Cow::Owned(text.to_ascii_lowercase()) } else { Cow::Borrowed(text) };
    }
    let mut folded = String::with_capacity(text.len());
    for character in text.nfkd().filter(|&character| !is_accent(character)) {
        if !is_public_assigned(character) {
            folded.push(character);
            continue;
        }
        for lower in character.to_lowercase() {
            match plain(lower) {
                Some(letters) => folded.push_str(letters),
                None => folded.push(lower),
            }
        }
    }
    Cow::Owned(if folded.is_ascii() { folded } else { folded.nfc().collect() })
}

/// Marks that writers leave out at will. The vowel signs of other scripts spell words, and stay.
fn is_accent(character: char) -> bool {
    matches!(
        character,
        '\u{300}'..='\u{36f}' | '\u{1ab0}'..='\u{1aff}' | '\u{1dc0}'..='\u{1dff}' | '\u{20d0}'..='\u{20ff}'
            | '\u{fe00}'..='\u{fe0f}' | '\u{fe20}'..='\u{fe2f}'
            | '\u{591}'..='\u{5bd}' | '\u{5c1}' | '\u{5c2}' | '\u{64b}'..='\u{652}'
    )
}

/// Letters that no decomposition reaches.
fn plain(letter: char) -> Option<&'static str> {
    Some(match letter {
        'ß' => "ss",
        'æ' => "ae",
        'œ' => "oe",
        'ø' => "o",
        'ł' => "l",
        'đ' => "d",
        'ħ' => "h",
        'ı' => "i",
        'ς' => "σ",
        _ => return None,
    })
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Separator,
    /// Forms a word with its like on either side.
    Joining,
    /// A word by itself, in a script written without spaces.
    Solo,
}

pub fn class(character: char) -> Class {
    if character.is_ascii() {
        return if character.is_ascii_alphanumeric() { Class::Joining } else { Class::Separator };
    }
    if !is_public_assigned(character) || !(character.is_alphanumeric() || is_combining_mark(character)) {
        return Class::Separator;
    }
    match character {
        // Thai, Lao, Tibetan, Myanmar; Khmer; kana and Bopomofo; Han and Yi.
        '\u{e00}'..='\u{109f}'
        | '\u{1780}'..='\u{17ff}'
        | '\u{3005}'..='\u{312f}'
        | '\u{31a0}'..='\u{a4cf}'
        | '\u{f900}'..='\u{faff}'
        | '\u{20000}'..='\u{3ffff}' => Class::Solo,
        _ => Class::Joining,
    }
}

pub fn joins(character: char) -> bool {
    class(character) == Class::Joining
}

/// The words of a folded text.
pub fn words(mut text: &str) -> impl Iterator<Item = &str> {
    let is_ascii = text.is_ascii();
    std::iter::from_fn(move || {
        let word = if is_ascii { first_ascii_word(text.as_bytes()) } else { first_word(text) }?;
        let found = &text[word.clone()];
        text = &text[word.end..];
        Some(found)
    })
}

fn first_word(text: &str) -> Option<Range<usize>> {
    let (start, first) = text.char_indices().find(|&(_, character)| class(character) != Class::Separator)?;
    let rest = &text[start..];
    let length = if joins(first) { rest.find(|next| !joins(next)) } else { Some(first.len_utf8()) };
    Some(start..start + length.unwrap_or(rest.len()))
}

fn first_ascii_word(bytes: &[u8]) -> Option<Range<usize>> {
    let start = bytes.iter().position(u8::is_ascii_alphanumeric)?;
    Some(start..start + bytes[start..].iter().take_while(|byte| byte.is_ascii_alphanumeric()).count())
}
