//! Doors: the protocols of senders that people already run, translated into payloads.
//!
//! Each module turns one protocol's body into a [`Batch`](crate::intake::body::Batch). Where a payload keeps its
//! time, id and facets is in the vendor table, and what each protocol answers is in the Worker. `docs/senders.md` is
//! the manual.

pub mod cloudevents;
pub mod kubernetes;
pub mod ndjson;
pub mod otlp;
pub mod retraced;
mod split;
pub mod splunk;
pub mod workos;

use crate::Result;
use crate::json::Scanner;

/// A `Content-Type` without its parameters, in lower case.
pub fn media_type(content_type: Option<&str>) -> String {
    content_type.and_then(|header| header.split(';').next()).unwrap_or_default().trim().to_ascii_lowercase()
}

/// Checks that a text is one JSON value, which fits inside `depth` containers.
fn check_json(text: &str, depth: usize) -> Result<()> {
    let mut scanner = Scanner::new(text);
    scanner.value(depth).and_then(|_| scanner.end()).map_err(|error| error.explain(text))
}
