//! Retraced's publisher API. A payload is the event as it was sent.

use std::borrow::Cow;
use std::collections::BTreeMap;

use sha2::{Digest, Sha256};

use super::check_json;
use crate::event::Uuid;
use crate::intake::body::Batch;
use crate::json::{shallow, unquote};
use crate::{Error, Result};

/// The fields of an event that the SDKs hash to check an answer. They are taken before redaction, so this must
/// never be stored.
pub struct HashedFields(String);

pub fn read_one(text: &str) -> Result<(Batch, Vec<HashedFields>)> {
    let mut records = Batch::default();
    let fields = add(text, &mut records)?;
    Ok((records, vec![fields]))
}

/// The SDKs expect an answer for every event, so a request is stored whole or not at all.
pub fn read_bulk(text: &str) -> Result<(Batch, Vec<HashedFields>)> {
    check_json(text, 0)?;
    let events = shallow::get(text, "events").filter(|events| events.starts_with('['));
    let events = events.ok_or_else(|| Error::invalid("events", "events is required, as an array."))?;
    let mut records = Batch::default();
    let each = shallow::elements(events).enumerate().map(|(index, event)| {
        add(event, &mut records).map_err(|error| error.at(format!("Item {}", index + 1)))
    });
    let fields = each.collect::<Result<_>>()?;
    Ok((records, fields))
}

fn add(event: &str, records: &mut Batch) -> Result<HashedFields> {
    records.push(event)?;
    shallow::text(event, "action")
        .ok_or_else(|| Error::invalid("action", "action is required, as a string."))?;
    Ok(HashedFields::of(event))
}

impl HashedFields {
    /// `buildHashTarget` in the JavaScript SDK defines the parts and their order.
    fn of(event: &str) -> Self {
        let member = |name| shallow::get(event, name);
        let part = |json: Option<&str>| json.map(|json| escaped(json, "%:")).unwrap_or_default();
        let id_of = |name| part(member(name).and_then(|object| shallow::get(object, "id")));
        let flag = |name| u8::from(member(name) == Some("true")).to_string();
        let mut parts = vec![
            part(member("action")),
            id_of("target"),
            id_of("actor"),
            id_of("group"),
            part(member("source_ip")),
            flag("is_failure"),
            flag("is_anonymous"),
            member("fields").map_or(":".into(), sorted_pairs),
        ];
        parts.extend(Some(part(member("external_id"))).filter(|id| !id.is_empty()));
        parts.extend(member("metadata").map(sorted_pairs));
        Self(parts.join(":"))
    }

    pub fn hash(&self, id: Uuid) -> String {
        hex::encode(Sha256::digest(format!("{id}:{}", self.0)))
    }
}

/// JavaScript sorts by UTF-16 code units.
fn sorted_pairs(object: &str) -> String {
    let pair = |(key, value)| {
        let order: Vec<_> = unquote(key).encode_utf16().collect();
        (order, format!("{}={};", escaped(key, "%:=;"), escaped(value, "%:=;")))
    };
    shallow::pairs(object).map(pair).collect::<BTreeMap<_, _>>().into_values().collect()
}

/// A string with these characters percent-encoded. Any other value is not encoded.
fn escaped(json: &str, special: &str) -> String {
    let text = as_javascript_prints(json).into_owned();
    let encode =
        |text: String, character: char| text.replace(character, &format!("%{:02X}", character as u32));
    if json.starts_with('"') { special.chars().fold(text, encode) } else { text }
}

fn as_javascript_prints(json: &str) -> Cow<'_, str> {
    match json.as_bytes().first() {
        Some(b'"') => unquote(json),
        Some(b'{') => "[object Object]".into(),
        Some(b'[') => {
            let print = |element| if element == "null" { "".into() } else { as_javascript_prints(element) };
            shallow::elements(json).map(print).collect::<Vec<_>>().join(",").into()
        }
        _ => json.into(),
    }
}
