//! Facets: the common fields that filters, access rules and the dialects read from any payload.

use std::borrow::Cow;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::json::unquote;

/// The order is stored, in [`Facets`] and in the index. Add new facets at the end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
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
    /// The index depends on these paths: changing them needs a migration.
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
            Self::Tenant => {
                ("tenant", &["tenant", "tenant_id", "group_id", "organization_id", "labels.tenant"])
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
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Facets(Vec<usize>);

impl Facets {
    pub fn set(&mut self, facet: Facet, span: Range<usize>) {
        let at = facet as usize * 2;
        self.0.resize(self.0.len().max(at + 2), 0);
        (self.0[at], self.0[at + 1]) = (span.start, span.len());
    }

    /// The facets whose value starts at this byte of the payload.
    pub fn starting_at(&self, offset: usize) -> impl Iterator<Item = Facet> {
        let spans = Facet::textual().zip(self.0.chunks_exact(2));
        spans.filter(move |(_, span)| span[0] == offset).map(|(facet, _)| facet)
    }

    /// The facet's JSON, as written.
    pub fn raw<'a>(&self, facet: Facet, payload: &'a str) -> Option<&'a str> {
        let &[start, length, ..] = self.0.get(facet as usize * 2..)? else { return None };
        payload.get(start..start.checked_add(length)?).filter(|raw| !raw.is_empty())
    }

    /// The facet's text. A number counts as its digits.
    pub fn text<'a>(&self, facet: Facet, payload: &'a str) -> Option<Cow<'a, str>> {
        self.raw(facet, payload)
            .map(|raw| if raw.starts_with('"') { unquote(raw) } else { Cow::Borrowed(raw) })
    }
}
