//! The Kubernetes audit webhook: an `EventList`, whose items are stored as they are.

use super::{check_json, ndjson, split};
use crate::intake::body::Batch;
use crate::json::shallow;
use crate::{ErrorKind, Result};

pub fn read(text: &str) -> Result<Batch> {
    let mut records = Batch::default();
    let items = shallow::members(text).find(|(key, _)| key == "items").map(|(_, items)| items);
    match items {
        Some(items) if items.starts_with('[') => {
            // A broken item can hide where the list ends, so only its start is taken from `items`.
            let start = items.as_ptr().addr() - text.as_ptr().addr();
            let after = split::each_element(&text[start + 1..], &mut |item| records.keep(item))?;
            if check_json(&format!("{{\"items\":[]{after}"), 0).is_err() {
                split::each_record(after, &mut |item| records.keep(item))?;
            }
            Ok(records)
        }
        // The lines of an audit log file.
        _ if shallow::get(text, "auditID").is_some() => ndjson::read(text),
        None | Some("null") if shallow::text(text, "kind").is_some_and(|kind| kind == "EventList") => {
            check_json(text, 0).map(|()| records)
        }
        _ => Err(ErrorKind::UnreadableBody.because(
            "The body is not an EventList of audit.k8s.io/v1. Post other JSON to /v1/ingest/ndjson.",
        )),
    }
}
