//! Which events are wanted. [`crate::search::matcher`] decides whether an event is one of them.

use std::ops::{Range, RangeInclusive};

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use crate::error::excerpt;
use crate::event::Sequence;
use crate::event::facet::Facet;
use crate::limits::FILTERS;
use crate::protocols::params::Params;
use crate::search::expression::{Expression, Where};
use crate::search::pattern::Pattern;
use crate::search::query::Query;
use crate::time::Timestamp;
use crate::time::clock::Clock;
use crate::{Error, Result};

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Selection {
    /// Both ends are included.
    pub from: Option<Timestamp>,
    pub to: Option<Timestamp>,
    /// All must hold. Each is tested only on the events that have met those before it.
    pub conditions: Vec<Condition>,
    /// How many of the first conditions are a grant's restriction. Not even an index may try the others on what lies
    /// outside it.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub restricting: usize,
}

fn is_zero(count: &usize) -> bool {
    *count == 0
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Condition {
    /// A path of the payload has exactly this value.
    Path(String, String),
    /// A facet has exactly this value. For `ip`, another spelling of the same address will do.
    Facet(Facet, String),
    /// A facet has one of these values.
    AnyFacet(Facet, Vec<String>),
    /// A facet is absent, or has another value.
    NotFacet(Facet, String),
    /// The text at a path is exactly this value; or the path holds none, and the facet has the value.
    PathElseFacet(String, Facet, String),
    /// One of the event's targets is this resource.
    Target(Resource),
    /// One of the event's targets, or its parent, is this resource.
    About(Resource),
    Search(Query),
    Where(Box<Where>),
    /// The event failed its action's schema when it was written.
    FailsSchema,
    /// The event is not the log's own record of a read.
    NoReadRecord,
    /// None of the event's actions fits one of these patterns. An event may have no action.
    NoActionLike(Vec<Pattern>),
}

/// The type matches in any letter case, the id exactly.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Resource {
    #[serde(rename = "type")]
    pub kind: String,
    pub id: String,
}

impl Condition {
    /// Reads `path:value`.
    pub fn filter(text: &str) -> Result<Self> {
        let (path, value) = text.split_once(':').filter(|(path, _)| !path.is_empty()).ok_or_else(|| {
            Error::invalid(
                "filter",
                format!("filter \"{}\" must be path:value, as in account_id:1.", excerpt(text)),
            )
        })?;
        Ok(Self::Path(path.into(), value.into()))
    }

    pub fn parse_where(source: &str, clock: &Clock) -> Result<Self> {
        Where::parse(source, clock).map(|parsed| Self::Where(Box::new(parsed)))
    }

    /// The tree of a `query` or a `where`. No other condition has one.
    pub fn expression(&self) -> Option<&Expression> {
        match self {
            Self::Search(query) => Some(&query.expression),
            Self::Where(parsed) => Some(parsed.expression()),
            _ => None,
        }
    }
}

impl Selection {
    pub fn of(conditions: Vec<Condition>) -> Self {
        Self { conditions, ..Self::default() }
    }

    /// Takes the native API's selecting parameters out of a query string.
    pub fn take(params: &mut Params, clock: &Clock) -> Result<Self> {
        let mut conditions: Vec<_> =
            params.take_all("filter").iter().map(|text| Condition::filter(text)).collect::<Result<_>>()?;
        for (path, value) in params.take_bracketed("filter") {
            conditions.push(if path.is_empty() {
                Condition::filter(&value)?
            } else {
                Condition::Path(path, value)
            });
        }
        let mut filters = conditions.len();
        for facet in Facet::textual() {
            let mut values = params.take_all(facet.name());
            filters += values.len();
            conditions.extend(match values.len() {
                0 | 1 => values.pop().map(|value| Condition::Facet(facet, value)),
                _ => Some(Condition::AnyFacet(facet, values)),
            });
        }
        if filters > FILTERS {
            return Err(Error::invalid("filter", "There are more than 32 filters. Use fewer."));
        }
        if let Some(query) = params.take("query")? {
            conditions.push(Condition::Search(Query::parse(&query)?));
        }
        if let Some(source) = params.take("where")? {
            conditions.push(Condition::parse_where(&source, clock)?);
        }
        conditions.extend(params.take_choice("schema", &[("invalid", ())])?.map(|()| Condition::FailsSchema));
        let from = take_date(params, "start_date", clock)?.map(|period| *period.start());
        let to = take_date(params, "end_date", clock)?.map(|period| *period.end());
        if from.zip(to).is_some_and(|(from, to)| from > to) {
            return Err(Error::invalid("end_date", "end_date is before start_date. Swap them."));
        }
        Ok(Self { from, to, ..Self::of(conditions) })
    }

