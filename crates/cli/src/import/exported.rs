//! The lines of our own exports.

use std::collections::HashMap;

use edge_audit_core::compliance::export::{CUT_MARK, csv_columns};
use edge_audit_core::intake::body::is_too_large;
use edge_audit_core::intake::shorten::shorten;
use edge_audit_core::json::{Scanner, minify_into, quote};
use serde_json::value::RawValue;

use super::payload::with_timestamp;
use super::record::Content;

const MEMBERS: [&str; 6] = ["id", "object", "timestamp", "payload", "sequence", "received_at"];

/// An event as it was exported.
pub struct Exported {
    /// Without white space.
    payload: String,
    quoted_time: String,
}

impl Exported {
    pub fn of_json(json: &str) -> Option<Self> {
        if !json.contains(r#""object":"event""#) {
            return None;
        }
        let members: HashMap<&str, &RawValue> = serde_json::from_str(json).ok()?;
        let payload = members.get("payload")?.get();
        (is_event(&Vec::from_iter(members.keys())) && payload.starts_with('{'))
            .then(|| Self { payload: payload.into(), quoted_time: members["timestamp"].get().into() })
    }

    pub fn of_row(cells: &csv::StringRecord) -> Result<Self, String> {
        let cell = &cells[csv_columns().len() - 1];
        if cell.ends_with(CUT_MARK) {
            return Err(
                "The payload was cut to fit a spreadsheet's cell. Export again, as NDJSON or without \
                        spreadsheet=true."
                    .into(),
            );
        }
        let mut scanner = Scanner::new(cell);
        if scanner.peek() != Some(b'{') || scanner.value(0).and_then(|_| scanner.end()).is_err() {
            return Err("The payload cell is not a JSON object. Import the export as it was saved.".into());
        }
        let mut payload = String::new();
        minify_into(cell, &mut payload);
        Ok(Self { payload, quoted_time: quote(cells[1].trim().trim_start_matches('\'')) })
    }

    /// The payload with its time added, and a remark if it had to be shortened. Appended text can take an event
    /// past the size that a write may have.
    pub fn into_event(self) -> (String, Option<String>) {
        let event = with_timestamp(&self.payload, &self.quoted_time);
        if !is_too_large(&event) {
            return (event, None);
        }
        let bytes = self.payload.len();
        let remark =
            format!("The exported event has {bytes} bytes, and the limit is 1 MiB. It is shortened.");
        (with_timestamp(&shorten(&self.payload), &self.quoted_time), Some(remark))
    }
}

/// Whether an object with these members is an exported event.
pub fn is_event(names: &[impl AsRef<str>]) -> bool {
    let mut names = names.iter().map(AsRef::as_ref);
    MEMBERS.iter().all(|member| names.clone().any(|name| name == *member))
        && names.all(|name| MEMBERS.contains(&name) || ["updated_at", "facets"].contains(&name))
}

/// Whether these are the columns of a CSV export, with or without the one that a time zone adds.
pub fn is_header(names: &[impl AsRef<str>]) -> bool {
    let names: Vec<_> = names.iter().map(AsRef::as_ref).collect();
    names.strip_suffix(&["local_time"]).unwrap_or(&names) == csv_columns()
}

/// What becomes of the line that ends a part of an export, if this is one. In a CSV file it has lost some quotes.
pub fn end_mark(line: &str) -> Option<Content> {
    let rest = line.strip_prefix(r#"{"object":"export_end","#).filter(|rest| rest.contains("next_cursor"))?;
    let remark = match rest.ends_with(":null}") {
        true => "The export ends here.",
        false => "A part of the export ends here, and another part follows it.",
    };
    Some(Content::Remark(remark.into()))
}
