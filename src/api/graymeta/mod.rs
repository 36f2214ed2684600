//! GrayMeta's audit API: numbered pages with a total, one event, and the catalogue. It only reads.

use edge_audit_core::event::facet::Facet;
use edge_audit_core::event::{Event, Uuid};
use edge_audit_core::json::{Document, ObjectWriter, array, quote, to_text};
use edge_audit_core::protocols::params::Params;
use edge_audit_core::search::selection::{Condition, Selection};
use edge_audit_core::time::Timestamp;
use edge_audit_core::{Error, ErrorType, Result};

use super::translation::{View, page_offset, rfc3339, take_at_least};
use crate::api::{Call, Dialect, Key, path_argument, routes, status};
use crate::log::LogClient;
use crate::log::commands::{Get, GetCatalogue, List, Locator, Order, READ};
use crate::platform::Response;

pub const DIALECT: Dialect = Dialect {
    prefixes: &["/api/data/"],
    suffixes: &["/"],
    credential: Call::credential,
    render_error,
    ignores_unknown_params: true,
    routes: routes![
        GET "/api/data/audit", Key(READ) => list;
        GET "/api/data/audit/filters", Key(READ) => catalogue;
        GET "/api/data/audit/:id", Key(READ) => get;
    ],
};

const MOST_PER_PAGE: u64 = 1000;
const FILTERS: [(&str, Facet); 5] = [
    ("user_id", Facet::ActorId),
    ("group_id", Facet::Tenant),
    ("target_kind", Facet::TargetType),
    ("target_id", Facet::TargetId),
    ("action_key", Facet::Action),
];
const ORDERS: [(&str, Order); 5] = [
    ("user_id", Order::Facet(Facet::ActorId)),
    ("group_id", Order::Facet(Facet::Tenant)),
    ("target_kind", Order::Facet(Facet::TargetType)),
    ("action_key", Order::Facet(Facet::Action)),
    ("ctime", Order::Oldest),
];

path_argument!(EventId(Uuid) = "id", "audit event");

async fn list(log: LogClient, mut params: Params) -> Result<Response> {
    let params = &mut params;
    params.drop_empty();
    let page = take_at_least(params, "page", 0)?.unwrap_or(0);
    let count = take_at_least(params, "count", 1)?.unwrap_or(20).min(MOST_PER_PAGE);
    let list = List {
        selection: take_selection(params)?,
        order: params.take_choice("order", &ORDERS)?.unwrap_or(Order::Oldest),
        skip: page_offset(page, count),
        limit: count as usize,
        with_total: true,
        ..List::default()
    };
    let mut events = Vec::new();
    let total = log.visit(list, &mut |found| events.push(show(&found.event, View::Listed))).await?;
    let answer = ObjectWriter::default()
        .raw("audit_events", array(&events))
        .raw("total", total.unwrap_or(0).to_string())
        .raw("page", page.to_string());
    Ok(Response::json_text(answer.finish()))
}

async fn get(log: LogClient, EventId(id): EventId) -> Result<Response> {
    let found = log.ask(Get { event: Locator::Id(id), within: Vec::new(), with_version: false }).await?;
    Ok(Response::json_text(show(&found.event, View::Alone)))
}

async fn catalogue(log: LogClient) -> Result<Response> {
    let kinds = log.ask(GetCatalogue).await?;
    let show = |(name, actions): &(String, Vec<String>)| {
        ObjectWriter::default().text("name", name).raw("action_keys", to_text(actions)).finish()
    };
    let kinds: Vec<_> = kinds.iter().map(show).collect();
    Ok(Response::json_text(ObjectWriter::default().raw("target_kinds", array(&kinds)).finish()))
}

fn take_selection(params: &mut Params) -> Result<Selection> {
    let mut conditions = Vec::new();
    for (name, facet) in FILTERS {
        conditions.extend(params.take(name)?.map(|value| Condition::Facet(facet, value)));
    }
    let mut time = |name| params.take(name)?.map(|text| rfc3339(name, &text)).transpose();
    // GrayMeta's bounds are exclusive, and a selection's are inclusive.
    let from = time("from")?.map(Timestamp::next);
    let to = time("to")?.map(Timestamp::previous);
    Ok(Selection { from, to, ..Selection::of(conditions) })
}

fn show(event: &Event, view: View) -> String {
    let facet = |facet| view.facet(event, facet).map(|text| quote(&text));
    let payload = Document::parse(&event.payload).ok();
    let own = payload.as_ref().and_then(|payload| payload.root().text_at("additional_id")?.scalar());
    ObjectWriter::default()
        .text("id", &event.id.simple().to_string())
        .maybe("user_id", facet(Facet::ActorId))
        .maybe("action_key", facet(Facet::Action))
        .maybe("target_kind", facet(Facet::TargetType))
        .maybe("target_id", facet(Facet::TargetId))
        .text("time", &event.timestamp.to_string())
        .maybe("additional_id", own.map(|id| quote(&view.truncate(id))).or_else(|| facet(Facet::ParentId)))
        .finish()
}

fn render_error(_: &Call, error: &Error) -> Response {
    let status = match error.error_type() {
        ErrorType::ValidationError => 400,
        ErrorType::Forbidden => 401,
        other => status::of(other),
    };
    Response::json_text(ObjectWriter::default().text("error", &error.message).finish()).with_status(status)
}