    /// What matches both selections.
    #[must_use]
    pub fn and(&self, other: &Self) -> Self {
        let conditions = [self.conditions.clone(), other.conditions.clone()].concat();
        let (from, to) = (self.from.max(other.from), self.to.into_iter().chain(other.to).min());
        Self { from, to, conditions, restricting: self.restricting }
    }

    /// The selection for people to read, in the words of the native API. A name with several values has a list.
    pub fn describe(&self) -> Map<String, Value> {
        let mut all = Map::new();
        let mut filters = Map::new();
        for condition in &self.conditions {
            match condition {
                Condition::Path(path, value) | Condition::PathElseFacet(path, _, value) => {
                    add(&mut filters, path, json!(value));
                }
                Condition::Facet(facet, value) => add(&mut all, facet.name(), json!(value)),
                Condition::AnyFacet(facet, values) => {
                    values.iter().for_each(|value| add(&mut all, facet.name(), json!(value)));
                }
                Condition::NotFacet(facet, value) => add(&mut all, "not", json!({facet.name(): value})),
                Condition::Target(resource) => add(&mut all, "target", json!(resource)),
                Condition::About(resource) => add(&mut all, "target_or_parent", json!(resource)),
                Condition::Search(query) => add(&mut all, "query", json!(query)),
                Condition::Where(parsed) => {
                    let (source, clock) = Where::clone(parsed).into();
                    add(&mut all, "where", json!(source));
                    clock.time_zone.into_iter().for_each(|zone| add(&mut all, "time_zone", json!(zone)));
                }
                Condition::FailsSchema => add(&mut all, "schema", json!("invalid")),
                Condition::NoReadRecord | Condition::NoActionLike(_) => {}
            }
        }
        all.extend((!filters.is_empty()).then(|| ("filter".into(), filters.into())));
        all.extend(self.from.map(|time| ("start_date".into(), json!(time))));
        all.extend(self.to.map(|time| ("end_date".into(), json!(time))));
        all
    }

    /// How many tests the matcher makes of each event.
    pub fn terms(&self) -> usize {
        let terms = |condition: &Condition| condition.expression().map_or(1, |tree| tree.terms().len());
        self.conditions.iter().map(terms).sum()
    }

    pub fn wheres(&self) -> impl Iterator<Item = &Where> {
        self.conditions.iter().filter_map(|condition| match condition {
            Condition::Where(parsed) => Some(&**parsed),
            _ => None,
        })
    }

    /// The earliest and the latest time of a match, where the dates or a `where` set one.
    pub fn bounds(&self) -> (Option<Timestamp>, Option<Timestamp>) {
        let starts =
            self.wheres().map(|parsed| *parsed.times().start()).filter(|&start| start > Timestamp::MIN);
        let ends = self.wheres().map(|parsed| *parsed.times().end()).filter(|&end| end < Timestamp::MAX);
        (starts.chain(self.from).max(), ends.chain(self.to).min())
    }

    pub fn times(&self) -> RangeInclusive<Timestamp> {
        let (from, to) = self.bounds();
        from.unwrap_or(Timestamp::MIN)..=to.unwrap_or(Timestamp::MAX)
    }

    /// The range of sequences that contains every match.
    pub fn sequences(&self) -> Range<Sequence> {
        let mut sequences = 0..Sequence::MAX;
        for part in self.wheres().flat_map(|parsed| parsed.expression().requirements()) {
            if let Expression::Sequence(range) = part {
                sequences = sequences.start.max(*range.start())..sequences.end.min(range.end() + 1);
            }
        }
        sequences
    }
}

fn add(members: &mut Map<String, Value>, name: &str, value: Value) {
    match members.get_mut(name) {
        None => drop(members.insert(name.into(), value)),
        Some(Value::Array(values)) => values.push(value),
        Some(first) => *first = json!([first, value]),
    }
}

fn take_date(params: &mut Params, name: &str, clock: &Clock) -> Result<Option<RangeInclusive<Timestamp>>> {
    let unreadable = || {
        let forms =
            "a date, as in 2019-12-25, or an instant, as in 2019-12-25T22:57:24Z. In a URL, write + as %2B";
        Error::invalid(name, format!("{name} must be {forms}."))
    };
    params.take(name)?.map(|text| clock.zone().read(&text).ok_or_else(unreadable)).transpose()
}
