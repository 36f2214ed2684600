//! The language of the `where` parameter: fields, comparisons, `AND`, `OR`, `NOT` and brackets.
//!
//! It follows the conventions of Lucene, KQL and Datadog. Unlike a [`crate::search::query::Query`], it can have syntax
//! errors.

mod field;
mod lexer;
mod number;
mod parse;
mod test;
mod values;
mod warnings;

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

pub use self::field::Field;
pub use self::number::Decimal;
pub use self::test::Test;
use self::warnings::Warnings;
use crate::event::Sequence;
use crate::search::pattern::Pattern;
use crate::time::Timestamp;
use crate::time::clock::Clock;
use crate::{Error, Result};

/// What a `where` or a `query` parses into.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Expression {
    /// With no parts, every event.
    And(Vec<Expression>),
    Or(Vec<Expression>),
    Not(Box<Expression>),
    /// A word or a phrase in any value.
    Text(Pattern),
    /// A query's `name:value`. Either the whole term is found as `text`, or `value` is all of a value at the path
    /// `name` or of the facet `name`. Unlike a [`Field`], the name keeps a leading `@` or `payload.`.
    TextOrField {
        text: Pattern,
        name: String,
        value: Pattern,
    },
    /// One of the field's values passes the test.
    Field(Field, Test),
    /// The `ip` facet holds this address, in any spelling.
    Address(String),
    Time(RangeInclusive<Timestamp>),
    Sequence(RangeInclusive<Sequence>),
}

impl Expression {
    /// The parts that must all hold.
    pub fn requirements(&self) -> Vec<&Self> {
        match self {
            Self::And(parts) => parts.iter().flat_map(Self::requirements).collect(),
            other => vec![other],
        }
    }

    /// Every part that has no parts of its own.
    pub fn terms(&self) -> Vec<&Self> {
        match self {
            Self::And(parts) | Self::Or(parts) => parts.iter().flat_map(Self::terms).collect(),
            Self::Not(inner) => inner.terms(),
            term => vec![term],
        }
    }

    /// Those of the [`Self::terms`] that no `NOT` stands over.
    pub fn wanted_terms(&self) -> Vec<&Self> {
        match self {
            Self::And(parts) | Self::Or(parts) => parts.iter().flat_map(Self::wanted_terms).collect(),
            Self::Not(_) => Vec::new(),
            term => vec![term],
        }
    }

    /// Whether every match has to meet some term that `is_wanted` picks.
    pub fn requires(&self, is_wanted: &impl Fn(&Self) -> bool) -> bool {
        match self {
            Self::And(parts) => parts.iter().any(|part| part.requires(is_wanted)),
            Self::Or(parts) => parts.iter().all(|part| part.requires(is_wanted)),
            Self::Not(_) => false,
            term => is_wanted(term),
        }
    }
}

/// A parsed `where`. It is serialised as its source text and its clock, and parsed again on arrival.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "(String, Clock)", into = "(String, Clock)")]
pub struct Where {
    source: String,
    clock: Clock,
    expression: Expression,
    times: RangeInclusive<Timestamp>,
    warnings: Warnings,
}

impl Where {
    pub fn parse(source: &str, clock: &Clock) -> Result<Self> {
        let (expression, warnings) = parse::parse(source, clock)?;
        let mut times = Timestamp::MIN..=Timestamp::MAX;
        for part in expression.requirements() {
            if let Expression::Time(range) = part {
                times = *times.start().max(range.start())..=*times.end().min(range.end());
            }
        }
        Ok(Self { source: source.to_owned(), clock: clock.clone(), expression, times, warnings })
    }

    pub fn expression(&self) -> &Expression {
        &self.expression
    }

    /// The range of time that contains every match.
    pub fn times(&self) -> &RangeInclusive<Timestamp> {
        &self.times
    }

    /// Warnings about parts that are valid, but may not mean what the user intended. Some are given only if
    /// the search `found_nothing`.
    pub fn warnings(&self, found_nothing: bool) -> Vec<String> {
        self.warnings.to_show(found_nothing)
    }
}

impl TryFrom<(String, Clock)> for Where {
    type Error = Error;

    fn try_from((source, clock): (String, Clock)) -> Result<Self> {
        Self::parse(&source, &clock)
    }
}

impl From<Where> for (String, Clock) {
    fn from(parsed: Where) -> Self {
        (parsed.source, parsed.clock)
    }
}

/// Text in quotes, so that it stands for itself as a name or a value.
pub fn quote(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', r"\\").replace('"', "\\\"").replace('*', r"\*"))
}

/// As [`quote`], but a plain name or word is left bare.
pub fn quote_if_needed(text: &str) -> String {
    let is_plain = text.starts_with(|c: char| c.is_ascii_alphabetic())
        && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_.".contains(&byte));
    if is_plain { text.to_owned() } else { quote(text) }
}
