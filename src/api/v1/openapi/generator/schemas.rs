//! The schemas: derived from the types, and then told what a derive cannot see, such as the limits that
//! handlers check. A rule for a field that no longer exists fails the test.

use edge_audit_core::compliance::backup::{BackupEntry, BucketSpec};
use edge_audit_core::compliance::hold::HoldSpec;
use edge_audit_core::event::facet::Facet;
use edge_audit_core::intake::preview::{Preview, PreviewSpec};
use edge_audit_core::limits::{FILTERS, MAX_SAFE_INTEGER, QUERY_CHARS, REASON_CHARS, WHERE_CHARS};
use edge_audit_core::proof::Inclusion;
use edge_audit_core::proof::witness::WitnessSpec;
use edge_audit_core::settings::ProjectChange;
use edge_audit_store::head::follower::alerts::spec::AlertSpec;
use edge_audit_store::head::follower::sinks::spec::SinkSpec;
use serde_json::{Map, Value, json};
use utoipa::ToSchema;

use super::parameters::path_and_value;
use super::untyped::{self, Event, EventState};
use crate::api::v1::{backup, counting, erasure, keys, projects, proofs, shapes, tokens, writing};
use crate::log::commands::{Aggregation, Alert, BackupBucket, Hold, Restore, Sink, Usage, Witness};
use crate::registry::{JURISDICTIONS, KeySpec, LOCATION_HINTS};

/// What each answer has as its `object`.
const OBJECTS: &str = "ActionSchema=schema Aggregation=aggregation Alert=alert ApiKey=key Count=count Preview=preview \
    Consistency=consistency_proof EntryList=list Erasure=erasure Event=event \
    EventState=event_state Histogram=histogram Hold=hold Inclusion=proof Project=project Receipt=event Sink=sink \
    Usage=usage ViewerToken=viewer_token Witness=witness \
    BackupBucket=backup_bucket Restore=restore";

/// An answer has every other field, if only as null. These are left out instead.
const SOMETIMES_ABSENT: &str = "Usage.fields StorageUsage.failing_volumes \
    ActionSchema.schema Project.schemas \
    ApiKey.secret Cause.param EntryList.pruned Event.facets Event.updated_at \
    Project.key Project.own_entries_only Receipt.duplicate Receipt.warnings Sink.secret Sink.where \
    Aggregation.count_error Aggregation.distinct_error Aggregation.warnings Alert.secret Bar.counts Bar.other \
    ViewerToken.warnings Hold.warnings Project.audit_reads Project.minimum_retention_days \
    Cause.position Count.warnings GroupCount.distinct Histogram.by Histogram.count_error Histogram.other \
    Histogram.series Histogram.warnings Project.warnings Usage.warnings Sink.warnings Alert.warnings \
    Alert.last_fired_value ActionSchema.warnings Erasure.sample Erasure.warnings";

/// A request may leave these out, but they may not be null.
const NEVER_NULL: &str = "ProjectChange.name ProjectChange.rate_limit ProjectChange.redact \
    ProjectChange.fields ProjectChange.allowed_origins ProjectChange.own_entries_only \
    ProjectChange.schemas ProjectChange.audit_reads TokenSpec.tenant TokenSpec.actor_id TokenSpec.target";

/// For what has no doc comment, or one that is meant for readers of the code.
const DESCRIPTIONS: &[(&str, &str)] = &[
    ("AlertSpec", "The body that creates an alert."),
    ("Bar.end", "The next bar's `start`."),
    ("BucketSpec", "The body that sets a project's bucket."),
    ("Cause.message", "For people: the cause, and how to mend it."),
    ("Cause.param", "The parameter or field at fault."),
    ("EntryKind", "`admin` is an administrative act, such as a new key."),
    ("ErrorKind", "For programs: what went wrong."),
    ("Project.external_id", "Your own id for the project. No two projects share one."),
    ("Project.jurisdiction", "Where the log must stay. It is fixed when the project is created."),
    ("Project.location_hint", "Where the log should be placed. It is fixed when the project is created."),
    ("RateLimitChange", "Requests, for reads and for writes each. What is absent or null stays as it is."),
    ("Receipt.warnings", "Only if something was amiss, such as a `timestamp` that could not be read."),
    ("SinkSpec", "The body that creates a sink."),
    ("SinkSpec.from", "`start` also sends the events so far."),
    ("SinkSpec.query", "Only events that match this search are sent."),
    ("SinkSpec.url", "A public `https` address."),
    ("WitnessSpec", "The body that adds a witness."),
    ("TokenSpec", "A restriction that is null or empty is refused, and not taken as absent."),
];

const LISTED: [&str; 12] = [
    "Hold",
    "ActionSchema",
    "Alert",
    "ApiKey",
    "Event",
    "EventState",
    "Inclusion",
    "Project",
    "Receipt",
    "Sink",
    "Witness",
    "BackupEntry",
];

type Schemas = Map<String, Value>;

macro_rules! derived {
    ($($type:ty),*) => { [$(derive::<$type>()),*].into_iter().flatten().collect::<Schemas>() };
}

