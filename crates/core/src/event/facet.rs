//! Facets: the common fields that filters, access rules and the dialects read from any payload.

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;

use serde::de::{SeqAccess, Visitor};
use serde::ser::SerializeSeq;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::json::{Document, Scanner, quote, unquote};
use crate::limits::TARGETS;

/// The order is stored, in [`Facets`] and in the index. Add new facets at the end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Facet {
    Action,
    ActorId,
    ActorType,
    ActorEmail,
    TargetType,
    TargetId,
    ParentType,
    ParentId,
    Tenant,
    Ip,
    Summary,
    /// The only facet that is any JSON rather than text.
    Changes,
}

impl Facet {
    pub const ALL: [Self; 12] = [
        Self::Action,
        Self::ActorId,
        Self::ActorType,
        Self::ActorEmail,
        Self::TargetType,
        Self::TargetId,
        Self::ParentType,
        Self::ParentId,
        Self::Tenant,
        Self::Ip,
        Self::Summary,
        Self::Changes,
    ];

    /// The facets that hold text, and so can be selected by.
    pub fn textual() -> impl Iterator<Item = Self> {
        Self::ALL.into_iter().filter(|&facet| facet != Self::Changes)
    }

    /// These two have a value for each of an event's targets.
    pub fn is_of_target(self) -> bool {
        matches!(self, Self::TargetType | Self::TargetId)
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::textual().find(|facet| facet.name() == name)
    }

    pub fn name(self) -> &'static str {
        self.definition().0
    }

    pub fn default_paths(self) -> &'static [&'static str] {
        self.definition().1
    }

    /// No path is the default of two facets.
    pub fn is_default_at(self, path: &str) -> bool {
        self.default_paths().contains(&path)
    }

    fn definition(self) -> (&'static str, &'static [&'static str]) {
        match self {
            Self::Action => ("action", &["action", "action_key", "operation.type"]),
            Self::ActorId => ("actor_id", &["actor.id", "actor_id", "user_id", "actor"]),
            Self::ActorType => ("actor_type", &["actor.type", "actor_type", "user_type"]),
            Self::ActorEmail => ("actor_email", &["actor.email", "user_email"]),
            Self::TargetType => (
                "target_type",
                &["target.type", "resource.type", "target_type", "target_kind", "auditable_type"],
            ),
            Self::TargetId => {
                ("target_id", &["target.id", "resource.id", "target_id", "auditable_id", "auditee_href"])
            }
            Self::ParentType => ("parent_type", &["parent.type", "associated_type"]),
            Self::ParentId => ("parent_id", &["parent.id", "associated_id"]),
            // A group is often a team inside an organisation, so the organisation comes first.
            Self::Tenant => {
                ("tenant", &["tenant", "tenant_id", "organization_id", "group_id", "labels.tenant"])
            }
            Self::Ip => ("ip", &["ip", "remote_address", "context.ip"]),
            Self::Summary => ("summary", &["summary", "message", "description"]),
            Self::Changes => ("changes", &["changes", "audited_changes", "resource.changes"]),
        }
    }
}

/// Where each facet's value stands in one payload.
///
/// Spans are stored instead of values, so an event's text is kept once, and later changes to a project's
/// `fields` cannot move an event from one tenant to another.
///
/// It is stored and sent as one list of numbers, which ends after the last one that was set:
///
/// | numbers | hold |
/// | --- | --- |
/// | 24 | a start and a length for each facet |
/// | 1 | the flags |
/// | 4 for each target | the start and the length of its type, then of its id |
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Facets {
    /// In the order of [`Facet`].
    spans: [Span; Facet::ALL.len()],
    flags: usize,
    /// Each target's type and id. An event without this list has one target, which is its two target facets.
    targets: Vec<[Span; 2]>,
    /// The length of the stored list. With it, any list is written back as it was read, and [`Self::fit`] can tell
    /// one that stops in the middle of a span or a target.
    stored_numbers: usize,
}

/// A value's bytes in a payload. Both numbers are 0 if there is no value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Span {
    start: usize,
    length: usize,
}

impl Span {
    fn of(range: &Range<usize>) -> Self {
        Self { start: range.start, length: range.len() }
    }

    fn raw(self, payload: &str) -> Option<&str> {
        payload.get(self.start..self.start.checked_add(self.length)?).filter(|raw| !raw.is_empty())
    }

