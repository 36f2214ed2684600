//! Finding events, and reading them in their current state.

use edge_audit_core::event::{Event, Position, Sequence, Uuid};
use edge_audit_core::grant::Grant;
use edge_audit_core::index::Indexer;
use edge_audit_core::json::to_text;
use edge_audit_core::selection::Selection;
use edge_audit_core::time::Timestamp;
use edge_audit_core::{Error, Result};
use serde::Deserialize;

use super::entries::parse_facets;
use super::search::sequence_sql;
use super::{Log, damaged};
use crate::log::commands::{Found, Get, Locator};
use crate::platform::params;

/// With payloads of up to 16 KiB each, a query gives at most 4 MiB. Larger ones are fetched one by one.
pub const MOST_AT_ONCE: usize = 256;
const ROWS: &str = "
    SELECT e.sequence, hex(e.id), e.listed_seconds, e.listed_nanos, e.received_millis, e.late, e.open,
           s.latest_change, s.updated_millis, s.omitted_chars, coalesce(s.facets, e.facets),
           iif(coalesce(octet_length(s.payload), octet_length(e.content)) > 16384,
               '', coalesce(s.payload, e.content))
    FROM json_each(?) AS wanted CROSS JOIN entries e ON e.sequence = wanted.value
    LEFT JOIN states s USING (sequence)
    WHERE e.kind = 0";

/// An event's row, erased or not.
#[derive(Deserialize)]
pub struct EventRow {
    sequence: Sequence,
    pub id: Uuid,
    seconds: i64,
    nanos: u32,
    received_millis: i64,
    late: u8,
    open: u8,
    pub latest_change: Option<Sequence>,
    updated_millis: Option<i64>,
    omitted_chars: Option<u64>,
    facets: Option<String>,
    payload: Option<String>,
}

impl EventRow {
    pub fn position(&self) -> Position {
        Position { timestamp: Timestamp::new(self.seconds, self.nanos), sequence: self.sequence }
    }

    pub fn is_late(&self) -> bool {
        self.late != 0
    }
}

/// An event that a grant may know of.
pub struct Known {
    pub row: EventRow,
    /// None once erased.
    pub event: Option<Event>,
}

impl Log {
    pub fn get(&self, grant: &Grant, get: Get) -> Result<Found> {
        let within = Selection::of(get.within);
        let event = Some(self.live(grant, get.event)?.1)
            .filter(|event| within.matches(event))
            .ok_or_else(no_event)?;
        let mut found = [Found { event, version: None, text: None }];
        if get.with_version {
            self.add_versions(grant, &mut found)?;
        }
        let [found] = found;
        Ok(found)
    }

    /// The one door to an event by its name. What the grant may not see is not found. Nothing shows an erased
    /// event to have been within a restriction, so only an unrestricted grant finds one.
    pub(super) fn find(&self, grant: &Grant, locator: Locator) -> Result<Option<Known>> {
        let sequence = match locator {
            Locator::Sequence(sequence) => Some(sequence),
            Locator::Id(id) => self.sequence_of(id)?,
        };
        let Some(mut row) = self.event_rows(sequence.as_slice())?.pop() else { return Ok(None) };
        let event = self.event_of(&mut row)?;
        let visible = grant.narrow(Selection::default());
        let is_visible = event.as_ref().map_or(grant.restriction.is_none(), |event| visible.matches(event));
        Ok(is_visible.then_some(Known { row, event }))
    }

    /// As [`Self::find`], for an event that has not been erased.
    pub(super) fn live(&self, grant: &Grant, locator: Locator) -> Result<(EventRow, Event)> {
        self.find(grant, locator)?.and_then(|Known { row, event }| Some((row, event?))).ok_or_else(no_event)
    }

    /// The rows of those sequences that are events, in the order given.
    pub(super) fn event_rows(&self, sequences: &[Sequence]) -> Result<Vec<EventRow>> {
        if sequences.is_empty() { Ok(Vec::new()) } else { self.sql.rows(ROWS, params![&to_text(sequences)]) }
    }

    /// Takes the event out of its row; `None` if it has been erased.
    pub(super) fn event_of(&self, row: &mut EventRow) -> Result<Option<Event>> {
        const LARGE: &str = "SELECT coalesce(s.payload, e.content)
                             FROM entries e LEFT JOIN states s USING (sequence) WHERE sequence = ?";
        let Some(mut payload) = row.payload.take() else { return Ok(None) };
        if payload.is_empty() {
            (payload,) = self.sql.row(LARGE, params![row.sequence])?.ok_or_else(|| damaged("a payload"))?;
        }
        Ok(Some(Event {
            id: row.id,
            sequence: row.sequence,
            timestamp: row.position().timestamp,
            received_at: Timestamp::from_millis(row.received_millis),
            updated_at: row.updated_millis.map(Timestamp::from_millis),
            payload,
            facets: parse_facets(row.facets.as_deref())?,
            open: row.open != 0,
            omitted_chars: row.omitted_chars.unwrap_or(0),
        }))
    }

    fn sequence_of(&self, id: Uuid) -> Result<Option<Sequence>> {
        let query = format!(
            "SELECT e.sequence FROM search CROSS JOIN entries e ON e.sequence = {}
             WHERE search MATCH ?2 AND e.id = unhex(?3)",
            sequence_sql("?1")
        );
        let row =
            self.sql.row(&query, params![self.first(), &Indexer::id_expression(id), &hex::encode(id)])?;
        Ok(row.map(|(sequence,): (Sequence,)| sequence))
    }
}

pub fn no_event() -> Error {
    Error::not_found("event")
}
