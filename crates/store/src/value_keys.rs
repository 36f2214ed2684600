//! How a term of the `keys` field stands for a value.
//!
//! A value's key is its case-folded text, followed by a suffix that records the original spelling if that differs.
//! So one term serves both an exact filter and a search in any letter case. A long value is kept only as a hash.
//! The index stores these keys, and `shard::groups` counts by them.

use edge_audit_core::event::facet::Facet;
use edge_audit_core::search::expression::{Field, is_number_or_time};
use edge_audit_core::search::text::fold;

use crate::ids::IndexKey;

// These bytes occur in no UTF-8 text.
/// The whole key of an object, and of JSON's null.
pub const OBJECT: u8 = 0xf9;
pub const NULL: u8 = 0xfa;
/// Starts a value that is too long to keep, in place of its folded text.
pub const HASHED: u8 = 0xfb;
/// One of these three follows the folded form of a value that is spelt otherwise.
pub const CAPITALS: u8 = 0xfc;
const SPELLING: u8 = 0xfd;
const SPELLING_HASH: u8 = 0xfe;

/// Values up to this long are kept as text, so that wildcards, groups and orders can use them.
#[derive(Clone, Copy)]
pub struct KeyFormat {
    text_bytes: usize,
}

impl KeyFormat {
    pub const OF_PATHS: Self = Self { text_bytes: 16 };

    pub fn of_facet(facet: Facet) -> Self {
        if facet == Facet::Summary { Self::OF_PATHS } else { Self { text_bytes: 200 } }
    }

    pub fn of_field(field: &Field) -> Self {
        match field {
            Field::Facet(facet) => Self::of_facet(*facet),
            Field::Path(_) => Self::OF_PATHS,
        }
    }

    pub fn key(self, key: IndexKey, text: &str) -> Vec<u8> {
        let mut out = Vec::new();
        self.push_key(key, text, &fold(text), &mut out);
        out
    }

    pub fn push_key(self, key: IndexKey, text: &str, folded: &str, out: &mut Vec<u8>) {
        let is_kept = self.push_folded(key, folded, out);
        if text == folded {
            return;
        }
        if is_kept && text.is_ascii() {
            out.push(CAPITALS);
            let bits = |eight: &[u8]| {
                eight.iter().rfold(0, |bits, byte| bits << 1 | u8::from(byte.is_ascii_uppercase()))
            };
            out.extend(text.as_bytes().chunks(8).map(bits));
        } else if is_kept && text.len() <= 4 * self.text_bytes {
            out.push(SPELLING);
            out.extend_from_slice(text.as_bytes());
        } else {
            out.push(SPELLING_HASH);
            out.extend(&key.hasher().hash(text.as_bytes()).to_be_bytes()[..5]);
        }
    }

    /// Converts a key from a format that keeps longer values as text to this format.
    pub fn convert(self, key: IndexKey, other: &[u8]) -> Vec<u8> {
        match (exact_text(other), folded_text(other)) {
            (Some(text), _) => self.key(key, &text),
            (None, Some(folded)) => {
                let mut out = Vec::new();
                self.push_folded(key, folded, &mut out);
                [&out, &other[folded.len()..]].concat()
            }
            (None, None) => other.to_vec(),
        }
    }

    /// Gives whether the text was kept.
    fn push_folded(self, key: IndexKey, folded: &str, out: &mut Vec<u8>) -> bool {
        let is_kept = folded.len() <= self.text_bytes || is_number_or_time(folded) || is_like_ipv6(folded);
        if is_kept {
            out.extend_from_slice(folded.as_bytes());
        } else {
            out.push(HASHED);
            out.extend(key.hasher().hash(folded.as_bytes()).to_be_bytes());
        }
        is_kept
    }
}

fn is_like_ipv6(text: &str) -> bool {
    text.len() <= 48
        && text.bytes().all(|byte| byte.is_ascii_hexdigit() || b":.[]".contains(&byte))
        && text.contains(':')
}

/// The folded text in a key, if it has one.
pub fn folded_text(value: &[u8]) -> Option<&str> {
    let end = value.iter().position(|&byte| byte >= OBJECT).unwrap_or(value.len());
    str::from_utf8(&value[..end]).ok().filter(|_| !matches!(value.first(), Some(OBJECT..=HASHED)))
}

/// The value as it was written, if the key holds enough to recover it.
pub fn exact_text(value: &[u8]) -> Option<String> {
    let folded = folded_text(value)?;
    match &value[folded.len()..] {
        [] => Some(folded.to_owned()),
        [CAPITALS, bits @ ..] => {
            let is_capital = |at: usize| bits.get(at / 8).is_some_and(|byte| byte >> (at % 8) & 1 == 1);
            let letter = |(at, letter): (usize, char)| {
                if is_capital(at) { letter.to_ascii_uppercase() } else { letter }
            };
            Some(folded.char_indices().map(letter).collect())
        }
        [SPELLING, text @ ..] => str::from_utf8(text).ok().map(str::to_owned),
        _ => None,
    }
}

/// Whether [`exact_text`] would give one, without making it.
pub fn has_exact_text(value: &[u8]) -> bool {
    matches!(value.iter().find(|&&byte| byte >= OBJECT), None | Some(&CAPITALS | &SPELLING))
}
