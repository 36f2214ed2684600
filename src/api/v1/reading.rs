//! Reading events: one, a page, a history.

use edge_audit_core::event::Uuid;
use edge_audit_core::json::to_text;
use edge_audit_core::limits::{BULK_PAGE_EVENTS, PAGE_EVENTS};
use edge_audit_core::protocols::params::number_in;
use edge_audit_core::search::selection::Condition;
use edge_audit_core::{Error, Result};

use super::parameters::*;
use super::selecting::{syntax_warnings, warnings};
use super::shapes::{event_list, objects, raw_list};
use crate::api::path_argument;
use crate::log::LogClient;
use crate::log::commands::{Cursor, Get, GetHistory, GetUsage, List, Locator, Order, PastState, Usage};
use crate::platform::Response;

const USUAL_PAGE_EVENTS: u64 = 10;
pub const ORDERS: &[(&str, Order)] =
    &[("newest", Order::Newest), ("oldest", Order::Oldest), ("arrival", Order::Arrival)];

objects!(Usage = "usage");
path_argument!(EventId(Uuid) = "id", "event");

parameters! {
    pub struct Shown {
        /// Adds `facets` to each event.
        expand: Option<()> = choice(&[("facets", ())]),
    }
    pub struct PageQuery {
        /// `newest` and `oldest` go by timestamp and then sequence. `arrival` goes by sequence, so that a poller never
        /// misses a backdated event.
        order: Order = choice_or_first(ORDERS),
        /// The most events in a page: up to 100, or 1,000 with `bulk`. A page also ends at 4 MiB of payloads.
        limit: Option<String> = text()
            => {"type": "integer", "minimum": 1, "maximum": BULK_PAGE_EVENTS, "default": USUAL_PAGE_EVENTS},
        /// Allows a `limit` above 100.
        bulk: bool = flag(),
        /// The id of the event that the page follows.
        starting_after: Option<String> = text() => {"format": "uuid"},
        /// The id of the event that the page precedes. It wins over `starting_after`.
        ending_before: Option<Uuid> = parsed(cursor_id) => {"format": "uuid"},
        selected: Selected = selecting(),
    }
    pub struct HistoryQuery {
        /// The most items in a page.
        limit: usize = limit(100, 100),
        /// Starts after the entry with this `sequence`.
        after: Option<u64> = sequence(),
    }
}

impl Shown {
    pub fn with_facets(&self) -> bool {
        self.expand.is_some()
    }
}

impl PageQuery {
    fn command(self) -> Result<List> {
        let most = if self.bulk { BULK_PAGE_EVENTS } else { PAGE_EVENTS };
        let limit =
            self.limit.map_or(Ok(USUAL_PAGE_EVENTS), |text| number_in("limit", &text, 1..=most))? as usize;
        // `ending_before` wins even over a malformed `starting_after`.
        let cursor = match (self.ending_before, self.starting_after) {
            (Some(id), _) => Some(Cursor::Before(id)),
            (None, after) => after.map(|id| cursor_id("starting_after", &id)).transpose()?.map(Cursor::After),
        };
        Ok(List {
            selection: self.selected.selection,
            order: self.order,
            cursor,
            limit,
            packed: true,
            ..List::default()
        })
    }
}

pub async fn get(log: LogClient, shown: Shown, EventId(id): EventId) -> Result<Response> {
    let found = log.ask(Get { event: Locator::Id(id), within: Vec::new(), with_version: false }).await?;
    Ok(Response::json_text(found.event.to_json(shown.with_facets())))
}

pub async fn search(log: LogClient, query: PageQuery, shown: Shown) -> Result<Response> {
    let is_search = |condition: &Condition| matches!(condition, Condition::Search(_) | Condition::Where(_));
    if !query.selected.selection.conditions.iter().any(is_search) {
        return Err(Error::invalid("query", "query is required. Give a word or a phrase to find."));
    }
    list(log, query, shown).await
}

pub async fn list(log: LogClient, query: PageQuery, shown: Shown) -> Result<Response> {
    let list = query.command()?;
    let selection = list.selection.clone();
    let is_first_page = list.cursor.is_none();
    let mut page = log.ask(list).await?;
    let events = page.take_events()?;
    let warnings = match is_first_page {
        true => warnings(&log, selection, events.is_empty()).await,
        false => syntax_warnings(&selection, false),
    };
    // A head of an earlier release gives none. Its read saw the log up to each event on the page, at least.
    let live_after = page.live_after.or(events.iter().map(|event| event.sequence).max()).unwrap_or(0);
    let events = events.into_iter().map(|event| event.to_json(shown.with_facets()));
    Ok(event_list(events, page.has_more, live_after, &warnings))
}

pub async fn history(log: LogClient, query: HistoryQuery, EventId(event): EventId) -> Result<Response> {
    let history = log.ask(GetHistory { event, after: query.after, limit: query.limit }).await?;
    Ok(raw_list(history.states.into_iter().map(state_json), history.has_more))
}

fn state_json(state: PastState) -> String {
    let PastState { kind, sequence, received_at, key_id, timestamp, payload, change } = state;
    let kind = kind.name();
    let key_id = to_text(&key_id);
    let [payload, change] = [payload, change].map(|json| json.unwrap_or_else(|| "null".into()));
    let entry =
        format!(r#""kind":"{kind}","sequence":{sequence},"received_at":"{received_at}","key_id":{key_id}"#);
    format!(
        r#"{{"object":"event_state",{entry},"timestamp":"{timestamp}","payload":{payload},"change":{change}}}"#
    )
}

pub async fn usage(log: LogClient) -> Result<Usage> {
    log.ask(GetUsage).await
}
