//! Checks JSON's grammar, and says where and why a text breaks it.

use std::ops::Range;

use super::plain_text::plain_text_bytes;
use crate::limits::NESTING;
use crate::{Error, ErrorKind};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// The text ends inside a value. A reader of a stream may fetch more and try again.
    CutOff,
    TooDeep,
    TooManyValues,
    Grammar(&'static str),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SyntaxError {
    pub fault: Fault,
    /// The byte at which the fault shows.
    pub offset: usize,
}

impl SyntaxError {
    /// The line and column of the fault, both from 1.
    pub fn position(&self, text: &str) -> (usize, usize) {
        let before = &text[..text.floor_char_boundary(self.offset)];
        // A text was cut off on its last line that holds anything, whatever line breaks follow.
        let before = if self.fault == Fault::CutOff { before.trim_ascii_end() } else { before };
        let line = before.rsplit('\n').next().unwrap_or_default();
        (before.matches('\n').count() + 1, line.chars().count() + 1)
    }

    /// What is wrong, and how to fix it.
    pub fn advice(&self) -> &'static str {
        match self.fault {
            Fault::CutOff => "the text ends in the middle of a value, as if it was cut off. Send it whole.",
            Fault::TooDeep => "objects and arrays are nested more than 64 deep. Flatten them.",
            Fault::TooManyValues => "there are too many values. Send fewer at once.",
            Fault::Grammar(advice) => advice,
        }
    }

    pub fn explain(&self, text: &str) -> Error {
        let (kind, title) = match self.fault {
            Fault::TooDeep => (ErrorKind::NestedTooDeep, "Too deep"),
            Fault::TooManyValues => (ErrorKind::RequestTooLarge, "Too large"),
            Fault::CutOff | Fault::Grammar(_) => (ErrorKind::InvalidJson, "Not valid JSON"),
        };
        let (line, column) = self.position(text);
        kind.because(format!("{title} at line {line}, column {column}: {}", self.advice()))
    }
}

type Scan<T = ()> = Result<T, SyntaxError>;

