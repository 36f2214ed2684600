//! JSON's strings and white space, in text that the scanner has accepted.

use std::borrow::Cow;

/// `text` as a JSON string.
pub fn quote(text: &str) -> String {
    super::to_text(&text)
}

/// The text of a JSON string, given with its quotes. A lone surrogate reads as U+FFFD.
pub fn unquote(raw: &str) -> Cow<'_, str> {
    let mut rest = raw.get(1..raw.len().saturating_sub(1)).unwrap_or_default();
    if !rest.as_bytes().contains(&b'\\') {
        return Cow::Borrowed(rest);
    }
    let mut text = String::with_capacity(rest.len());
    while let Some(at) = rest.find('\\') {
        text.push_str(&rest[..at]);
        let (character, length) = escape(&rest[at..]);
        text.push(character.unwrap_or(char::REPLACEMENT_CHARACTER));
        rest = rest.get(at + length..).unwrap_or_default();
    }
    text.push_str(rest);
    Cow::Owned(text)
}

/// `json` with each lone surrogate escape replaced, for receivers that would refuse it.
pub fn replace_lone_surrogates(json: &str) -> String {
    let mut mended = String::with_capacity(json.len());
    let mut rest = json;
    while let Some(at) = rest.find('\\') {
        let (character, length) = escape(&rest[at..]);
        mended.push_str(&rest[..at]);
        mended.push_str(character.and_then(|_| rest.get(at..at + length)).unwrap_or("\\ufffd"));
        rest = rest.get(at + length..).unwrap_or_default();
    }
    mended + rest
}

/// The character that the escape at the start of `text` stands for, and the escape's length.
fn escape(text: &str) -> (Option<char>, usize) {
    let unit = |at: usize| u16::from_str_radix(text.get(at..at + 6)?.strip_prefix("\\u")?, 16).ok();
    let simple = match text.as_bytes().get(1) {
        Some(b'u') => {
            let first = char::decode_utf16(unit(0).into_iter().chain(unit(6))).next().and_then(Result::ok);
            return (first, 6 * first.map_or(1, char::len_utf16));
        }
        Some(b'b') => Some('\u{8}'),
        Some(b'f') => Some('\u{c}'),
        Some(b'n') => Some('\n'),
        Some(b'r') => Some('\r'),
        Some(b't') => Some('\t'),
        other => other.copied().map(char::from),
    };
    (simple, 2)
}

/// Appends `json` without the white space between its tokens.
pub fn minify_into(json: &str, out: &mut String) {
    let mut kept_from = 0;
    let mut in_string = false;
    let mut escaped = false;
    for (at, byte) in json.bytes().enumerate() {
        match byte {
            _ if escaped => escaped = false,
            b'\\' => escaped = true,
            b'"' => in_string = !in_string,
            b' ' | b'\t' | b'\r' | b'\n' if !in_string => {
                out.push_str(&json[kept_from..at]);
                kept_from = at + 1;
            }
            _ => {}
        }
    }
    out.push_str(&json[kept_from..]);
}
