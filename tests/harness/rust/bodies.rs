//! Request bodies in the forms that tools save them in.

use std::io::Write;

use flate2::{Compression, write::GzEncoder};
use serde_json::Value;

pub fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes.as_ref()).expect("a write to memory");
    encoder.finish().expect("a write to memory")
}

pub fn ndjson(events: impl IntoIterator<Item = Value>) -> String {
    events.into_iter().map(|event| format!("{event}\n")).collect()
}

/// UTF-16 in the byte order of `u16::to_le_bytes` or `u16::to_be_bytes`. Start the text with U+FEFF for a mark.
pub fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}
