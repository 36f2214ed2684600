//! OpenTelemetry logs (OTLP over HTTP). A payload is one log record, with its resource and its scope.

mod value;
mod wire;

use prost::encoding::{WireType, encode_key, encode_varint};
use serde::de::IgnoredAny;
use value::{Items, any_value};
use wire::{FieldNames, WireValue};

use super::check_json;
use crate::intake::body::Batch;
use crate::intake::body::too_many;
use crate::json::{ObjectWriter, quote, shallow};
use crate::limits::{EVENT_BYTES, REQUEST_EVENTS};
use crate::time::Timestamp;
use crate::{ErrorKind, Result};

const REQUEST: FieldNames = &[(1, "resourceLogs")];
const RESOURCE_LOGS: FieldNames = &[(1, "resource"), (3, "schemaUrl")];
const RESOURCE: FieldNames = &[(1, "attributes"), (2, "droppedAttributesCount")];
const SCOPE_LOGS: FieldNames = &[(1, "scope"), (3, "schemaUrl")];
const SCOPE: FieldNames = &[(1, "name"), (2, "version"), (3, "attributes"), (4, "droppedAttributesCount")];
const LOG_RECORD: FieldNames = &[
    (1, "timeUnixNano"),
    (2, "severityNumber"),
    (3, "severityText"),
    (5, "body"),
    (6, "attributes"),
    (7, "droppedAttributesCount"),
    (8, "flags"),
    (9, "traceId"),
    (10, "spanId"),
    (11, "observedTimeUnixNano"),
    (12, "eventName"),
];

/// An export request, translated.
#[derive(Default)]
pub struct Export {
    pub records: Batch,
    pub rejected: Rejected,
}

/// The records that were not stored: OTLP's `partialSuccess`.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Rejected {
    pub count: usize,
    /// Why the first rejected record was rejected. With a count of 0, it is a warning.
    pub message: Option<String>,
}

pub fn read_protobuf(body: &[u8]) -> Result<Export> {
    read(WireValue::Bytes(body))
}

pub fn read_json(body: &str) -> Result<Export> {
    let body = body.trim_ascii();
    if body.is_empty() {
        return Ok(Export::default());
    }
    // serde_json decides whether the body is JSON, because our scanner would refuse the whole request for one
    // record that is nested too deep. Our scanner then words the error, which it does better.
    if serde_json::from_str::<IgnoredAny>(body).is_err() {
        check_json(body, 0)?;
    }
    let export = read(WireValue::Json(body))?;
    let is_other_json = || shallow::members(body).any(|(key, _)| key != "resourceLogs");
    if export.records.count() + export.rejected.count == 0 && is_other_json() {
        let message =
            Some("The request has no log records under resourceLogs, so nothing was stored.".into());
        return Ok(Export { rejected: Rejected { count: 0, message }, ..export });
    }
    Ok(export)
}

fn read(request: WireValue<'_>) -> Result<Export> {
    let mut export = Export::default();
    request.each(REQUEST, &mut |_, resource_logs| {
        let resource = resource_members(resource_logs);
        resource_logs.each(&[(2, "scopeLogs")], &mut |_, scope_logs| {
            let scope = scope_object(scope_logs);
            scope_logs.each(&[(2, "logRecords")], &mut |_, record| {
                export.add(match (&resource, &scope) {
                    (Ok(resource), Ok(scope)) => payload(record, resource, scope.as_deref()),
                    (Err(error), _) | (_, Err(error)) => Err(error.clone()),
                })
            })
        })
    })?;
    Ok(export)
}

impl Export {
    fn add(&mut self, payload: Result<String>) -> Result<()> {
        let number = self.records.count() + self.rejected.count + 1;
        if number > REQUEST_EVENTS {
            return Err(too_many());
        }
        match payload {
            Ok(payload) => self.records.push(&payload),
            Err(error) => {
                self.rejected.count += 1;
                self.rejected.message.get_or_insert_with(|| format!("Record {number}: {error}"));
                Ok(())
            }
        }
    }
}

fn payload(record: WireValue<'_>, resource: &[(&str, String)], scope: Option<&str>) -> Result<String> {
    let own = members(record, LOG_RECORD, 0)?;
    let shared = || {
        let resource = resource.iter().map(|(name, json)| (*name, json.as_str()));
        scope.map(|json| ("scope", json)).into_iter().chain(resource)
    };
    // Measured first, or a large resource would be copied for each of 50,000 records that are then refused.
    check_size(own.bytes() + shared().map(|(name, json)| name.len() + json.len() + 4).sum::<usize>())?;
    let payload = shared().fold(own, |payload, (name, json)| payload.raw(name, json));
    payload.unless_empty().ok_or_else(|| ErrorKind::InvalidValue.because("It is empty."))
}

