//! Reads `/v1/events` in order of arrival, a page ahead of its caller.

use std::collections::VecDeque;
use std::sync::mpsc::IntoIter;

use edge_audit_core::event::{Sequence, Uuid};
use edge_audit_core::limits::{BULK_PAGE_EVENTS, PAGE_EVENTS};
use edge_audit_core::time::Timestamp;
use serde::Deserialize;
use serde_json::value::RawValue;

use super::fault;
use super::log_reader::{LogReader, ReadError};
use crate::collector::{Call, Collector, List};
use crate::failure::Result;
use crate::read_ahead::read_ahead;

#[derive(Deserialize)]
pub struct ListedEvent {
    pub id: Uuid,
    pub sequence: Sequence,
    pub timestamp: Timestamp,
    pub received_at: Timestamp,
    pub payload: Box<RawValue>,
}

pub struct ListReader {
    pages: IntoIter<Result<Page>>,
    events: VecDeque<ListedEvent>,
}

struct Page {
    events: Vec<ListedEvent>,
    /// The event that it was to follow, if the list no longer knew that one. It is then the list's first page.
    lost_cursor: Option<(Uuid, Sequence)>,
}

impl ListReader {
    pub fn with<T>(collector: &Collector, work: impl FnOnce(Self) -> T) -> T {
        let mut fetcher = Fetcher { collector, has_more: true, cursor: None, is_bulk: true };
        read_ahead(|| fetcher.next_page(), |pages| work(Self { pages, events: VecDeque::new() }))
    }

    /// Takes the next event, unless it lies past `sequence`.
    pub fn next_up_to(
        &mut self,
        sequence: Sequence,
        reader: &mut LogReader<'_>,
    ) -> Result<Option<ListedEvent>, ReadError> {
        if self.events.is_empty()
            && let Some(page) = self.pages.next().transpose()?
        {
            // A cursor may only be lost to a pruning, which also drops every event before it. The first page of the
            // list then starts where we left off, or later.
            if let Some((id, lost)) = page.lost_cursor {
                reader.catch_up()?;
                if lost >= reader.validator.pruned_size {
                    let message = format!(
                        "Entry {lost} (event {id}) is in the log, but the list API does not know it."
                    );
                    return Err(fault(message).into());
                }
            }
            self.events = page.events.into();
        }
        Ok(self.events.pop_front_if(|next| next.sequence <= sequence))
    }

    /// The last event of the page at hand, unless it has been taken.
    pub fn last_of_page(&self) -> Option<&ListedEvent> {
        self.events.back()
    }
}

struct Fetcher<'a> {
    collector: &'a Collector,
    has_more: bool,
    cursor: Option<(Uuid, Sequence)>,
    /// False once the collector has refused `bulk`, as an older one does.
    is_bulk: bool,
}

impl Fetcher<'_> {
    fn next_page(&mut self) -> Result<Option<Page>> {
        if !self.has_more {
            return Ok(None);
        }
        let mut lost_cursor = None;
        let page = loop {
            match self.collector.json::<List<ListedEvent>>(&self.call()) {
                Err(failure) if failure.status != Some(422) => return Err(failure),
                Err(_) if self.cursor.is_some() => lost_cursor = self.cursor.take(),
                Err(_) if self.is_bulk => self.is_bulk = false,
                page => break page?,
            }
        };
        self.has_more = page.has_more;
        self.cursor = page.data.last().map(|last| (last.id, last.sequence)).or(self.cursor);
        Ok(Some(Page { events: page.data, lost_cursor }))
    }

    fn call(&self) -> Call {
        Call::get("/v1/events")
            .with("order", "arrival")
            .with_each("bulk", self.is_bulk.then_some(true))
            .with("limit", if self.is_bulk { BULK_PAGE_EVENTS } else { PAGE_EVENTS })
            .with_each("starting_after", self.cursor.map(|(id, _)| id))
    }
}
