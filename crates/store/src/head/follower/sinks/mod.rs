//! Sinks: managing them, and making their requests. The host sends those.
//!
//! A sink's cursor moves only after its receiver has accepted a request, so delivery is at least once.

pub mod batch;
pub mod spec;
pub mod table;

use edge_audit_core::access::grant::Grant;
use edge_audit_core::event::Sequence;
use edge_audit_core::json::{quote, to_text};
use edge_audit_core::limits::SINKS;
use edge_audit_core::protocols::http::{Answer, Request, host_of};
use edge_audit_core::protocols::s3;
use edge_audit_core::time::Timestamp;
use edge_audit_core::{ErrorKind, Result};

use self::batch::SinkBatch;
use self::spec::{SinkKind, SinkSpec, SinkStart};
use self::table::SinkRow;
use super::verdict::Verdict;
use super::webhook::new_webhook_secret;
use crate::commands::{CreateSink, DeleteSink, Delivery, PauseSink, Sink};
use crate::head::Head;
use crate::head::reads::pages;
use crate::head::sequencer::idempotency::{IdempotencyRecord, RequestHash};
use crate::head::sequencer::writer::{Writer, write};

/// One batch of the log that is being delivered to a sink.
pub struct Dispatch {
    /// None if no event in the batch matches this sink.
    pub request: Option<Request>,
    until: Sequence,
    /// Whether the batch reaches the end of the log as it was when the batch was made.
    catches_up: bool,
    count: usize,
}

pub(crate) fn create(
    head: &Head,
    grant: &Grant,
    CreateSink { spec, idempotency_key }: &CreateSink,
) -> Result<Sink> {
    let secret = &head.project.secret;
    let request = idempotency_key
        .as_ref()
        .map(|key| RequestHash::new(secret, "sink", key, &[to_text(spec).as_bytes()]));
    // The id and the secret are derived and not random, so that a repeated request is given the same ones.
    let id_of = |noted: Sequence| head.project.derived_id("sink", noted);
    let made_secret = |id: &str| {
        spec.secret.is_none().then(|| new_webhook_secret(&secret.derive("sink", &[id.as_bytes()])))
    };

    let id = match head.idempotency_keys.find(request.as_ref(), 1)? {
        Some(first) => id_of(first.written.start),
        None if head.sinks.count()? >= SINKS as u64 => {
            return Err(
                ErrorKind::ProjectLimitReached.because("A project may have 10 sinks. Delete one first.")
            );
        }
        None => write(head, |writer| {
            let id = id_of(writer.next_sequence());
            let noted = note(writer, "sink.created", Some(grant), &id, spec)?;
            writer.remember(request.as_ref(), &IdempotencyRecord::one_entry(noted))?;
            let start = if spec.from == SinkStart::Start { head.floor()? } else { writer.next_sequence() };
            let stored =
                SinkSpec { secret: spec.secret.clone().or_else(|| made_secret(&id)), ..spec.clone() };
            head.sinks.insert(&id, &stored, writer.now, start).map(|()| id)
        })?,
    };
    Ok(Sink { secret: made_secret(&id), ..show(head, head.sinks.get(&id)?)? })
}

pub(crate) fn list(head: &Head) -> Result<Vec<Sink>> {
    head.sinks.all()?.into_iter().map(|row| show(head, row)).collect()
}

pub(crate) fn pause(head: &Head, grant: &Grant, PauseSink { id, paused }: &PauseSink) -> Result<Sink> {
    let sink = head.sinks.get(id)?;
    write(head, |writer| set_paused(head, writer, Some(grant), &sink, *paused))?;
    show(head, head.sinks.get(id)?)
}

pub(crate) fn delete(head: &Head, grant: &Grant, DeleteSink { id }: &DeleteSink) -> Result<()> {
    let spec = head.sinks.get(id)?.spec()?;
    write(head, |writer| {
        note(writer, "sink.deleted", Some(grant), id, &spec).and_then(|_| head.sinks.delete(id))
    })
}

/// Each running sink that is behind, with the time before which it must not be tried.
pub fn waiting(head: &Head) -> Result<Vec<(String, i64)>> {
    if head.check_exists().is_ok() { head.sinks.waiting(head.size()?) } else { Ok(Vec::new()) }
}

