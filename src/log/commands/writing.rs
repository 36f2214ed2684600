//! Commands that add, change and erase events.

use edge_audit_core::change::Change;
use edge_audit_core::event::{Event, Sequence, Uuid};
use edge_audit_core::selection::Selection;
use serde::{Deserialize, Serialize};

use super::Locator;

/// Adds the payloads that come with it, all or none.
#[derive(Default, Serialize, Deserialize)]
pub struct Append {
    pub idempotency_key: Option<String>,
    /// Lets [`Extend`] change these events.
    pub open: bool,
    /// Asks for each event back, as it was stored.
    pub echo: bool,
}

#[derive(Serialize, Deserialize)]
pub struct Stored {
    pub id: Uuid,
    pub sequence: Sequence,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub warning: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub event: Option<Event>,
}

/// Changes an event that was written as open.
/// Text without an offset goes at the end; text that is there already is skipped.
#[derive(Serialize, Deserialize)]
pub struct Extend {
    pub event: Locator,
    pub change: Change,
    pub idempotency_key: Option<String>,
}

/// Changes any event, where the project allows updates.
#[derive(Serialize, Deserialize)]
pub struct Update {
    pub event: Locator,
    pub change: Change,
    pub idempotency_key: Option<String>,
}

/// Erases an event, where the project allows it. An erased one may be erased again, to no effect.
#[derive(Serialize, Deserialize)]
pub struct Erase {
    pub event: Locator,
    pub reason: Option<String>,
}

#[derive(Serialize, Deserialize)]
pub struct EraseMatching {
    pub selection: Selection,
    pub reason: Option<String>,
    pub dry_run: bool,
}

#[derive(Serialize, Deserialize)]
pub struct Erasure {
    pub count: u64,
    pub has_more: bool,
}
