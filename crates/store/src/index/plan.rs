//! What to ask the index for a selection.
//!
//! A plan never misses a match. Where it may also find events that do not match, it says so with [`Plan::Inexact`],
//! and the matcher checks them.

use edge_audit_core::event::facet::Facet;
use edge_audit_core::search::address::parse_address;
use edge_audit_core::search::expression::{Expression, Field, Test};
use edge_audit_core::search::matcher::{ID_FIRST_GROUP, ID_LAST_GROUP};
use edge_audit_core::search::pattern::Pattern;
use edge_audit_core::search::selection::{Condition, Resource, Selection};
use edge_audit_core::search::text::{fold, words};
use ipnet::IpNet;

use super::keys;
use super::words::WordTest;
use crate::shard::bounds::Bounds;
use crate::shard::search::Search;

#[derive(Clone, Debug)]
pub enum Plan {
    /// With no parts, every event.
    And(Vec<Plan>),
    Or(Vec<Plan>),
    Not(Box<Plan>),
    /// What this finds may match, and nothing else does.
    Inexact(Box<Plan>),
    /// These words, side by side in one value.
    Phrase(Vec<WordTest>),
    Facet(Facet, ValueTest),
    /// The events whose list of targets has this one.
    ListedTarget(Resource),
    Path(String, ValueTest),
    /// The events whose `ip` has an address in this network.
    Network(IpNet),
    Within(Bounds),
    Key(Vec<u8>),
    /// The events whose id may have this first group, or this last one.
    FirstIdGroup(u32),
    LastIdGroup(u64),
}

#[derive(Clone, Debug)]
pub enum ValueTest {
    Exactly(String),
    /// The whole value, once folded.
    Folded(String),
    Passes(Test),
}

impl ValueTest {
    fn of(test: &Test) -> Self {
        match test {
            Test::Fits(pattern) if let Some(text) = pattern.literal() => Self::Folded(text.into()),
            _ => Self::Passes(test.clone()),
        }
    }
}

impl Plan {
    /// It has a part for each condition, in their order.
    pub fn of(search: &Search) -> Self {
        let planner = |index| if index < search.whole_addresses { whole_address } else { text };
        let conditions = search.selection.conditions.iter().enumerate();
        Self::And(conditions.map(|(index, part)| condition(part, planner(index))).collect())
    }

    /// The changed events that may once have matched.
    pub fn of_past(selection: &Selection) -> Self {
        let each = Self::And(selection.conditions.iter().map(past_condition).collect());
        Self::And(vec![
            Self::Key(keys::CHANGED.into()),
            Self::Or(vec![each, Self::Key(keys::LONG_PAST.into())]),
        ])
    }

    pub fn is_everything(&self) -> bool {
        match self {
            Self::And(parts) => parts.iter().all(Self::is_everything),
            Self::Or(parts) => parts.iter().any(Self::is_everything),
            _ => false,
        }
    }

    /// Whether some term leads to the candidates. Without one, a search has to consider every event.
    pub fn narrows(&self) -> bool {
        match self {
            Self::And(parts) => parts.iter().any(Self::narrows),
            Self::Or(parts) => parts.iter().all(Self::narrows),
            Self::Inexact(inner) => inner.narrows(),
            Self::Not(_) => false,
            _ => true,
        }
    }

    /// Whether the index can tell every match, the odd event aside, without the matcher.
    pub fn is_exact(&self) -> bool {
        match self {
            Self::And(parts) | Self::Or(parts) => parts.iter().all(Self::is_exact),
            Self::Not(inner) => inner.is_exact(),
            Self::Inexact(_) => false,
            _ => true,
        }
    }

    fn inexact(self) -> Self {
        Self::Inexact(Box::new(self))
    }

    fn negated(self) -> Self {
        Self::Not(Box::new(self))
    }
}

/// How a term that may be anywhere in a value is planned.
type TextPlanner = fn(&Pattern) -> Plan;

