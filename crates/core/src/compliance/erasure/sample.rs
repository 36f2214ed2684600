//! What a dry run shows of the events that it would erase, so that a person can see whose they are.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::event::facet::Facet;
use crate::event::{Event, Uuid};
use crate::json::Document;
use crate::search::expression::{Expression, Field};
use crate::search::pattern::Pattern;
use crate::search::selection::{Condition, Selection};
use crate::search::text::fold;
use crate::time::Timestamp;

pub const SAMPLE_EVENTS: usize = 20;
const MAX_PATHS: usize = 20;
const TEXT_CHARS: usize = 256;

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct SampledEvent {
    pub id: Uuid,
    pub timestamp: Timestamp,
    pub action: Option<String>,
    pub actor_id: Option<String>,
    pub tenant: Option<String>,
    /// The paths whose values the selection found. It is empty for a match of only the event's time, its id, or an
    /// earlier state.
    pub matched: Vec<String>,
}

/// What a selection looks for in single values. An exclusion finds nothing, so it is not among them.
enum ValueTest<'a> {
    Text(&'a Pattern),
    /// The values of this field, if the test holds for the event.
    Field(Field, Box<dyn Fn(&str) -> bool + 'a>),
}

impl SampledEvent {
    pub fn of(event: &Event, selection: &Selection) -> Self {
        let facet = |facet| event.facet(facet).map(|text| shortened(&text));
        Self {
            id: event.id,
            timestamp: event.timestamp,
            action: facet(Facet::Action),
            actor_id: facet(Facet::ActorId),
            tenant: facet(Facet::Tenant),
            matched: matched_paths(event, selection),
        }
    }
}

/// Whether a term of the selection starts or ends with an email address or an IP address.
pub fn seeks_address(selection: &Selection) -> bool {
    let mut tests = selection.conditions.iter().flat_map(value_tests);
    tests.any(|test| matches!(test, ValueTest::Text(pattern) if pattern.has_address()))
}

fn matched_paths(event: &Event, selection: &Selection) -> Vec<String> {
    let Ok(payload) = Document::parse(&event.payload) else { return Vec::new() };
    let tests: Vec<_> = selection.conditions.iter().flat_map(value_tests).collect();
    let mut paths = Vec::new();
    payload.root().visit_scalars(&mut |path, value| {
        let text = value.scalar().unwrap_or_default();
        let folded = fold(&text);
        let is_in = |field: &Field| match field {
            Field::Facet(facet) => event.facets.has_value_at(*facet, value.span().start),
            Field::Path(_) => field.paths().any(|named| named == path),
        };
        let is_found = |test: &ValueTest<'_>| match test {
            ValueTest::Text(pattern) => !pattern.is_empty() && pattern.is_whole_within(&folded),
            ValueTest::Field(field, passes) => is_in(field) && passes(&text),
        };
        if paths.len() < MAX_PATHS && tests.iter().any(is_found) && !paths.contains(&shortened(path)) {
            paths.push(shortened(path));
        }
    });
    paths
}

fn value_tests(condition: &Condition) -> Vec<ValueTest<'_>> {
    // An event that matches has the value, and for `ip` it may be in another spelling.
    let one_of = |facet: Facet, values: Vec<String>| {
        let passes = move |text: &str| facet == Facet::Ip || values.iter().any(|value| value == text);
        vec![ValueTest::Field(Field::Facet(facet), Box::new(passes))]
    };
    match condition {
        Condition::Path(path, value) => {
            vec![ValueTest::Field(Field::Path(path.clone()), Box::new(move |text| text == value))]
        }
        Condition::Facet(facet, value) => one_of(*facet, vec![value.clone()]),
        Condition::AnyFacet(facet, values) => one_of(*facet, values.clone()),
        _ => condition
            .expression()
            .into_iter()
            .flat_map(Expression::wanted_terms)
            .flat_map(value_tests_of_term)
            .collect(),
    }
}

fn value_tests_of_term(term: &Expression) -> Vec<ValueTest<'_>> {
    match term {
        Expression::Text(pattern) => vec![ValueTest::Text(pattern)],
        Expression::TextOrField { text, name, value } => vec![
            ValueTest::Text(text),
            ValueTest::Field(Field::named(name), Box::new(|text| value.is_all_of(&fold(text)))),
        ],
        Expression::Field(field, test) => {
            vec![ValueTest::Field(field.clone(), Box::new(|text| test.passes(&fold(text))))]
        }
        Expression::Address(_) => vec![ValueTest::Field(Field::Facet(Facet::Ip), Box::new(|_| true))],
        _ => Vec::new(),
    }
}

fn shortened(text: &str) -> String {
    text.chars().take(TEXT_CHARS).collect()
}
