//! Creating, reading, updating and deleting records.

use edge_audit_core::event::{Event, Uuid};
use edge_audit_core::intake::body::Batch;
use edge_audit_core::json::{ObjectWriter, array};
use edge_audit_core::limits::FILTERS;
use edge_audit_core::protocols::params::Params;
use edge_audit_core::search::selection::{Condition, Selection};
use edge_audit_core::time::Timestamp;
use edge_audit_core::{Error, ErrorKind, Result};

use super::paging::Paging;
use super::protojson::{Field, parse_body, take};
use super::record::{AuditumRecord, IDENTIFIERS, Identifier};
use super::{answer, answer_with, payload};
use crate::api::translation::rfc3339;
use crate::api::{Call, path_argument};
use crate::log::LogClient;
use crate::log::commands::{Append, Cursor, Erase, Get, List, Locator, Stored, Update};
use crate::platform::Response;

path_argument!(RecordId(Uuid) = "record", "record");
path_argument!(RecordIdText(String) = "record", "record");

pub async fn create(log: LogClient, call: Call) -> Result<Response> {
    let mut records = append(&log, &call, |body| Ok(vec![body.get("record")?.required()?])).await?;
    Ok(answer_with(&call, "record", records.pop().unwrap_or_default()))
}

pub async fn create_batch(log: LogClient, call: Call) -> Result<Response> {
    let records = append(&log, &call, |body| {
        let field = body.get("records")?;
        let records = field.items(100)?;
        if records.is_empty() { Err(field.invalid("must have 1 to 100 items")) } else { Ok(records) }
    });
    Ok(answer_with(&call, "records", array(&records.await?)))
}

pub async fn get(log: LogClient, call: Call, RecordId(id): RecordId) -> Result<Response> {
    let event = Locator::Id(id);
    let found = log.ask(Get { event, within: Vec::new(), with_version: false }).await?;
    Ok(answer_with(&call, "record", show(&log, &found.event)?))
}

pub async fn list(log: LogClient, call: Call, mut params: Params) -> Result<Response> {
    let project = log.grant().project.id;
    let labels = take_labels(&mut params)?;
    let selection = take_selection(&mut params, &labels)?;
    let paging = Paging::take(&mut params, &(project, &selection))?;
    let cursor = paging.position()?.map(Cursor::Past);
    // The log may end a page early. Auditum's API allows short pages, so no more is fetched to fill it.
    let page = log.ask(List { selection, cursor, limit: paging.size, ..List::default() }).await?;
    let mut records = Vec::new();
    for found in &page.items {
        let record = AuditumRecord::of(&found.event)?;
        // The log's path filter also matches inside arrays and objects, which an event from another API may
        // have under `labels`. Those are not Auditum labels, so each event is checked again here.
        if record.has_labels(&labels) {
            records.push(record.to_json(project));
        }
    }
    let next = page.items.last().filter(|_| page.has_more).map(|last| last.event.position());
    Ok(answer(&call, paging.page("records", &records, next)))
}

pub async fn update(log: LogClient, call: Call, RecordId(id): RecordId) -> Result<Response> {
    let text = call.text().await?;
    let body = parse_body(&text)?;
    let body = Field::body(&body)?;
    let change = payload::change(&body.get("record")?, &body.update_mask(&payload::PARTS)?)?;
    let event = Locator::Id(id);
    let event = log.ask(Update { event, change, idempotency_key: call.idempotency_key()? }).await?;
    Ok(answer_with(&call, "record", show(&log, &event)?))
}

pub async fn delete(log: LogClient, call: Call, RecordIdText(id): RecordIdText) -> Result<Response> {
    // A malformed id is sent as the nil UUID. No record has it, but the log still checks that deleting is
    // allowed.
    let event = Locator::Id(id.parse().unwrap_or_default());
    match log.ask(Erase { event, reason: None }).await {
        Err(error) if error.kind != ErrorKind::UnknownId => Err(error),
        _ => Ok(answer(&call, ObjectWriter::default())),
    }
}

/// Stores the records that `find` picks from the body, and gives them as they were stored.
async fn append(
    log: &LogClient,
    call: &Call,
    find: for<'a> fn(&Field<'a>) -> Result<Vec<Field<'a>>>,
) -> Result<Vec<String>> {
    let mut payloads = Batch::default();
    for record in find(&Field::body(&parse_body(&call.text().await?)?)?)? {
        payloads.push(&payload::event(&record)?)?;
    }
    let command = Append { idempotency_key: call.idempotency_key()?, echo: true, ..Append::default() };
    let erased =
        || ErrorKind::UnknownId.because("A record that this Idempotency-Key created has been deleted.");
    let stored = log.append(command, payloads).await?;
    let show_stored = |stored: Stored| {
        let event = stored.event.ok_or_else(erased)?;
        show(log, &event)
    };
    stored.into_iter().map(show_stored).collect()
}

fn show(log: &LogClient, event: &Event) -> Result<String> {
    Ok(AuditumRecord::of(event)?.to_json(log.grant().project.id))
}

/// Sorted, so that their order in the URL does not matter to a page token.
fn take_labels(params: &mut Params) -> Result<Vec<(String, String)>> {
    let given = params.take_bracketed("filter.labels").into_iter().filter(|(_, value)| !value.is_empty());
    let mut labels: Vec<_> = given.map(|(key, value)| (key.trim_matches('"').to_owned(), value)).collect();
    if labels.len() > FILTERS {
        return Err(Error::invalid("filter.labels", "filter.labels must name at most 32 labels."));
    }
    labels.sort();
    Ok(labels)
}

fn take_selection(params: &mut Params, labels: &[(String, String)]) -> Result<Selection> {
    let label = |(key, value): &(String, String)| Condition::Path(format!("labels.{key}"), value.clone());
    let mut conditions: Vec<_> = labels.iter().map(label).collect();
    for Identifier { path, facet } in IDENTIFIERS {
        let value = take(params, &format!("filter.{}", path.replace('.', "_")))?;
        conditions.extend(value.map(|value| Condition::PathElseFacet(path.into(), facet, value)));
    }
    let mut time = |name| take(params, name)?.map(|text| rfc3339(name, &text)).transpose();
    let from = time("filter.operation_time_from")?;
    let to = time("filter.operation_time_to")?.map(Timestamp::previous);
    Ok(Selection { from, to, ..Selection::of(conditions) })
}
