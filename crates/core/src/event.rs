//! An event, and how a posted payload becomes one.

use std::borrow::Cow;
use std::fmt::Write;

use serde::{Deserialize, Serialize};
pub use uuid::Uuid;

use crate::facet::{Facet, Facets};
use crate::fields::FieldReader;
use crate::json::{Document, Value, quote};
use crate::limits::EVENT_BYTES;
use crate::redact::Redactor;
use crate::settings::Settings;
use crate::time::Timestamp;
use crate::{ErrorKind, Result};

/// An entry's zero-based place in its project's log.
pub type Sequence = u64;

/// A version 4 UUID from 16 random bytes.
pub fn new_id(random: [u8; 16]) -> Uuid {
    uuid::Builder::from_random_bytes(random).into_uuid()
}

/// An event's place in a list. The derived order is the list's: time, then sequence.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Position {
    pub timestamp: Timestamp,
    pub sequence: Sequence,
}

/// An event in its current state.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Event {
    pub id: Uuid,
    pub sequence: Sequence,
    pub timestamp: Timestamp,
    pub received_at: Timestamp,
    pub updated_at: Option<Timestamp>,
    /// JSON text, as it was sent.
    pub payload: String,
    pub facets: Facets,
    /// Whether its writer may go on changing it without `manage`.
    pub open: bool,
    /// Characters appended to it that are past what a payload shows.
    pub omitted_chars: u64,
}

impl Event {
    pub fn position(&self) -> Position {
        Position { timestamp: self.timestamp, sequence: self.sequence }
    }

    pub fn facet(&self, facet: Facet) -> Option<Cow<'_, str>> {
        self.facets.text(facet, &self.payload)
    }

    /// Appends the event as the native API, the live feed, exports and sinks all show it.
    pub fn write_json(&self, out: &mut String, with_facets: bool) {
        let Self { id, sequence, timestamp, received_at, payload, .. } = self;
        let _ =
            write!(out, r#"{{"id":"{id}","object":"event","timestamp":"{timestamp}","payload":{payload}"#);
        let _ = write!(out, r#","sequence":{sequence},"received_at":"{received_at}""#);
        if let Some(updated_at) = self.updated_at {
            let _ = write!(out, r#","updated_at":"{updated_at}""#);
        }
        if with_facets {
            let members: Vec<_> =
                Facet::ALL.into_iter().filter_map(|facet| self.facet_member(facet)).collect();
            let _ = write!(out, r#","facets":{{{}}}"#, members.join(","));
        }
        out.push('}');
    }

    pub fn to_json(&self, with_facets: bool) -> String {
        let mut json = String::with_capacity(self.payload.len() + 256);
        self.write_json(&mut json, with_facets);
        json
    }

    fn facet_member(&self, facet: Facet) -> Option<String> {
        let raw = self.facets.raw(facet, &self.payload)?;
        let value = if facet == Facet::Changes || raw.starts_with('"') { raw.into() } else { quote(raw) };
        Some(format!("\"{}\":{value}", facet.name()))
    }
}

/// A payload that is ready to store.
#[derive(Debug, PartialEq, Eq)]
pub struct Draft<'a> {
    pub payload: Cow<'a, str>,
    /// Without one, the event takes the time of receipt.
    pub time: Option<Timestamp>,
    pub warning: Option<String>,
}

/// One project's rules for what comes in.
pub struct Intake {
    pub redactor: Redactor,
    pub fields: FieldReader,
}

impl Intake {
    pub fn new(settings: &Settings) -> Self {
        Self { redactor: Redactor::new(&settings.redact), fields: FieldReader::new(&settings.fields) }
    }

    /// Redacts a valid payload without white space, and then takes its time out of it.
    pub fn draft<'a>(&self, payload: &'a str) -> Result<Draft<'a>> {
        let may_have_time = || payload.contains("timestamp") || payload.contains('\\');
        if self.redactor.is_empty() && self.fields.time_paths().is_empty() && !may_have_time() {
            return Ok(Draft { payload: Cow::Borrowed(payload), time: None, warning: None });
        }
        let document = Document::parse(payload)?;
        let Cow::Owned(redacted) = self.redactor.apply(&document) else {
            return Ok(self.lift_time(&document));
        };
        if redacted.len() > EVENT_BYTES {
            return Err(ErrorKind::PayloadTooLarge
                .because("Once redacted, the event is larger than 1 MiB. Shorten it."));
        }
        let Draft { payload, time, warning } = self.lift_time(&Document::parse(&redacted)?);
        Ok(Draft { payload: Cow::Owned(payload.into_owned()), time, warning })
    }

    fn lift_time<'a>(&self, document: &Document<'a>) -> Draft<'a> {
        let (text, root) = (document.text(), document.root());
        let member =
            root.pairs().filter(|(key, _)| key.as_str().is_some_and(|key| key == "timestamp")).last();
        let stated = member.and_then(|(_, value)| Timestamp::parse(&value.as_str()?));
        let found = self.fields.time(root);
        let time = found.map(|(time, _)| time).or(stated);
        // The member leaves only when the event's time says all that it said.
        let leaves = stated.is_some() && stated == time && found.is_none_or(|(_, path)| path != "timestamp");
        let payload =
            member.filter(|_| leaves).map_or(Cow::Borrowed(text), |member| without(text, member).into());
        let warning = match (time, member, self.fields.time_paths()) {
            (Some(_), ..) | (None, None, []) => None,
            (None, Some(_), _) => {
                Some("timestamp is not an ISO 8601 time, such as 2026-12-21T09:00:00Z".into())
            }
            (None, None, paths) => Some(format!("No time was found at {}", paths.join(" or "))),
        };
        Draft {
            payload,
            time,
            warning: warning.map(|why| format!("{why}, so the time of receipt was used.")),
        }
    }
}

/// An object without one of its members, and without the comma that went with it.
fn without(object: &str, (key, value): (Value<'_>, Value<'_>)) -> String {
    let (before, after) = (&object[..key.span().start], &object[value.span().end..]);
    match before.strip_suffix(',') {
        Some(before) => [before, after].concat(),
        None => [before, after.strip_prefix(',').unwrap_or(after)].concat(),
    }
}
