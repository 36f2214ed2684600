//! Keeps other people's text from steering a terminal.

use std::borrow::Cow;

/// `text` with each character that moves the cursor, or turns the line around, written as a JSON escape.
pub fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(is_control_or_bidi) {
        return text.into();
    }
    let mut shown = String::with_capacity(text.len() + 8);
    for character in text.chars() {
        match character {
            '\n' => shown.push_str("\\n"),
            '\r' => shown.push_str("\\r"),
            '\t' => shown.push_str("\\t"),
            _ if is_control_or_bidi(character) => shown.push_str(&format!("\\u{:04x}", character as u32)),
            _ => shown.push(character),
        }
    }
    shown.into()
}

fn is_control_or_bidi(character: char) -> bool {
    character.is_control()
        || matches!(character, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

#[cfg(test)]
mod tests {
    use super::printable;

    #[test]
    fn controls_and_direction_marks_are_escaped_and_letters_are_not() {
        assert_eq!(printable("a\x1b[2J\u{9b}\n\u{202e}Zoë 東京"), r"a\u001b[2J\u009b\n\u202eZoë 東京");
    }
}
