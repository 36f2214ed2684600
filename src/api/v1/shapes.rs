//! The envelopes that the native API's answers share.

use std::borrow::Cow;

use edge_audit_core::json::to_text;
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::Serialize;
use serde_json::json;

use crate::api::Answer;
use crate::log::commands::Entries;
use crate::platform::Response;

/// An answer that is sent with an `object` member, which names its type.
pub trait Object: Serialize + JsonSchema {
    const NAME: &str;
}

macro_rules! objects {
    ($($Type:ty = $name:literal),*) => {
        $(impl $crate::api::v1::shapes::Object for $Type {
            const NAME: &str = $name;
        })*
    };
}
pub(super) use objects;

#[derive(Serialize)]
pub struct Named<T> {
    object: &'static str,
    #[serde(flatten)]
    body: T,
}

impl<T: Object> From<T> for Named<T> {
    fn from(body: T) -> Self {
        Self { object: T::NAME, body }
    }
}

impl<T: Object> JsonSchema for Named<T> {
    fn schema_name() -> Cow<'static, str> {
        T::schema_name()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        let mut schema = T::json_schema(generator).to_value();
        schema["properties"]["object"] = json!({"type": "string", "const": T::NAME});
        schema["required"].as_array_mut().expect("an object has some member").insert(0, "object".into());
        schema.try_into().expect("still an object")
    }
}

impl<T: Object> Answer for T {
    fn render(self) -> Response {
        Response::json(&Named::from(self))
    }

    #[cfg(test)]
    fn describe(operation: &mut crate::api::openapi::Operation) {
        operation.json::<Named<T>>();
    }
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "{T}List")]
pub struct ListOf<T> {
    has_more: bool,
    data: Vec<T>,
}

impl<T> ListOf<T> {
    pub fn new(items: impl IntoIterator<Item = impl Into<T>>, has_more: bool) -> Self {
        Self { has_more, data: items.into_iter().map(Into::into).collect() }
    }
}

impl<T: Serialize + JsonSchema> Object for ListOf<T> {
    const NAME: &str = "list";
}

/// A list of [`Object`]s.
pub type List<T> = ListOf<Named<T>>;

/// A list whose items are JSON already, since a payload must pass through untouched.
pub fn raw_list(items: impl Iterator<Item = String>, has_more: bool) -> Response {
    list(&items.collect::<Vec<_>>().join(","), has_more, "")
}

pub fn event_list(
    events: impl Iterator<Item = String>,
    has_more: bool,
    live_after: u64,
    warnings: &[String],
) -> Response {
    let warnings = match warnings {
        [] => String::new(),
        _ => format!(r#","warnings":{}"#, to_text(warnings)),
    };
    list(&events.collect::<Vec<_>>().join(","), has_more, &format!(r#","live_after":{live_after}{warnings}"#))
}

pub fn entry_list(page: Entries) -> Response {
    let has_more = page.has_more;
    let pruned = page.pruned.as_ref().map(|pruned| format!(r#","pruned":{}"#, to_text(pruned)));
    list(&page.into_items(), has_more, &pruned.unwrap_or_default())
}

fn list(items: &str, has_more: bool, other_members: &str) -> Response {
    let start = format!(r#"{{"object":"list","has_more":{has_more},"data":["#);
    Response::json_text([&start, items, "]", other_members, "}"].concat())
}

#[derive(Serialize, JsonSchema)]
pub struct Deleted {
    id: String,
    /// The type of what was deleted, such as `sink`.
    object: &'static str,
    #[schemars(extend("const" = true))]
    deleted: bool,
}

impl Deleted {
    pub fn new(object: &'static str, id: &impl ToString) -> Self {
        Self { id: id.to_string(), object, deleted: true }
    }
}

impl Answer for Deleted {
    fn render(self) -> Response {
        Response::json(&self)
    }

    #[cfg(test)]
    fn describe(operation: &mut crate::api::openapi::Operation) {
        operation.json::<Self>();
    }
}
