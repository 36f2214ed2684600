//! Erasing one event, or all that match.

use edge_audit_core::compliance::erasure::{SampledEvent, check_selection};
use edge_audit_core::json::from_request;
use edge_audit_core::limits::REASON_CHARS;
use edge_audit_core::{Error, Result};
use serde::{Deserialize, Serialize};

use super::selecting::{condition_warnings, take_selection};
use super::shapes::deleted;
use crate::api::Call;
use crate::log::commands::{Erase, EraseMatching, Locator, MANAGE};
use crate::platform::Response;

#[derive(Deserialize)]
// Generated clients take this name from the document.
#[cfg_attr(test, derive(utoipa::ToSchema), schema(as = Grounds))]
#[serde(deny_unknown_fields)]
pub struct EraseRequest {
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
    /// Only in a dry run: up to 20 of the events, those that arrived last.
    #[serde(skip_serializing_if = "Option::is_none")]
    sample: Option<Vec<SampledEvent>>,
    /// Only if the selection may not mean what was typed.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    warnings: Vec<String>,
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
    let (selection, _) = take_selection(&mut call.params)?;
    let reason = take_reason(call).await?;
    let dry_run = call.params.take_bool("dry_run")?.unwrap_or(false);
    call.finish_params()?;
    check_selection(&selection)?;
    let erased = log.ask(EraseMatching { selection: selection.clone(), reason, dry_run }).await?;
    // Once its events are gone, a good selection looks like a mistake too.
    let mut warnings =
        if dry_run { condition_warnings(&log, selection, None, |_| None).await } else { Vec::new() };
    if erased.in_longer_addresses > 0 {
        warnings.push(format!(
            "Events that have the address only as part of a longer one are left: {} of them. Search for it to see \
             them, and add any longer one that is the same person's.",
            erased.in_longer_addresses
        ));
    }
    Ok(Response::json(&Erasure {
        object: "erasure",
        dry_run,
        count: erased.count,
        has_more: erased.has_more,
        sample: dry_run.then_some(erased.sample),
        warnings,
    }))
}

async fn take_reason(call: &mut Call) -> Result<Option<String>> {
    let body: EraseRequest = from_request(&call.text().await?)?;
    let in_query = call.params.take("reason")?;
    if in_query.iter().chain(&body.reason).any(|reason| reason.chars().count() > REASON_CHARS) {
        return Err(Error::invalid("reason", "reason is longer than 1,024 characters. Shorten it."));
    }
    Ok(in_query.or(body.reason))
}
