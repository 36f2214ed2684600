//! Managing a project's alerts.

use edge_audit_core::json::from_request;
use edge_audit_core::{Error, Result};
use edge_audit_store::head::follower::alerts::spec::AlertSpec;

use super::selecting::condition_warnings;
use super::shapes::{ListOf, Named, deleted};
use crate::api::Call;
use crate::deployment;
use crate::log::commands::{Alert, CreateAlert, DeleteAlert, ListAlerts, PauseAlert};
use crate::platform::{Response, now};

const NO_MATCH: &str =
    "No event so far matches this alert. Unless you expect such events later, check its condition.";

pub async fn create(call: &mut Call) -> Result<Response> {
    let log = call.managed_log().await?;
    let spec: AlertSpec = from_request(&call.text().await?)?;
    spec.validate(deployment::sinks_allow_loopback(&call.env)?)?;
    let (selection, by) = (spec.selection(now())?, spec.field());
    let command =
        CreateAlert { spec, origin: call.own_origin().into(), idempotency_key: call.idempotency_key()? };
    let mut alert = log.ask(command).await?;
    alert.warnings =
        condition_warnings(&log, selection, by, |has_events| has_events.then_some(NO_MATCH)).await;
    Ok(Response::json(&named(alert)))
}

pub async fn list(call: &mut Call) -> Result<Response> {
    let alerts = call.managed_log().await?.ask(ListAlerts).await?;
    Ok(Response::json(&ListOf::new(alerts.into_iter().map(named), false)))
}

pub async fn get(call: &mut Call) -> Result<Response> {
    let alerts = call.managed_log().await?.ask(ListAlerts).await?;
    let alert = alerts.into_iter().find(|alert| alert.id == call.argument(1));
    Ok(Response::json(&named(alert.ok_or_else(|| Error::not_found("alert"))?)))
}

pub async fn pause(call: &mut Call) -> Result<Response> {
    set_paused(call, true).await
}

pub async fn resume(call: &mut Call) -> Result<Response> {
    set_paused(call, false).await
}

pub async fn delete(call: &mut Call) -> Result<Response> {
    call.managed_log().await?.ask(DeleteAlert { id: call.argument(1).into() }).await?;
    Ok(deleted("alert", &call.argument(1)))
}

async fn set_paused(call: &mut Call, paused: bool) -> Result<Response> {
    let log = call.managed_log().await?;
    let alert = log.ask(PauseAlert { id: call.argument(1).into(), paused }).await?;
    Ok(Response::json(&named(alert)))
}

fn named(alert: Alert) -> Named<Alert> {
    Named { object: "alert", body: alert }
}
