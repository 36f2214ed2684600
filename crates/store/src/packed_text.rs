//! JSON text as one string in a message between objects, at little more than the cost of copying it.

use serde::ser::Error;
use serde::{Deserialize, Serialize, Serializer};
use serde_json::value::RawValue;

/// A message would escape each quote and backslash of the text, and its reader would stop at each. So those two trade
/// places with two characters that are rare. Where the text has one of those, it is escaped instead.
#[derive(Default, Deserialize)]
#[serde(transparent)]
pub struct PackedText(String);

impl PackedText {
    pub fn of(text: String) -> Self {
        Self(swap_bytes(text))
    }

    pub fn unpack(self) -> String {
        swap_bytes(self.0)
    }

    /// Adds further items to those of a list.
    pub fn add_items(&mut self, Self(items): Self) {
        if self.0.is_empty() {
            self.0 = items;
        } else if !items.is_empty() {
            self.0.reserve_exact(1 + items.len());
            self.0.extend([",", &items]);
        }
    }
}

impl Serialize for PackedText {
    /// `serde_json` checks a raw value several times as fast as it escapes a string.
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let needs_escapes =
            self.0.bytes().fold(false, |any, byte| any | (byte < b' ') | (byte == b'"') | (byte == b'\\'));
        if needs_escapes {
            return serializer.serialize_str(&self.0);
        }
        RawValue::from_string(["\"", &self.0, "\""].concat()).map_err(S::Error::custom)?.serialize(serializer)
    }
}

/// Doing it twice gives the text back. It has no branch, so that it compiles to SIMD.
fn swap_bytes(text: String) -> String {
    let mut bytes = text.into_bytes();
    for byte in &mut bytes {
        let flip = |one: u8, other: u8| u8::from((*byte == one) | (*byte == other)) * (one ^ other);
        *byte ^= flip(b'"', 0x7f) | flip(b'\\', b'`');
    }
    // All four are ASCII, so the text is still UTF-8.
    String::from_utf8(bytes).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use edge_audit_core::json::to_text;

    use super::*;

    #[test]
    fn any_text_arrives_and_json_needs_no_escape() {
        let text: String = ('\0'..='\u{100}').chain("東😀".chars()).collect();
        let message = to_text(&PackedText::of(text.clone()));
        assert_eq!(serde_json::from_str::<PackedText>(&message).unwrap().unpack(), text);
        assert!(!to_text(&PackedText::of(r#"{"a":"\"b\"\n"}"#.into())).contains('\\'));
    }

    #[test]
    fn a_comma_stands_only_between_items() {
        let mut list = PackedText::default();
        ["", "1,2", "", r#""3""#, ""]
            .into_iter()
            .for_each(|items| list.add_items(PackedText::of(items.into())));
        assert_eq!(list.unpack(), r#"1,2,"3""#);
    }
}
