//! The search language: terms, phrases, wildcards, `-`, `OR` and `name:value`.

mod parse;
mod warnings;

use serde::{Deserialize, Serialize};

use crate::search::expression::Expression;
use crate::{Error, Result};

/// A parsed `query`. It is serialised as its source text, and parsed again on arrival.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Query {
    source: String,
    pub(super) expression: Expression,
}

impl Query {
    pub fn parse(source: &str) -> Result<Self> {
        Ok(Self { expression: parse::parse(source)?, source: source.to_owned() })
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
