//! The search language: terms, phrases, wildcards, `-`, `OR` and `name:value`.

mod address;
mod parse;
mod pattern;
mod warnings;

use serde::{Deserialize, Serialize};

pub use pattern::Pattern;

use crate::{Error, Result};

/// A search. It holds when each of its clauses has a term that holds.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Query {
    source: String,
    clauses: Vec<Vec<Term>>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Term {
    pub negated: bool,
    /// The whole term, as text to find.
    pub text: Pattern,
    /// Its second reading, if it has the form `name:value`.
    pub field: Option<(String, Pattern)>,
}

impl Query {
    pub fn parse(source: &str) -> Result<Self> {
        Ok(Self { clauses: parse::clauses(source)?, source: source.to_owned() })
    }

    pub fn clauses(&self) -> &[Vec<Term>] {
        &self.clauses
    }

    /// Warns of terms that look like another search language's syntax, in a sentence or two for each cause. A term
    /// in double quotes is taken to be meant literally.
    ///
    /// Some such terms are also common as plain text, such as `and`. They are reported only if nothing was found.
    pub fn warnings(&self, found_nothing: bool) -> Vec<String> {
        warnings::for_query(&self.source, found_nothing)
    }
}

impl TryFrom<String> for Query {
    type Error = Error;

    fn try_from(source: String) -> Result<Self> {
        Self::parse(&source)
    }
}

impl From<Query> for String {
    fn from(query: Query) -> Self {
        query.source
    }
}
