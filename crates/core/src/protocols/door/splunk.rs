//! Splunk's HTTP Event Collector (HEC). A payload is the envelope as it was sent, with the event under `event`.

use std::borrow::Cow;

use super::{check_json, split};
use crate::intake::body::Batch;
use crate::json::{ObjectWriter, quote, shallow, unquote};
use crate::limits::EVENT_BYTES;
use crate::protocols::params::Params;
use crate::{Error, ErrorType, Result};

/// An error's `param` says which of HEC's codes it has.
pub const NO_DATA: &str = "body";
pub const NO_EVENT: &str = "event";
pub const BLANK_EVENT: &str = "event.text";

/// The members of the envelope that the query string gives for every event.
pub struct Defaults(Vec<(&'static str, String)>);

impl Defaults {
    pub fn take(params: &mut Params) -> Self {
        let names = ["time", "host", "source", "sourcetype", "index"].into_iter();
        Self(names.filter_map(|name| Some((name, params.take_all(name).pop()?))).collect())
    }

    /// Starts a payload with those that the envelope lacks.
    fn missing_from(&self, envelope: &str) -> ObjectWriter {
        let missing = self.0.iter().filter(|(name, _)| shallow::get(envelope, name).is_none());
        missing.fold(ObjectWriter::default(), |payload, (name, value)| payload.text(name, value))
    }
}

/// The body of the event route: envelopes, one after another.
///
/// In HEC, an error for one event means that all later events were refused too. So a bad event is reported as an
/// error only when it is the request's only event.
pub fn read_events(text: &str, defaults: &Defaults) -> Result<Batch> {
    let mut records = Batch::default();
    let mut last = "";
    split::each_record(text, &mut |envelope| {
        last = envelope;
        records.keep(&translate(envelope, defaults))
    })?;
    match records.count() {
        0 => Err(no_data()),
        1 => check_envelope(last).map(|()| records),
        _ => Ok(records),
    }
}

/// The body of the raw route: each line is an event.
pub fn read_lines(text: &str, defaults: &Defaults) -> Result<Batch> {
    let mut records = Batch::default();
    for line in text.lines().filter(|line| !line.trim_ascii().is_empty()) {
        // More than this would be cut off anyway.
        let as_text = || quote(&line[..line.floor_char_boundary(EVENT_BYTES)]).into();
        let event: Cow<'_, str> = if is_object(line) { line.into() } else { as_text() };
        records.keep(&defaults.missing_from("").raw("event", event).finish())?;
    }
    if records.count() == 0 { Err(no_data()) } else { Ok(records) }
}

fn translate<'a>(envelope: &'a str, defaults: &Defaults) -> Cow<'a, str> {
    let nested = shallow::get(envelope, "event").and_then(nest);
    if (nested.is_none() && defaults.0.is_empty())
        || !envelope.starts_with('{')
        || check_json(envelope, 0).is_err()
    {
        return envelope.into();
    }
    copy_members(defaults.missing_from(envelope), envelope, "event", nested.as_deref()).into()
}

/// Many loggers format an event as JSON and send that as a string, which Docker's driver puts under `line`. This
/// gives the event with that string nested, so that its fields can be read.
fn nest(event: &str) -> Option<String> {
    let object_in = |string: &str, depth| {
        let text = Some(string).filter(|string| string.starts_with("\"{")).map(unquote)?;
        check_json(&text, depth).is_ok().then(|| text.into_owned())
    };
    object_in(event, 1).or_else(|| {
        let line = object_in(shallow::get(event, "line")?, 2)?;
        Some(copy_members(ObjectWriter::default(), event, "line", Some(&line)))
    })
}

/// Adds an object's members to `copy`, with `replacement` as the value of the last one of that name.
fn copy_members(copy: ObjectWriter, object: &str, name: &str, replacement: Option<&str>) -> String {
    let replaced = shallow::get(object, name);
    let add = |copy: ObjectWriter, (key, value): (Cow<'_, str>, &str)| {
        copy.raw(&key, replacement.filter(|_| Some(value) == replaced && key == name).unwrap_or(value))
    };
    shallow::members(object).fold(copy, add).finish()
}

fn is_object(text: &str) -> bool {
    text.trim_ascii_start().starts_with('{') && check_json(text, 1).is_ok()
}

fn check_envelope(envelope: &str) -> Result<()> {
    match check_json(envelope, 0) {
        Err(error) if error.error_type() == ErrorType::BadRequest => Err(error),
        // It is too deep, which HEC allows. It has been kept as text.
        Err(_) => Ok(()),
        Ok(()) => match (shallow::get(envelope, "event"), shallow::get(envelope, "fields")) {
            (None, None) => Err(Error::invalid(NO_EVENT, "Put the event under \"event\".")),
            (Some("\"\""), None) => Err(Error::invalid(BLANK_EVENT, "The event is an empty string.")),
            _ => Ok(()),
        },
    }
}

fn no_data() -> Error {
    Error::invalid(NO_DATA, "The body is empty.")
}