    fn text(self, payload: &str) -> Option<Cow<'_, str>> {
        self.raw(payload).map(|raw| if raw.starts_with('"') { unquote(raw) } else { Cow::Borrowed(raw) })
    }

    fn numbers(&self) -> [usize; 2] {
        [self.start, self.length]
    }
}

/// Where the flags and the targets are in the stored list. They must not move, so a new facet needs a place
/// somewhere else in it.
const FLAGS_AT: usize = 24;
const TARGETS_AT: usize = FLAGS_AT + 1;
const _: () = assert!(Facet::ALL.len() * 2 == FLAGS_AT);

const FAILS_SCHEMA: usize = 1;
const RECORDS_READ: usize = 2;

/// One of the things that an event was done to.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Target<T> {
    pub kind: Option<T>,
    pub id: Option<T>,
}

impl Facets {
    /// Whether the event failed its action's schema when it was written.
    pub fn fails_schema(&self) -> bool {
        self.flags & FAILS_SCHEMA != 0
    }

    pub fn mark_failed_schema(&mut self) {
        self.set_flag(FAILS_SCHEMA);
    }

    /// Whether the log wrote the event itself, under `audit_reads`. No payload can make this true.
    pub fn records_read(&self) -> bool {
        self.flags & RECORDS_READ != 0
    }

    pub fn mark_records_read(&mut self) {
        self.set_flag(RECORDS_READ);
    }

    fn set_flag(&mut self, flag: usize) {
        self.flags |= flag;
        self.stored_numbers = self.stored_numbers.max(TARGETS_AT);
    }

    /// Stores the list of targets, for an event whose two target facets do not describe them all.
    pub fn set_targets(&mut self, targets: &[Target<Range<usize>>]) {
        let span = |range: &Option<Range<usize>>| range.as_ref().map(Span::of).unwrap_or_default();
        self.targets = targets.iter().map(|target| [span(&target.kind), span(&target.id)]).collect();
        self.stored_numbers = TARGETS_AT + 4 * targets.len();
    }

    pub fn lists_targets(&self) -> bool {
        !self.targets.is_empty()
    }

    /// The memory that its list of targets takes.
    pub fn heap_bytes(&self) -> usize {
        size_of_val(&self.targets[..])
    }

