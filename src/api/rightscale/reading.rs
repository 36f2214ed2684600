//! The index, one entry, and an entry's detail.

use edge_audit_core::Result;
use edge_audit_core::error::excerpt;
use edge_audit_core::event::facet::Facet;
use edge_audit_core::limits::FILTERS;
use edge_audit_core::search::selection::{Condition, Selection};
use edge_audit_core::time::{DAY_SECONDS, Timestamp};

use super::entry::{AuditEntry, Format};
use super::input::{Input, RailsRequest, invalid, missing};
use super::{DETAIL, PLAIN_TEXT};
use crate::api::Call;
use crate::api::translation::{IntegerId, View};
use crate::log::LogClient;
use crate::log::commands::{Get, GetText, List, Order};
use crate::platform::Response;

pub async fn index(log: LogClient, call: Call, request: RailsRequest) -> Result<Response> {
    let list = list_command(&mut request.input()?)?;
    let mut entries = Vec::new();
    log.visit(list, &mut |found| entries.push(AuditEntry::of(&found.event, View::Listed))).await?;
    Ok(Format::of(&call).collection(&entries))
}

pub async fn show(
    log: LogClient,
    call: Call,
    request: RailsRequest,
    IntegerId(event): IntegerId,
) -> Result<Response> {
    check_view(&mut request.input()?)?;
    let found = log.ask(Get { event, within: Vec::new(), with_version: false }).await?;
    Ok(Format::of(&call).single(&AuditEntry::of(&found.event, View::Alone)))
}

pub async fn detail(log: LogClient, IntegerId(event): IntegerId) -> Result<Response> {
    let found = log.ask(GetText { event, field: DETAIL.into() }).await?;
    let text = if found.event.open { found.text.unwrap_or_default() } else { found.event.payload };
    Ok(Response::text(PLAIN_TEXT, text))
}

fn list_command(input: &mut Input<'_>) -> Result<List> {
    let start = date(input, "start_date")?;
    let end = date(input, "end_date")?;
    if !(0..93 * DAY_SECONDS).contains(&(end.seconds() - start.seconds())) {
        return Err(invalid(
            "end_date",
            "must not be before start_date, and must be less than 93 days after it",
        ));
    }
    let limit = input.number("limit")?.ok_or_else(|| missing("limit"))?;
    if !(1..=1000).contains(&limit) {
        return Err(invalid("limit", "must be from 1 to 1000"));
    }
    check_view(input)?;
    let filters = input.list("filter")?;
    if filters.len() > FILTERS {
        return Err(invalid("filter", "must have at most 32 items"));
    }
    let conditions = filters.iter().map(|filter| condition(filter)).collect::<Result<_>>()?;
    // The dates have no fraction, so the end includes the whole of its second.
    let selection = Selection {
        from: Some(start),
        to: Some(Timestamp::new(end.seconds(), u32::MAX)),
        ..Selection::of(conditions)
    };
    Ok(List { selection, order: Order::Oldest, limit: limit as usize, ..List::default() })
}

fn check_view(input: &mut Input<'_>) -> Result<()> {
    input.choice("view", &["default"]).map(drop)
}

fn date(input: &mut Input<'_>, name: &str) -> Result<Timestamp> {
    let text = input.required(name)?;
    let rule = "must be a time in the form 2011/06/25 00:00:00 +0000. In a URL, write + as %2B";
    let shape = text.replace(|c: char| c.is_ascii_digit(), "0").replace('-', "+");
    if shape != "0000/00/00 00:00:00 +0000" {
        return Err(invalid(name, rule));
    }
    let date_and_time = text[..19].replace('/', "-");
    let utc_offset = &text[20..];
    Timestamp::parse(&format!("{date_and_time}{utc_offset}")).ok_or_else(|| invalid(name, rule))
}

fn condition(filter: &str) -> Result<Condition> {
    let read = |(name, facet)| match filter.strip_prefix(name)?.split_at_checked(2)? {
        ("==", value) => Some(Condition::Facet(facet, value.into())),
        ("<>", value) => Some(Condition::NotFacet(facet, value.into())),
        _ => None,
    };
    [("auditee_href", Facet::TargetId), ("user_email", Facet::ActorEmail)]
        .into_iter()
        .find_map(read)
        .ok_or_else(|| {
            let rule = "must be auditee_href or user_email, then == or <>, then a value";
            invalid("filter", &format!("\"{}\" {rule}", excerpt(filter)))
        })
}
