//! Finds where a secret's value ends, in free text with no fixed grammar. When in doubt, more is redacted.
//!
//! Each function takes the offset at which the value starts. A span ends only beside an ASCII byte, so it
//! never splits a character.

use std::ops::Range;

/// What surrounds a `name=value`.
#[derive(Clone, Copy)]
pub struct Syntax {
    pub in_url: bool,
    /// A form's body, whose spaces a careless sender leaves unencoded.
    pub in_form: bool,
}

pub fn is_name_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || !byte.is_ascii() || b"_-.[]%+$@".contains(&byte)
}

pub fn is_name_char(character: char) -> bool {
    if character.is_ascii() { is_name_byte(character as u8) } else { character.is_alphanumeric() }
}

pub fn is_quote(byte: u8) -> bool {
    matches!(byte, b'"' | b'\'' | b'`')
}

/// White space, the dash of a list, or the mark of a diff.
pub fn is_indent(byte: u8) -> bool {
    b" \t+-".contains(&byte)
}

pub fn line_end(text: &[u8], start: usize) -> usize {
    skip(text, start, |byte| !is_line_break(byte))
}

fn is_line_break(byte: u8) -> bool {
    matches!(byte, b'\r' | b'\n')
}

/// The offset of the first byte, from `start` on, that fails the test.
pub fn skip(text: &[u8], start: usize, test: impl Fn(u8) -> bool) -> usize {
    start + text[start..].iter().take_while(|&&byte| test(byte)).count()
}

pub fn skip_blanks(text: &[u8], start: usize) -> usize {
    skip(text, start, |byte| matches!(byte, b' ' | b'\t'))
}

/// Whether another `name=` starts here.
pub fn starts_with_name(text: &[u8], start: usize) -> bool {
    let end = skip(text, start, is_name_byte);
    // The padding of base64 is not a name's `=`.
    end > start && text.get(end) == Some(&b'=') && text.get(end + 1) != Some(&b'=')
}

/// Whether a `name=value` starts here. Base64 that ends in one `=` has no value after it.
fn starts_with_pair(text: &[u8], start: usize) -> bool {
    let value = skip(text, start, is_name_byte) + 1;
    starts_with_name(text, start) && text.get(value).is_some_and(|&byte| is_name_byte(byte) || is_quote(byte))
}

/// A shell's `a\ b` is one word.
pub fn word(text: &[u8], start: usize) -> Range<usize> {
    let is_end = |&at: &usize| text[at].is_ascii_whitespace() && !is_escaped_space(text, at);
    start..(after_scheme(text, start)..text.len()).find(is_end).unwrap_or(text.len())
}

fn is_escaped_space(text: &[u8], at: usize) -> bool {
    text[..=at].ends_with(b"\\ ")
}

/// Where the credential starts in `Bearer s`, or `start` if no HTTP authentication scheme stands there.
fn after_scheme(text: &[u8], start: usize) -> usize {
    const SCHEMES: [&str; 9] =
        ["apikey", "basic", "bearer", "dpop", "negotiate", "ntlm", "splunk", "ssws", "token"];
    let end = skip(text, start, |byte| byte.is_ascii_alphabetic());
    let is_scheme = SCHEMES.iter().any(|scheme| scheme.as_bytes().eq_ignore_ascii_case(&text[start..end]));
    let credential = skip_blanks(text, end);
    // In `token_type=Bearer expires=60`, the scheme is the whole value.
    if is_scheme && !starts_with_pair(text, credential) { credential } else { start }
}

/// What is inside the quotes that open here, if any do. They may be escaped, as in JSON that was cut off
/// inside a string. Quotes that never close run to the end.
pub fn quoted(text: &[u8], start: usize) -> Option<Range<usize>> {
    in_quotes(text, start, true)
}

/// As [`quoted`]. CSV and standard SQL have no `backslash_escapes`.
pub fn in_quotes(text: &[u8], start: usize, backslash_escapes: bool) -> Option<Range<usize>> {
    let opening = skip(text, start, |byte| byte == b'\\' && backslash_escapes);
    let quote = *text.get(opening).filter(|&&byte| is_quote(byte))?;
    let escapes = opening - start;
    // Python's and TOML's.
    if let Some(rest) = text[opening..].strip_prefix(&[quote; 3]).filter(|_| backslash_escapes)
        && let Some(length) = rest.windows(3).position(|three| three == [quote; 3])
    {
        return Some(opening + 3..skip(text, opening + 3 + length, |byte| byte == quote) - 3);
    }
    let escapes_if_any = backslash_escapes.then_some(escapes);
    let Some(mut closing) = closing_quote(text, opening, escapes_if_any) else {
        return Some(opening + 1..text.len());
    };
    // Parts that touch are one text: SQL's `'it''s'`, and a shell's `'it'\''s'` and `'it'"'s"`.
    let next_part = |closing: usize| {
        let next = closing + if text[closing..].starts_with(b"'\\''") { 3 } else { 1 };
        text.get(next).filter(|&&byte| escapes == 0 && is_quote(byte))?;
        closing_quote(text, next, escapes_if_any)
    };
    while let Some(later) = next_part(closing) {
        closing = later;
    }
    Some(opening + 1..closing - escapes)
}

/// Whether what [`quoted`] has found was closed and opened again on the way.
pub fn has_parts(text: &[u8], inside: Range<usize>) -> bool {
    closing_quote(&text[..inside.end], inside.start - 1, Some(0)).is_some()
}

