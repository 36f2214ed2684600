//! Sends one file's events in batches whose idempotency keys are the same on every run.
//!
//! A key is made of the file's first event and the batch's number. So nothing is kept on this machine, the file
//! may be renamed, packed or piped, and one that has changed since is refused rather than stored twice.

use edge_audit_core::limits::{REQUEST_BYTES, REQUEST_EVENTS};
use edge_audit_core::time::Timestamp;
use serde::Deserialize;
use sha2::{Digest, Sha256};

use super::Tally;
use super::payload::Payload;
use crate::collector::{Call, Collector, List, escape};
use crate::failure::{Exit, Failure, Result};

type Refuse<'a> = &'a dyn Fn(u64, &str);

#[derive(Deserialize)]
struct Created {
    id: String,
    #[serde(default)]
    warnings: Vec<String>,
}

pub struct Upload<'a> {
    collector: &'a Collector,
    label: &'a str,
    file_key: Option<String>,
    batches_sent: u64,
    /// Each with its line.
    batch: Vec<(u64, Payload)>,
    batch_bytes: usize,
    /// Whether the project's `fields` find times, once that has been asked.
    finds_times: Option<bool>,
}

impl<'a> Upload<'a> {
    pub fn new(collector: &'a Collector, label: Option<&'a str>) -> Self {
        let label = label.unwrap_or_default();
        Self {
            collector,
            label,
            file_key: None,
            batches_sent: 0,
            batch: Vec::new(),
            batch_bytes: 0,
            finds_times: None,
        }
    }

    /// Where batches end is part of the keys' meaning: another rule would break imports that are under way.
    pub fn add(&mut self, line: u64, payload: Payload, tally: &mut Tally, refuse: Refuse<'_>) -> Result<()> {
        let bytes = payload.json.len() + 1;
        if self.batch_bytes + bytes >= REQUEST_BYTES {
            self.flush(tally, refuse)?;
        }
        self.batch_bytes += bytes;
        self.batch.push((line, payload));
        if self.batch.len() == REQUEST_EVENTS { self.flush(tally, refuse) } else { Ok(()) }
    }

    pub fn flush(&mut self, tally: &mut Tally, refuse: Refuse<'_>) -> Result<()> {
        let batch = std::mem::take(&mut self.batch);
        let Some((_, first)) = batch.first() else { return Ok(()) };
        let digest = || Sha256::digest(format!("{}\n{}", first.json, self.label));
        let file_key = self.file_key.get_or_insert_with(|| hex::encode(&digest()[..16]));
        let key = format!("import-{file_key}-{}", self.batches_sent);
        (self.batches_sent, self.batch_bytes) = (self.batches_sent + 1, 0);
        self.send(&key, &batch, tally, refuse)
    }

    fn send(
        &mut self,
        key: &str,
        batch: &[(u64, Payload)],
        tally: &mut Tally,
        refuse: Refuse<'_>,
    ) -> Result<()> {
        let payloads: Vec<_> = batch.iter().map(|(_, payload)| payload.json.as_str()).collect();
        let body = format!("[{}]", payloads.join(",")).into_bytes();
        let call = Call::post("/v1/events/batch").body(body).idempotency_key(key.into());
        match (self.collector.json::<List<Created>>(&call), batch) {
            (Ok(created), _) => {
                tally.events += created.data.len() as u64;
                for (created, (_, payload)) in created.data.iter().zip(batch) {
                    let lacks_time =
                        !created.warnings.is_empty() || !(payload.has_time || self.finds_times(created));
                    tally.without_time += u64::from(lacks_time);
                }
            }
            // Redaction can make an event too large, which only the collector knows. Halving finds it.
            (Err(failure), [(line, _)]) if failure.status == Some(413) => {
                tally.refused += 1;
                refuse(*line, &failure.message);
            }
            (Err(failure), _) if failure.status == Some(413) => {
                let (front, back) = batch.split_at(batch.len() / 2);
                self.send(&format!("{key}a"), front, tally, refuse)?;
                self.send(&format!("{key}b"), back, tally, refuse)?;
            }
            (Err(failure), _) => return Err(explain(failure, &tally.file, batch[0].0)),
        }
        Ok(())
    }

    /// An event with neither a `timestamp` nor a warning has a time only if the project's `fields` found it.
    /// One such event tells for all. A key that may not read cannot ask, and so counts them as without.
    fn finds_times(&mut self, created: &Created) -> bool {
        #[derive(Deserialize)]
        struct Times {
            timestamp: Timestamp,
            received_at: Timestamp,
        }
        *self.finds_times.get_or_insert_with(|| {
            let times =
                self.collector.json::<Times>(&Call::get(format!("/v1/events/{}", escape(&created.id))));
            times.is_ok_and(|times| times.timestamp != times.received_at)
        })
    }
}

fn explain(failure: Failure, file: &str, line: u64) -> Failure {
    match failure.exit {
        Exit::Refused if failure.message.to_lowercase().contains("idempotency") => Exit::Refused.because(format!(
            "{file} starts like a file that was imported before, but differs somewhere from line {line} on, so the \
             import stopped there. Pass --from-line to add only the new lines, or --label to store all as new."
        )),
        Exit::Quota | Exit::Collector => failure.and(format!(
            "The import stopped at line {line} of {file}. Run it again to go on: it stores nothing twice."
        )),
        _ => failure,
    }
}
