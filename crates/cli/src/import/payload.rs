//! Turns a record of a file into the payload that is sent. If the collector would not find the event's time by
//! itself, it is added as `timestamp`.

use edge_audit_core::intake::body::check_payload;
use edge_audit_core::intake::fields::id_at;
use edge_audit_core::intake::vendor::{Preset, Shape};
use edge_audit_core::json::{Document, Scanner, Value, minify_into, to_text};
use edge_audit_core::time::Timestamp;
use edge_audit_core::time::reader::time_in;

use super::dates::AmbiguousTime;
use super::time_field::{FoundTime, TimeOptions};

/// How the events of an import are read.
#[derive(Clone, Copy)]
pub struct PayloadRules<'a> {
    pub time: &'a TimeOptions,
    /// The `id_field` parameter of `/v1/events/batch`. Empty means that events have no id; `None` means the
    /// vendor's or the project's id field.
    pub id_field: Option<&'a str>,
}

#[derive(Debug)]
pub struct Payload {
    pub json: String,
    pub shape: Option<&'static Shape>,
    pub preset: Option<Preset>,
    pub time: Option<FoundTime>,
    /// `None` where no id is looked for.
    pub has_id: Option<bool>,
    /// The event as the file has it, with no embedded JSON expanded and no time added. See `key_text`.
    plain: String,
}

#[derive(Debug)]
pub enum PayloadError {
    Refused(String),
    /// The import must stop: an event with a wrong time cannot be taken back.
    Ambiguous(String),
}

impl PayloadRules<'_> {
    /// `plain_row` is given for a row of a table: its object with every cell as text.
    pub fn prepare(self, json: String, plain_row: Option<String>) -> Result<Payload, PayloadError> {
        let refused = |error: edge_audit_core::Error| PayloadError::Refused(error.message);
        check_payload(&json).map_err(refused)?;
        let document = parse(&json)?;
        let shape = Shape::of(document.root());
        let nested = shape.and_then(|shape| expand_embedded_json(&document, shape.embedded_json?));
        let document = nested.as_deref().map_or(Ok(document), parse)?;
        let event = document.root();

        // A spreadsheet may have written a table's dates again, in its user's order.
        let order = shape.and_then(|shape| shape.date_order).filter(|_| plain_row.is_none());
        let ordered = order.map(|order| self.time.or_order(order));
        let time = ordered
            .as_ref()
            .unwrap_or(self.time)
            .find(event, shape)
            .map_err(|AmbiguousTime(why)| PayloadError::Ambiguous(why))?;
        let vendors_time = || shape?.time_paths().find_map(|path| event.find(path, &mut time_in));
        let collectors_time = stated_time(event).or_else(vendors_time);
        let sent = match time.as_ref().map(|found| found.parsed.time) {
            Some(time) if Some(time) != collectors_time => with_timestamp(document.text(), &to_text(&time)),
            _ => document.text().to_owned(),
        };
        check_payload(&sent).map_err(refused)?;
        let has_id = self.has_id(event, shape);
        let preset = shape.map(|shape| shape.preset).or(plain_row.as_ref().map(|_| Preset::Csv));
        Ok(Payload { json: sent, shape, preset, time, has_id, plain: plain_row.unwrap_or(json) })
    }

    /// The text from which a file's idempotency keys are derived, if this is its first event.
    ///
    /// It must stay the same from one release to the next, whatever new shapes and times the import learns to
    /// recognise. Otherwise an import that is resumed or repeated after an upgrade would store its events
    /// twice. So a time is added only where `--time-field` names it, or `timestamp` spells it out in another
    /// form than ISO 8601.
    pub fn key_text(self, payload: &Payload) -> String {
        let Ok(plain) = Document::parse(&payload.plain) else { return payload.plain.clone() };
        let is_spelt_out = |value: Value<'_>| value.as_str().is_some_and(|text| text.parse::<f64>().is_err());
        let is_added = |found: &&FoundTime| {
            let is_in_timestamp = found.field.eq_ignore_ascii_case("timestamp")
                && plain.root().get("timestamp").is_some_and(is_spelt_out);
            (self.time.time_field.is_some() || is_in_timestamp)
                && Some(found.parsed.time) != stated_time(plain.root())
        };
        match payload.time.as_ref().filter(is_added) {
            Some(found) => with_timestamp(&payload.plain, &to_text(&found.parsed.time)),
            None => payload.plain.clone(),
        }
    }

    fn has_id(self, event: Value<'_>, shape: Option<&Shape>) -> Option<bool> {
        match self.id_field {
            Some("") => None,
            Some(path) => Some(id_at(event, path).is_some()),
            None => shape.map(|shape| shape.id_paths().any(|path| id_at(event, path).is_some())),
        }
    }
}

fn parse(json: &str) -> Result<Document<'_>, PayloadError> {
    Document::parse(json).map_err(|error| {
        // Drop the position from the message. It refers to the minified text, and not to the file.
        PayloadError::Refused(format!(
            "In this event, {}",
            error.message.split_once(": ").unwrap_or_default().1
        ))
    })
}

fn stated_time(event: Value<'_>) -> Option<Timestamp> {
    Timestamp::parse(&event.get("timestamp")?.as_str()?)
}

/// The event with the string in `member` replaced by the JSON that it holds, if it holds any.
fn expand_embedded_json(event: &Document<'_>, member: &str) -> Option<String> {
    let value = event.root().get(member)?;
    let text = event.text();
    let span = value.span();
    Some([&text[..span.start], &embedded_json(&value.as_str()?)?, &text[span.end..]].concat())
}

/// The text without its white space, if it is a JSON object, or a list of them, that fits inside an event.
pub fn embedded_json(text: &str) -> Option<String> {
    let text = text.trim();
    let mut scanner = Scanner::new(text);
    let holds_objects = text.strip_prefix('[').unwrap_or(text).trim_start().starts_with('{');
    (holds_objects && scanner.value(1).and_then(|_| scanner.end()).is_ok()).then(|| {
        let mut json = String::new();
        minify_into(text, &mut json);
        json
    })
}

/// Appends a `timestamp` member. The collector removes only the last `timestamp` from a payload, so one that
/// the object already had is stored unchanged.
pub fn with_timestamp(object: &str, quoted_time: &str) -> String {
    let members = &object[..object.len() - 1];
    format!("{members}{}\"timestamp\":{quoted_time}}}", if members == "{" { "" } else { "," })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::import::exported::Exported;

    fn prepared(time_field: Option<&str>, json: &str) -> (String, bool) {
        let mut time = TimeOptions::default();
        time.time_field = time_field.map(Into::into);
        let rules = PayloadRules { time: &time, id_field: None };
        let json = Exported::of_json(json).map_or(json.into(), |exported| exported.into_event().0);
        let payload = rules.prepare(json, None).unwrap();
        assert_eq!(rules.key_text(&payload), payload.json);
        (payload.json, payload.time.is_some())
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
