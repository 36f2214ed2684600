//! Reading events: one, a page, a histogram, a history.

use edge_audit_core::event::Uuid;
use edge_audit_core::grant::Need;
use edge_audit_core::json::to_text;
use edge_audit_core::params::Params;
use edge_audit_core::selection::Selection;
use edge_audit_core::settings::MOST_EXACT;
use edge_audit_core::time::Timestamp;
use edge_audit_core::{Error, Result};
use serde::Serialize;

use super::shapes::{Named, raw_list};
use crate::api::Call;
use crate::log::commands::{
    CountByTime, Cursor, Get, GetHistory, GetUsage, List, Locator, Order, PastState, READ,
};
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
    if needs_query && !params.has("query") {
        return Err(Error::invalid("query", "query is required. Give a word or a phrase to find."));
    }
    let with_facets = take_expand(params)?;
    let list = List {
        selection: Selection::take(params)?,
        order: take_order(params)?,
        cursor: take_cursor(params)?,
        limit: params.take_number("limit", 1..=100)?.unwrap_or(10) as usize,
        ..List::default()
    };
    call.finish_params()?;
    let page = log.ask(list).await?;
    Ok(raw_list(page.items.into_iter().map(|found| found.event.to_json(with_facets)), page.has_more))
}

#[derive(Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct Histogram {
    object: &'static str,
    interval_seconds: i64,
    total: u64,
    data: Vec<Bar>,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct Bar {
    start: Timestamp,
    end: Timestamp,
    count: u64,
}

pub async fn histogram(call: &mut Call) -> Result<Response> {
    let log = call.log(READ).await?;
    let selection = Selection::take(&mut call.params)?;
    let most_bars = call.params.take_number("buckets", 1..=500)?.unwrap_or(60);
    call.finish_params()?;
    let counts = log.ask(CountByTime { selection, most_bars }).await?;
    Ok(Response::json(&Histogram {
        object: "histogram",
        interval_seconds: counts.interval_seconds,
        total: counts.counts.iter().sum(),
        data: counts.bars().map(|(start, end, count)| Bar { start, end, count }).collect(),
    }))
}

pub async fn history(call: &mut Call) -> Result<Response> {
    let log = call.log(READ).await?;
    let after = call.params.take_number("after", 0..=MOST_EXACT)?;
    let limit = call.params.take_number("limit", 1..=100)?.unwrap_or(100) as usize;
    call.finish_params()?;
    let history = log.ask(GetHistory { event: call.id_argument(0, "event")?, after, limit }).await?;
    Ok(raw_list(history.states.into_iter().map(state_json), history.has_more))
}

fn state_json(state: PastState) -> String {
    let PastState { kind, sequence, received_at, key_id, timestamp, payload, change } = state;
    let (kind, key_id) = (kind.name(), to_text(&key_id));
    let [payload, change] = [payload, change].map(|json| json.unwrap_or_else(|| "null".into()));
    let entry =
        format!(r#""kind":"{kind}","sequence":{sequence},"received_at":"{received_at}","key_id":{key_id}"#);
    format!(
        r#"{{"object":"event_state",{entry},"timestamp":"{timestamp}","payload":{payload},"change":{change}}}"#
    )
}

pub async fn usage(call: &mut Call) -> Result<Response> {
    let log = call.log(Need::WholeLog).await?;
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

fn take_cursor(params: &mut Params) -> Result<Option<Cursor>> {
    let after = take_id(params, "starting_after");
    match take_id(params, "ending_before")? {
        Some(id) => Ok(Some(Cursor::Before(id))),
        None => Ok(after?.map(Cursor::After)),
    }
}
