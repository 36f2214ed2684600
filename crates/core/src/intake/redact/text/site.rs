//! A name in a text, with what a notation needs to know of its surroundings.

use std::cell::{Cell, OnceCell};

use super::extent::{is_indent, is_name_byte, skip};
use crate::intake::redact::{Context, Place};

/// Bounds the work of looking far ahead in vain, as a multiple of the text's length.
const WASTED_PASSES: usize = 8;

/// The text that is being searched.
pub struct Source<'a> {
    pub text: &'a str,
    pub place: Place,
    pub in_headers: bool,
    /// What is left of [`WASTED_PASSES`].
    spare_bytes: Cell<usize>,
    is_one_word: OnceCell<bool>,
}

impl<'a> Source<'a> {
    pub fn new(text: &'a str, context: &Context<'_>) -> Self {
        let spare_bytes = Cell::new(WASTED_PASSES * text.len());
        Self {
            text,
            place: context.place,
            in_headers: context.in_headers,
            spare_bytes,
            is_one_word: OnceCell::new(),
        }
    }

    pub fn bytes(&self) -> &'a [u8] {
        self.text.as_bytes()
    }

    pub fn may_look_ahead(&self) -> bool {
        self.spare_bytes.get() > 0
    }

    /// Counts bytes that were read, and that the search will read again.
    pub fn spend(&self, bytes: usize) {
        self.spare_bytes.set(self.spare_bytes.get().saturating_sub(bytes));
    }

    /// Whether the whole text may be an action or a scope, such as `password:reset`.
    pub fn may_be_action(&self) -> bool {
        let is_one_word = || self.text.bytes().all(|byte| is_name_byte(byte) || b":/*".contains(&byte));
        matches!(self.place, Place::Member | Place::Element) && *self.is_one_word.get_or_init(is_one_word)
    }
}

/// How far the search has come in a line.
#[derive(Clone, Copy)]
pub struct Line {
    pub start: usize,
    /// After its white space, and the marks of a list or a diff.
    pub indent_end: usize,
    /// Whether it starts an item of a YAML list.
    pub is_item: bool,
    pub has_had_name: bool,
    pub word_start: usize,
    /// Whether this word has had the `?` or `#` that starts a URL's parameters.
    pub in_url: bool,
}

impl Line {
    pub fn at(text: &str, start: usize) -> Self {
        let indent_end = skip(text.as_bytes(), start, is_indent);
        let is_item = text[start..indent_end].ends_with("- ");
        Self { start, indent_end, is_item, has_had_name: false, word_start: start, in_url: false }
    }

    pub fn start_word(&mut self, at: usize) {
        (self.word_start, self.in_url) = (at, false);
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Spelling {
    Bare,
    Quoted,
    Tag,
}

#[derive(Clone, Copy)]
pub struct Site<'a> {
    pub source: &'a Source<'a>,
    pub line: Line,
    pub start: usize,
    pub end: usize,
    /// Past the name's closing quote, or at the `>` that ends its tag.
    pub after: usize,
    pub spelling: Spelling,
}

impl<'a> Site<'a> {
    pub fn name_as_written(&self) -> &'a str {
        &self.source.text[self.start..self.end]
    }

    /// A tag's is without its namespace.
    pub fn name(&self) -> &'a str {
        let name = self.name_as_written();
        if self.spelling == Spelling::Tag { name.rsplit(':').next().unwrap_or(name) } else { name }
    }

    /// The text before the name, and before its opening quote.
    pub fn before(&self) -> &'a str {
        let before = &self.source.text[..self.start];
        match self.spelling {
            Spelling::Quoted => {
                before.strip_suffix(['"', '\'', '`']).unwrap_or(before).trim_end_matches('\\')
            }
            Spelling::Bare | Spelling::Tag => before,
        }
    }

    pub fn rest(&self) -> &'a str {
        &self.source.text[self.after..]
    }

    /// The indent of its line, if the name is the first thing there.
    pub fn indent(&self) -> Option<usize> {
        let Line { start, indent_end, .. } = self.line;
        ((start..=indent_end).contains(&self.before().len()) && self.end > indent_end)
            .then_some(indent_end - start)
    }

    /// Whether it is the heading of a section in TOML or an INI file.
    pub fn is_section(&self) -> bool {
        let name = self.name();
        self.indent().is_some()
            && name.starts_with('[')
            && name.ends_with(']')
            && self.rest().starts_with(['\r', '\n'])
    }
}
