//! From a record of a file to the payload that is sent, with its time where the collector will find it.

use std::collections::HashMap;

use clap::Args;
use edge_audit_core::body::check_payload;
use edge_audit_core::error::excerpt;
use edge_audit_core::json::{Document, Value, to_text};
use edge_audit_core::time::Timestamp;
use serde_json::value::RawValue;

use super::dates::{self, DateOrder};

/// Shorter numbers are more likely a year, a count or a spreadsheet's serial day than a time in early 1973.
const EPOCH_DIGITS: usize = 9;
const EXPORT_MEMBERS: [&str; 6] = ["id", "object", "timestamp", "payload", "sequence", "received_at"];

#[derive(Args, Default)]
#[command(next_help_heading = "Times")]
pub struct TimeOptions {
    /// The column or dotted path of each event's time, which may be in epoch seconds [default: timestamp]
    #[arg(long, value_name = "PATH")]
    time_field: Option<String>,

    /// How to read a date such as 01/02/2024 [default: stop at one]
    #[arg(long, value_name = "ORDER")]
    date_order: Option<DateOrder>,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Payload {
    pub json: String,
    pub has_time: bool,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Unfit {
    Refused(String),
    /// The import must stop: an event with a wrong time cannot be taken back.
    Ambiguous(String),
}

impl TimeOptions {
    pub fn prepare(&self, json: String) -> Result<Payload, Unfit> {
        let refused = |error: edge_audit_core::Error| Unfit::Refused(error.message);
        let json = unwrap_exported(&json).unwrap_or(json);
        check_payload(&json).map_err(refused)?;
        let document = Document::parse(&json).map_err(|error| {
            // Its place is one in the text without white space, and would mislead.
            Unfit::Refused(format!("In this event, {}", error.message.split_once(": ").unwrap_or_default().1))
        })?;
        let stated = document.root().get("timestamp").and_then(|value| Timestamp::parse(&value.as_str()?));
        let time = match &self.time_field {
            Some(path) => self.time_of(document.root().find(path, &mut Some))?,
            None if stated.is_none() => self.time_of(document.root().get("timestamp"))?,
            None => None,
        };
        let json = match time {
            Some(time) if Some(time) != stated => with_timestamp(&json, &to_text(&time)),
            _ => json,
        };
        check_payload(&json).map_err(refused)?;
        Ok(Payload { json, has_time: time.or(stated).is_some() })
    }

    fn time_of(&self, value: Option<Value<'_>>) -> Result<Option<Timestamp>, Unfit> {
        let Some(text) = value.and_then(Value::scalar) else { return Ok(None) };
        let digits = text.trim().bytes().take_while(u8::is_ascii_digit).count();
        // By default a number is left to the collector, whose `fields` setting may say what it is.
        if self.time_field.is_some() && digits >= EPOCH_DIGITS {
            return Ok(Timestamp::parse(text.trim()).or_else(|| Timestamp::parse_epoch(text.trim())));
        }
        dates::read(&text, self.date_order).map_err(|dates::Ambiguous| {
            Unfit::Ambiguous(format!(
                "The date {} could be read in more than one way. Run this again with --date-order dmy, mdy or ymd.",
                excerpt(&text)
            ))
        })
    }
}

/// The collector takes the last `timestamp` out of a payload, and so leaves what was there before as it was.
pub fn with_timestamp(object: &str, quoted_time: &str) -> String {
    let members = &object[..object.len() - 1];
    format!("{members}{}\"timestamp\":{quoted_time}}}", if members == "{" { "" } else { "," })
}

/// The payload of one of our own events, with its time.
fn unwrap_exported(json: &str) -> Option<String> {
    if !json.contains(r#""object":"event""#) {
        return None;
    }
    let members: HashMap<&str, &RawValue> = serde_json::from_str(json).ok()?;
    let is_ours = EXPORT_MEMBERS.iter().all(|name| members.contains_key(name))
        && members
            .keys()
            .all(|name| EXPORT_MEMBERS.contains(name) || ["updated_at", "facets"].contains(name));
    let payload = members.get("payload")?.get();
    (is_ours && payload.starts_with('{')).then(|| with_timestamp(payload, members["timestamp"].get()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn prepared(time_field: Option<&str>, json: &str) -> (String, bool) {
        let options = TimeOptions { time_field: time_field.map(Into::into), date_order: None };
        let Payload { json, has_time } = options.prepare(json.into()).unwrap();
        (json, has_time)
    }

    #[test]
    fn an_exported_event_gives_its_payload_with_its_time_last() {
        let exported = |payload: &str| {
            format!(
                r#"{{"id":"x","object":"event","timestamp":"2020-01-01T00:00:00Z","payload":{payload},"sequence":1,"received_at":"y"}}"#
            )
        };
        let with_time = |members: &str| (format!(r#"{{{members}"timestamp":"2020-01-01T00:00:00Z"}}"#), true);
        assert_eq!(prepared(None, &exported("{}")), with_time(""));
        assert_eq!(
            prepared(None, &exported(r#"{"timestamp":"01/02/03","n":1.0}"#)),
            with_time(r#""timestamp":"01/02/03","n":1.0,"#)
        );
        let foreign = exported("{}").replace("\"id\"", "\"more\":1,\"id\"");
        assert_eq!(prepared(None, &foreign).0, foreign);
    }

    #[test]
    fn a_time_in_another_form_or_place_is_added_and_its_text_stays() {
        for (field, members) in [
            (None, r#""timestamp":"25/12/2024""#),
            (Some("at.time"), r#""at":{"time":1735084800}"#),
            (Some("Date"), r#""timestamp":"1999-01-01","Date":"2024-12-25""#),
        ] {
            let expected = format!(r#"{{{members},"timestamp":"2024-12-25T00:00:00Z"}}"#);
            assert_eq!(prepared(field, &format!("{{{members}}}")), (expected, true));
        }
        assert_eq!(prepared(Some("day"), r#"{"day":"45293"}"#), (r#"{"day":"45293"}"#.into(), false));
    }
}
