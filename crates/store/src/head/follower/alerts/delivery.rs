//! Builds the webhook requests for an alert's firings, one at a time and oldest first. The host sends them.
//!
//! A firing is deleted only after the receiver has accepted it. A retry has the same `webhook-id`.

use edge_audit_core::Result;
use edge_audit_core::event::Sequence;
use edge_audit_core::protocols::http::{Attempt, Outgoing};

use super::message::Message;
use super::table::AlertRecord;
use super::watch::Firing;
use super::{set_paused, watching};
use crate::head::Head;
use crate::head::catalogue::routing;
use crate::head::follower::sinks::spec::SinkKind;
use crate::head::follower::verdict::Verdict;
use crate::head::sequencer::writer::write;
use crate::shard::lookup::FindEvent;

const VALUE_CHARS: usize = 1024;

/// Each running alert with a firing to deliver, and the time before which it must not be tried.
pub fn waiting(head: &Head) -> Result<Vec<(String, i64)>> {
    if head.check_exists().is_err() {
        return Ok(Vec::new());
    }
    Ok(head.alerts.all()?.iter().filter_map(|alert| Some((alert.id.clone(), due_millis(alert)?))).collect())
}

/// The request for an alert's oldest firing, if it is due, and the sequence of that firing.
pub async fn dispatch(head: &Head, id: &str) -> Result<Option<(Outgoing, Sequence)>> {
    let find_due = || {
        let now = head.runtime.now().millis();
        head.alerts.find(|alert| alert.id == id && due_millis(alert).is_some_and(|due| due <= now))
    };
    let Some(alert) = find_due()? else { return Ok(None) };
    let (sequence, firing) = head.alerts.oldest_firing(&alert)?;
    let value = value_of(head, &alert, &firing).await?;
    // It may have been paused or deleted meanwhile.
    let Some(AlertRecord { spec, origin, .. }) = &find_due()? else { return Ok(None) };
    let project = head.project.id;
    let value = value.as_deref();
    let message = Message { project, alert_id: id, spec, origin, firing, sequence, value };
    Ok(Some((message.seal(head.runtime.now()), sequence)))
}

/// Records how the attempt to deliver a firing ended.
pub fn settle(head: &Head, id: &str, sequence: Sequence, attempt: Attempt) -> Result<()> {
    let Some(mut alert) = head.alerts.find(|alert| alert.id == id)? else { return Ok(()) };
    let now = head.runtime.now();
    let delivery = &mut alert.delivery;
    let (error, retry_at) = match Verdict::of(&attempt, SinkKind::Webhook, delivery.failures, now) {
        Verdict::Retry { at, error } => (error, Some(at)),
        Verdict::Pause { error } => (error, None),
        Verdict::Delivered => {
            delivery.pending = delivery.pending.saturating_sub(1);
            delivery.delivered += 1;
            delivery.failures = 0;
            delivery.next_attempt_at = None;
            delivery.last_delivered_at = Some(now);
            return write(head, |_| {
                head.alerts.delete_firing(&alert, sequence).and_then(|()| head.alerts.put(&alert))
            });
        }
    };
    delivery.failures += 1;
    delivery.next_attempt_at = retry_at;
    delivery.last_error = Some(error);
    delivery.last_error_at = Some(now);
    write(head, |writer| match retry_at {
        Some(_) => head.alerts.put(&alert),
        None => set_paused(head, writer, None, alert, true),
    })
}

fn due_millis(alert: &AlertRecord) -> Option<i64> {
    let due = alert.delivery.next_attempt_at.map_or(0, |at| at.millis());
    (!alert.paused && alert.delivery.pending > 0).then_some(due)
}

/// The value of `by` that fired, read from the last event. None once that has been erased. It is cut to fit a message.
pub(crate) async fn value_of(head: &Head, alert: &AlertRecord, firing: &Firing) -> Result<Option<String>> {
    let Some(field) = alert.spec.field() else { return Ok(None) };
    let Some(hash) = firing.value else { return Ok(None) };
    let Some((_, last)) = firing.events else { return Ok(None) };
    let found =
        routing::ask_about(head, last, &FindEvent { sequence: Some(last), id: None }).await?.flatten();
    let values = found.and_then(|found| found.event()).map(|event| field.values(&event)).unwrap_or_default();
    let value = values.into_iter().find(|value| watching::hash_of(head.project.index_key, value) == hash);
    Ok(value.map(|value| value.chars().take(VALUE_CHARS).collect()))
}
