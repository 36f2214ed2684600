//! An event in its current state, and its place in the log and in a list.

pub mod change;
pub mod facet;
pub(crate) mod targets;

use std::borrow::Cow;
use std::fmt::Write;

use serde::{Deserialize, Serialize};
pub use uuid::Uuid;

use crate::event::facet::{Facet, Facets};
use crate::time::Timestamp;

/// An entry's zero-based place in its project's log.
pub type Sequence = u64;

/// A version 4 UUID from 16 random bytes.
pub fn new_id(random: [u8; 16]) -> Uuid {
    uuid::Builder::from_random_bytes(random).into_uuid()
}

/// An event's place in a list. The derived order is the list's: time, then sequence.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Position {
    pub timestamp: Timestamp,
    pub sequence: Sequence,
}

/// An event in its current state.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Event {
    pub id: Uuid,
    pub sequence: Sequence,
    pub timestamp: Timestamp,
    pub received_at: Timestamp,
    pub updated_at: Option<Timestamp>,
    /// JSON text, as it was sent.
    pub payload: String,
    pub facets: Facets,
    /// Whether its writer may go on changing it without `manage`.
    pub open: bool,
    /// Characters appended to it that are past what a payload shows.
    pub omitted_chars: u64,
}

impl Event {
    pub fn position(&self) -> Position {
        Position { timestamp: self.timestamp, sequence: self.sequence }
    }

    pub fn facet(&self, facet: Facet) -> Option<Cow<'_, str>> {
        self.facets.text(facet, &self.payload)
    }

    /// Appends the event as the native API, the live feed, exports and sinks all show it.
    pub fn write_json(&self, out: &mut String, with_facets: bool) {
        let Self { id, sequence, timestamp, received_at, payload, .. } = self;
        let _ =
            write!(out, r#"{{"id":"{id}","object":"event","timestamp":"{timestamp}","payload":{payload}"#);
        let _ = write!(out, r#","sequence":{sequence},"received_at":"{received_at}""#);
        if let Some(updated_at) = self.updated_at {
            let _ = write!(out, r#","updated_at":"{updated_at}""#);
        }
        if with_facets {
            let members: Vec<_> =
                Facet::ALL.into_iter().filter_map(|facet| self.facet_member(facet)).collect();
            let _ = write!(out, r#","facets":{{{}}}"#, members.join(","));
        }
        out.push('}');
    }

    pub fn to_json(&self, with_facets: bool) -> String {
        let mut json = String::with_capacity(self.payload.len() + 256);
        self.write_json(&mut json, with_facets);
        json
    }

    fn facet_member(&self, facet: Facet) -> Option<String> {
        Some(format!("\"{}\":{}", facet.name(), self.facets.json(facet, &self.payload)?))
    }
}
