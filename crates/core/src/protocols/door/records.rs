//! The payloads that a door has made of one request.

use std::borrow::Cow;

use super::check_json;
use crate::intake::body::{Batch, check_payload, too_many};
use crate::intake::shorten::shorten;
use crate::json::{ObjectWriter, minify_into};
use crate::limits::{EVENT_BYTES, REQUEST_EVENTS, TRANSLATED_BYTES};
use crate::{ErrorKind, Result};

/// Payloads are stored in chunks of this size. The total is not known in advance, and a single growing string would
/// need up to twice the memory.
const CHUNK_BYTES: usize = 256 << 10;
/// Problems past this many are only counted.
const MOST_PROBLEMS: usize = 100;

/// Valid payloads without white space, each ended by a line break, in chunks.
#[derive(Debug, Default)]
pub struct Records {
    chunks: Vec<String>,
    bytes: usize,
    count: usize,
    problems: Vec<Problem>,
    problem_count: usize,
}

/// What became of a record that could not be stored as it was sent.
#[derive(Debug, PartialEq, Eq)]
pub struct Problem {
    /// The record's place among the payloads, from 0.
    pub index: usize,
    pub message: String,
}

impl From<Batch> for Records {
    fn from(batch: Batch) -> Self {
        let bytes = batch.lines().len();
        let count = batch.count();
        Self { chunks: vec![batch.into_lines()], bytes, count, ..Self::default() }
    }
}

impl Records {
    pub fn chunks(&self) -> &[String] {
        &self.chunks
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// The first problems, and how many there were in all.
    pub fn take_problems(&mut self) -> (Vec<Problem>, usize) {
        (std::mem::take(&mut self.problems), std::mem::take(&mut self.problem_count))
    }

    /// Adds a payload, or refuses it as the native API would.
    pub(super) fn push(&mut self, json: &str) -> Result<()> {
        check_json(json, 0)?;
        let payload = minified(json);
        check_payload(&payload)?;
        self.add(&payload)
    }

    /// Adds a record whatever it is: shortened if it is too large, and as text if it is no payload.
    /// It fails only when the request is past its limits.
    pub(super) fn keep(&mut self, record: &str) -> Result<()> {
        if let Err(error) = check_json(record, 0) {
            return self.keep_as_text(record, &error.message);
        }
        let payload = minified(record);
        if payload.len() > EVENT_BYTES && payload.starts_with('{') {
            let bytes = payload.len();
            self.note(format!("The record has {bytes} bytes, and the limit is 1 MiB. It was shortened."));
            return self.add(&shorten(&payload));
        }
        match check_payload(&payload) {
            Ok(()) => self.add(&payload),
            Err(error) => self.keep_as_text(record, &error.message),
        }
    }

    pub(super) fn keep_as_text(&mut self, record: &str, reason: &str) -> Result<()> {
        self.note(format!("{reason} It was stored as text."));
        let text = &record[..record.floor_char_boundary(EVENT_BYTES)];
        let payload = ObjectWriter::default().text("_unreadable", reason).text("message", text).finish();
        self.add(&if payload.len() > EVENT_BYTES { shorten(&payload) } else { payload })
    }

    /// Notes a problem of the record that is added next.
    pub(super) fn note(&mut self, message: String) {
        self.problem_count += 1;
        if self.problems.len() < MOST_PROBLEMS {
            self.problems.push(Problem { index: self.count, message });
        }
    }

    fn add(&mut self, payload: &str) -> Result<()> {
        let length = payload.len() + 1;
        self.count += 1;
        self.bytes += length;
        if self.count > REQUEST_EVENTS {
            return Err(too_many());
        }
        if self.bytes > TRANSLATED_BYTES {
            return Err(ErrorKind::RequestTooLarge
                .because("As events, the request is larger than 24 MiB. Send smaller batches."));
        }
        match self.chunks.last_mut().filter(|chunk| chunk.len() + length <= CHUNK_BYTES) {
            Some(chunk) => chunk.extend([payload, "\n"]),
            None => {
                if let Some(full) = self.chunks.last_mut() {
                    full.shrink_to_fit();
                }
                self.chunks.push([payload, "\n"].concat());
            }
        }
        Ok(())
    }
}

fn minified(json: &str) -> Cow<'_, str> {
    if !json.bytes().any(|byte| byte.is_ascii_whitespace()) {
        return json.into();
    }
    let mut out = String::with_capacity(json.len());
    minify_into(json, &mut out);
    out.into()
}
