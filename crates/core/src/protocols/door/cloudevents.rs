//! CloudEvents 1.0 over HTTP. In every mode, a payload is the event in the JSON format, with its members in one order.

use std::borrow::Cow;

use super::{check_json, media_type, split};
use crate::error::excerpt;
use crate::intake::body::Batch;
use crate::intake::body::{decode_lossy, unpack};
use crate::json::{ObjectWriter, quote, shallow, unquote};
use crate::limits::EVENT_BYTES;
use crate::proof::to_base64;
use crate::protocols::params::decode_segment;
use crate::{Error, ErrorKind, Result};

const REQUIRED: [&str; 4] = ["specversion", "id", "source", "type"];
const CONTENT_TYPE: &str = "datacontenttype";
const JSON: &str = "\"application/json\"";
/// Far more than any event has. It bounds the memory that sorting them takes.
const MAX_ATTRIBUTES: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// The attributes are headers, and the body is the data.
    Binary,
    Structured,
    Batch,
}

impl Mode {
    /// None for a request that is no CloudEvent.
    pub fn of(content_type: Option<&str>, has_specversion_header: bool) -> Option<Self> {
        match media_type(content_type).as_str() {
            "application/cloudevents+json" => Some(Self::Structured),
            "application/cloudevents-batch+json" => Some(Self::Batch),
            _ => has_specversion_header.then_some(Self::Binary),
        }
    }
}

/// What a `Content-Type` says of an event's data.
#[derive(Clone, Copy, PartialEq, Eq)]
enum DataKind {
    Json,
    Text,
    Binary,
    Unstated,
}

impl DataKind {
    fn of(content_type: Option<&str>) -> Self {
        match media_type(content_type).as_str() {
            "" => Self::Unstated,
            media
                if media.starts_with("text/") || media.ends_with("xml") || media.ends_with("urlencoded") =>
            {
                Self::Text
            }
            media if media.ends_with("/json") || media.ends_with("+json") => Self::Json,
            _ => Self::Binary,
        }
    }
}

/// Each name with its value as JSON.
type Members<'a> = Vec<(Cow<'a, str>, Cow<'a, str>)>;

/// `attributes` are the `ce-` headers, without that prefix. `body` is as it arrived.
pub fn read_binary(
    attributes: &[(String, String)],
    content_type: Option<&str>,
    content_encoding: Option<&str>,
    body: Vec<u8>,
) -> Result<Batch> {
    // Binary data may be a gzip file in its own right, so only `Content-Encoding` can say that it was packed.
    let is_labelled_packed = content_encoding.is_some_and(|name| !name.eq_ignore_ascii_case("identity"));
    let is_as_sent = DataKind::of(content_type) == DataKind::Binary && !is_labelled_packed;
    let data = if is_as_sent { body } else { unpack(body, content_encoding)? };
    if data.len() > EVENT_BYTES {
        let message = format!("The data has {} bytes, and the limit is 1 MiB. Shorten it.", data.len());
        return Err(ErrorKind::EventTooLarge.because(message));
    }
    let mut members: Members<'_> =
        attributes.iter().map(|(name, value)| (name.into(), quote(&header_text(value)).into())).collect();
    if !data.is_empty() {
        if let Some(content_type) = content_type {
            members.retain(|(name, _)| name != CONTENT_TYPE);
            members.push((CONTENT_TYPE.into(), quote(content_type).into()));
        }
        let (name, json) = data_member(content_type, data)?;
        members.push((name.into(), json.into()));
    }
    let mut records = Batch::default();
    // The runtime reads headers as UTF-8, and has replaced any other byte before the Worker sees it.
    for (name, _) in attributes.iter().filter(|(_, value)| value.contains(char::REPLACEMENT_CHARACTER)) {
        records.note(format!(
            "The header ce-{} is not UTF-8, so it was stored with U+FFFD. Percent-encode it, or use structured mode.",
            excerpt(name)
        ));
    }
    records.push(&payload(members)?).map(|()| records)
}

