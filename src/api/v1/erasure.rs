//! Erasing one event, or all that match.

use edge_audit_core::json::from_request;
use edge_audit_core::limits::REASON_CHARS;
use edge_audit_core::selection::{Condition, Selection};
use edge_audit_core::{Error, ErrorKind, Result};
use serde::{Deserialize, Serialize};

use super::shapes::deleted;
use crate::api::Call;
use crate::log::commands::{Erase, EraseMatching, Locator, MANAGE};
use crate::platform::Response;

#[derive(Deserialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct Grounds {
    /// It stays in the log, so keep personal data out of it.
    reason: Option<String>,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct Erasure {
    object: &'static str,
    dry_run: bool,
    count: u64,
    has_more: bool,
}

pub async fn erase(call: &mut Call) -> Result<Response> {
    let log = call.log(MANAGE).await?;
    let reason = take_reason(call).await?;
    call.finish_params()?;
    let id = call.id_argument(0, "event")?;
    log.ask(Erase { event: Locator::Id(id), reason }).await?;
    Ok(deleted("event", &id))
}

pub async fn erase_matching(call: &mut Call) -> Result<Response> {
    let log = call.log(MANAGE).await?;
    let (selection, reason) = (Selection::take(&mut call.params)?, take_reason(call).await?);
    let dry_run = call.params.take_choice("dry_run", &[("true", true), ("false", false)])?.unwrap_or(false);
    call.finish_params()?;
    if selection.conditions.iter().any(is_wordless) {
        let message = "query has no letter or digit, and could match every event. Say which to erase.";
        return Err(Error::invalid("query", message));
    }
    if selection == Selection::default() {
        return Err(ErrorKind::ValidationError
            .because("Say which events to erase, with a filter, a facet, a query or a date."));
    }
    let erased = log.ask(EraseMatching { selection, reason, dry_run }).await?;
    Ok(Response::json(&Erasure {
        object: "erasure",
        dry_run,
        count: erased.count,
        has_more: erased.has_more,
    }))
}

/// `-` often stands in for an empty field, and is in every event's id.
fn is_wordless(condition: &Condition) -> bool {
    matches!(condition, Condition::Search(query) if !String::from(query.clone()).contains(char::is_alphanumeric))
}

async fn take_reason(call: &mut Call) -> Result<Option<String>> {
    let body: Grounds = from_request(&call.text().await?)?;
    let in_query = call.params.take("reason")?;
    if in_query.iter().chain(&body.reason).any(|reason| reason.chars().count() > REASON_CHARS) {
        return Err(Error::invalid("reason", "reason is longer than 1,024 characters. Shorten it."));
    }
    Ok(in_query.or(body.reason))
}