/// A cursor over JSON text. It allocates nothing, and recurses no deeper than the nesting limit.
pub struct Scanner<'a> {
    bytes: &'a [u8],
    offset: usize,
    spaces: usize,
    last_escape: usize,
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { bytes: text.as_bytes(), offset: 0, spaces: 0, last_escape: 0 }
    }

    pub fn offset(&self) -> usize {
        self.offset
    }

    /// How many bytes of white space between tokens have been skipped.
    pub fn spaces(&self) -> usize {
        self.spaces
    }

    /// Whether any string that has been consumed has an escape after this offset.
    pub fn has_escape_after(&self, offset: usize) -> bool {
        self.last_escape > offset
    }

    /// Consumes white space, and gives the first byte of the next token.
    #[inline(always)]
    pub fn peek(&mut self) -> Option<u8> {
        self.byte().filter(|&byte| byte > b' ').or_else(|| self.peek_past_spaces())
    }

    fn peek_past_spaces(&mut self) -> Option<u8> {
        while let Some(b' ' | b'\t' | b'\r' | b'\n') = self.byte() {
            self.offset += 1;
            self.spaces += 1;
        }
        self.byte()
    }

    /// Consumes one value that lies inside `depth` containers, and gives its span.
    #[inline(always)]
    pub fn value(&mut self, depth: usize) -> Scan<Range<usize>> {
        let first = self.peek();
        let start = self.offset;
        if first == Some(b'"') { self.string() } else { self.other_value(depth) }?;
        Ok(start..self.offset)
    }

    fn other_value(&mut self, depth: usize) -> Scan {
        match self.byte() {
            Some(b'{') => self.object(depth, |inner, _| inner.value(depth + 1).map(drop)),
            Some(b'[') => self.array(depth, |inner| inner.value(depth + 1).map(drop)),
            Some(b'-' | b'0'..=b'9') => self.number(),
            Some(b't') => self.literal(b"true"),
            Some(b'f') => self.literal(b"false"),
            Some(b'n') => self.literal(b"null"),
            _ => Err(self.unexpected(NO_VALUE)),
        }
    }

    /// Consumes the object that [`Self::peek`] found. `member` gets each key's span, and must consume its value.
    pub fn object(&mut self, depth: usize, mut member: impl FnMut(&mut Self, Range<usize>) -> Scan) -> Scan {
        self.container(depth, b'}', |inner| {
            if inner.peek() != Some(b'"') {
                return Err(inner.unexpected("expected a key. Put it in straight double quotes."));
            }
            let start = inner.offset;
            inner.string()?;
            let key = start..inner.offset;
            if inner.peek() != Some(b':') {
                return Err(inner.unexpected("expected a colon after the key."));
            }
            inner.offset += 1;
            member(inner, key)
        })
    }

    /// Consumes the array that [`Self::peek`] found. `element` must consume one value.
    pub fn array(&mut self, depth: usize, element: impl FnMut(&mut Self) -> Scan) -> Scan {
        self.container(depth, b']', element)
    }

    /// Fails unless only white space is left.
    pub fn end(&mut self) -> Scan {
        match self.peek() {
            None => Ok(()),
            Some(_) => Err(self.unexpected("there is more text after the value. Remove it.")),
        }
    }

    pub fn fail(&self, fault: Fault) -> SyntaxError {
        SyntaxError { fault, offset: self.offset }
    }

    fn container(&mut self, depth: usize, close: u8, mut item: impl FnMut(&mut Self) -> Scan) -> Scan {
        if depth >= NESTING {
            return Err(self.fail(Fault::TooDeep));
        }
        self.offset += 1;
        if self.peek() != Some(close) {
            loop {
                item(self)?;
                match self.peek() {
                    Some(b',') => {}
                    Some(byte) if byte == close => break,
                    _ => return Err(self.unexpected("expected a comma or the closing bracket.")),
                }
                let comma = self.fail(Fault::Grammar("a trailing comma. Remove it."));
                self.offset += 1;
                if self.peek() == Some(close) {
                    return Err(comma);
                }
            }
        }
        self.offset += 1;
        Ok(())
    }

    /// Most tokens are strings without an escape, and a call in wasm costs as much as scanning one.
    #[inline(always)]
    fn string(&mut self) -> Scan {
        self.offset += 1 + plain_text_bytes(&self.bytes[self.offset + 1..]);
        if self.byte() != Some(b'"') {
            self.rest_of_string()?;
        }
        self.offset += 1;
        Ok(())
    }

    /// Stops at the closing quote.
    fn rest_of_string(&mut self) -> Scan {
        loop {
            match self.byte() {
                Some(b'"') => return Ok(()),
                Some(b'\\') => self.escape()?,
                Some(b'\n' | b'\r') => return Err(self.unexpected(BROKEN_STRING)),
                _ => return Err(self.unexpected("a control character in a string. Escape it, as in \\t.")),
            }
            self.offset += plain_text_bytes(&self.bytes[self.offset..]);
        }
    }

    fn escape(&mut self) -> Scan {
        self.last_escape = self.offset;
        self.offset += 1;
        if self.take(|byte| b"\"\\/bfnrt".contains(&byte)) {
            return Ok(());
        }
        if self.take(|byte| byte == b'u') && (0..4).all(|_| self.take(|byte| byte.is_ascii_hexdigit())) {
            return Ok(());
        }
        Err(self.unexpected("an unknown escape. Write a backslash as \\\\."))
    }

    fn number(&mut self) -> Scan {
        self.take(|byte| byte == b'-');
        if !self.take(|byte| byte == b'0') {
            self.digits()?;
        } else if self.byte().is_some_and(|byte| byte.is_ascii_digit()) {
            return Err(self.unexpected("a number with a leading zero. Put it in quotes."));
        }
        if self.take(|byte| byte == b'.') {
            self.digits()?;
        }
        if self.take(|byte| matches!(byte, b'e' | b'E')) {
            self.take(|byte| matches!(byte, b'+' | b'-'));
            self.digits()?;
        }
        Ok(())
    }

    fn digits(&mut self) -> Scan {
        let start = self.offset;
        while self.take(|byte| byte.is_ascii_digit()) {}
        if self.offset == start { Err(self.unexpected("expected a digit.")) } else { Ok(()) }
    }

    fn literal(&mut self, word: &[u8]) -> Scan {
        let whole = word.iter().all(|&letter| self.take(|byte| byte == letter));
        if whole { Ok(()) } else { Err(self.unexpected(NO_VALUE)) }
    }

    fn take(&mut self, wanted: impl Fn(u8) -> bool) -> bool {
        let taken = self.byte().is_some_and(wanted);
        self.offset += usize::from(taken);
        taken
    }

    fn byte(&self) -> Option<u8> {
        self.bytes.get(self.offset).copied()
    }

    #[cold]
    fn unexpected(&self, advice: &'static str) -> SyntaxError {
        self.fail(match self.byte() {
            None => Fault::CutOff,
            Some(b'/') => Fault::Grammar("JSON has no comments. Remove it."),
            Some(_) => Fault::Grammar(advice),
        })
    }
}

const NO_VALUE: &str =
    "expected a value. Put text in straight double quotes, and write true, false and null in lower case.";
const BROKEN_STRING: &str =
    "the line ends inside a string. If it was not cut off, write the line break as \\n.";
