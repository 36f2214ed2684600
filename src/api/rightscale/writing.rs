//! Creating an entry, giving it a new summary, and appending to its detail.

use edge_audit_core::access::grant::Grant;
use edge_audit_core::event::change::{self, Change};
use edge_audit_core::intake::body::Batch;
use edge_audit_core::json::{ObjectWriter, quote};
use edge_audit_core::{Error, ErrorKind, Result};

use super::DETAIL;
use super::entry::href;
use super::input::{Input, RailsRequest, invalid, missing};
use crate::api::IdempotencyKey;
use crate::api::translation::IntegerId;
use crate::log::LogClient;
use crate::log::commands::{Append, Extend};
use crate::platform::Response;

const SUMMARY: &str = "audit_entry[summary]";

pub async fn create(log: LogClient, request: RailsRequest, key: IdempotencyKey) -> Result<Response> {
    let mut payloads = Batch::default();
    payloads.push(&request.read(|input| payload(input, log.grant()))?)?;
    let command = Append { idempotency_key: key.0, open: true, ..Append::default() };
    let stored = log.append(command, payloads).await?.pop();
    let stored = stored.ok_or_else(|| Error::internal("the log gave no receipt"))?;
    Ok(Response::empty(201).header("location", href(stored.sequence)))
}

pub async fn update(
    log: LogClient,
    request: RailsRequest,
    id: IntegerId,
    key: IdempotencyKey,
) -> Result<Response> {
    let change = request.read(|input| {
        let summary = summary(input, SUMMARY)?.ok_or_else(|| missing(SUMMARY))?;
        summary_change(input, Some(summary), "audit_entry[offset]")
    })?;
    extend(&log, id, change, key).await
}

pub async fn append(
    log: LogClient,
    request: RailsRequest,
    id: IntegerId,
    key: IdempotencyKey,
) -> Result<Response> {
    let change = request.read(|input| {
        let summary = summary(input, "summary")?;
        let text = input.optional(DETAIL)?.filter(|text| !text.is_empty());
        let append = text.map(|text| change::Append { field: DETAIL.into(), text });
        Ok(Change { append, ..summary_change(input, summary, "offset")? })
    })?;
    extend(&log, id, change, key).await
}

async fn extend(log: &LogClient, id: IntegerId, change: Change, key: IdempotencyKey) -> Result<Response> {
    log.ask(Extend { event: id.0, change, idempotency_key: key.0 }).await?;
    Ok(Response::empty(204))
}

fn payload(input: &mut Input<'_>, grant: &Grant) -> Result<String> {
    let payload = ObjectWriter::default()
        .text("auditee_href", &input.required("audit_entry[auditee_href]")?)
        .text("summary", &summary(input, SUMMARY)?.ok_or_else(|| missing(SUMMARY))?)
        .maybe("user_email", user_email(input, grant)?.map(|email| quote(&email)))
        .text("notify", notify(input)?.as_deref().unwrap_or("None"))
        .text(DETAIL, &input.optional("audit_entry[detail]")?.unwrap_or_default());
    Ok(payload.finish())
}

/// A change of the summary and the category, at an offset. What is not given stays as it is.
fn summary_change(input: &mut Input<'_>, summary: Option<String>, offset_param: &str) -> Result<Change> {
    let set = ObjectWriter::default()
        .maybe("summary", summary.map(|summary| quote(&summary)))
        .maybe("notify", notify(input)?.map(|notify| quote(&notify)));
    let offset = input.number(offset_param)?.map(u64::cast_signed);
    Ok(Change { set: set.unless_empty(), offset, ..Change::default() })
}

fn summary(input: &mut Input<'_>, name: &str) -> Result<Option<String>> {
    match input.non_blank(name)? {
        Some(summary) if summary.chars().count() > 255 => {
            Err(invalid(name, "must have at most 255 characters"))
        }
        summary => Ok(summary),
    }
}

fn notify(input: &mut Input<'_>) -> Result<Option<String>> {
    input.choice("notify", &["None", "Notification", "Security", "Error"])
}

/// The entry's user. A key that has an email writes only as that user. A key without one has RightScale's
/// instance role, and may name any user.
fn user_email(input: &mut Input<'_>, grant: &Grant) -> Result<Option<String>> {
    match (input.non_blank("user_email")?, &grant.email) {
        (Some(given), Some(own)) if given != *own => Err(ErrorKind::NotPermitted
            .because("user_email needs the instance role. Leave it out, or use a key that has no email.")),
        (given, own) => Ok(given.or_else(|| own.clone())),
    }
}