fn condition(condition: &Condition, text: TextPlanner) -> Plan {
    match condition {
        Condition::Path(path, value) => Plan::Path(path.clone(), ValueTest::Exactly(value.clone())),
        Condition::Facet(name, value) => facet(*name, value),
        Condition::AnyFacet(name, values) => {
            Plan::Or(values.iter().map(|value| facet(*name, value)).collect())
        }
        Condition::NotFacet(name, value) => facet(*name, value).negated(),
        Condition::PathElseFacet(path, name, value) => {
            Plan::Or(vec![Plan::Path(path.clone(), ValueTest::Exactly(value.clone())), facet(*name, value)])
                .inexact()
        }
        Condition::FailsSchema => Plan::Key(keys::FAILS_SCHEMA.into()),
        Condition::NoReadRecord => Plan::Key(keys::RECORDS_READ.into()).negated(),
        Condition::Target(resource) => target(resource),
        Condition::About(about) => {
            Plan::Or(vec![target(about), resource(Facet::ParentType, Facet::ParentId, about)])
        }
        Condition::Search(_) | Condition::Where(_) => {
            let parts = condition.expression().into_iter().flat_map(Expression::requirements);
            // The search's bounds already limit it to the times and sequences that every match must have.
            let parts = parts.filter(|part| !matches!(part, Expression::Time(_) | Expression::Sequence(_)));
            Plan::And(parts.map(|part| expression(part, text)).collect())
        }
    }
}

fn expression(part: &Expression, text: TextPlanner) -> Plan {
    match part {
        Expression::And(parts) => Plan::And(parts.iter().map(|part| expression(part, text)).collect()),
        Expression::Or(parts) => Plan::Or(parts.iter().map(|part| expression(part, text)).collect()),
        Expression::Not(inner) => expression(inner, text).negated(),
        Expression::Text(pattern) => {
            Plan::Or([text(pattern)].into_iter().chain(id_groups(pattern)).collect())
        }
        Expression::TextOrField { text: whole, name, value } => {
            let test = ValueTest::of(&Test::Fits(value.clone()));
            let mut readings = vec![text(whole)];
            readings.extend(id_groups(whole));
            readings.extend(Facet::named(name).map(|facet| Plan::Facet(facet, test.clone())));
            readings.push(Plan::Path(name.clone(), test));
            Plan::Or(readings)
        }
        Expression::Field(Field::Facet(Facet::Ip), Test::Network(network)) => Plan::Network(*network),
        Expression::Field(Field::Facet(facet), test) => Plan::Facet(*facet, ValueTest::of(test)),
        Expression::Field(field, test) => {
            Plan::Or(field.paths().map(|path| Plan::Path(path.into(), ValueTest::of(test))).collect())
        }
        Expression::Address(address) => facet(Facet::Ip, address),
        Expression::Time(times) => Plan::Within(Bounds { times: times.clone(), ..Bounds::ALL }),
        Expression::Sequence(range) => {
            Plan::Within(Bounds { sequences: *range.start()..range.end() + 1, ..Bounds::ALL })
        }
    }
}

fn facet(facet: Facet, value: &str) -> Plan {
    let exactly = |value: String| Plan::Facet(facet, ValueTest::Exactly(value));
    match parse_address(value).filter(|_| facet == Facet::Ip) {
        Some(address) => Plan::Or(vec![
            exactly(value.into()),
            exactly(address.to_string()),
            Plan::Key(keys::address(address)),
        ]),
        None => exactly(value.into()),
    }
}

/// In an event with several targets, the type and the id could each be another's, so only the pair counts.
fn target(target: &Resource) -> Plan {
    let only_target = Plan::And(vec![
        resource(Facet::TargetType, Facet::TargetId, target),
        Plan::Key(keys::LISTS_TARGETS.into()).negated(),
    ]);
    Plan::Or(vec![only_target, Plan::ListedTarget(target.clone())])
}

