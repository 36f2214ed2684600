//! Sinks and their cursors.
//! A cursor moves only after the receiver has said yes, so delivery is at least once.

use edge_audit_core::event::Sequence;
use edge_audit_core::grant::Grant;
use edge_audit_core::json::{quote, to_text};
use edge_audit_core::limits::SINKS;
use edge_audit_core::sink::{Outgoing, Parcel, SinkSpec, SinkStart, new_webhook_secret, retry_delay_seconds};
use edge_audit_core::time::Timestamp;
use edge_audit_core::{Error, ErrorKind, Result};
use serde::Deserialize;

use super::writer::Writer;
use super::{Log, damaged};
use crate::log::commands::{CreateSink, DeleteSink, Delivery, PauseSink, Sink};
use crate::platform::{now, params};

const COLUMNS: &str =
    "id, spec, created_millis, paused, next_sequence, retry_until, delivered, pruned, failures, last_error,
                       last_error_millis, last_delivered_millis, next_attempt_millis";

#[derive(Deserialize)]
struct SinkRow {
    id: String,
    spec: String,
    created_millis: i64,
    paused: u8,
    next_sequence: Sequence,
    retry_until: Option<Sequence>,
    delivered: u64,
    pruned: u64,
    failures: u32,
    last_error: Option<String>,
    last_error_millis: Option<i64>,
    last_delivered_millis: Option<i64>,
    next_attempt_millis: Option<i64>,
}

impl SinkRow {
    fn spec(&self) -> Result<SinkSpec> {
        serde_json::from_str(&self.spec).map_err(|_| damaged("a sink"))
    }
}

/// A stretch of the log on its way to a sink.
pub struct Dispatch {
    /// None if no event in the stretch is for this sink.
    pub request: Option<Outgoing>,
    until: Sequence,
    count: usize,
    failures: u32,
}

impl Log {
    pub fn create_sink(
        &self,
        grant: &Grant,
        CreateSink { spec, idempotency_key }: CreateSink,
    ) -> Result<Sink> {
        let receipt = idempotency_key.map(|key| self.receipt("sink", &key, &[to_text(&spec).as_bytes()]));
        // Derived and not random, so that a repeated request is given the same one.
        let made_secret = |id: &str| {
            spec.secret.is_none().then(|| new_webhook_secret(&self.secret.derive("sink", &[id.as_bytes()])))
        };
        let id = self.write(|writer| {
            if let Some(first) = writer.recall(receipt.as_ref(), 1)? {
                return Ok(self.sink_id(first.start));
            }
            if self.sql.count("SELECT count(*) FROM sinks", &[])? >= SINKS as u64 {
                return Err(
                    ErrorKind::ValidationError.because("A project may have 10 sinks. Delete one first.")
                );
            }
            let id = self.sink_id(writer.next_sequence());
            writer.note_sink("sink.created", grant, &id, &spec)?;
            writer.remember(receipt.as_ref(), 1)?;
            let start = if spec.from == SinkStart::Start { self.first() } else { writer.next_sequence() };
            let stored = to_text(&SinkSpec {
                secret: spec.secret.clone().or_else(|| made_secret(&id)),
                ..spec.clone()
            });
            let insert = "INSERT INTO sinks (id, spec, created_millis, next_sequence) VALUES (?, ?, ?, ?)";
            self.sql.run(insert, params![&id, &stored, writer.now.millis(), start]).map(|()| id)
        })?;
        Ok(Sink { secret: made_secret(&id), ..self.show(self.sink(&id)?)? })
    }

    pub fn sinks(&self) -> Result<Vec<Sink>> {
        let rows = self.sql.rows(&format!("SELECT {COLUMNS} FROM sinks ORDER BY rowid DESC"), &[])?;
        rows.into_iter().map(|row| self.show(row)).collect()
    }

    pub fn pause_sink(&self, grant: &Grant, PauseSink { id, paused }: PauseSink) -> Result<Sink> {
        let sink = self.sink(&id)?;
        self.write(|writer| {
            if paused != (sink.paused != 0) {
                writer.note_sink(
                    if paused { "sink.paused" } else { "sink.resumed" },
                    grant,
                    &id,
                    &sink.spec()?,
                )?;
            }
            self.sql.run(
                "UPDATE sinks SET paused = ?, next_attempt_millis = NULL WHERE id = ?",
                params![paused, &id],
            )
        })?;
        self.show(self.sink(&id)?)
    }

