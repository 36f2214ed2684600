//! Reads JSON values and punctuation from a stream, and says where a syntax error is in the file.

use std::io::{self, Read};

use edge_audit_core::compliance::export::BROKEN_OFF;
use edge_audit_core::json::{Fault, Scanner, SyntaxError, minify_into};

use super::json_buffer::JsonBuffer;
use crate::source::unreadable;

const COMMA: Fault = Fault::Grammar("a comma between objects. Remove it, or put them all in [ ].");

/// Consumes a value of `length` bytes, and returns it without white space.
pub fn read_minified(buffer: &mut JsonBuffer<impl Read>, length: usize) -> String {
    let mut json = String::with_capacity(length);
    minify_into(&buffer.rest()[..length], &mut json);
    buffer.consume(length);
    json
}

/// Consumes the next key or value inside an array or an object, and returns it without white space.
pub fn read_element(buffer: &mut JsonBuffer<impl Read>) -> io::Result<String> {
    buffer.peek()?;
    let length = element_length(buffer)?;
    Ok(read_minified(buffer, length))
}

/// The length of the next key or value inside an array or an object.
pub fn element_length(buffer: &mut JsonBuffer<impl Read>) -> io::Result<usize> {
    let scanned = buffer.scan(|_, scanner| {
        let end = scanner.value(0)?.end;
        // A number at the end of the buffer may have more digits. Only a byte after it shows that it is whole.
        scanner.peek().map(|_| end).ok_or(cut_off(end))
    })?;
    scanned.map_err(|error| error_at(buffer, &error))
}

/// Consumes `byte`, or fails with `advice` if another comes next.
pub fn expect(buffer: &mut JsonBuffer<impl Read>, byte: u8, advice: &'static str) -> io::Result<()> {
    match buffer.peek()? {
        None => Err(error_at(buffer, &cut_off(0))),
        Some(next) if next != byte => {
            Err(error_at(buffer, &SyntaxError { fault: Fault::Grammar(advice), offset: 0 }))
        }
        Some(_) => {
            buffer.consume(1);
            Ok(())
        }
    }
}

/// Skips the line on which a value with a syntax error starts, and returns the reason to refuse it.
///
/// That is safe only if the value has the line to itself. So it fails if the value seems to go on in the next
/// line, or if an event ended on this one (`last_event_line`).
pub fn skip_broken_line(
    buffer: &mut JsonBuffer<impl Read>,
    error: SyntaxError,
    last_event_line: Option<u64>,
) -> io::Result<String> {
    let fatal = error_at(buffer, &error);
    let text = buffer.rest().lines().next().unwrap_or_default();
    let is_object = text.starts_with('{');
    let ends_with_opening = text.trim_end() == "{" || (is_object && text.trim_end().ends_with('['));
    let on_this_line = if error.offset < text.len() { error } else { cut_off(text.len()) };
    let (line, column) = buffer.position_of(&on_this_line);
    buffer.skip_line()?;

    let next = buffer.peek()?;
    let next_is_export_failure = buffer.rest().starts_with(BROKEN_OFF.trim_end());
    let next_continues_object =
        is_object && matches!(next, Some(b'"' | b'}' | b']' | b',')) && !next_is_export_failure;
    let spans_lines = (ends_with_opening && next.is_some()) || next_continues_object;
    if spans_lines || last_event_line == Some(line) {
        return Err(fatal);
    }
    Ok(format!("Not valid JSON at column {column}: {}", on_this_line.advice()))
}

/// The length of a value at the top level of a file. Only another object may follow it on its line.
pub fn top_level_value_length(text: &str, scanner: &mut Scanner<'_>) -> Result<usize, SyntaxError> {
    if text.starts_with(',') {
        return Err(scanner.fail(COMMA));
    }
    // An exported event holds its payload one level down, so the outer object does not count towards the limit
    // on depth here. The depth is checked later, once the payload is unwrapped.
    match scanner.peek() {
        Some(b'{') => scanner.object(0, |inner, _| inner.value(0).map(drop))?,
        _ => scanner.value(0).map(drop)?,
    }
    let end = scanner.offset();
    match scanner.peek() {
        None | Some(b'{') => Ok(end),
        Some(_) if text[end..scanner.offset()].contains('\n') || text[end..].starts_with('\u{feff}') => {
            Ok(end)
        }
        Some(b',') => Err(scanner.fail(COMMA)),
        Some(_) => scanner.end().map(|()| end),
    }
}

pub fn error_at(buffer: &JsonBuffer<impl Read>, error: &SyntaxError) -> io::Error {
    invalid_json(buffer.position_of(error), error.advice())
}

pub fn invalid_json((line, column): (u64, usize), advice: &str) -> io::Error {
    unreadable(format!("Not valid JSON at line {line}, column {column}: {advice}"))
}

pub fn cut_off(offset: usize) -> SyntaxError {
    SyntaxError { fault: Fault::CutOff, offset }
}
