//! Alerts. This module manages them, `watching` makes them fire, and `delivery` sends each firing to its webhook.

pub mod delivery;
pub mod message;
pub mod spec;
mod table;
pub mod watch;
pub(crate) mod watching;

use edge_audit_core::access::grant::Grant;
use edge_audit_core::event::Sequence;
use edge_audit_core::json::{quote, to_text};
use edge_audit_core::limits::ALERTS;
use edge_audit_core::protocols::http::host_of;
use edge_audit_core::{ErrorKind, Result};

use self::spec::AlertSpec;
use self::table::AlertRecord;
pub(crate) use self::table::AlertTable;
use self::watch::Watch;
use super::webhook::new_webhook_secret;
use crate::commands::{Alert, AlertDelivery, CreateAlert, DeleteAlert, PauseAlert};
use crate::head::Head;
use crate::head::sequencer::idempotency::{IdempotencyRecord, RequestHash};
use crate::head::sequencer::writer::{Writer, write};

pub(crate) async fn create(head: &Head, grant: &Grant, request: &CreateAlert) -> Result<Alert> {
    let CreateAlert { spec, origin, idempotency_key } = request;
    let secret = &head.project.secret;
    let request = idempotency_key
        .as_ref()
        .map(|key| RequestHash::new(secret, "alert", key, &[to_text(spec).as_bytes()]));
    // The id and the secret are derived and not random, so that a repeated request is given the same ones.
    let id_of = |number: Sequence| head.project.derived_id("alert", number);
    let made_secret = |id: &str| {
        spec.secret.is_none().then(|| new_webhook_secret(&secret.derive("alert", &[id.as_bytes()])))
    };

    let id = match head.idempotency_keys.find(request.as_ref(), 1)? {
        Some(first) => id_of(first.written.start),
        None if head.alerts.all()?.len() >= ALERTS => {
            return Err(
                ErrorKind::ProjectLimitReached.because("A project may have 20 alerts. Delete one first.")
            );
        }
        None => write(head, |writer| {
            let number = writer.next_sequence();
            let id = id_of(writer.next_sequence());
            let mut alert = AlertRecord {
                number,
                spec: AlertSpec { secret: spec.secret.clone().or_else(|| made_secret(&id)), ..spec.clone() },
                id,
                origin: origin.clone(),
                created_at: writer.now,
                paused: false,
                caught_up_millis: None,
                next_sequence: 0,
                firings: 0,
                last_fired_at: None,
                last_firing: None,
                forgotten: 0,
                next_absence_millis: None,
                delivery: AlertDelivery::default(),
            };
            note(writer, "alert.created", Some(grant), &alert)?;
            writer.remember(request.as_ref(), &IdempotencyRecord::one_entry(number))?;
            start_from_now(head, writer, &mut alert)?;
            head.alerts.put(&alert).map(|()| alert.id)
        })?,
    };
    Ok(Alert { secret: made_secret(&id), ..show(head, head.alerts.get(&id)?).await? })
}

pub(crate) async fn list(head: &Head) -> Result<Vec<Alert>> {
    let mut shown = Vec::new();
    for alert in head.alerts.all()?.iter() {
        shown.push(show(head, alert.clone()).await?);
    }
    Ok(shown)
}

pub(crate) async fn pause(
    head: &Head,
    grant: &Grant,
    PauseAlert { id, paused }: &PauseAlert,
) -> Result<Alert> {
    let alert = head.alerts.get(id)?;
    write(head, |writer| set_paused(head, writer, Some(grant), alert, *paused))?;
    show(head, head.alerts.get(id)?).await
}

pub(crate) fn delete(head: &Head, grant: &Grant, DeleteAlert { id }: &DeleteAlert) -> Result<()> {
    let alert = head.alerts.get(id)?;
    write(head, |writer| {
        note(writer, "alert.deleted", Some(grant), &alert).and_then(|()| head.alerts.delete(&alert))
    })
}

/// Events that arrive during a pause never fire it. Resuming also retries a failed delivery at once.
fn set_paused(
    head: &Head,
    writer: &mut Writer<'_>,
    by: Option<&Grant>,
    mut alert: AlertRecord,
    paused: bool,
) -> Result<()> {
    if paused != alert.paused {
        note(writer, if paused { "alert.paused" } else { "alert.resumed" }, by, &alert)?;
        start_from_now(head, writer, &mut alert)?;
    }
    alert.paused = paused;
    alert.delivery.next_attempt_at = None;
    head.alerts.put(&alert)
}

fn start_from_now(head: &Head, writer: &Writer<'_>, alert: &mut AlertRecord) -> Result<()> {
    alert.next_sequence = writer.next_sequence();
    let watch = Watch::new(&alert.spec, writer.now.millis());
    head.alerts.put_watch(alert, &watch)
}

/// Its `where` is not noted, since that may name a person, and a note cannot be erased.
fn note(writer: &mut Writer<'_>, act: &str, by: Option<&Grant>, alert: &AlertRecord) -> Result<()> {
    let id = &alert.id;
    let name = quote(&alert.spec.name);
    let host = quote(host_of(&alert.spec.url));
    let details = format!(r#"{{"alert":{{"id":"{id}","name":{name},"host":{host}}}}}"#);
    writer.note_json(act, by.map(|grant| grant.key_id.as_str()), &details).map(drop)
}

async fn show(head: &Head, alert: AlertRecord) -> Result<Alert> {
    // Alerts must be listed even while the volume that has the event is down.
    let last_fired_value = match alert.last_firing.filter(|_| alert.spec.by.is_some()) {
        Some(firing) => delivery::value_of(head, &alert, &firing).await.ok(),
        None => None,
    };
    let AlertRecord { id, spec, created_at, paused, firings, last_fired_at, forgotten, delivery, .. } = alert;
    let AlertSpec { name, expression, by, threshold, window_seconds, absent, url, .. } = spec;
    let lag = if paused { 0 } else { head.size()?.saturating_sub(alert.next_sequence) };
    Ok(Alert {
        id,
        name,
        expression,
        by,
        threshold,
        window_seconds,
        absent,
        url,
        paused,
        created_at,
        firings,
        last_fired_at,
        last_fired_value,
        forgotten,
        lag,
        delivery,
        secret: None,
        warnings: Vec::new(),
    })
}
