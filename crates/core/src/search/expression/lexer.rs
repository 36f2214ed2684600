//! Splits the text of a `where` into tokens. What counts as a token depends on the context, so the parser asks for
//! the kind that it expects.

use crate::search::pattern::Pattern;
use crate::{Error, Result};

/// Quotation marks other than `"`. They are refused, since they would otherwise silently become part of a value.
const OTHER_QUOTES: [char; 10] = ['\'', '`', '“', '”', '„', '‟', '«', '‘', '‚', '＂'];

#[derive(Clone, Copy)]
pub struct Lexer<'a> {
    source: &'a str,
    rest: &'a str,
}

/// A word, or text in quotes.
pub struct Literal {
    /// As it was typed.
    pub source: String,
    /// The text between its wildcards.
    pieces: Vec<String>,
    pub is_quoted: bool,
    /// Its first byte in the source.
    pub offset: usize,
}

impl Literal {
    pub fn text(&self) -> String {
        self.pieces.join("*")
    }

    pub fn pattern(&self) -> Pattern {
        Pattern::of_pieces(self.pieces.iter().map(String::as_str))
    }

    pub fn is_only_wildcards(&self) -> bool {
        self.pieces.len() > 1 && self.pieces.iter().all(String::is_empty)
    }
}

impl<'a> Lexer<'a> {
    pub fn new(source: &'a str) -> Self {
        Self { source, rest: source.trim_start() }
    }

    pub fn rest(&self) -> &'a str {
        self.rest
    }

    pub fn offset(&self) -> usize {
        self.source.len() - self.rest.len()
    }

    pub fn follows_white_space(&self) -> bool {
        self.source[..self.offset()].ends_with(char::is_whitespace)
    }

    /// Takes a symbol, and the white space after it, if it comes next.
    pub fn take(&mut self, symbol: &str) -> bool {
        self.rest.strip_prefix(symbol).map(|after| self.rest = after.trim_start()).is_some()
    }

    /// Takes a word in any letter case, if it stands alone.
    pub fn take_keyword(&mut self, keyword: &str) -> bool {
        let Some((word, after)) = self.rest.split_at_checked(keyword.len()) else { return false };
        let stands_alone =
            after.chars().next().is_none_or(|next| next.is_whitespace() || "()".contains(next));
        word.eq_ignore_ascii_case(keyword) && stands_alone && self.take(word)
    }

    /// Text in quotes, or else a word up to white space, a bracket or one of `ends`. It may be empty.
    pub fn literal(&mut self, ends: &[&str]) -> Result<Literal> {
        let offset = self.offset();
        let is_quoted = self.rest.starts_with('"');
        if self.rest.starts_with(OTHER_QUOTES) {
            return Err(self.expected("straight double quotes, as in \"login failed\""));
        }
        let mut pieces = Vec::new();
        let mut piece = String::new();
        let mut rest = self.rest[is_quoted.into()..].chars();
        loop {
            let is_end = |text: &str| {
                text.chars().next().is_none_or(|next| next.is_whitespace() || "()".contains(next))
                    || ["&&", "||"].iter().chain(ends).any(|end| text.starts_with(end))
            };
            if !is_quoted && is_end(rest.as_str()) {
                break;
            }
            // A backslash before a letter is text, as in CORP\bob.
            let is_escapable =
                |next: char| if is_quoted { "\"\\*".contains(next) } else { !next.is_alphanumeric() };
            match rest.next() {
                None => return Err(self.expected_at(offset, "a closing quote for this one")),
                Some('"') if is_quoted => break,
                Some('\\') if rest.as_str().starts_with(is_escapable) => piece.extend(rest.next()),
                Some('*') => pieces.push(std::mem::take(&mut piece)),
                Some(other) => piece.push(other),
            }
        }
        pieces.push(piece);
        let source = self.rest[..self.rest.len() - rest.as_str().len()].to_owned();
        self.rest = rest.as_str().trim_start();
        Ok(Literal { source, pieces, is_quoted, offset })
    }

    pub fn expected(&self, what: &str) -> Error {
        self.expected_at(self.offset(), what)
    }

    pub fn expected_at(&self, offset: usize, what: &str) -> Error {
        let position = self.source[..offset].chars().count() as u32 + 1;
        let message = format!("At position {position} of where: expected {what}.");
        Error { position: Some(position), ..Error::invalid("where", message) }
    }
}