    /// Every target, each with its own type.
    pub fn targets<'a>(&self, payload: &'a str) -> impl Iterator<Item = Target<Cow<'a, str>>> {
        let only = (!self.lists_targets())
            .then(|| [Facet::TargetType, Facet::TargetId].map(|facet| self.spans[facet as usize]));
        let all = only.into_iter().chain(self.targets.iter().copied());
        all.map(|[kind, id]| Target { kind: kind.text(payload), id: id.text(payload) })
    }

    /// A facet's further values: those of each target, or the actions of an activity that has several.
    pub fn listed_texts<'a>(&self, facet: Facet, payload: &'a str) -> impl Iterator<Item = Cow<'a, str>> {
        let targets = (facet.is_of_target() && self.lists_targets()).then(|| self.targets(payload));
        let of_targets = targets
            .into_iter()
            .flatten()
            .filter_map(move |target| if facet == Facet::TargetId { target.id } else { target.kind });
        let actions = (facet == Facet::Action).then(|| self.further_actions(payload)).flatten();
        of_targets.chain(actions.into_iter().flatten().filter_map(|span| span.text(payload)))
    }

    /// A Google Workspace activity has a list of `events`, and its action is the first one's name. The stored list has
    /// no place for the other names, so they are read from the payload.
    fn further_actions(&self, payload: &str) -> Option<Vec<Span>> {
        let action = self.span(Facet::Action)?;
        let before = payload.get(..action.start)?;
        if !before.ends_with(r#""name":"#) || !before.contains(r#""events":["#) {
            return None;
        }
        let document = Document::parse(payload).ok()?;
        let events = document.root().get("events")?.elements();
        let mut names = events.filter_map(|event| Some(event.text_at("name")?.span()));
        (names.next()? == action).then(|| names.take(TARGETS).map(|name| Span::of(&name)).collect())
    }

    pub fn set(&mut self, facet: Facet, span: Range<usize>) {
        self.spans[facet as usize] = Span::of(&span);
        self.stored_numbers = self.stored_numbers.max(2 * (facet as usize + 1));
    }

    /// Whether each span is a JSON value in this payload. Facets from outside the log must be checked so.
    pub fn fit(&self, payload: &str) -> bool {
        let is_json = |mut scanner: Scanner<'_>| scanner.value(0).is_ok() && scanner.end().is_ok();
        let is_value = |span: &Span| {
            *span == Span::default() || span.raw(payload).map(Scanner::new).is_some_and(is_json)
        };
        self.stored_numbers.min(FLAGS_AT).is_multiple_of(2)
            && self.stored_numbers.saturating_sub(TARGETS_AT).is_multiple_of(4)
            && self.spans.iter().chain(self.targets.as_flattened()).all(is_value)
    }

    /// The first textual facet whose value starts at this byte of the payload.
    pub fn starting_at(&self, offset: usize) -> Option<Facet> {
        Facet::textual().find(|&facet| self.start_of(facet) == Some(offset))
    }

    /// The byte of the payload at which a facet's value starts.
    pub fn start_of(&self, facet: Facet) -> Option<usize> {
        Some(self.spans[facet as usize].start).filter(|&start| start > 0)
    }

    /// Whether the value that starts at this byte is the facet's, or for a target facet that of any target.
    pub fn has_value_at(&self, facet: Facet, offset: usize) -> bool {
        let is_listed =
            |[kind, id]: &[Span; 2]| offset == if facet == Facet::TargetId { id.start } else { kind.start };
        self.start_of(facet) == Some(offset) || (facet.is_of_target() && self.targets.iter().any(is_listed))
    }

    /// The dotted path at which a textual facet's value stands.
    pub fn path_of(&self, facet: Facet, payload: &Document<'_>) -> Option<String> {
        let (start, mut found) = (self.start_of(facet)?, None);
        payload.root().visit_scalars(&mut |path, value| {
            if value.span().start == start {
                found = Some(path.to_owned());
            }
        });
        found
    }

    pub fn span(&self, facet: Facet) -> Option<Range<usize>> {
        let start = self.start_of(facet)?;
        Some(start..start + self.spans[facet as usize].length)
    }

    /// The facet's JSON, as written.
    pub fn raw<'a>(&self, facet: Facet, payload: &'a str) -> Option<&'a str> {
        self.spans[facet as usize].raw(payload)
    }

    /// The facet as answers show it. Only `changes` is anything but a string.
    pub fn json(&self, facet: Facet, payload: &str) -> Option<String> {
        let raw = self.raw(facet, payload)?;
        Some(if facet == Facet::Changes || raw.starts_with('"') { raw.into() } else { quote(raw) })
    }

    /// The facet's text. A number counts as its digits.
    pub fn text<'a>(&self, facet: Facet, payload: &'a str) -> Option<Cow<'a, str>> {
        self.spans[facet as usize].text(payload)
    }
}

impl Serialize for Facets {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let targets = self.targets.as_flattened().iter().flat_map(Span::numbers);
        let numbers = self.spans.iter().flat_map(Span::numbers).chain([self.flags]).chain(targets);
        let mut list = serializer.serialize_seq(Some(self.stored_numbers))?;
        numbers.take(self.stored_numbers).try_for_each(|number| list.serialize_element(&number))?;
        list.end()
    }
}

impl<'de> Deserialize<'de> for Facets {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_seq(ListVisitor)
    }
}

/// Runs for every event that is read, so it allocates only for a list of targets.
struct ListVisitor;

impl<'de> Visitor<'de> for ListVisitor {
    type Value = Facets;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a sequence")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Facets, A::Error> {
        let mut facets = Facets::default();
        // A damaged block may claim any length.
        let target_count = list.size_hint().unwrap_or(0).saturating_sub(TARGETS_AT) / 4;
        facets.targets.reserve_exact(target_count.min(TARGETS));
        // The list may end anywhere, and must not be asked for more after that.
        let (mut count, mut has_ended) = (0, false);
        let mut next = || -> Result<Option<usize>, A::Error> {
            let number = if has_ended { None } else { list.next_element()? };
            has_ended = number.is_none();
            count += usize::from(!has_ended);
            Ok(number)
        };
        for span in &mut facets.spans {
            let Some(start) = next()? else { break };
            *span = Span { start, length: next()?.unwrap_or(0) };
        }
        facets.flags = next()?.unwrap_or(0);
        while let Some(start) = next()? {
            let kind = Span { start, length: next()?.unwrap_or(0) };
            let id = Span { start: next()?.unwrap_or(0), length: next()?.unwrap_or(0) };
            facets.targets.push([kind, id]);
        }
        facets.stored_numbers = count;
        Ok(facets)
    }
}
