//! What log shippers post: JSON objects as lines or in an array.

use serde_json::{Value, json};

use super::split;
use crate::Result;
use crate::intake::body::Batch;

/// No probe is longer, so a real batch is not parsed twice.
const PROBE_BYTES: usize = 128;

pub fn read(text: &str) -> Result<Batch> {
    let mut records = Batch::default();
    if !is_logpush_probe(text) {
        split::each_record(text, &mut |record| records.keep(record))?;
    }
    Ok(records)
}

/// Cloudflare Logpush posts one of these, alone, to see whether a destination works. It is no event.
fn is_logpush_probe(text: &str) -> bool {
    let probes = || [json!({"content": "tests"}), json!({"content": "test", "filename": "test.txt"})];
    text.len() <= PROBE_BYTES
        && serde_json::from_str::<Value>(text).is_ok_and(|body| probes().contains(&body))
}
