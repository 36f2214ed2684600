//! A project's sinks.

use edge_audit_core::Result;
use edge_audit_store::head::follower::sinks::spec::SinkSpec;

use super::resource::resource;
use super::selecting::condition_warnings;
use crate::api::{Body, Call, IdempotencyKey};
use crate::deployment;
use crate::log::LogClient;
use crate::log::commands::{CreateSink, DeleteSink, ListSinks, PauseSink, Sink};
use crate::platform::now;

resource!(Sink = "sink", list: ListSinks, delete: DeleteSink, pause: PauseSink);

const NO_MATCH: &str =
    "No event so far matches this sink. Unless you expect such events later, check its condition.";

pub async fn create(
    log: LogClient,
    call: Call,
    Body(spec): Body<SinkSpec>,
    key: IdempotencyKey,
) -> Result<Sink> {
    spec.validate(deployment::sinks_allow_loopback(&call.env)?)?;
    let selection = spec.selection(now())?;
    let sink = log.ask(CreateSink { spec, idempotency_key: key.0 }).await?;
    let warnings =
        condition_warnings(&log, selection, None, |has_events| has_events.then_some(NO_MATCH)).await;
    Ok(Sink { warnings, ..sink })
}
