//! The one matcher that decides whether an event belongs to a selection.
//!
//! Lists, exports, the live feed, sinks, erasure and access rules all use it. An index may answer in its place only
//! where a test checks that the two agree.

use std::borrow::Cow;
use std::cell::OnceCell;

use crate::event::Event;
use crate::event::facet::Facet;
use crate::json::{Document, Kind, Value};
use crate::search::address::is_or_holds_address;
use crate::search::expression::{Expression, Field, Test};
use crate::search::pattern::Pattern;
use crate::search::selection::{Condition, Resource, Selection};
use crate::search::text::fold;

/// An id's first group has this many hex digits, and its last group starts at [`ID_LAST_GROUP`].
pub const ID_FIRST_GROUP: usize = 8;
pub const ID_LAST_GROUP: usize = 24;

impl Selection {
    pub fn matches(&self, event: &Event) -> bool {
        self.matches_with(event, None, 0)
    }

    /// As [`Self::matches`], under the rules of erasure: a term finds an id only whole, and `appended` is searched too.
    /// That is the event's appended text, folded, however long it is. The first `whole_addresses` conditions also find
    /// an address only whole.
    pub fn matches_for_erasure(&self, event: &Event, appended: &[String], whole_addresses: usize) -> bool {
        self.matches_with(event, Some(appended), whole_addresses)
    }

    fn matches_with(&self, event: &Event, erasure: Option<&[String]>, whole_addresses: usize) -> bool {
        if !self.times().contains(&event.timestamp) {
            return false;
        }
        let (document, values) = (OnceCell::new(), OnceCell::new());
        let mut candidate =
            Candidate { event, erasure, finds_whole_addresses: false, document: &document, values };
        self.conditions.iter().enumerate().all(|(index, condition)| {
            candidate.finds_whole_addresses = index < whole_addresses;
            candidate.meets(condition)
        })
    }
}

/// Runs work that tests one event against many selections. The event is parsed at most once for all of them.
pub fn with_matcher<T>(event: &Event, work: impl FnOnce(&dyn Fn(&Selection) -> bool) -> T) -> T {
    let (document, values) = (OnceCell::new(), OnceCell::new());
    let candidate =
        Candidate { event, erasure: None, finds_whole_addresses: false, document: &document, values };
    work(&|selection| {
        selection.times().contains(&event.timestamp)
            && selection.conditions.iter().all(|condition| candidate.meets(condition))
    })
}

/// An event under test. Its payload is parsed, and its values folded, at most once and only if asked for.
struct Candidate<'a, 'e> {
    event: &'e Event,
    /// Under erasure, the appended text.
    erasure: Option<&'a [String]>,
    finds_whole_addresses: bool,
    document: &'a OnceCell<Option<Document<'e>>>,
    values: OnceCell<Vec<Cow<'a, str>>>,
}

