//! Finds the records in a body of which some may be broken: lines, arrays, or objects one after another.

use crate::Result;
use crate::json::{Scanner, shallow};

type Visit<'a, 'v> = &'v mut dyn FnMut(&'a str) -> Result<()>;

/// Visits each record's text. Nothing but white space, commas and the brackets of arrays is left out.
pub fn each_record<'a>(text: &'a str, visit: Visit<'a, '_>) -> Result<()> {
    let mut splitter = Splitter { rest: text, search_budget_bytes: 4 * text.len() };
    while splitter.skip_separators() {
        let opens_array =
            |inside: &&str| inside.trim_ascii_start().starts_with(['{', ']']) || is_value(splitter.rest);
        match splitter.rest.strip_prefix('[').filter(opens_array) {
            Some(elements) => {
                splitter.rest = elements;
                splitter.each_element(visit)?;
            }
            None => visit(splitter.take_record(false))?,
        }
    }
    Ok(())
}

/// Visits the elements of the array whose opening bracket came before the text. Gives what follows the array.
pub fn each_element<'a>(text: &'a str, visit: Visit<'a, '_>) -> Result<&'a str> {
    let mut splitter = Splitter { rest: text, search_budget_bytes: 4 * text.len() };
    splitter.each_element(visit).map(|()| splitter.rest)
}

/// Whether the text's first line is one JSON value, as `[1, 2]` is and `[1] started` is not.
fn is_value(text: &str) -> bool {
    Scanner::new(text).value(0).is_ok_and(|span| {
        text[span.end..].trim_start_matches([' ', '\t', '\r']).bytes().next().is_none_or(|byte| byte == b'\n')
    })
}

struct Splitter<'a> {
    rest: &'a str,
    /// How many more bytes may be scanned for closing brackets without success. Without this bound, a body of many
    /// broken records could take quadratic time.
    search_budget_bytes: usize,
}

impl<'a> Splitter<'a> {
    /// Gives whether anything is left. Files that were joined can have a byte-order mark on any line.
    fn skip_separators(&mut self) -> bool {
        self.rest = self.rest.trim_start_matches([' ', '\t', '\r', '\n', ',', '\u{feff}']);
        !self.rest.is_empty()
    }

    fn each_element(&mut self, visit: Visit<'a, '_>) -> Result<()> {
        while self.skip_separators() {
            if let Some(after) = self.rest.strip_prefix(']') {
                self.rest = after;
                break;
            }
            visit(self.take_record(true))?;
        }
        Ok(())
    }

    fn take_record(&mut self, in_array: bool) -> &'a str {
        let text = self.rest;
        let length = if in_array || text.starts_with('{') {
            Scanner::new(text).value(0).map_or_else(|error| self.broken_length(error.offset), |span| span.end)
        } else {
            text.find('\n').unwrap_or(text.len())
        };
        let (record, rest) = text.split_at(text.ceil_char_boundary(length.max(1)));
        self.rest = rest;
        record.trim_ascii_end()
    }

    /// A broken record ends where its brackets close, unless another record plainly starts before that: on a line
    /// that is not indented, or right after a `}`. If they do not close, it also ends at a likely next element.
    fn broken_length(&mut self, fault: usize) -> usize {
        let bytes = self.rest.as_bytes();
        let starts_record = |at: usize| match bytes[at - 1..] {
            [_, b'\n', next, ..] => !b" \t}]".contains(&next),
            [b'}', b'{', b'"', ..] => true,
            _ => false,
        };
        if self.search_budget_bytes > 0 {
            let closed = shallow::value_length(self.rest);
            // A record that lacks a `}` seems to be closed by the `]` of its array.
            let is_own_end = |&length: &usize| !matches!(bytes[..length], [b'{', .., b']']);
            if let Some(length) = closed.filter(is_own_end).filter(|&length| !(1..length).any(starts_record))
            {
                return length;
            }
            self.search_budget_bytes = self.search_budget_bytes.saturating_sub(closed.unwrap_or(bytes.len()));
        }
        // A string that was left open runs on to the next element's first quote, so the fault shows only there.
        let starts_element = |at: usize| at + 3 >= fault && bytes[at - 1..].starts_with(b"},{\"");
        (1..bytes.len()).find(|&at| starts_record(at) || starts_element(at)).unwrap_or(bytes.len())
    }
}
