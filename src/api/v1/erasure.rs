//! Erasing one event, or all that match.

use edge_audit_core::compliance::erasure::{SampledEvent, check_selection};
use edge_audit_core::limits::REASON_CHARS;
use edge_audit_core::{Error, Result};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::parameters::*;
use super::reading::EventId;
use super::selecting::condition_warnings;
use super::shapes::{Deleted, objects};
use crate::api::Body;
use crate::log::LogClient;
use crate::log::commands::{Erase, EraseMatching, Locator};

objects!(Erasure = "erasure");

parameters! {
    pub struct EraseQuery {
        /// It stays in the log, so keep personal data out of it. It wins over the body's.
        reason: Option<String> = text() => {"maxLength": REASON_CHARS},
    }
    pub struct MatchingQuery {
        /// Only counts the matches, and shows some.
        dry_run: bool = flag(),
        selected: Selected = selecting(),
    }
}

#[derive(Deserialize, JsonSchema)]
// Generated clients take this name from the document.
#[schemars(rename = "Grounds")]
#[schemars(extend("examples" = [{"reason": "Erasure request 1042"}]))]
#[serde(deny_unknown_fields)]
pub struct EraseRequest {
    /// It stays in the log, so keep personal data out of it.
    #[schemars(length(max = REASON_CHARS))]
    reason: Option<String>,
}

#[derive(Serialize, JsonSchema)]
pub struct Erasure {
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

pub async fn erase(
    log: LogClient,
    query: EraseQuery,
    Body(body): Body<EraseRequest>,
    EventId(id): EventId,
) -> Result<Deleted> {
    log.ask(Erase { event: Locator::Id(id), reason: reason(query, body)? }).await?;
    Ok(Deleted::new("event", &id))
}

pub async fn erase_matching(
    log: LogClient,
    query: EraseQuery,
    matching: MatchingQuery,
    Body(body): Body<EraseRequest>,
) -> Result<Erasure> {
    let MatchingQuery { dry_run, selected: Selected { selection, .. } } = matching;
    let reason = reason(query, body)?;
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
    Ok(Erasure {
        dry_run,
        count: erased.count,
        has_more: erased.has_more,
        sample: dry_run.then_some(erased.sample),
        warnings,
    })
}

fn reason(query: EraseQuery, body: EraseRequest) -> Result<Option<String>> {
    if query.reason.iter().chain(&body.reason).any(|reason| reason.chars().count() > REASON_CHARS) {
        return Err(Error::invalid("reason", "reason is longer than 1,024 characters. Shorten it."));
    }
    Ok(query.reason.or(body.reason))
}
