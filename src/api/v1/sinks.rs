//! Managing a project's sinks.

use edge_audit_core::json::from_request;
use edge_audit_core::{Error, Result};
use edge_audit_store::head::follower::sinks::spec::SinkSpec;

use super::selecting::condition_warnings;
use super::shapes::{ListOf, Named, deleted};
use crate::api::Call;
use crate::deployment;
use crate::log::commands::{CreateSink, DeleteSink, ListSinks, PauseSink, Sink};
use crate::platform::{Response, now};

const NO_MATCH: &str =
    "No event so far matches this sink. Unless you expect such events later, check its condition.";

pub async fn create(call: &mut Call) -> Result<Response> {
    let log = call.managed_log().await?;
    let spec: SinkSpec = from_request(&call.text().await?)?;
    spec.validate(deployment::sinks_allow_loopback(&call.env)?)?;
    let selection = spec.selection(now())?;
    let mut sink = log.ask(CreateSink { spec, idempotency_key: call.idempotency_key()? }).await?;
    sink.warnings =
        condition_warnings(&log, selection, None, |has_events| has_events.then_some(NO_MATCH)).await;
    Ok(Response::json(&named(sink)))
}

pub async fn list(call: &mut Call) -> Result<Response> {
    let sinks = call.managed_log().await?.ask(ListSinks).await?;
    Ok(Response::json(&ListOf::new(sinks.into_iter().map(named), false)))
}

pub async fn get(call: &mut Call) -> Result<Response> {
    let sinks = call.managed_log().await?.ask(ListSinks).await?;
    let sink = sinks.into_iter().find(|sink| sink.id == call.argument(1));
    Ok(Response::json(&named(sink.ok_or_else(|| Error::not_found("sink"))?)))
}

pub async fn pause(call: &mut Call) -> Result<Response> {
    set_paused(call, true).await
}

pub async fn resume(call: &mut Call) -> Result<Response> {
    set_paused(call, false).await
}

pub async fn delete(call: &mut Call) -> Result<Response> {
    call.managed_log().await?.ask(DeleteSink { id: call.argument(1).into() }).await?;
    Ok(deleted("sink", &call.argument(1)))
}

async fn set_paused(call: &mut Call, paused: bool) -> Result<Response> {
    let log = call.managed_log().await?;
    let sink = log.ask(PauseSink { id: call.argument(1).into(), paused }).await?;
    Ok(Response::json(&named(sink)))
}

fn named(sink: Sink) -> Named<Sink> {
    Named { object: "sink", body: sink }
}
