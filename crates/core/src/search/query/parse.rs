//! Reads a query. Whatever is not one of the few operators is text to find, so no query is a syntax error.

use crate::limits::{QUERY_CHARS, QUERY_TERMS};
use crate::search::expression::Expression;
use crate::search::pattern::Pattern;
use crate::{Error, Result};

/// A query holds when each of its clauses has a term that holds.
pub fn parse(source: &str) -> Result<Expression> {
    if source.chars().count() > QUERY_CHARS {
        return Err(Error::invalid("query", "query is longer than 1,024 characters. Shorten it."));
    }
    let mut tokens = tokens(source).peekable();
    let mut clauses: Vec<Vec<Expression>> = Vec::new();
    let mut follows_or = false;
    while let Some(token) = tokens.next() {
        if token.is_or() && !follows_or && !clauses.is_empty() && tokens.peek().is_some() {
            follows_or = true;
            continue;
        }
        match clauses.last_mut().filter(|_| std::mem::take(&mut follows_or)) {
            Some(clause) => clause.push(token.into_term()),
            None => clauses.push(vec![token.into_term()]),
        }
    }
    match clauses.iter().map(Vec::len).sum() {
        0 => Err(Error::invalid("query", "query is empty. Give a word or a phrase to find.")),
        1..=QUERY_TERMS => Ok(Expression::And(clauses.into_iter().map(Expression::Or).collect())),
        _ => Err(Error::invalid("query", "query has more than 32 terms. Use fewer.")),
    }
}

#[derive(Default)]
pub struct Token {
    pub text: String,
    negated: bool,
    pub quoted: bool,
    /// The first colon that comes before any quote.
    pub colon: Option<usize>,
}

impl Token {
    pub fn is_or(&self) -> bool {
        self.text == "OR" && !self.quoted && !self.negated
    }

    fn into_term(self) -> Expression {
        let field = self.colon.map(|colon| (&self.text[..colon], &self.text[colon + 1..]));
        let field = field.filter(|(name, value)| !name.is_empty() && !value.is_empty());
        let text = Pattern::new(&self.text);
        let term = match field {
            Some((name, value)) => {
                Expression::TextOrField { text, name: name.into(), value: Pattern::new(value) }
            }
            None => Expression::Text(text),
        };
        if self.negated { Expression::Not(Box::new(term)) } else { term }
    }
}

pub fn tokens(mut rest: &str) -> impl Iterator<Item = Token> {
    let all = std::iter::from_fn(move || {
        rest = Some(rest.trim_start()).filter(|rest| !rest.is_empty())?;
        let mut token = Token::default();
        if let Some(after) =
            rest.strip_prefix('-').filter(|after| after.starts_with(|c: char| !c.is_whitespace()))
        {
            token.negated = true;
            rest = after;
        }
        while let Some(character) = rest.chars().next().filter(|character| !character.is_whitespace()) {
            rest = &rest[character.len_utf8()..];
            // A quote opens a phrase at the start of a term or of its value.
            // Elsewhere, or left open, it is text.
            let may_open = character == '"' && token.text.len() == token.colon.map_or(0, |colon| colon + 1);
            if let Some((phrase, after)) = may_open.then(|| phrase(rest)).flatten() {
                token.text.push_str(&phrase);
                token.quoted = true;
                rest = after;
                continue;
            }
            if character == ':' && !token.quoted {
                token.colon.get_or_insert(token.text.len());
            }
            token.text.push(character);
        }
        Some(token)
    });
    all.filter(|token| !token.text.is_empty())
}

/// The text up to the closing quote, and what follows it.
fn phrase(text: &str) -> Option<(String, &str)> {
    let mut phrase = String::new();
    let mut characters = text.chars();
    loop {
        match characters.next()? {
            '"' => return Some((phrase, characters.as_str())),
            '\\' if characters.as_str().starts_with(['"', '\\']) => phrase.extend(characters.next()),
            other => phrase.push(other),
        }
    }
}
