//! Which events are wanted, and the one matcher that decides.
//!
//! Lists, exports, the live feed, sinks and access rules all ask here. The index only narrows.

use std::borrow::Cow;
use std::cell::OnceCell;

use serde::{Deserialize, Serialize};

use crate::error::excerpt;
use crate::event::Event;
use crate::facet::Facet;
use crate::json::{Document, Value};
use crate::limits::FILTERS;
use crate::params::Params;
use crate::query::{Query, Term};
use crate::text::fold;
use crate::time::Timestamp;
use crate::{Error, Result};

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Selection {
    /// Both ends are included.
    pub from: Option<Timestamp>,
    pub to: Option<Timestamp>,
    /// All must hold.
    pub conditions: Vec<Condition>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Condition {
    /// A path of the payload has exactly this value.
    Path(String, String),
    /// A facet has exactly this value.
    Facet(Facet, String),
    /// A facet is absent, or has another value.
    NotFacet(Facet, String),
    /// The text at a path is exactly this value; or the path holds none, and the facet has the value.
    PathElseFacet(String, Facet, String),
    /// The event's target is this resource.
    Target(Resource),
    /// The event's target, or its parent, is this resource.
    About(Resource),
    Search(Query),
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
}

impl Selection {
    pub fn of(conditions: Vec<Condition>) -> Self {
        Self { conditions, ..Self::default() }
    }

    /// Takes the native API's selecting parameters out of a query string.
    pub fn take(params: &mut Params) -> Result<Self> {
        let mut conditions: Vec<_> =
            params.take_all("filter").iter().map(|text| Condition::filter(text)).collect::<Result<_>>()?;
        for (path, value) in params.take_bracketed("filter") {
            conditions.push(if path.is_empty() {
                Condition::filter(&value)?
            } else {
                Condition::Path(path, value)
            });
        }
        for facet in Facet::textual() {
            conditions.extend(
                params.take_all(facet.name()).into_iter().map(|value| Condition::Facet(facet, value)),
            );
        }
        if conditions.len() > FILTERS {
            return Err(Error::invalid("filter", "There are more than 32 filters. Use fewer."));
        }
        if let Some(query) = params.take("query")? {
            conditions.push(Condition::Search(Query::parse(&query)?));
        }
        let from = take_date(params, "start_date", Timestamp::parse)?;
        let to = take_date(params, "end_date", Timestamp::parse_end)?;
        if from.zip(to).is_some_and(|(from, to)| from > to) {
            return Err(Error::invalid("end_date", "end_date is before start_date. Swap them."));
        }
        Ok(Self { from, to, conditions })
    }

    pub fn times(&self) -> std::ops::RangeInclusive<Timestamp> {
        self.from.unwrap_or(Timestamp::MIN)..=self.to.unwrap_or(Timestamp::MAX)
    }

    pub fn matches(&self, event: &Event) -> bool {
        if !self.times().contains(&event.timestamp) {
            return false;
        }
        let document = OnceCell::new();
        let subject = Subject { event, document: &document, values: OnceCell::new() };
        self.conditions.iter().all(|condition| subject.meets(condition))
    }
}

fn take_date(
    params: &mut Params,
    name: &str,
    parse: fn(&str) -> Option<Timestamp>,
) -> Result<Option<Timestamp>> {
    let unreadable = || {
        let forms =
            "a date, as in 2019-12-25, or an instant, as in 2019-12-25T22:57:24Z. In a URL, write + as %2B";
        Error::invalid(name, format!("{name} must be {forms}."))
    };
    params.take(name)?.map(|text| parse(&text).ok_or_else(unreadable)).transpose()
}

/// An event under test. Its payload is parsed, and its values folded, at most once and only if asked for.
struct Subject<'a, 'e> {
    event: &'e Event,
    document: &'a OnceCell<Option<Document<'e>>>,
    values: OnceCell<Vec<Cow<'a, str>>>,
}

impl<'a> Subject<'a, '_> {
    fn meets(&self, condition: &Condition) -> bool {
        let has = |facet, value: &str| self.event.facet(facet).is_some_and(|text| text == value);
        let is = |kind, id, resource: &Resource| {
            has(id, &resource.id)
                && self.event.facet(kind).is_some_and(|kind| fold(&kind) == fold(&resource.kind))
        };
        match condition {
            Condition::Path(path, value) => self.any_at(path, |text| text == value),
            Condition::Facet(facet, value) => has(*facet, value),
            Condition::NotFacet(facet, value) => !has(*facet, value),
            Condition::PathElseFacet(path, facet, value) => {
                let own = self.root().and_then(|root| root.text_at(path)?.scalar());
                own.map_or_else(|| has(*facet, value), |text| text == *value)
            }
            Condition::Target(resource) => is(Facet::TargetType, Facet::TargetId, resource),
            Condition::About(resource) => {
                is(Facet::TargetType, Facet::TargetId, resource)
                    || is(Facet::ParentType, Facet::ParentId, resource)
            }
            Condition::Search(query) => query
                .clauses()
                .iter()
                .all(|clause| clause.iter().any(|term| self.holds(term) != term.negated)),
        }
    }

    fn holds(&self, term: &Term) -> bool {
        let in_field = term.field.as_ref().is_some_and(|(name, pattern)| {
            let fits = |text: &str| pattern.is_all_of(&fold(text));
            self.any_at(name, fits)
                || Facet::named(name).and_then(|it| self.event.facet(it)).is_some_and(|it| fits(&it))
        });
        in_field || self.values().iter().any(|value| term.text.is_within(value))
    }

    fn any_at(&self, path: &str, test: impl Fn(&str) -> bool) -> bool {
        let mut pick =
            |value: Value<'_>| value.find_flat(&mut |item| item.scalar().filter(|it| test(it)).map(drop));
        self.root().and_then(|root| root.find(path, &mut pick)).is_some()
    }

    fn values(&self) -> &[Cow<'a, str>] {
        self.values.get_or_init(|| {
            let folded = self.root().into_iter().flat_map(Value::scalars).map(|value| match value {
                Cow::Borrowed(text) => fold(text),
                Cow::Owned(text) => fold(&text).into_owned().into(),
            });
            folded.chain([self.event.id.to_string().into()]).collect()
        })
    }

    fn root(&self) -> Option<Value<'a>> {
        self.document.get_or_init(|| Document::parse(&self.event.payload).ok()).as_ref().map(Document::root)
    }
}