impl<'a> Candidate<'a, '_> {
    fn meets(&self, condition: &Condition) -> bool {
        match condition {
            Condition::Path(path, value) => self.any_value_at(path, |text| text == value),
            Condition::Facet(facet, value) => self.has_facet_value(*facet, value),
            Condition::AnyFacet(facet, values) => {
                values.iter().any(|value| self.has_facet_value(*facet, value))
            }
            Condition::NotFacet(facet, value) => !self.has_facet_value(*facet, value),
            Condition::PathElseFacet(path, facet, value) => {
                let own = self.root().and_then(|root| root.text_at(path)?.scalar());
                own.map_or_else(|| self.has_facet_value(*facet, value), |text| text == *value)
            }
            Condition::Target(resource) => self.has_target(resource),
            Condition::About(resource) => self.has_target(resource) || self.has_parent(resource),
            Condition::FailsSchema => self.event.facets.fails_schema(),
            Condition::NoReadRecord => !self.event.facets.records_read(),
            Condition::NoActionLike(patterns) => {
                !self.any_facet_value(Facet::Action, |action| Pattern::any_is_all_of(patterns, action))
            }
            Condition::Search(_) | Condition::Where(_) => {
                condition.expression().is_some_and(|tree| self.satisfies(tree))
            }
        }
    }

    fn satisfies(&self, expression: &Expression) -> bool {
        match expression {
            Expression::And(parts) => parts.iter().all(|part| self.satisfies(part)),
            Expression::Or(parts) => parts.iter().any(|part| self.satisfies(part)),
            Expression::Not(inner) => !self.satisfies(inner),
            Expression::Text(pattern) => self.has_text(pattern),
            Expression::TextOrField { text, name, value } => {
                self.has_named_value(name, value) || self.has_text(text)
            }
            Expression::Field(Field::Facet(Facet::Ip), test @ Test::Network(_)) => {
                self.any_facet_value(Facet::Ip, |text| test.passes(text))
            }
            Expression::Field(Field::Facet(facet), test) => {
                self.any_facet_value(*facet, |text| test.passes(&fold(text)))
            }
            Expression::Field(field, Test::Exists) => field.paths().any(|path| self.has_path(path)),
            Expression::Field(field, test) => {
                field.paths().any(|path| self.any_value_at(path, |text| test.passes(&fold(text))))
            }
            Expression::Address(address) => self.has_facet_value(Facet::Ip, address),
            Expression::Time(times) => times.contains(&self.event.timestamp),
            Expression::Sequence(sequences) => sequences.contains(&self.event.sequence),
        }
    }

    fn has_path(&self, path: &str) -> bool {
        let mut pick =
            |value: Value<'_>| value.find_flat(&mut |item| (item.kind() != Kind::Null).then_some(()));
        self.root().and_then(|root| root.find(path, &mut pick)).is_some()
    }

    fn has_facet_value(&self, facet: Facet, value: &str) -> bool {
        self.any_facet_value(facet, |text| {
            if facet == Facet::Ip { is_or_holds_address(text, value) } else { text == value }
        })
    }

    /// A target facet has a value for each target, and the action one for each event of an activity.
    fn any_facet_value(&self, facet: Facet, test: impl Fn(&str) -> bool) -> bool {
        let listed = self.event.facets.listed_texts(facet, &self.event.payload);
        self.event.facet(facet).into_iter().chain(listed).any(|text| test(&text))
    }

    fn has_target(&self, resource: &Resource) -> bool {
        self.event
            .facets
            .targets(&self.event.payload)
            .any(|target| is_resource(target.kind, target.id, resource))
    }

    fn has_parent(&self, resource: &Resource) -> bool {
        is_resource(self.event.facet(Facet::ParentType), self.event.facet(Facet::ParentId), resource)
    }

    fn has_named_value(&self, name: &str, value: &Pattern) -> bool {
        let fits = |text: &str| value.is_all_of(&fold(text));
        self.any_value_at(name, fits)
            || Facet::named(name).is_some_and(|facet| self.any_facet_value(facet, fits))
    }

    fn has_text(&self, pattern: &Pattern) -> bool {
        let is_within =
            if self.finds_whole_addresses { Pattern::is_whole_within } else { Pattern::is_within };
        pattern.is_empty()
            || self.values().iter().any(|value| is_within(pattern, value))
            || self.erasure.unwrap_or_default().iter().any(|text| is_within(pattern, text))
            || self.has_id(pattern)
    }

    /// An id is random, so a short term would match some id by chance. A term must therefore start with the
    /// id's first group, or end with its last.
    fn has_id(&self, pattern: &Pattern) -> bool {
        let mut buffer = uuid::Uuid::encode_buffer();
        let id = &*self.event.id.hyphenated().encode_lower(&mut buffer);
        if self.erasure.is_some() {
            return pattern.literal() == Some(id);
        }
        let is_anchored = pattern.first_piece().starts_with(&id[..ID_FIRST_GROUP])
            || pattern.last_piece().ends_with(&id[ID_LAST_GROUP..]);
        is_anchored && pattern.is_within(id)
    }

    fn any_value_at(&self, path: &str, test: impl Fn(&str) -> bool) -> bool {
        let mut pick =
            |value: Value<'_>| value.find_flat(&mut |item| item.scalar().filter(|text| test(text)).map(drop));
        self.root().and_then(|root| root.find(path, &mut pick)).is_some()
    }

    fn values(&self) -> &[Cow<'a, str>] {
        self.values.get_or_init(|| {
            let folded = self.root().into_iter().flat_map(Value::scalars).map(|value| match value {
                Cow::Borrowed(text) => fold(text),
                Cow::Owned(text) => fold(&text).into_owned().into(),
            });
            folded.collect()
        })
    }

    fn root(&self) -> Option<Value<'a>> {
        self.document.get_or_init(|| Document::parse(&self.event.payload).ok()).as_ref().map(Document::root)
    }
}

fn is_resource(kind: Option<Cow<'_, str>>, id: Option<Cow<'_, str>>, resource: &Resource) -> bool {
    id.is_some_and(|id| id == resource.id) && kind.is_some_and(|kind| fold(&kind) == fold(&resource.kind))
}