fn resource(kind: Facet, id: Facet, resource: &Resource) -> Plan {
    Plan::And(vec![
        facet(id, &resource.id),
        Plan::Facet(kind, ValueTest::Folded(fold(&resource.kind).into())),
    ])
}

/// The events that hold a pattern somewhere in one value.
pub fn text(pattern: &Pattern) -> Plan {
    let pieces = pattern.pieces();
    let mut phrases = Vec::new();
    let mut is_exact = pieces.iter().filter(|piece| !piece.is_empty()).count() <= 1;
    for (index, piece) in pieces.iter().enumerate().filter(|(_, piece)| !piece.is_empty()) {
        let (tests, is_whole) = WordTest::for_piece(piece, index > 0, index + 1 < pieces.len());
        is_exact &= is_whole;
        phrases.extend((!tests.is_empty()).then_some(Plan::Phrase(tests)));
    }
    if is_exact { Plan::And(phrases) } else { Plan::And(phrases).inexact() }
}

/// As [`text`], where an address matches only whole. The matcher decides for the events in which it may be part of a
/// longer one.
fn whole_address(pattern: &Pattern) -> Plan {
    let longer: Vec<_> = pattern.longer_addresses().iter().map(text).collect();
    if longer.is_empty() {
        return text(pattern);
    }
    Plan::And(vec![
        text(pattern),
        Plan::Or(vec![Plan::Or(longer).negated(), Plan::And(Vec::new()).inexact()]),
    ])
}

fn id_groups(pattern: &Pattern) -> impl Iterator<Item = Plan> {
    let number = |digits: Option<&str>| {
        u64::from_str_radix(digits.filter(|text| text.bytes().all(|byte| byte.is_ascii_hexdigit()))?, 16).ok()
    };
    let (start, end) = (pattern.first_piece(), pattern.last_piece());
    let first = number(start.get(..ID_FIRST_GROUP)).map(|group| Plan::FirstIdGroup(group as u32));
    let last =
        number(end.len().checked_sub(36 - ID_LAST_GROUP).and_then(|at| end.get(at..))).map(Plan::LastIdGroup);
    first.into_iter().chain(last)
}

fn all_of(past_words: &mut dyn Iterator<Item = &str>) -> Plan {
    Plan::And(past_words.map(|word| Plan::Key(keys::past_word(word))).collect())
}

fn past_expression(part: &Expression) -> Plan {
    match part {
        Expression::And(parts) => Plan::And(parts.iter().map(past_expression).collect()),
        Expression::Or(parts) => Plan::Or(parts.iter().map(past_expression).collect()),
        Expression::Text(pattern)
        | Expression::TextOrField { value: pattern, .. }
        | Expression::Field(_, Test::Fits(pattern)) => all_of(&mut pattern.whole_words()),
        _ => Plan::And(Vec::new()),
    }
}

fn past_condition(condition: &Condition) -> Plan {
    let value = |value: &String| all_of(&mut words(&fold(value)));
    match condition {
        // An address has many spellings, and an exclusion has no words.
        Condition::Facet(Facet::Ip, _) | Condition::AnyFacet(Facet::Ip, _) | Condition::NotFacet(..) => {
            Plan::And(Vec::new())
        }
        Condition::Path(_, text) | Condition::Facet(_, text) | Condition::PathElseFacet(_, _, text) => {
            value(text)
        }
        Condition::Search(_) | Condition::Where(_) => {
            Plan::And(condition.expression().into_iter().map(past_expression).collect())
        }
        // No change alters this.
        Condition::FailsSchema => Plan::Key(keys::FAILS_SCHEMA.into()),
        Condition::NoReadRecord => Plan::And(Vec::new()),
        Condition::AnyFacet(_, texts) => Plan::Or(texts.iter().map(value).collect()),
        Condition::Target(resource) | Condition::About(resource) => value(&resource.id),
    }
}
