//! Parameters: those of a path, and those that select events.

use edge_audit_core::event::facet::Facet;
use edge_audit_core::limits::{FILTERS, QUERY_CHARS, WHERE_CHARS};
use edge_audit_core::openapi::FILTER_PATTERN;
use serde_json::{Value, json};

use crate::api::access::Access;
use crate::api::router::Route;

const QUERY: &str = "\
A search of at most 32 terms, all of which must match. A term is found inside one payload value or the \
event's id, from a word's start to a word's end, whatever its case and accents.

`\"login failed\"` is a phrase, `account.*` has a wildcard, `-term` leaves events out, `a OR b` takes \
either, and `action:user.*` also matches the whole value of a path or facet.";

const WHERE: &str = "\
An expression with `AND`, `OR`, `NOT` and brackets, over words and over fields: `action:(login OR logout)`, \
`status:>=400`, `amount:[10 TO 20]`, `timestamp:>now-24h`, `ip:10.0.0.0/8`, `field:*`. A mistake is a 422 \
with its `position`.";

const TIME_ZONE: &str = "\
The IANA zone, or an offset such as `+05:30`, of whole days, of times without an offset, and of a histogram's bars. \
It adds `local_time` to a CSV export. By default it is UTC.";

const FILTER: &str = "\
`path:value`: an exact, case-sensitive value. The first colon ends the path, dots reach into objects, and \
any element of an array may match. `filter[path]=value` means the same. Filters and facets are at most 32 in \
all.";

/// The schema may hold `required`, which OpenAPI wants beside it, and nulls for keywords that it does not have.
pub fn parameter(place: &str, name: &str, about: &str, mut schema: Value) -> Value {
    let keywords = schema.as_object_mut().unwrap();
    keywords.retain(|_, value| !value.is_null());
    let required = keywords.remove("required");
    let mut parameter = json!({"name": name, "in": place, "description": about, "schema": schema});
    parameter.as_object_mut().unwrap().extend(required.map(|required| ("required".into(), required)));
    parameter
}

pub fn of_path(Route { path, access, .. }: &Route) -> Vec<Value> {
    let argument = |name| {
        let (format, about) = match (name, access) {
            ("id", Access::KeyOrAdmin(_)) => (None, "The project's id. A key may write `current`.".into()),
            ("id", Access::Admin) => (Some("uuid"), "The project's id.".into()),
            ("id", _) => (Some("uuid"), "The event's id.".into()),
            ("action", _) => (None, "The action, as its facet has it.".into()),
            _ => (None, format!("The {name}'s id.")),
        };
        parameter("path", name, &about, json!({"type": "string", "format": format, "required": true}))
    };
    path.split('/').filter_map(|step| step.strip_prefix(':')).map(argument).collect()
}

pub fn selecting() -> Vec<(&'static str, Value)> {
    let repeated = |item| json!({"type": "array", "items": item, "maxItems": FILTERS});
    let date = || json!({"type": "string", "examples": ["2019-12-25", "2019-12-25T22:57:24Z"]});
    let query = |name, about: &str, schema| (name, parameter("query", name, about, schema));
    let mut parameters = vec![
        query("query", QUERY, json!({"type": "string", "maxLength": QUERY_CHARS})),
        query("where", WHERE, json!({"type": "string", "maxLength": WHERE_CHARS})),
        query("start_date", "The first day or ISO 8601 instant to include.", date()),
        query("end_date", "The last day or ISO 8601 instant to include.", date()),
        query("time_zone", TIME_ZONE, json!({"type": "string", "examples": ["Asia/Tokyo"]})),
        query("filter", FILTER, repeated(json!({"type": "string", "pattern": FILTER_PATTERN}))),
        query(
            "schema",
            "Events that failed their action's schema.",
            json!({"type": "string", "enum": ["invalid"]}),
        ),
    ];
    parameters.extend(Facet::textual().map(Facet::name).map(|name| {
        query(
            name,
            &format!("Events whose `{name}` facet has exactly this value."),
            repeated(json!({"type": "string"})),
        )
    }));
    parameters
}
