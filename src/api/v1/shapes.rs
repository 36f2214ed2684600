//! The envelopes that the native API's answers share.

use edge_audit_core::json::to_text;
use serde::Serialize;

use crate::log::commands::Entries;
use crate::platform::Response;

/// Any object, with the `object` member that names its type.
#[derive(Serialize)]
pub struct Named<T> {
    pub object: &'static str,
    #[serde(flatten)]
    pub body: T,
}

#[derive(Serialize)]
pub struct ListOf<T> {
    object: &'static str,
    has_more: bool,
    data: Vec<T>,
}

impl<T> ListOf<T> {
    pub fn new(data: impl IntoIterator<Item = T>, has_more: bool) -> Self {
        Self { object: "list", has_more, data: data.into_iter().collect() }
    }
}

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

#[derive(Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct Deleted {
    id: String,
    object: &'static str,
    deleted: bool,
}

pub fn deleted(object: &'static str, id: &impl ToString) -> Response {
    Response::json(&Deleted { id: id.to_string(), object, deleted: true })
}

#[derive(Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct Health {
    pub status: &'static str,
    pub version: &'static str,
}
