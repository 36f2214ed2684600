//! A project's alerts.

use edge_audit_core::Result;
use edge_audit_store::head::follower::alerts::spec::AlertSpec;

use super::resource::resource;
use super::selecting::condition_warnings;
use crate::api::{Body, Call, IdempotencyKey};
use crate::deployment;
use crate::log::LogClient;
use crate::log::commands::{Alert, CreateAlert, DeleteAlert, ListAlerts, PauseAlert};
use crate::platform::now;

resource!(Alert = "alert", list: ListAlerts, delete: DeleteAlert, pause: PauseAlert);

const NO_MATCH: &str =
    "No event so far matches this alert. Unless you expect such events later, check its condition.";

pub async fn create(
    log: LogClient,
    call: Call,
    Body(spec): Body<AlertSpec>,
    key: IdempotencyKey,
) -> Result<Alert> {
    spec.validate(deployment::sinks_allow_loopback(&call.env)?)?;
    let (selection, by) = (spec.selection(now())?, spec.field());
    let alert =
        log.ask(CreateAlert { spec, origin: call.own_origin().into(), idempotency_key: key.0 }).await?;
    let warnings = condition_warnings(&log, selection, by, |has_events| has_events.then_some(NO_MATCH)).await;
    Ok(Alert { warnings, ..alert })
}
