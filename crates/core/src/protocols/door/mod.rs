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
pub use crate::intake::body::media_type;
use crate::json::Scanner;

/// Checks that a text is one JSON value, which fits inside `depth` containers.
fn check_json(text: &str, depth: usize) -> Result<()> {
    let mut scanner = Scanner::new(text);
    scanner.value(depth).and_then(|_| scanner.end()).map_err(|error| error.explain(text))
}