pub fn all() -> Schemas {
    let mut schemas = answers();
    schemas.extend(derived![
        AlertSpec,
        backup::RestoreBatch,
        BucketSpec,
        erasure::EraseRequest,
        HoldSpec,
        KeySpec,
        PreviewSpec,
        ProjectChange,
        SinkSpec,
        WitnessSpec,
        tokens::TokenSpec
    ]);
    schemas["Fields"] = fields(&schemas["Fields"]);
    schemas["Quota"]["required"] = json!(["events_per_month"]);
    for path in NEVER_NULL.split(' ').chain(SOMETIMES_ABSENT.split(' ')) {
        forbid_null(field(&mut schemas, path));
    }
    for (paths, rule) in request_rules().into_iter().chain(answer_rules()) {
        paths.split(' ').for_each(|path| merge(field(&mut schemas, path), &rule));
    }
    schemas["Identifier"]["oneOf"][0] = label(json!({"type": "string"}));
    // It is read as any ISO 8601 time, which is more than the format `date-time` allows.
    *field(&mut schemas, "KeySpec.expires_at") =
        json!({"type": ["string", "null"], "description": "An ISO 8601 time; null for never."});
    describe(&mut schemas);

    let mut new_project = schemas["ProjectChange"].clone();
    merge(&mut new_project, &json!({"description": "A name, and any settings.", "required": ["name"]}));
    schemas.insert("NewProject".into(), new_project);
    schemas.extend(LISTED.map(|item| (format!("{item}List"), untyped::list_of(item))));
    schemas["EventList"]["properties"]["warnings"] = json!({
        "type": "array",
        "items": {"type": "string"},
        "description": "Only if the selection most likely does not mean what was typed. Each names a cause.",
    });
    schemas["EventList"]["properties"]["live_after"] = json!({
        "type": "integer",
        "minimum": 0,
        "description": "Pass the first page's as `after` to the live feed, which then sends every event that the list lacks.",
    });
    schemas["EventList"]["required"] = json!(["data", "has_more", "live_after", "object"]);
    schemas.insert("Manifest".into(), untyped::manifest());
    schemas.extend(untyped::free_form().map(|(name, schema)| (name.into(), schema)));
    schemas
}

fn answers() -> Schemas {
    let mut schemas = derived![
        Aggregation,
        Alert,
        Preview,
        Event,
        EventState,
        BackupBucket,
        BackupEntry,
        Hold,
        Restore,
        Inclusion,
        Sink,
        Usage,
        Witness,
        erasure::Erasure,
        keys::ApiKey,
        projects::Project,
        proofs::Consistency,
        untyped::EntryList,
        counting::Count,
        counting::Histogram,
        crate::api::v1::schemas::ActionSchema,
        shapes::Deleted,
        crate::api::error_body::Failure,
        shapes::Health,
        tokens::ViewerToken,
        writing::Receipt
    ];
    for (whole, part) in [("ApiKey", "Key"), ("Project", "Settings")] {
        let part = schemas.remove(part).unwrap();
        schemas[whole] = flattened(&schemas[whole], &part);
    }
    schemas["Aggregation"]["properties"]["warnings"] = schemas["Count"]["properties"]["warnings"].clone();
    for (name, word) in OBJECTS.split(' ').filter_map(|pair| pair.split_once('=')) {
        schemas[name]["properties"]["object"] = json!({"type": "string", "const": word});
    }
    for (name, schema) in &mut schemas {
        let Some(properties) = schema.get("properties").and_then(Value::as_object) else { continue };
        let is_certain = |key: &&String| SOMETIMES_ABSENT.split(' ').all(|it| it != format!("{name}.{key}"));
        let required: Vec<_> = properties.keys().filter(is_certain).cloned().collect();
        merge(schema, &json!({"required": required, "additionalProperties": false}));
    }
    schemas
}

fn describe(schemas: &mut Schemas) {
    for &(path, text) in DESCRIPTIONS {
        let schema = if path.contains('.') { field(schemas, path) } else { &mut schemas[path] };
        schema["description"] = text.into();
    }
    // A setting means the same in the request that sets it.
    let project = schemas["Project"]["properties"].clone();
    for (name, setting) in schemas["ProjectChange"]["properties"].as_object_mut().unwrap() {
        if let Some(text) = project[name].get("description") {
            setting["description"] = text.clone();
        }
    }
}

