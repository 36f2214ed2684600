//! Managing a project's holds.

use edge_audit_core::compliance::hold::HoldSpec;
use edge_audit_core::json::from_request;
use edge_audit_core::{Error, Result};

use super::selecting::condition_warnings;
use super::shapes::{ListOf, Named, deleted};
use crate::api::Call;
use crate::log::commands::{Hold, ListHolds, MANAGE, PlaceHold, ReleaseHold};
use crate::platform::{Response, now};

const NO_MATCH: &str = "No event matches this hold yet. It will keep those that arrive; check its selection.";

pub async fn place(call: &mut Call) -> Result<Response> {
    let log = call.log_of(call.argument(0), MANAGE).await?;
    let spec: HoldSpec = from_request(&call.text().await?)?;
    let terms = spec.with_parameters(std::mem::take(&mut call.params));
    let selection = terms.selection(now())?;
    let mut hold = log.ask(PlaceHold { terms, idempotency_key: call.idempotency_key()? }).await?;
    hold.warnings = condition_warnings(&log, selection, None, |_| Some(NO_MATCH)).await;
    Ok(Response::json(&named(hold)))
}

pub async fn list(call: &mut Call) -> Result<Response> {
    let holds = call.managed_log().await?.ask(ListHolds).await?;
    Ok(Response::json(&ListOf::new(holds.into_iter().map(named), false)))
}

pub async fn get(call: &mut Call) -> Result<Response> {
    let holds = call.managed_log().await?.ask(ListHolds).await?;
    let hold = holds.into_iter().find(|hold| hold.id == call.argument(1));
    Ok(Response::json(&named(hold.ok_or_else(|| Error::not_found("hold"))?)))
}

pub async fn release(call: &mut Call) -> Result<Response> {
    call.managed_log().await?.ask(ReleaseHold { id: call.argument(1).into() }).await?;
    Ok(deleted("hold", &call.argument(1)))
}

fn named(hold: Hold) -> Named<Hold> {
    Named { object: "hold", body: hold }
}
