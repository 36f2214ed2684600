//! What search takes to be the same letter, and what it takes to be a word.
//!
//! Search indexes store these words. After any change here, or in the pinned Unicode tables, raise the store's
//! `INDEX_VERSION`, so that they are rebuilt. A test holds a digest of every character's treatment.

use std::borrow::Cow;
use std::ops::Range;

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::{is_combining_mark, is_public_assigned};

/// Drops the differences of case, accents and Unicode form.
///
/// ```
/// assert_eq!(edge_audit_core::search::text::fold("Zoë STRAẞE ﬁn"), "zoe strasse fin");
/// ```
pub fn fold(text: &str) -> Cow<'_, str> {
    if text.is_ascii() {
        // With no early exit, it compiles to SIMD.
        let has_capitals = text.bytes().fold(false, |any, byte| any | byte.is_ascii_uppercase());
        return if has_capitals { Cow::Owned(text.to_ascii_lowercase()) } else { Cow::Borrowed(text) };
    }
    let mut folded = String::with_capacity(text.len());
    for character in text.nfkd().filter(|&character| !is_accent(character)) {
        if !is_public_assigned(character) {
            folded.push(character);
            continue;
        }
        for lower in character.to_lowercase() {
            match base_letters(lower) {
                Some(letters) => folded.push_str(letters),
                None => folded.push(lower),
            }
        }
    }
    Cow::Owned(if folded.is_ascii() { folded } else { folded.nfc().collect() })
}

/// Combining marks that writers often leave out. The vowel signs of other scripts are part of the spelling, so they
/// are kept.
fn is_accent(character: char) -> bool {
    matches!(
        character,
        '\u{300}'..='\u{36f}' | '\u{1ab0}'..='\u{1aff}' | '\u{1dc0}'..='\u{1dff}' | '\u{20d0}'..='\u{20ff}'
            | '\u{fe00}'..='\u{fe0f}' | '\u{fe20}'..='\u{fe2f}'
            | '\u{591}'..='\u{5bd}' | '\u{5c1}' | '\u{5c2}' | '\u{64b}'..='\u{652}'
    )
}

/// The base form of letters that Unicode decomposition leaves unchanged.
fn base_letters(letter: char) -> Option<&'static str> {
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
    /// Forms one word with the joining characters next to it.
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
        // Thai, Lao, Tibetan, Myanmar; Khmer; kana and Bopomofo; Han and Yi. Korean has spaces, but
        // joins its particles to the word, as in 서울에서, so its syllables are here too.
        '\u{e00}'..='\u{109f}'
        | '\u{1780}'..='\u{17ff}'
        | '\u{3005}'..='\u{312f}'
        | '\u{31a0}'..='\u{a4cf}'
        | '\u{ac00}'..='\u{d7a3}'
        | '\u{f900}'..='\u{faff}'
        | '\u{20000}'..='\u{3ffff}' => Class::Solo,
        _ => Class::Joining,
    }
}

pub fn joins(character: char) -> bool {
    class(character) == Class::Joining
}

/// The words of a folded text.
pub fn words(text: &str) -> impl Iterator<Item = &str> {
    word_spans(text).map(|span| &text[span])
}

/// Where each word stands in a folded text.
pub fn word_spans(text: &str) -> impl Iterator<Item = Range<usize>> {
    let is_ascii = text.is_ascii();
    let mut from = 0;
    std::iter::from_fn(move || {
        let word =
            if is_ascii { first_ascii_word(&text.as_bytes()[from..])? } else { first_word(&text[from..])? };
        let span = from + word.start..from + word.end;
        from = span.end;
        Some(span)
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