pub fn read_structured(text: &str) -> Result<Batch> {
    let mut records = Batch::default();
    records.push(&translate(text)?).map(|()| records)
}

/// An element that is not a CloudEvent is stored as text, so that one bad element does not fail the batch.
pub fn read_batch(text: &str) -> Result<Batch> {
    if !text.trim_ascii_start().starts_with('[') {
        return Err(ErrorKind::UnreadableBody.because("A batch of CloudEvents is a JSON array."));
    }
    let mut records = Batch::default();
    split::each_record(text, &mut |event| match translate(event) {
        Ok(payload) => records.keep(&payload),
        Err(error) => records.keep_as_text(event, &error.message),
    })?;
    Ok(records)
}

fn translate<'a>(event: &'a str) -> Result<String> {
    check_json(event, 0)?;
    // Normalise the escapes in attribute strings, so that the payload is the same as in binary mode, whose headers
    // have no JSON escapes. `data` stays as it was sent.
    let member = |(name, json): (Cow<'a, str>, &'a str)| {
        let is_attribute_text = name != "data" && json.starts_with('"');
        (name, if is_attribute_text { quote(&unquote(json)).into() } else { json.into() })
    };
    payload(shallow::members(event).take(MAX_ATTRIBUTES + 1).map(member).collect())
}

fn payload(mut members: Members<'_>) -> Result<String> {
    if members.len() > MAX_ATTRIBUTES {
        return Err(ErrorKind::InvalidValue.because("The CloudEvent has more than 1,000 attributes."));
    }
    let value = |wanted: &str| members.iter().rfind(|(name, _)| name == wanted).map(|(_, value)| &**value);
    if let Some(name) = REQUIRED.into_iter().find(|name| matches!(value(name), None | Some("null" | "\"\"")))
    {
        let message = format!("The CloudEvent has no {name}. In binary mode, that is the header ce-{name}.");
        return Err(Error::invalid(name, message));
    }
    // The JSON format implies this type where binary mode has to state it.
    let spelling = |json: &str| json.replace(' ', "").to_ascii_lowercase().replace(";charset=utf-8", "");
    if value("data").is_some() && value(CONTENT_TYPE).is_none_or(|stated| spelling(stated) == JSON) {
        members.retain(|(name, _)| name != CONTENT_TYPE);
        members.push((CONTENT_TYPE.into(), JSON.into()));
    }
    let rank = |name: &str| match name {
        "data" | "data_base64" => REQUIRED.len() + 1,
        _ => REQUIRED.iter().position(|&required| required == name).unwrap_or(REQUIRED.len()),
    };
    members.sort_by(|(one, _), (other, _)| (rank(one), one).cmp(&(rank(other), other)));
    Ok(members.iter().fold(ObjectWriter::default(), |event, (name, value)| event.raw(name, value)).finish())
}

/// JSON stays JSON, text becomes a string, and anything else is base64.
fn data_member(content_type: Option<&str>, data: Vec<u8>) -> Result<(&'static str, String)> {
    let kind = DataKind::of(content_type);
    if kind == DataKind::Binary || (kind == DataKind::Unstated && str::from_utf8(&data).is_err()) {
        return Ok(("data_base64", quote(&to_base64(&data))));
    }
    let text = decode_lossy(data, content_type)?;
    Ok(("data", if kind != DataKind::Text && check_json(&text, 1).is_ok() { text } else { quote(&text) }))
}

/// The specification has senders percent-encode a header, and older ones quote it. Some SDKs do neither.
fn header_text(value: &str) -> String {
    let is_quoted = value.starts_with('"') && check_json(value, 0).is_ok();
    let value = if is_quoted { unquote(value) } else { value.into() };
    decode_segment(&value).unwrap_or_else(|| value.into_owned())
}
