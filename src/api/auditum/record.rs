//! Renders any event as an Auditum record. Each field comes from Auditum's path in the payload, or from the
//! matching facet if the payload has nothing there.
//!
//! No shape can be trusted here. Another API may have written the payload, and redaction may
//! have put a string where an object was.

use std::borrow::Cow;
use std::collections::BTreeMap;

use edge_audit_core::Result;
use edge_audit_core::event::facet::Facet;
use edge_audit_core::event::{Event, Uuid};
use edge_audit_core::json::{Document, Kind, ObjectWriter, Value, array, quote};

use super::payload::STATUSES;
use super::protojson;

/// A field that records are filtered by, and the facet that stands in for it.
pub struct Identifier {
    pub path: &'static str,
    pub facet: Facet,
}

pub const IDENTIFIERS: [Identifier; 6] = [
    Identifier { path: "resource.type", facet: Facet::TargetType },
    Identifier { path: "resource.id", facet: Facet::TargetId },
    Identifier { path: "operation.type", facet: Facet::Action },
    // Auditum requires it, and suggests the name of the operation.
    Identifier { path: "operation.id", facet: Facet::Action },
    Identifier { path: "actor.type", facet: Facet::ActorType },
    Identifier { path: "actor.id", facet: Facet::ActorId },
];

pub struct AuditumRecord<'a> {
    event: &'a Event,
    payload: Document<'a>,
}

impl<'a> AuditumRecord<'a> {
    pub fn of(event: &'a Event) -> Result<Self> {
        Ok(Self { event, payload: Document::parse(&event.payload)? })
    }

    pub fn has_labels(&self, wanted: &[(String, String)]) -> bool {
        let label = |key: &str| self.at(&["labels", key])?.scalar();
        wanted.iter().all(|(key, value)| label(key).is_some_and(|text| text == *value))
    }

    pub fn to_json(&self, project: Uuid) -> String {
        let resource = self.type_and_id("resource").maybe("metadata", self.map(&["resource", "metadata"]));
        let actor = self.type_and_id("actor").maybe("metadata", self.map(&["actor", "metadata"]));
        ObjectWriter::default()
            .text("id", &self.event.id.to_string())
            .text("project_id", &project.to_string())
            .raw("create_time", protojson::time(self.event.received_at))
            .maybe("labels", self.map(&["labels"]))
            .raw("resource", resource.maybe("changes", self.changes()).finish())
            .raw("operation", self.operation())
            .raw("actor", actor.finish())
            .finish()
    }

    fn operation(&self) -> String {
        let trace = ["traceparent", "tracestate"].into_iter().fold(ObjectWriter::default(), |trace, name| {
            trace.maybe(name, self.at(&["operation", "trace_context", name]).and_then(text))
        });
        let status = self.at(&["operation", "status"]).and_then(Value::as_str);
        let status = status.filter(|status| STATUSES[1..].contains(&status.as_ref()));
        self.type_and_id("operation")
            .raw("time", protojson::time(self.event.timestamp))
            .maybe("metadata", self.map(&["operation", "metadata"]))
            .maybe("trace_context", trace.unless_empty())
            .maybe("status", status.as_deref().map(quote))
            .finish()
    }

    /// The `type` and `id` of the resource, operation or actor, read from where the list's filters read them.
    fn type_and_id(&self, part: &str) -> ObjectWriter {
        let mut object = ObjectWriter::default();
        for Identifier { path, facet } in IDENTIFIERS {
            let Some((_, name)) = path.split_once('.').filter(|(owner, _)| *owner == part) else { continue };
            let own = self.payload.root().text_at(path).map(Value::raw);
            let raw = own.or_else(|| self.event.facets.raw(facet, &self.event.payload));
            object = object.maybe(name, raw.map(as_string));
        }
        object
    }

    fn changes(&self) -> Option<String> {
        let own = self.at(&["resource", "changes"]).map(Value::raw);
        let changes = own.or_else(|| self.event.facets.raw(Facet::Changes, &self.event.payload))?;
        let changes = Document::parse(changes).ok()?;
        let by_name = changes.root().pairs().map(|(name, value)| named_change(name, value));
        let changes: Vec<_> = changes.root().elements().filter_map(listed_change).chain(by_name).collect();
        (!changes.is_empty()).then(|| array(&changes))
    }

    /// A map of strings, sorted as protobuf writes it. Of a repeated key the last counts.
    fn map(&self, path: &[&str]) -> Option<String> {
        let members: BTreeMap<_, _> = self.at(path)?.members().collect();
        let scalars = members.iter().filter(|(_, value)| !matches!(value.kind(), Kind::Object | Kind::Array));
        scalars
            .fold(ObjectWriter::default(), |map, (key, value)| map.raw(key, as_string(value.raw())))
            .unless_empty()
    }

    fn at(&self, path: &[&str]) -> Option<Value<'_>> {
        path.iter().try_fold(self.payload.root(), |value, step| value.get(step))
    }
}

/// A change in Auditum's own form.
fn listed_change(change: Value<'_>) -> Option<String> {
    let change = ObjectWriter::default()
        .raw("name", change.get("name").and_then(text)?)
        .maybe("description", change.get("description").and_then(text))
        .maybe("old_value", change.get("old_value").map(Value::raw))
        .maybe("new_value", change.get("new_value").map(Value::raw));
    Some(change.finish())
}

/// A change as Rails writes it: `"name": [old, new]`, or just `"name": new`.
fn named_change(name: Value<'_>, value: Value<'_>) -> String {
    let change = ObjectWriter::default().raw("name", name.raw());
    match value.elements().take(3).collect::<Vec<_>>()[..] {
        [old, new] => change.raw("old_value", old.raw()).raw("new_value", new.raw()).finish(),
        _ => change.raw("new_value", value.raw()).finish(),
    }
}

fn text(value: Value<'_>) -> Option<Cow<'_, str>> {
    value.holds_text().then(|| as_string(value.raw()))
}

/// A scalar's JSON as a JSON string.
fn as_string(raw: &str) -> Cow<'_, str> {
    if raw.starts_with('"') { raw.into() } else { quote(raw).into() }
}
