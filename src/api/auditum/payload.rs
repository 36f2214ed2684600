//! Turns a record in a request into an event's payload. It checks Auditum's rules and limits, and writes
//! every field name in snake case, whichever spelling was sent.

use std::collections::BTreeSet;

use edge_audit_core::Result;
use edge_audit_core::event::change::Change;
use edge_audit_core::json::{Kind, ObjectWriter, array, minify_into, quote};
use edge_audit_core::time::Timestamp;

use super::protojson::{self, Field};
use super::trace;
use crate::api::translation::rfc3339;

pub const PARTS: [&str; 4] = ["labels", "resource", "operation", "actor"];
/// Indexed by the protobuf enum's numbers.
pub const STATUSES: [&str; 3] = ["UNSPECIFIED", "SUCCEEDED", "FAILED"];

const NAME_BYTES: usize = 256;
const OPERATION_ID_BYTES: usize = 512;
const CHANGES: usize = 20;
const DESCRIPTION_BYTES: usize = 1024;
const CHANGE_VALUE_BYTES: usize = 4096;
const KEY_BYTES: usize = 64;
const VALUE_BYTES: usize = 256;
const MAP_BYTES: usize = 2048;

/// The payload of a new record. The log takes the event's time from its `timestamp`.
pub fn event(record: &Field<'_>) -> Result<String> {
    let mut payload = ObjectWriter::default();
    for name in PARTS {
        payload = payload.maybe(name, part(record, name)?);
    }
    Ok(payload.text("timestamp", &time(&record.get("operation")?)?.to_string()).finish())
}

/// Replaces the named parts. Labels that are named and absent are removed.
pub fn change(record: &Field<'_>, named: &[&str]) -> Result<Change> {
    let mut change = Change::default();
    let mut set = ObjectWriter::default();
    for &name in named {
        match part(record, name)? {
            Some(json) => set = set.raw(name, json),
            None => change.unset.push(name.into()),
        }
    }
    if named.contains(&"operation") {
        change.timestamp = Some(time(&record.get("operation")?)?);
    }
    Ok(Change { set: set.unless_empty(), ..change })
}

fn part(record: &Field<'_>, name: &str) -> Result<Option<String>> {
    let field = record.get(name)?;
    let part = match name {
        "labels" => return map(&field),
        "resource" => resource(&field.required()?)?,
        "operation" => operation(&field.required()?)?,
        _ => entity(&field.required()?)?,
    };
    Ok(Some(part.finish()))
}

/// The `type`, `id` and `metadata` that actors and resources both have.
fn entity(entity: &Field<'_>) -> Result<ObjectWriter> {
    Ok(ObjectWriter::default()
        .raw("type", name(entity, "type", NAME_BYTES)?)
        .raw("id", name(entity, "id", NAME_BYTES)?)
        .maybe("metadata", map(&entity.get("metadata")?)?))
}

fn resource(resource: &Field<'_>) -> Result<ObjectWriter> {
    let start = entity(resource)?;
    let changes: Vec<_> =
        resource.get("changes")?.items(CHANGES)?.iter().map(one_change).collect::<Result<_>>()?;
    Ok(start.maybe("changes", (!changes.is_empty()).then(|| array(&changes))))
}

fn one_change(change: &Field<'_>) -> Result<String> {
    let change = ObjectWriter::default()
        .raw("name", name(change, "name", NAME_BYTES)?)
        .maybe("description", change.get("description")?.string(DESCRIPTION_BYTES)?)
        .maybe("old_value", any_json(&change.get("old_value")?)?)
        .maybe("new_value", any_json(&change.get("new_value")?)?);
    Ok(change.finish())
}

fn operation(operation: &Field<'_>) -> Result<ObjectWriter> {
    Ok(ObjectWriter::default()
        .raw("type", name(operation, "type", NAME_BYTES)?)
        .raw("id", name(operation, "id", OPERATION_ID_BYTES)?)
        .raw("time", protojson::time(time(operation)?))
        .maybe("metadata", map(&operation.get("metadata")?)?)
        .maybe("trace_context", trace::context(&operation.get("trace_context")?)?)
        .maybe("status", status(&operation.get("status")?)?))
}

fn name<'a>(message: &Field<'a>, name: &str, most_bytes: usize) -> Result<&'a str> {
    let field = message.get(name)?;
    field.string(most_bytes)?.ok_or_else(|| field.missing())
}

fn time(operation: &Field<'_>) -> Result<Timestamp> {
    let field = operation.get("time")?;
    rfc3339(&field.path, &field.text()?.ok_or_else(|| field.missing())?)
}

fn status(field: &Field<'_>) -> Result<Option<String>> {
    let Some(value) = field.value() else { return Ok(None) };
    let number = match value.as_str() {
        Some(name) => STATUSES.iter().position(|known| *known == name),
        None => value.raw().parse().ok(),
    };
    match number {
        Some(0) => Ok(None),
        Some(number @ 1..3) => Ok(Some(quote(STATUSES[number]))),
        _ => Err(field.invalid("must be UNSPECIFIED, SUCCEEDED or FAILED, or 0, 1 or 2")),
    }
}

fn any_json(field: &Field<'_>) -> Result<Option<String>> {
    let Some(value) = field.written else { return Ok(None) };
    let mut json = String::new();
    minify_into(value.raw(), &mut json);
    if json.len() > CHANGE_VALUE_BYTES { Err(field.too_long(CHANGE_VALUE_BYTES)) } else { Ok(Some(json)) }
}

/// Labels or metadata.
fn map(field: &Field<'_>) -> Result<Option<String>> {
    let mut map = ObjectWriter::default();
    let mut keys = BTreeSet::new();
    let mut bytes = 0;
    for (key, entry) in field.entries()? {
        let is_plain = key.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte));
        if !is_plain || !(1..=KEY_BYTES).contains(&key.len()) {
            return Err(
                entry.invalid("must have a key of 1 to 64 letters, digits, hyphens, underscores or dots")
            );
        }
        let value = entry.written.filter(|value| value.kind() == Kind::String);
        let value = value.ok_or_else(|| entry.invalid("must be a string"))?;
        let value_bytes = value.as_str().map_or(0, |text| text.len());
        if value_bytes > VALUE_BYTES {
            return Err(entry.too_long(VALUE_BYTES));
        }
        bytes += key.len() + value_bytes;
        if bytes > MAP_BYTES {
            return Err(field.too_long(MAP_BYTES));
        }
        map = map.raw(&key, value.raw());
        if !keys.insert(key) {
            return Err(entry.repeated());
        }
    }
    Ok(map.unless_empty())
}