/// The next batch for a sink, if one is due.
pub async fn dispatch(head: &Head, id: &str) -> Result<Option<Dispatch>> {
    let is_due = || -> Result<bool> {
        Ok(waiting(head)?.iter().any(|(sink, due)| sink == id && *due <= head.runtime.now().millis()))
    };
    if !is_due()? {
        return Ok(None);
    }
    let sink = head.sinks.get(id)?;
    let spec = sink.spec()?;
    let size = head.size()?;
    let entries = sink.next_sequence..sink.retry_until.unwrap_or(size);
    let arrivals =
        pages::arrivals(head, spec.selection(head.now()?)?, entries, spec.kind.most_events()).await?;
    // It may have been paused or deleted meanwhile.
    if !is_due()? {
        return Ok(None);
    }
    let mut batch = SinkBatch::new(spec.kind, head.project.id);
    let until =
        arrivals.events.iter().find(|event| !batch.add(event)).map_or(arrivals.next, |left| left.sequence);
    let count = batch.count();
    let catches_up = until >= size;
    Ok(Some(Dispatch { until, catches_up, count, request: spec.request(batch, id, head.runtime.now())? }))
}

/// Records how a dispatch ended. `answer` is `None` if it had no request.
pub fn settle(head: &Head, id: &str, dispatch: &Dispatch, answer: Option<Answer>) -> Result<()> {
    let Some(sink) = head.sinks.find(id)? else { return Ok(()) };
    let until = dispatch.until;
    let now = head.runtime.now();
    let kind = sink.spec()?.kind;
    let verdict = match &answer {
        Some(answer) => Verdict::of(&answer.attempt, kind, sink.failures, now),
        None => Verdict::Delivered,
    };
    match verdict {
        Verdict::Delivered => {
            let cooldown = kind.rest_seconds().filter(|_| dispatch.catches_up && dispatch.count > 0);
            let not_before = cooldown.map(|seconds| now.plus_seconds(seconds));
            head.sinks.record_delivery(id, until, dispatch.count, now, not_before)
        }
        Verdict::Retry { at, error } => {
            let error = answer.filter(|_| kind == SinkKind::S3).map_or(error, |answer| s3::explain(&answer));
            head.sinks.record_failure(id, until, &error, now, Some(at))
        }
        Verdict::Pause { error } => write(head, |writer| {
            head.sinks.record_failure(id, until, &error, now, None)?;
            set_paused(head, writer, None, &sink, true)
        }),
    }
}

fn set_paused(
    head: &Head,
    writer: &mut Writer<'_>,
    by: Option<&Grant>,
    sink: &SinkRow,
    paused: bool,
) -> Result<()> {
    if paused != sink.is_paused() {
        note(writer, if paused { "sink.paused" } else { "sink.resumed" }, by, &sink.id, &sink.spec()?)?;
    }
    head.sinks.set_paused(&sink.id, paused)
}

/// Of the URL, only the host is noted: a path or a query often holds a secret.
fn note(
    writer: &mut Writer<'_>,
    act: &str,
    by: Option<&Grant>,
    id: &str,
    spec: &SinkSpec,
) -> Result<Sequence> {
    let host = quote(host_of(&spec.url));
    let details = format!(r#"{{"sink":{{"id":"{id}","type":{},"host":{host}}}}}"#, to_text(&spec.kind));
    writer.note_json(act, by.map(|grant| grant.key_id.as_str()), &details)
}

fn show(head: &Head, row: SinkRow) -> Result<Sink> {
    let SinkSpec { kind, url, name, query, expression, filter, .. } = row.spec()?;
    let paused = row.is_paused();
    let time = |millis: Option<i64>| millis.map(Timestamp::from_millis);
    let delivery = Delivery {
        next_sequence: row.next_sequence,
        lag: head.size()?.saturating_sub(row.next_sequence),
        delivered: row.delivered,
        pruned: row.pruned,
        failures: row.failures,
        last_error: row.last_error,
        last_error_at: time(row.last_error_millis),
        last_delivered_at: time(row.last_delivered_millis),
        next_attempt_at: time(row.next_attempt_millis),
    };
    let created_at = Timestamp::from_millis(row.created_millis);
    Ok(Sink {
        id: row.id,
        kind,
        name,
        url,
        query,
        expression,
        filter,
        paused,
        created_at,
        delivery,
        secret: None,
        warnings: Vec::new(),
    })
}
