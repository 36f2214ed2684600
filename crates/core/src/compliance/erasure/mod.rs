//! Which selections may erase. An erasure cannot be undone, so it must plainly name what it takes.

mod sample;

use unicode_normalization::char::is_combining_mark;

pub use self::sample::{SAMPLE_EVENTS, SampledEvent, seeks_address};
use crate::search::expression::{Expression, Test};
use crate::search::pattern::Pattern;
use crate::search::selection::{Condition, Selection};
use crate::{Error, ErrorKind, Result};

/// Refuses a selection that could erase events which nobody named.
pub fn check_selection(selection: &Selection) -> Result<()> {
    if *selection == Selection::default() {
        return Err(ErrorKind::InvalidValue
            .because("Say which events to erase, with a filter, a facet, a query, a where or a date."));
    }
    let queries = selection.conditions.iter().filter(|condition| matches!(condition, Condition::Search(_)));
    let mut queries = queries.filter_map(Condition::expression);
    // Together with a filter or a facet, a query can only narrow the selection, so there it may consist of
    // wildcards or exclusions.
    let has_filter = selection.conditions.iter().any(|condition| match condition {
        Condition::Search(_) => false,
        Condition::Where(parsed) => parsed.expression().requires(&is_specific),
        _ => true,
    });
    if !has_filter && selection.wheres().next().is_some() && !queries.clone().any(requires_whole_word) {
        let message = "where has no whole word, value or range that every match must have, so it could erase \
            events that you did not mean. Give one that has no * or NOT.";
        return Err(Error::invalid("where", message));
    }
    let is_allowed = |query: &Expression| requires_whole_word(query) || (has_filter && has_letters(query));
    if queries.all(is_allowed) {
        return Ok(());
    }
    let message = "query has no whole word that every match must hold, so it could erase events that you did \
        not mean. Give such a word, without * or -, or add a filter or a facet.";
    Err(Error::invalid("query", message))
}

fn requires_whole_word(query: &Expression) -> bool {
    query.requires(&is_specific)
}

fn is_specific(term: &Expression) -> bool {
    match term {
        // In `action:*`, the name is no word that the event must hold.
        Expression::Text(pattern) | Expression::TextOrField { value: pattern, .. } => {
            pattern.whole_words().any(has_letter_or_digit)
        }
        Expression::Field(_, Test::Fits(pattern)) => {
            pattern.literal().is_some() || pattern.whole_words().any(has_letter_or_digit)
        }
        Expression::Field(_, Test::Exists) => false,
        _ => true,
    }
}

fn has_letters(query: &Expression) -> bool {
    let has_letter = |pattern: &Pattern| pattern.pieces().iter().any(|piece| has_letter_or_digit(piece));
    query.terms().into_iter().any(|term| matches!(term, Expression::Text(text) | Expression::TextOrField { text, .. } if has_letter(text)))
}

/// A combining mark counts as part of a word, but names nothing by itself.
fn has_letter_or_digit(text: &str) -> bool {
    text.chars().any(|character| character.is_alphanumeric() && !is_combining_mark(character))
}