    pub fn delete_sink(&self, grant: &Grant, DeleteSink { id }: DeleteSink) -> Result<()> {
        let spec = self.sink(&id)?.spec()?;
        self.write(|writer| {
            writer.note_sink("sink.deleted", grant, &id, &spec)?;
            self.sql.run("DELETE FROM sinks WHERE id = ?", params![&id])
        })
    }

    /// Each running sink that is behind, with the time before which it must not be tried.
    pub fn waiting_sinks(&self) -> Result<Vec<(String, i64)>> {
        let query =
            "SELECT id, coalesce(next_attempt_millis, 0) FROM sinks WHERE NOT paused AND next_sequence < ?";
        self.sql.rows(query, params![self.size()])
    }

    /// The next stretch for a sink, if one is due.
    pub fn dispatch(&self, id: &str) -> Result<Option<Dispatch>> {
        let now = now();
        if !self.waiting_sinks()?.iter().any(|(waiting, due)| waiting == id && *due <= now.millis()) {
            return Ok(None);
        }
        let sink = self.sink(id)?;
        let (spec, stretch) = (sink.spec()?, sink.next_sequence..sink.retry_until.unwrap_or(self.size()));
        let mut parcel = Parcel::new(spec.kind, self.project);
        let until = self.arrivals(&spec.selection()?, stretch, &mut |event| parcel.add(event))?;
        Ok(Some(Dispatch {
            until,
            count: parcel.count(),
            failures: sink.failures,
            request: parcel.seal(id, &spec, now),
        }))
    }

    /// Records how a dispatch ended. Retention may have moved the cursor meanwhile.
    pub fn settle(&self, id: &str, dispatch: &Dispatch, failure: Option<&str>) -> Result<()> {
        const DELIVERED: &str =
            "UPDATE sinks SET next_sequence = max(next_sequence, CAST(?2 AS INTEGER)), retry_until = NULL,
            delivered = delivered + ?4, failures = 0, next_attempt_millis = NULL,
            last_delivered_millis = iif(?4, ?3, last_delivered_millis) WHERE id = ?1";
        const FAILED: &str =
            "UPDATE sinks SET retry_until = iif(?2 > next_sequence, ?2, NULL), failures = failures + 1,
            last_error_millis = ?3, last_error = ?4, next_attempt_millis = ?5 WHERE id = ?1";
        let (until, now) = (dispatch.until, now());
        let retry_at = now.plus_seconds(retry_delay_seconds(dispatch.failures.saturating_add(1)));
        match failure {
            None => self.sql.run(DELIVERED, params![id, until, now.millis(), dispatch.count]),
            Some(failure) => {
                self.sql.run(FAILED, params![id, until, now.millis(), failure, retry_at.millis()])
            }
        }
    }

    /// From the sequence of the entry that notes its creation.
    fn sink_id(&self, created: Sequence) -> String {
        format!("sink_{}", hex::encode(&self.secret.derive("sink id", &[&created.to_be_bytes()])[..8]))
    }

    fn sink(&self, id: &str) -> Result<SinkRow> {
        self.sql
            .row(&format!("SELECT {COLUMNS} FROM sinks WHERE id = ?"), params![id])?
            .ok_or_else(|| Error::not_found("sink"))
    }

    fn show(&self, row: SinkRow) -> Result<Sink> {
        let SinkSpec { kind, url, name, query, filter, .. } = row.spec()?;
        let time = |millis: Option<i64>| millis.map(Timestamp::from_millis);
        let delivery = Delivery {
            next_sequence: row.next_sequence,
            lag: self.size().saturating_sub(row.next_sequence),
            delivered: row.delivered,
            pruned: row.pruned,
            failures: row.failures,
            last_error: row.last_error,
            last_error_at: time(row.last_error_millis),
            last_delivered_at: time(row.last_delivered_millis),
            next_attempt_at: time(row.next_attempt_millis),
        };
        let (paused, created_at) = (row.paused != 0, Timestamp::from_millis(row.created_millis));
        Ok(Sink { id: row.id, kind, name, url, query, filter, paused, created_at, delivery, secret: None })
    }
}

impl Writer<'_> {
    /// Of the URL, only the host is noted: a path or a query often holds a secret.
    fn note_sink(&mut self, act: &str, grant: &Grant, id: &str, spec: &SinkSpec) -> Result<()> {
        let host = quote(spec.url.split(['/', '?', '#']).nth(2).unwrap_or_default());
        let details = format!(r#"{{"sink":{{"id":"{id}","type":{},"host":{host}}}}}"#, to_text(&spec.kind));
        self.note_json(act, Some(&grant.key_id), &details).map(drop)
    }
}