/// A record's or a scope's fields, in the order of `names`, so that both encodings give one payload.
/// Protobuf cannot tell a zero or an empty string from a field that is not set, so those are left out.
fn members(message: WireValue<'_>, names: FieldNames, depth: usize) -> Result<ObjectWriter> {
    let mut attributes = Items::default();
    let mut fields = vec![None; names.len()];
    message.each(names, &mut |name, field| {
        if name == "attributes" {
            return attributes.add_attribute(field, depth + 1);
        }
        if let Some(at) = names.iter().position(|(_, known)| *known == name) {
            fields[at] = Some(field);
        }
        Ok(())
    })?;
    let mut object = ObjectWriter::default();
    for (&(_, name), field) in names.iter().zip(fields) {
        let Some(field) = field else { continue };
        let (key, json) = match name {
            "timeUnixNano" => ("time", time(field)?),
            "observedTimeUnixNano" => ("observedTime", time(field)?),
            "body" => (name, any_value(field, depth + 1)?.into_owned()),
            "traceId" | "spanId" => (name, field.encoded(|id| hex::encode(id))?.to_ascii_lowercase()),
            "flags" | "droppedAttributesCount" => (name, field.unsigned()?.to_string()),
            // Some senders write the name of the level.
            "severityNumber" => match field.unsigned() {
                Ok(level) => (name, level.to_string()),
                Err(_) => (name, field.string()?.into_owned()),
            },
            _ => (name, field.string()?.into_owned()),
        };
        let is_set = json != "null" && (name == "body" || !matches!(&*json, "0" | "\"\""));
        object = object.maybe(key, is_set.then_some(json));
    }
    Ok(object.maybe("attributes", attributes.into_object()))
}

fn time(field: WireValue<'_>) -> Result<String> {
    const NANOS: u64 = 1_000_000_000;
    Ok(match field.unsigned()? {
        0 => "null".into(),
        nanos => quote(&Timestamp::new((nanos / NANOS) as i64, (nanos % NANOS) as u32).to_string()),
    })
}

/// What a resource adds to each of its records. Its attributes stand directly under `resource`.
fn resource_members(resource_logs: WireValue<'_>) -> Result<Vec<(&'static str, String)>> {
    let mut attributes = Items::default();
    let mut dropped = 0;
    let mut schema_url = String::new();
    resource_logs.each(RESOURCE_LOGS, &mut |name, field| match name {
        "schemaUrl" => field.string().map(|url| schema_url = url.into()),
        _ => field.each(RESOURCE, &mut |name, field| match name {
            "attributes" => attributes.add_attribute(field, 1),
            _ => field.unsigned().map(|count| dropped = count),
        }),
    })?;
    let members = [
        ("resource", attributes.into_object()),
        ("resourceSchemaUrl", (schema_url.len() > 2).then_some(schema_url)),
        ("resourceDroppedAttributesCount", (dropped > 0).then(|| dropped.to_string())),
    ];
    let members: Vec<_> = members.into_iter().filter_map(|(name, json)| Some((name, json?))).collect();
    check_size(members.iter().map(|(_, json)| json.len()).sum()).map(|()| members)
}

fn scope_object(scope_logs: WireValue<'_>) -> Result<Option<String>> {
    let mut scope = ObjectWriter::default();
    let mut schema_url = None;
    scope_logs.each(SCOPE_LOGS, &mut |name, field| match name {
        "schemaUrl" => field.string().map(|url| schema_url = Some(url).filter(|url| url.len() > 2)),
        _ => members(field, SCOPE, 1).map(|members| scope = members),
    })?;
    let scope = scope.maybe("schemaUrl", schema_url).unless_empty();
    check_size(scope.as_ref().map_or(0, String::len)).map(|()| scope)
}

fn check_size(bytes: usize) -> Result<()> {
    if bytes > EVENT_BYTES {
        return Err(ErrorKind::EventTooLarge.because("With its resource, it is larger than 1 MiB."));
    }
    Ok(())
}

impl Rejected {
    /// An `ExportLogsServiceResponse`. After a full success it is empty.
    pub fn to_protobuf(&self) -> Vec<u8> {
        let mut response = Vec::new();
        if let Some(message) = &self.message {
            push_bytes(1, &number_and_text(self.count as u64, message), &mut response);
        }
        response
    }

    pub fn to_json(&self) -> String {
        let partial = self.message.as_ref().map(|message| {
            let count = ObjectWriter::default().text("rejectedLogRecords", &self.count.to_string());
            count.text("errorMessage", message).finish()
        });
        ObjectWriter::default().maybe("partialSuccess", partial).finish()
    }
}

/// A protobuf message with a number as field 1 and a string as field 2. Both `google.rpc.Status` and
/// `partialSuccess` have this shape.
pub fn number_and_text(number: u64, text: &str) -> Vec<u8> {
    let mut message = Vec::new();
    encode_key(1, WireType::Varint, &mut message);
    encode_varint(number, &mut message);
    push_bytes(2, text.as_bytes(), &mut message);
    message
}

fn push_bytes(number: u32, bytes: &[u8], message: &mut Vec<u8>) {
    encode_key(number, WireType::LengthDelimited, message);
    encode_varint(bytes.len() as u64, message);
    message.extend_from_slice(bytes);
}
