//! Finds the subscribers who may want an event, without trying each one's condition on it.

use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;

use edge_audit_core::Result;
use edge_audit_core::access::grant::Grant;
use edge_audit_core::event::Event;
use edge_audit_core::event::facet::Facet;
use edge_audit_core::search::expression::{Expression, Field, Test, Where};
use edge_audit_core::search::matcher::with_matcher;
use edge_audit_core::search::pattern::Pattern;
use edge_audit_core::search::selection::{Condition, Resource, Selection};
use edge_audit_core::search::text::fold;
use edge_audit_core::time::{DAY_SECONDS, Timestamp};
use foldhash::fast::FixedState;
use memchr::{memchr, memmem};

use super::subscription::Subscription;

/// What it costs to tell one subscriber of an event, in the units of a turn's work.
const WORK_TO_ADD: usize = 8;
/// Looking for a piece of text in a raw payload takes this much less than a term of the matcher.
const CHEAPER_THAN_A_TERM: usize = 16;
/// Every event is searched for each piece of text, so a feed that would add more than these has no clues.
const MAX_TEXTS_OF_A_FEED: usize = 4;

/// Which events a subscriber is told of. It must be told of all that it wants, and may be told of others.
pub struct Interest {
    /// Each of those events has one of these. `None` if nothing is common to them.
    clues: Option<Vec<Clue>>,
    /// The follower runs this on the events that have a clue.
    filter: Selection,
    filter_terms: usize,
}

/// Something that an event can be seen to have without being parsed.
enum Clue {
    /// A facet has this value, once folded.
    Facet(Facet, String),
    /// This folded text stands somewhere in the payload.
    Text(String),
}

impl Interest {
    /// For an alert or a sink. `selection_at` gives its selection, in which `now` stands for that time.
    pub fn of_rule(selection_at: impl Fn(Timestamp) -> Result<Selection>) -> Result<Self> {
        let selection = selection_at(Timestamp::default())?;
        let later = selection_at(Timestamp::default().plus_seconds(4000 * DAY_SECONDS)).unwrap_or_default();
        let is_timeless = selection.wheres().map(Where::expression).eq(later.wheres().map(Where::expression));
        Ok(Self::new(clues_of(&selection), if is_timeless { selection } else { Selection::default() }))
    }

    /// A feed's own conditions are its holder's text, so the follower never runs them. The feed does, within a budget. If
    /// it is restricted, they do not even choose its events: none of them is tried on another tenant's.
    pub fn of_feed(grant: &Grant, selection: &Selection) -> Self {
        let restriction = grant.narrow(Selection::default());
        let clues = clues_of(if grant.restriction.is_some() { &restriction } else { selection });
        let count_texts = |clues: &[Clue]| clues.iter().filter(|clue| matches!(clue, Clue::Text(_))).count();
        Self::new(clues.filter(|clues| count_texts(clues) <= MAX_TEXTS_OF_A_FEED), restriction)
    }

    fn new(clues: Option<Vec<Clue>>, filter: Selection) -> Self {
        Self { clues, filter_terms: filter.terms(), filter }
    }
}

/// Every subscription, by its clues.
#[derive(Default)]
pub struct Directory {
    by_facet: BTreeMap<Facet, HashMap<String, Vec<Rc<Subscription>>, FixedState>>,
    by_text: BTreeMap<String, Vec<Rc<Subscription>>>,
    without_clues: Vec<Rc<Subscription>>,
}