/// `escapes` is how many backslashes the opening quote has before it. `None` where a backslash escapes nothing.
fn closing_quote(text: &[u8], opening: usize, escapes: Option<usize>) -> Option<usize> {
    let mut backslashes = 0;
    (opening + 1..text.len()).find(|&at| {
        // Where a quote is written with n backslashes, a backslash is written as 2n + 2 of them.
        let closes = text[at] == text[opening] && escapes.is_none_or(|n| backslashes % (2 * n + 2) == n);
        backslashes = if text[at] == b'\\' { backslashes + 1 } else { 0 };
        closes
    })
}

/// PostgreSQL's `$$s$$`.
pub fn dollar_quoted(text: &[u8], start: usize) -> Option<Range<usize>> {
    let rest = text[start..].strip_prefix(b"$$")?;
    Some(start + 2..start + 2 + rest.windows(2).position(|two| two == b"$$").unwrap_or(rest.len()))
}

/// The end of a value that starts here with brackets, or with a word that wraps a text, as `b's'` and `Secret("s")` do.
/// It is `start` for any other.
fn wrapped(text: &[u8], start: usize) -> usize {
    let word_end = skip(text, start, |byte| byte.is_ascii_alphanumeric() || b"_$".contains(&byte));
    match text[word_end..] {
        [b'(', ..] => bracketed(text, word_end),
        [b'"' | b'\'', ..] if (1..=2).contains(&(word_end - start)) => {
            quoted(text, word_end).map_or(start, |inside| (inside.end + 1).min(text.len()))
        }
        _ => bracketed(text, start),
    }
}

/// Whether more follows a closing quote than punctuation, as in `ETag: "a", "b"` or `"a"b`.
pub fn list_goes_on(text: &[u8], closing: usize) -> bool {
    let after = text.get(closing + 1..).unwrap_or_default();
    after.starts_with(b", \"") || after.first().is_some_and(u8::is_ascii_alphanumeric)
}

/// The rest of the line. Where the name starts its line, at `indent`, the lines that are indented further belong to it,
/// as in a folded header or a block of YAML. With `marks_indent`, a list's dash and a diff's mark count as indentation.
pub fn block(text: &[u8], start: usize, indent: Option<usize>, marks_indent: bool) -> Range<usize> {
    let mut end = line_end(text, bracketed(text, start));
    while let Some(indent) = indent {
        let next_line = skip(text, end, is_line_break);
        let indent_end =
            if marks_indent { skip(text, next_line, is_indent) } else { skip_blanks(text, next_line) };
        if indent_end - next_line <= indent {
            break;
        }
        end = line_end(text, next_line);
    }
    start..end
}

/// A value after a quoted name, in broken JSON or in a language's own printing of a map.
pub fn literal(text: &[u8], start: usize) -> Range<usize> {
    quoted(text, start)
        .unwrap_or_else(|| start..skip(text, wrapped(text, start), |byte| !b",}]\r\n".contains(&byte)))
}

/// The value of a `name=value`: up to the next parameter, or the end of the word.
pub fn parameter(text: &[u8], start: usize, Syntax { in_url, in_form }: Syntax) -> Range<usize> {
    let is_before_name = |at: usize| starts_with_name(text, at + 1);
    let is_last_of_word = |at: usize| text.get(at + 1).is_none_or(u8::is_ascii_whitespace);
    let mut at = if in_url { start } else { wrapped(text, start) }.max(after_scheme(text, start));
    // In `cookie=a=1; b=2`, the value is itself a list of pairs.
    let holds_pairs = !in_url && starts_with_pair(text, start);
    // Where spaces are known to be within the value.
    let mut spaced_until = at;
    while let Some(&byte) = text.get(at) {
        let ends = match byte {
            b' ' if is_escaped_space(text, at) => false,
            b'&' | b'#' | b'"' | b'<' | b'>' if in_url => true,
            b';' if holds_pairs && starts_with_name(text, skip_blanks(text, at + 1)) => {
                spaced_until = skip_blanks(text, at + 1);
                false
            }
            b'&' | b';' | b',' => is_before_name(at) || is_last_of_word(at),
            b' ' | b'\t' if in_url => true,
            b' ' | b'\t' if at >= spaced_until => {
                // In `Password=two words;Server=db`, it is the next parameter that ends the value.
                spaced_until = skip(text, at, |byte| !b"=&;\r\n".contains(&byte));
                match text.get(spaced_until) {
                    Some(b'&' | b';') => !starts_with_name(text, skip_blanks(text, spaced_until + 1)),
                    Some(b'=') => match comma_before_name(text, at..spaced_until) {
                        Some(comma) => return start..comma,
                        None => true,
                    },
                    _ => !in_form,
                }
            }
            _ => is_line_break(byte),
        };
        if ends {
            break;
        }
        at += 1;
    }
    start..at
}

/// The comma before the last word of a span. A map that Java prints, `{pin=two words, user=ann}`, has one there.
fn comma_before_name(text: &[u8], span: Range<usize>) -> Option<usize> {
    let comma = span.start + text[span.clone()].iter().rposition(|&byte| byte == b',')?;
    (skip(text, skip_blanks(text, comma + 1), is_name_byte) == span.end).then_some(comma)
}

/// The end of the brackets that open here, or `start` if none do. Those that never close run to the end.
pub fn bracketed(text: &[u8], start: usize) -> usize {
    let mut depth = 0_usize;
    let mut at = start;
    while let Some(&byte) = text.get(at) {
        match byte {
            b'{' | b'[' | b'(' => depth += 1,
            _ if depth == 0 => return at,
            b'}' | b']' | b')' => depth -= 1,
            b'"' | b'\'' => at = quoted(text, at).map_or(at, |inside| inside.end),
            _ => {}
        }
        at += 1;
        if depth == 0 {
            break;
        }
    }
    at.min(text.len())
}
