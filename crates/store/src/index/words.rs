//! The terms of the `words` field.
//!
//! A search is for literal text: `bob@example.com` must not find `bob example com`. So a term is a word, then
//! the one character before it, and then the text up to the next word. That value has the terms `bob` + ` @`,
//! `example` + `@.` and `com` + `.`. All the terms of a word lie together in the dictionary.

use std::ops::Range;

use edge_audit_core::search::text::word_spans;
use tantivy::tokenizer::{Token, TokenStream, Tokenizer};

pub const TOKENIZER: &str = "terms";

/// Longer words are cut to this, and marked with [`CUT`].
pub const WORD_BYTES: usize = 40;
/// A separator up to this long is known whole. Of a longer one, the term holds a little more than this.
const SEPARATOR_BYTES: usize = 8;

/// Ends each term in the text that goes to the tokenizer. An empty term keeps a phrase inside its value.
const END: char = '\0';
/// Stands between a word and its surroundings.
const CONTEXT: u8 = 1;
const CUT: u8 = 2;
/// Stands for any of these four control characters in a separator.
const CONTROL: char = '\x03';
/// Stands before a word that follows a space, nothing, or anything but ASCII punctuation.
const PLAIN_START: u8 = b' ';

pub fn cut(word: &str) -> &str {
    &word[..word.floor_char_boundary(WORD_BYTES)]
}

/// Appends the terms of one folded value, up to `most` of them. Gives how many there were room for.
pub fn push_terms(value: &str, most: usize, out: &mut String) -> usize {
    let mut spans = word_spans(value).peekable();
    let mut count = 0;
    while count < most
        && let Some(span) = spans.next()
    {
        let word = &value[span.clone()];
        let after = &value[span.end..spans.peek().map_or(value.len(), |next| next.start)];
        let before = value.as_bytes()[..span.start].last().copied().filter(u8::is_ascii_punctuation);
        out.push_str(cut(word));
        if word.len() > WORD_BYTES {
            out.push(CUT.into());
        }
        if before.is_some() || !after.is_empty() {
            out.push(CONTEXT.into());
            out.push(before.unwrap_or(PLAIN_START).into());
            out.extend(
                after[..after.ceil_char_boundary(SEPARATOR_BYTES + 1)]
                    .chars()
                    .map(|character| character.max(CONTROL)),
            );
        }
        out.push(END);
        count += 1;
    }
    if count > 0 {
        out.push(END);
    }
    count
}

/// What one word of a phrase asks of a term.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct WordTest {
    word: String,
    /// Whether the word may go on.
    is_prefix: bool,
    is_cut: bool,
    before: Option<u8>,
    after: Option<After>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum After {
    Exactly(String),
    StartsWith(String),
}

impl WordTest {
    /// The tests for a piece of a pattern, one for each word, and whether passing them all means a match. With a
    /// star before the piece, its first word could start anywhere, and is left out.
    pub fn for_piece(piece: &str, star_before: bool, star_after: bool) -> (Vec<Self>, bool) {
        use edge_audit_core::search::text::joins;
        let spans: Vec<_> = word_spans(piece).collect();
        let skipped = usize::from(star_before && piece.starts_with(joins));
        let mut tests = Vec::new();
        let mut is_exact = skipped == 0 && !spans.is_empty();
        for (index, span) in spans.iter().enumerate().skip(skipped) {
            let word = &piece[span.clone()];
            let next = spans.get(index + 1);
            let after = &piece[span.end..next.map_or(piece.len(), |next| next.start)];
            let is_known =
                after.len() <= SEPARATOR_BYTES && after.chars().all(|character| character > CONTROL);
            let lead = if index == 0 { &piece.as_bytes()[..span.start] } else { &[] };
            let before = lead.last().copied().filter(u8::is_ascii_punctuation);
            is_exact &= is_known && word.len() <= WORD_BYTES && lead.len() == usize::from(before.is_some());
            tests.push(Self {
                word: cut(word).to_owned(),
                is_prefix: star_after && span.end == piece.len() && word.ends_with(joins),
                is_cut: word.len() > WORD_BYTES,
                before,
                after: match next {
                    Some(_) => is_known.then(|| After::Exactly(after.into())),
                    None => is_known.then(|| After::StartsWith(after.into())),
                },
            });
        }
        (tests, is_exact)
    }

    /// Where the terms that can pass lie in the dictionary.
    pub fn range(&self) -> Range<Vec<u8>> {
        let start = self.word.as_bytes();
        start.to_vec()..[start, &[if self.is_prefix { 0xff } else { CUT + 1 }]].concat()
    }

    /// For a term in [`Self::range`].
    pub fn passes(&self, term: &[u8]) -> bool {
        let (word, before, after) = match term.iter().position(|&byte| byte == CONTEXT) {
            Some(at) => (&term[..at], term.get(at + 1).copied(), term.get(at + 2..).unwrap_or_default()),
            None => (term, None, &[][..]),
        };
        let has_length = self.is_prefix || word.ends_with(&[CUT]) == self.is_cut;
        let has_after = match &self.after {
            Some(After::Exactly(text)) => after == text.as_bytes(),
            Some(After::StartsWith(text)) => after.starts_with(text.as_bytes()),
            None => true,
        };
        has_length && has_after && (self.before.is_none() || self.before == before)
    }
}

/// Hands tantivy the terms that [`push_terms`] has written.
#[derive(Clone, Default)]
pub struct TermSplitter(Token);

pub struct Terms<'a> {
    rest: &'a str,
    next_position: usize,
    token: &'a mut Token,
}

impl Tokenizer for TermSplitter {
    type TokenStream<'a> = Terms<'a>;

    fn token_stream<'a>(&'a mut self, text: &'a str) -> Terms<'a> {
        Terms { rest: text, next_position: 0, token: &mut self.0 }
    }
}

impl TokenStream for Terms<'_> {
    fn advance(&mut self) -> bool {
        while let Some(end) = self.rest.bytes().position(|byte| byte == END as u8) {
            let term = &self.rest[..end];
            self.rest = &self.rest[end + 1..];
            self.next_position += 1;
            if !term.is_empty() {
                self.token.text.clear();
                self.token.text.push_str(term);
                self.token.position = self.next_position - 1;
                return true;
            }
        }
        false
    }

    fn token(&self) -> &Token {
        self.token
    }

    fn token_mut(&mut self) -> &mut Token {
        self.token
    }
}
