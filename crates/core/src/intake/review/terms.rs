//! The terms of a selection that name a field, and what to say when example events show that one cannot work.

use super::paths;
use crate::error::excerpt;
use crate::event::Event;
use crate::event::facet::Facet;
use crate::intake::redact::FILTERED;
use crate::intake::vendor::plain_name;
use crate::json::Document;
use crate::search::expression::{Expression, Field, Test, quote_if_needed};
use crate::search::selection::{Condition, Selection};
use crate::search::text::fold;

pub struct FieldTerm {
    pub field: Field,
    /// What the field must equal, if that is plain text.
    pub value: Option<String>,
    /// Whether the term is in a language that has them, unlike a filter.
    pub has_wildcards: bool,
    /// In a query, `name:value` is also searched for as text, so the name need not be a field.
    pub may_be_text: bool,
    comparison: Option<Comparison>,
}

#[derive(Clone, Copy)]
enum Comparison {
    Numbers,
    Times,
}

/// The first term of each field.
pub fn of(selection: &Selection) -> Vec<FieldTerm> {
    let mut terms: Vec<FieldTerm> = Vec::new();
    for term in selection.conditions.iter().flat_map(terms_of) {
        match terms.iter_mut().find(|known| known.field == term.field) {
            Some(known) => known.comparison = known.comparison.or(term.comparison),
            None => terms.push(term),
        }
    }
    terms
}

/// Whether a selection that has found events may still have a mistake that only the log can show: a comparison, or a
/// path that no match needs to have.
pub fn may_fail_unseen(selection: &Selection) -> bool {
    let is_optional = |whole: &Expression, term: &Expression| match term {
        Expression::Field(field @ Field::Path(_), test) if *test != Test::Exists => {
            !whole.requires(&|other| matches!(other, Expression::Field(named, _) if named == field))
        }
        _ => false,
    };
    let mut wheres = selection.wheres().map(|parsed| parsed.expression());
    of(selection).iter().any(|term| term.comparison.is_some())
        || wheres.any(|whole| whole.terms().into_iter().any(|term| is_optional(whole, term)))
}

fn terms_of(condition: &Condition) -> Vec<FieldTerm> {
    let term = |field, value: Option<&str>| FieldTerm {
        field,
        value: value.map(str::to_owned),
        has_wildcards: false,
        may_be_text: false,
        comparison: None,
    };
    let of_tree = |part: &Expression| match part {
        Expression::TextOrField { name, value, .. } => {
            Some(FieldTerm { may_be_text: true, ..term(Field::named(name), value.literal()) })
        }
        Expression::Field(field, test) => {
            let (value, comparison) = match test {
                Test::Fits(pattern) => (pattern.literal(), None),
                Test::Numbers(..) => (None, Some(Comparison::Numbers)),
                Test::Times(_) => (None, Some(Comparison::Times)),
                _ => (None, None),
            };
            Some(FieldTerm { has_wildcards: true, comparison, ..term(field.clone(), value) })
        }
        _ => None,
    };
    match condition {
        Condition::Path(path, value) => vec![term(Field::Path(path.clone()), Some(value))],
        Condition::Facet(facet, _) | Condition::AnyFacet(facet, _) => vec![term(Field::Facet(*facet), None)],
        _ => condition.expression().into_iter().flat_map(Expression::terms).filter_map(of_tree).collect(),
    }
}

impl FieldTerm {
    /// A `where` for the events whose value this term cannot compare.
    pub fn skipped_by_comparison(&self) -> Option<String> {
        let name = quote_if_needed(self.field.name());
        let any = match self.comparison? {
            Comparison::Numbers => "(>=0 OR <0)",
            Comparison::Times => ">=0001-01-01",
        };
        Some(format!("{name}:* AND NOT {name}:{any}"))
    }

    /// `skipped` are some of those events. A value with no digit, such as `n/a`, is nothing that was meant to match.
    pub fn skipped_values_warning(&self, skipped: &[Event]) -> Option<String> {
        let mut values = skipped.iter().flat_map(|event| self.field.values(event));
        let example = excerpt(&values.find(|value| value.contains(|c: char| c.is_ascii_digit()))?);
        let readable = match self.comparison? {
            Comparison::Numbers => "plain numbers, such as 1200.75",
            Comparison::Times => "times in ISO 8601, and epoch times",
        };
        Some(format!(
            "The comparison skips values of {} such as \"{example}\": it reads only {readable}. To list those that it \
             skips, write {}",
            excerpt(self.field.name()),
            self.skipped_by_comparison()?
        ))
    }
}

/// What to write in place of a field that the examples lack.
pub fn advice_on_name(field: &Field, examples: &[Event]) -> String {
    let name = field.name();
    let is_meant = |facet: &&str| {
        *facet != name && (plain_name(facet) == plain_name(name) || paths::is_typo(facet, name))
    };
    let payloads: Vec<_> = examples.iter().filter_map(|event| Document::parse(&event.payload).ok()).collect();
    let facet = Facet::textual().map(Facet::name).find(is_meant).map(|facet| format!("Write {facet}."));
    facet
        .or_else(|| paths::advice(name, &payloads))
        .unwrap_or_else(|| "Check its spelling and its capitals.".into())
}

/// Where an event has a value, among the paths that start so.
pub fn advice_on_value(event: &Event, path_start: &str, value: &str) -> Option<String> {
    let folded = fold(value);
    let path = first_path(event, |path, text| path.starts_with(path_start) && fold(text) == folded)?;
    Some(format!("Write {}:{}", quote_if_needed(&excerpt(&path)), quote_if_needed(&excerpt(value))))
}

/// Why a field that the example has can never equal a value: it holds an object, or it is redacted.
pub fn unmatchable_field_warning(field: &Field, value: &str, example: &Event) -> Option<String> {
    let (shown, values) = (excerpt(field.name()), field.values(example));
    if values.contains(FILTERED.trim_matches('"')) {
        return Some(format!("The values of {shown} are redacted, so none of them can be found."));
    }
    let inside = format!("{}.", field.paths().last().filter(|_| values.is_empty())?);
    let advice = advice_on_value(example, &inside, value).or_else(|| {
        let member = first_path(example, |path, _| path.starts_with(&inside))?;
        Some(format!("Name one of its members, such as {}.", excerpt(&member)))
    })?;
    Some(format!("{shown} holds an object, which no value equals. {advice}"))
}

fn first_path(event: &Event, is_wanted: impl Fn(&str, &str) -> bool) -> Option<String> {
    let mut found = None;
    Document::parse(&event.payload).ok()?.root().visit_scalars(&mut |path, value| {
        if found.is_none() && is_wanted(path, &value.scalar().unwrap_or_default()) {
            found = Some(path.to_owned());
        }
    });
    found
}
