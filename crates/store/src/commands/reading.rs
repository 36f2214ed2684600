//! Commands that read events.

use edge_audit_core::Result;
use edge_audit_core::event::facet::Facet;
use edge_audit_core::event::{Event, Position, Sequence, Uuid};
use edge_audit_core::proof::EntryKind;
use edge_audit_core::search::selection::{Condition, Selection};
use edge_audit_core::time::Timestamp;
use serde::{Deserialize, Serialize};

use super::Locator;
use crate::packed_events::PackedEvents;

#[derive(Serialize, Deserialize)]
pub struct Get {
    pub event: Locator,
    /// An event that fails these is not found.
    pub within: Vec<Condition>,
    pub with_version: bool,
}

/// An event, with all the text of one of its top-level fields, however much has been appended to it.
#[derive(Serialize, Deserialize)]
pub struct GetText {
    pub event: Locator,
    pub field: String,
}

#[derive(Serialize, Deserialize)]
pub struct Found {
    pub event: Event,
    /// The event's rank by arrival, from 1, among those with its target. Absent without a target.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub version: Option<u64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub text: Option<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Order {
    #[default]
    Newest,
    Oldest,
    Arrival,
    /// Ascending, with events that lack the facet first, and ties oldest first. It takes no cursor, and only
    /// conditions on facets.
    Facet(Facet),
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Cursor {
    After(Uuid),
    Before(Uuid),
    /// After a place in the list, whether or not an event is there.
    Past(Position),
}

/// One page. It may hold fewer than `limit` when payloads are large.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct List {
    pub selection: Selection,
    pub order: Order,
    pub cursor: Option<Cursor>,
    pub skip: u64,
    pub limit: usize,
    pub with_total: bool,
    pub with_versions: bool,
    /// Whether the caller wants only [`Page::take_events`], so that the page may be packed.
    #[serde(default)]
    pub packed: bool,
}

/// One page of the log as it stood at a given size. The first page, which has none, is noted in the log.
#[derive(Clone, Serialize, Deserialize)]
pub struct Export {
    pub selection: Selection,
    pub order: Order,
    pub format: String,
    pub resume: Option<Resume>,
    /// Tells a call that is sent again from another export.
    #[serde(default)]
    pub request_id: Option<String>,
    /// Whether the caller wants only [`Page::take_events`], so that the page may be packed.
    #[serde(default)]
    pub packed: bool,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Resume {
    pub size: u64,
    pub past: Position,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Page {
    pub items: Vec<Found>,
    pub has_more: bool,
    pub total: Option<u64>,
    /// Where an export goes on.
    pub resume: Option<Resume>,
    /// The log's last entry when a list began to be read. Earlier releases do not give it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub live_after: Option<Sequence>,
    /// In place of `items`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub packed: Option<PackedEvents>,
}

impl Page {
    pub fn pack(&mut self) -> Result<()> {
        self.packed = Some(PackedEvents::of(self.take_events()?)?);
        Ok(())
    }

    pub fn take_events(&mut self) -> Result<Vec<Event>> {
        match self.packed.take() {
            Some(packed) => packed.unpack(),
            None => Ok(std::mem::take(&mut self.items).into_iter().map(|found| found.event).collect()),
        }
    }
}

#[derive(Serialize, Deserialize)]
pub struct GetHistory {
    pub event: Uuid,
    pub after: Option<Sequence>,
    pub limit: usize,
}

#[derive(Default, Serialize, Deserialize)]
pub struct History {
    pub states: Vec<PastState>,
    pub has_more: bool,
}

#[derive(Serialize, Deserialize)]
pub struct PastState {
    pub kind: EntryKind,
    pub sequence: Sequence,
    pub received_at: Timestamp,
    pub key_id: Option<String>,
    pub timestamp: Timestamp,
    /// This and `change` are JSON text.
    pub payload: Option<String>,
    pub change: Option<String>,
}

/// Opens a live feed: after an event, or else after an entry, or else from now.
#[derive(Serialize, Deserialize)]
pub struct Follow {
    pub selection: Selection,
    pub after_event: Option<Uuid>,
    pub after_entry: Option<Sequence>,
    pub with_facets: bool,
    /// The origin of the page that asks, unless it is the collector's own.
    pub foreign_origin: Option<String>,
    /// About the selection, for the first message.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
}
