//! Facets: the common fields that filters, access rules and the dialects read from any payload.

use std::borrow::Cow;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::json::{Document, quote, unquote};

/// The order is stored, in [`Facets`] and in the index. Add new facets at the end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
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

/// Where each facet's value stands in one payload: a byte offset and a length for each, in order.
///
/// Spans are stored instead of values, so an event's text is kept once, and later changes to a project's
/// `fields` cannot move an event from one tenant to another.
///
/// Most events need only those spans. After the last facet may come one number that holds bit flags, and then two
/// spans for each target: its type and its id. An event without that list has one target, which is its two target
/// facets.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Facets(Vec<usize>);

/// The index of the flags in [`Facets`]. It is part of the storage format, so it must not move when a facet is
/// added. The slots before it are all in use, so a new facet needs a slot somewhere else.
const FLAGS_AT: usize = 24;
const _: () = assert!(Facet::ALL.len() * 2 <= FLAGS_AT);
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
        self.has_flag(FAILS_SCHEMA)
    }

    pub fn mark_failed_schema(&mut self) {
        self.set_flag(FAILS_SCHEMA);
    }

    /// Whether the log wrote the event itself, under `audit_reads`. No payload can make this true.
    pub fn records_read(&self) -> bool {
        self.has_flag(RECORDS_READ)
    }

    pub fn mark_records_read(&mut self) {
        self.set_flag(RECORDS_READ);
    }

    fn has_flag(&self, flag: usize) -> bool {
        self.0.get(FLAGS_AT).is_some_and(|flags| flags & flag != 0)
    }

    fn set_flag(&mut self, flag: usize) {
        self.0.resize(self.0.len().max(FLAGS_AT + 1), 0);
        self.0[FLAGS_AT] |= flag;
    }

    /// Stores the list of targets, for an event whose two target facets do not describe them all.
    pub fn set_targets(&mut self, targets: &[Target<Range<usize>>]) {
        self.0.resize(FLAGS_AT + 1, 0);
        let spans = targets.iter().flat_map(|target| [&target.kind, &target.id]);
        self.0.extend(spans.flat_map(|span| span.as_ref().map_or([0, 0], |span| [span.start, span.len()])));
    }

    pub fn lists_targets(&self) -> bool {
        self.0.len() > FLAGS_AT + 1
    }

    /// Every target, each with its own type.
    pub fn targets<'a>(&self, payload: &'a str) -> impl Iterator<Item = Target<Cow<'a, str>>> {
        let listed = self.0.get(FLAGS_AT + 1..).unwrap_or_default().as_chunks().0.iter();
        let text = |start, length| raw_at(payload, start, length).map(text_of);
        let only = (!self.lists_targets()).then(|| Target {
            kind: self.text(Facet::TargetType, payload),
            id: self.text(Facet::TargetId, payload),
        });
        let target = move |&[kind, kind_length, id, id_length]: &[usize; 4]| Target {
            kind: text(kind, kind_length),
            id: text(id, id_length),
        };
        only.into_iter().chain(listed.map(target))
    }

    /// What the list of targets has for a target facet. Nothing for any other facet.
    pub fn listed_texts<'a>(&self, facet: Facet, payload: &'a str) -> impl Iterator<Item = Cow<'a, str>> {
        let targets = (facet.is_of_target() && self.lists_targets()).then(|| self.targets(payload));
        targets
            .into_iter()
            .flatten()
            .filter_map(move |target| if facet == Facet::TargetId { target.id } else { target.kind })
    }

    pub fn set(&mut self, facet: Facet, span: Range<usize>) {
        let at = facet as usize * 2;
        self.0.resize(self.0.len().max(at + 2), 0);
        self.0[at] = span.start;
        self.0[at + 1] = span.len();
    }

    /// Whether each span is a JSON value in this payload. Facets from outside the log must be checked so.
    pub fn fit(&self, payload: &str) -> bool {
        let own = &self.0[..self.0.len().min(FLAGS_AT)];
        let targets = self.0.get(FLAGS_AT + 1..).unwrap_or_default();
        let is_value = |&[start, length]: &[usize; 2]| {
            [start, length] == [0, 0]
                || raw_at(payload, start, length).is_some_and(|raw| Document::parse(raw).is_ok())
        };
        own.len().is_multiple_of(2)
            && targets.len().is_multiple_of(4)
            && [own, targets].iter().all(|spans| spans.as_chunks().0.iter().all(is_value))
    }

    /// The first textual facet whose value starts at this byte of the payload.
    pub fn starting_at(&self, offset: usize) -> Option<Facet> {
        Facet::textual().find(|&facet| self.start_of(facet) == Some(offset))
    }

    /// The byte of the payload at which a facet's value starts.
    pub fn start_of(&self, facet: Facet) -> Option<usize> {
        self.0.get(facet as usize * 2).copied().filter(|&start| start > 0)
    }

    /// Whether the value that starts at this byte is the facet's, or for a target facet that of any target.
    pub fn has_value_at(&self, facet: Facet, offset: usize) -> bool {
        let targets = self.0.get(FLAGS_AT + 1..).filter(|_| facet.is_of_target()).unwrap_or_default();
        let mut starts = targets.iter().skip(if facet == Facet::TargetId { 2 } else { 0 }).step_by(4);
        self.start_of(facet) == Some(offset) || starts.any(|&start| start == offset)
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
        Some(start..start + self.0.get(facet as usize * 2 + 1)?)
    }

    /// The facet's JSON, as written.
    pub fn raw<'a>(&self, facet: Facet, payload: &'a str) -> Option<&'a str> {
        let &[start, length, ..] = self.0.get(facet as usize * 2..)? else { return None };
        raw_at(payload, start, length)
    }

    /// The facet as answers show it. Only `changes` is anything but a string.
    pub fn json(&self, facet: Facet, payload: &str) -> Option<String> {
        let raw = self.raw(facet, payload)?;
        Some(if facet == Facet::Changes || raw.starts_with('"') { raw.into() } else { quote(raw) })
    }

    /// The facet's text. A number counts as its digits.
    pub fn text<'a>(&self, facet: Facet, payload: &'a str) -> Option<Cow<'a, str>> {
        self.raw(facet, payload).map(text_of)
    }
}

fn raw_at(payload: &str, start: usize, length: usize) -> Option<&str> {
    payload.get(start..start.checked_add(length)?).filter(|raw| !raw.is_empty())
}

fn text_of(raw: &str) -> Cow<'_, str> {
    if raw.starts_with('"') { unquote(raw) } else { Cow::Borrowed(raw) }
}
