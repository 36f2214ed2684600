//! Reading events: one, a page, a history.

use edge_audit_core::access::grant::Need;
use edge_audit_core::event::Uuid;
use edge_audit_core::json::to_text;
use edge_audit_core::limits::{BULK_PAGE_EVENTS, MAX_SAFE_INTEGER, PAGE_EVENTS};
use edge_audit_core::protocols::params::Params;
use edge_audit_core::{Error, Result};

use super::selecting::{syntax_warnings, take_selection, warnings};
use super::shapes::{Named, event_list, raw_list};
use crate::api::Call;
use crate::log::LogClient;
use crate::log::commands::{Cursor, Get, GetHistory, GetUsage, List, Locator, Order, PastState, READ};
use crate::platform::Response;

pub async fn get(call: &mut Call) -> Result<Response> {
    let log = call.log(READ).await?;
    let with_facets = take_expand(&mut call.params)?;
    call.finish_params()?;
    let event = Locator::Id(call.id_argument(0, "event")?);
    let found = log.ask(Get { event, within: Vec::new(), with_version: false }).await?;
    Ok(Response::json_text(found.event.to_json(with_facets)))
}

pub async fn list(call: &mut Call) -> Result<Response> {
    page(call, false).await
}

pub async fn search(call: &mut Call) -> Result<Response> {
    page(call, true).await
}

async fn page(call: &mut Call, needs_query: bool) -> Result<Response> {
    let log = call.log(READ).await?;
    let params = &mut call.params;
    if needs_query && !params.has("query") && !params.has("where") {
        return Err(Error::invalid("query", "query is required. Give a word or a phrase to find."));
    }
    let with_facets = take_expand(params)?;
    let most = if params.take_bool("bulk")?.unwrap_or(false) { BULK_PAGE_EVENTS } else { PAGE_EVENTS };
    let list = List {
        selection: take_selection(params)?.0,
        order: take_order(params)?,
        cursor: take_cursor(params)?,
        limit: params.take_number("limit", 1..=most)?.unwrap_or(10) as usize,
        packed: true,
        ..List::default()
    };
    call.finish_params()?;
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
    let events = events.into_iter().map(|event| event.to_json(with_facets));
    Ok(event_list(events, page.has_more, live_after, &warnings))
}

pub async fn history(call: &mut Call) -> Result<Response> {
    let log = call.log(READ).await?;
    let after = call.params.take_number("after", 0..=MAX_SAFE_INTEGER)?;
    let limit = call.params.take_number("limit", 1..=100)?.unwrap_or(100) as usize;
    call.finish_params()?;
    let history = log.ask(GetHistory { event: call.id_argument(0, "event")?, after, limit }).await?;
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

pub async fn usage(call: &mut Call) -> Result<Response> {
    let log = call.log(Need::WholeLog).await?;
    usage_of(call, log).await
}

pub async fn project_usage(call: &mut Call) -> Result<Response> {
    let log = call.log_of(call.argument(0), Need::WholeLog).await?;
    usage_of(call, log).await
}

async fn usage_of(call: &mut Call, log: LogClient) -> Result<Response> {
    call.finish_params()?;
    Ok(Response::json(&Named { object: "usage", body: log.ask(GetUsage).await? }))
}

/// Whether events are to show their facets.
pub fn take_expand(params: &mut Params) -> Result<bool> {
    Ok(params.take_choice("expand", &[("facets", ())])?.is_some())
}

pub fn take_order(params: &mut Params) -> Result<Order> {
    let orders = [("newest", Order::Newest), ("oldest", Order::Oldest), ("arrival", Order::Arrival)];
    Ok(params.take_choice("order", &orders)?.unwrap_or_default())
}

pub fn take_id(params: &mut Params, name: &str) -> Result<Option<Uuid>> {
    let unknown =
        |_| Error::invalid(name, format!("{name} is not a known id. Take one from a page of this list."));
    params.take(name)?.map(|id| id.parse().map_err(unknown)).transpose()
}

/// `ending_before` wins if both are given, even over a malformed `starting_after`.
fn take_cursor(params: &mut Params) -> Result<Option<Cursor>> {
    let after = take_id(params, "starting_after");
    match take_id(params, "ending_before")? {
        Some(id) => Ok(Some(Cursor::Before(id))),
        None => Ok(after?.map(Cursor::After)),
    }
}