impl Directory {
    pub fn of<'a>(subscriptions: impl Iterator<Item = &'a Rc<Subscription>>) -> Self {
        let mut directory = Self::default();
        for subscription in subscriptions {
            let Some(clues) = &subscription.interest.clues else {
                directory.without_clues.push(Rc::clone(subscription));
                continue;
            };
            for clue in clues {
                let listed = match clue {
                    Clue::Facet(facet, value) => {
                        directory.by_facet.entry(*facet).or_default().entry(value.clone()).or_default()
                    }
                    Clue::Text(text) => directory.by_text.entry(text.clone()).or_default(),
                };
                listed.push(Rc::clone(subscription));
            }
        }
        directory
    }

    /// Adds an event to the subscriptions that may want it. It is parsed at most once for all of them. Once `work` has
    /// reached `most_work`, the rest get it untested.
    pub fn announce(&self, event: &Event, work: &mut usize, most_work: usize) {
        let bytes = event.payload.len();
        let text_work = self.by_text.len().saturating_mul(bytes.div_ceil(CHEAPER_THAN_A_TERM));
        let may_search = text_work <= most_work;
        *work += bytes + text_work.min(most_work);
        with_matcher(event, |matches| {
            self.visit_candidates(event, may_search, &mut |subscription| {
                *work += WORK_TO_ADD;
                if subscription.knows_of(event.sequence) {
                    return;
                }
                let Interest { filter, filter_terms, .. } = &subscription.interest;
                // An alert matches the record of a read without what was searched for, which only the alert can do.
                let is_tested = *work < most_work && !event.facets.records_read();
                *work += if is_tested { filter_terms * bytes } else { 0 };
                if !is_tested || matches(filter) {
                    subscription.add(event.sequence..event.sequence + 1);
                }
            })
        });
    }

    fn visit_candidates(&self, event: &Event, may_search: bool, visit: &mut dyn FnMut(&Subscription)) {
        let mut visit_all =
            |listed: &[Rc<Subscription>]| listed.iter().for_each(|subscription| visit(subscription));
        visit_all(&self.without_clues);
        for (&facet, by_value) in &self.by_facet {
            for value in
                event.facet(facet).into_iter().chain(event.facets.listed_texts(facet, &event.payload))
            {
                by_value.get(&*fold(&value)).into_iter().for_each(|listed| visit_all(listed));
            }
        }
        if !self.by_text.is_empty() {
            // An escape or an accent may hide any text, so such a payload has every clue. So has one too large to search.
            let is_plain =
                may_search && event.payload.is_ascii() && memchr(b'\\', event.payload.as_bytes()).is_none();
            let folded = is_plain.then(|| fold(&event.payload));
            let found = self.by_text.iter().filter(|(text, _)| {
                folded
                    .as_ref()
                    .is_none_or(|folded| memmem::find(folded.as_bytes(), text.as_bytes()).is_some())
            });
            found.for_each(|(_, listed)| visit_all(listed));
        }
    }
}

fn clues_of(selection: &Selection) -> Option<Vec<Clue>> {
    best(selection.conditions.iter().map(clues_of_condition))
}

fn clues_of_condition(condition: &Condition) -> Option<Vec<Clue>> {
    let of_facet = |facet, value: &str| Clue::Facet(facet, fold(value).into());
    match condition {
        // An address has many spellings.
        Condition::Facet(Facet::Ip, _) | Condition::AnyFacet(Facet::Ip, _) => None,
        Condition::Facet(facet, value) => Some(vec![of_facet(*facet, value)]),
        Condition::AnyFacet(facet, values) => {
            Some(values.iter().map(|value| of_facet(*facet, value)).collect())
        }
        Condition::Target(Resource { id, .. }) | Condition::About(Resource { id, .. }) => {
            Some(vec![of_facet(Facet::TargetId, id), of_facet(Facet::ParentId, id)])
        }
        Condition::Path(_, value) => Some(vec![Clue::Text(fold(value).into())]),
        _ => clues_of_expression(condition.expression()?),
    }
}

fn clues_of_expression(expression: &Expression) -> Option<Vec<Clue>> {
    match expression {
        Expression::And(parts) => best(parts.iter().map(clues_of_expression)),
        Expression::Or(parts) => Some(
            parts
                .iter()
                .map(clues_of_expression)
                .collect::<Option<Vec<_>>>()?
                .into_iter()
                .flatten()
                .collect(),
        ),
        Expression::Field(Field::Facet(facet), Test::Fits(pattern))
            if let Some(value) = pattern.literal() =>
        {
            Some(vec![Clue::Facet(*facet, value.into())])
        }
        Expression::Field(_, Test::Fits(pattern)) | Expression::Text(pattern) => clue_of_pattern(pattern),
        // Both readings hold the value.
        Expression::TextOrField { value, .. } => clue_of_pattern(value),
        _ => None,
    }
}

/// A term also finds an event by its id, which is not in the payload. So a piece that could be part of an id is no
/// clue.
fn clue_of_pattern(pattern: &Pattern) -> Option<Vec<Clue>> {
    let pieces = pattern
        .pieces()
        .iter()
        .filter(|piece| piece.bytes().any(|byte| byte != b'-' && !byte.is_ascii_hexdigit()));
    pieces.max_by_key(|piece| piece.len()).map(|piece| vec![Clue::Text(piece.clone())])
}

/// Of conditions that must all hold, the clues of one are enough: the tenant's, or else a facet's, or else the fewest.
fn best(choices: impl Iterator<Item = Option<Vec<Clue>>>) -> Option<Vec<Clue>> {
    let rank = |clue: &Clue| match clue {
        Clue::Facet(Facet::Tenant, _) => 0,
        Clue::Facet(..) => 1,
        Clue::Text(_) => 2,
    };
    choices.flatten().min_by_key(|clues| (clues.iter().map(rank).max(), clues.len()))
}
