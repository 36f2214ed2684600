//! The payloads of one request, on their way to the log.

use std::borrow::Cow;

use super::too_many;
use crate::intake::shorten::shorten;
use crate::json::{Kind, ObjectWriter, Scanner, minify_into};
use crate::limits::{EVENT_BYTES, REQUEST_EVENTS, TRANSLATED_BYTES};
use crate::time::Timestamp;
use crate::{ErrorKind, Result};

/// Payloads that are added one by one go in chunks of this size. Their total is not known in advance, and a single
/// growing string would need up to twice the memory.
const CHUNK_BYTES: usize = 256 << 10;
/// Problems past this many are only counted.
const MAX_PROBLEMS: usize = 100;

/// Valid payloads without white space, each ended by a line break. None holds one of its own.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Batch {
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

impl Batch {
    /// Takes `count` payloads that have been checked, as one chunk.
    pub(super) fn of_lines(lines: String, count: usize) -> Self {
        Self { bytes: lines.len(), chunks: vec![lines], count, ..Self::default() }
    }

    pub fn payloads(&self) -> impl Iterator<Item = &str> {
        self.chunks.iter().flat_map(|chunk| chunk.lines())
    }

    /// The lines, in pieces that each end with a whole one.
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

    /// Adds a payload that a door or a dialect has built, or refuses it as the native API would.
    pub fn push(&mut self, json: &str) -> Result<()> {
        let payload = minified(json)?;
        check_payload(&payload)?;
        self.add(&payload)
    }

    /// Adds a record whatever it is: shortened if it is too large, and as text if it is no payload.
    /// It fails only when the request is past its limits.
    pub(crate) fn keep(&mut self, record: &str) -> Result<()> {
        let payload = match minified(record) {
            Ok(payload) => payload,
            Err(error) => return self.keep_as_text(record, &error.message),
        };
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

    pub(crate) fn keep_as_text(&mut self, record: &str, reason: &str) -> Result<()> {
        self.note(format!("{reason} It was stored as text."));
        let text = &record[..record.floor_char_boundary(EVENT_BYTES)];
        let payload = ObjectWriter::default().text("_unreadable", reason).text("message", text).finish();
        self.add(&if payload.len() > EVENT_BYTES { shorten(&payload) } else { payload })
    }

    /// Notes a problem of the record that is added next.
    pub(crate) fn note(&mut self, message: String) {
        self.problem_count += 1;
        if self.problems.len() < MAX_PROBLEMS {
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

/// Checks that a text is one JSON value, and gives it without white space.
fn minified(json: &str) -> Result<Cow<'_, str>> {
    let mut scanner = Scanner::new(json);
    scanner.value(0).and_then(|_| scanner.end()).map_err(|error| error.explain(json))?;
    if scanner.spaces() == 0 {
        return Ok(json.into());
    }
    let mut out = String::with_capacity(json.len());
    minify_into(json, &mut out);
    Ok(out.into())
}

/// Whether a JSON value without white space may be an event.
pub fn check_payload(payload: &str) -> Result<()> {
    match payload.bytes().next().map_or(Kind::Null, Kind::of) {
        Kind::Object if payload == "{}" => {
            Err(ErrorKind::InvalidValue.because("The event is an empty object. Give it at least one field."))
        }
        Kind::Object if is_too_large(payload) => Err(ErrorKind::EventTooLarge
            .because(format!("The event has {} bytes, and the limit is 1 MiB. Shorten it.", payload.len()))),
        Kind::Object => Ok(()),
        other => {
            Err(ErrorKind::InvalidValue
                .because(format!("The event is {}. Send a JSON object.", other.noun())))
        }
    }
}

/// Whether a payload is past the limit. A last member `timestamp` in ISO 8601 does not count: that is how an
/// import gives an exported event its time back.
pub fn is_too_large(payload: &str) -> bool {
    const MEMBER: &str = ",\"timestamp\":\"";
    let fits_without_time = || {
        let (rest, time) = payload.strip_suffix("\"}")?.rsplit_once(MEMBER)?;
        Some(rest.len() < EVENT_BYTES && time.len() <= 40 && Timestamp::parse(time).is_some())
    };
    payload.len() > EVENT_BYTES && fits_without_time() != Some(true)
}