fn request_rules() -> Vec<(&'static str, Value)> {
    let range = |least: u64, most: u64| json!({"minimum": least, "maximum": most});
    let place = |words: &[&str]| json!({"enum": words.iter().map(Some).chain([None]).collect::<Vec<_>>()});
    let labels = "ProjectChange.name ProjectChange.external_id KeySpec.name KeySpec.email SinkSpec.name \
        TokenSpec.subject Target.type";
    let mut filter = path_and_value();
    filter["maxLength"] = 1024.into();
    vec![
        (labels, label(json!({}))),
        ("AlertSpec.name", label(json!({}))),
        ("AlertSpec.threshold", range(1, 10_000)),
        ("AlertSpec.window_seconds", range(1, 2_592_000)),
        ("AlertSpec.where HoldSpec.where SinkSpec.where", json!({"maxLength": WHERE_CHARS})),
        ("BucketSpec.interval_seconds", range(1, 86_400)),
        ("RestoreBatch.entries", json!({"maxItems": 2000})),
        ("Grounds.reason", json!({"maxLength": REASON_CHARS})),
        ("HoldSpec.reason", label(json!({}))),
        ("HoldSpec.reason", json!({"maxLength": REASON_CHARS})),
        ("KeySpec.scopes", json!({"minItems": 1})),
        ("ProjectChange.jurisdiction", place(&JURISDICTIONS)),
        ("ProjectChange.location_hint", place(&LOCATION_HINTS)),
        ("ProjectChange.redact ProjectChange.allowed_origins", short_texts(100)),
        ("ProjectChange.retention_days ProjectChange.minimum_retention_days", range(1, 36_500)),
        ("Quota.events_per_month", range(0, MAX_SAFE_INTEGER)),
        ("RateLimitChange.per_second RateLimitChange.burst", range(1, 1_000_000_000)),
        ("HoldSpec.filter SinkSpec.filter", json!({"maxItems": FILTERS, "items": filter})),
        ("HoldSpec.query SinkSpec.query", json!({"maxLength": QUERY_CHARS})),
        ("SinkSpec.secret", json!({"minLength": 1, "maxLength": 512})),
        ("SinkSpec.url", json!({"maxLength": 2048})),
        ("SinkSpec.from", json!({"default": "now"})),
        ("TokenSpec.expires_in", range(1, 86_400)),
    ]
}

fn answer_rules() -> Vec<(&'static str, Value)> {
    vec![
        ("Event.id Project.id SampledEvent.id", json!({"format": "uuid"})),
        ("Alert.last_fired_value", json!({"type": ["string", "null"]})),
        ("Event.facets", untyped::facets()),
        ("EventState.kind", json!({"enum": ["event", "change", "erase"]})),
        (
            "Deleted.object",
            json!({"enum": ["alert", "backup_bucket", "event", "hold", "project", "schema", "sink", "witness"]}),
        ),
        ("Deleted.deleted Receipt.duplicate", json!({"const": true})),
        ("Health.status", json!({"const": "ok"})),
    ]
}

/// What `check_label` allows.
fn label(mut schema: Value) -> Value {
    let no_controls = r"^[^\x00-\x1f\x7f-\x9f]*$";
    merge(&mut schema, &json!({"minLength": 1, "maxLength": 256, "pattern": no_controls}));
    schema
}

fn short_texts(most: usize) -> Value {
    json!({"type": "array", "maxItems": most, "items": {"type": "string", "minLength": 1, "maxLength": 256}})
}

/// The type holds a map, whose keys `Fields::validate` limits.
fn fields(derived: &Value) -> Value {
    let names = Facet::ALL.map(Facet::name).into_iter().chain(["timestamp", "id"]);
    let mut properties = super::object(names.map(|name| (name, short_texts(16))));
    properties["preset"] = own_part(derived)["properties"]["preset"].clone();
    json!({
        "type": "object",
        "description": "The paths to try first for each facet, the time and the sender's id, and a vendor's preset.",
        "properties": properties,
        "additionalProperties": false,
    })
}

/// The type's schema, and those of the types inside it.
fn derive<T: ToSchema>() -> Vec<(String, Value)> {
    let mut schemas = vec![(T::name().into(), T::schema())];
    T::schemas(&mut schemas);
    schemas.into_iter().map(|(name, schema)| (name, json!(schema))).collect()
}

/// A type with `#[serde(flatten)]` is derived as an `allOf`, which cannot refuse unknown fields.
fn flattened(whole: &Value, part: &Value) -> Value {
    let mut schema = own_part(whole).clone();
    merge(&mut schema["properties"], &part["properties"]);
    schema
}

fn own_part(schema: &Value) -> &Value {
    let mut parts = schema["allOf"].as_array().into_iter().flatten();
    parts.find(|part| part.get("properties").is_some()).unwrap_or(schema)
}

/// The schema of `Type.field`.
fn field<'a>(schemas: &'a mut Schemas, path: &str) -> &'a mut Value {
    let (name, key) = path.split_once('.').unwrap();
    let found = schemas.get_mut(name).and_then(|schema| schema["properties"].get_mut(key));
    found.unwrap_or_else(|| panic!("schemas.rs has a rule for {path}, which does not exist"))
}

/// An `Option` is derived as a list of two types, or as a choice between null and a reference.
fn forbid_null(schema: &mut Value) {
    if let Some(Value::Array(types)) = schema.get("type") {
        schema["type"] = types[0].clone();
    } else if let Some(Value::Array(choices)) = schema.as_object_mut().unwrap().remove("oneOf") {
        choices.iter().filter(|choice| choice["type"] != "null").for_each(|choice| merge(schema, choice));
    }
}

fn merge(schema: &mut Value, more: &Value) {
    schema.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
}
