//! From the bytes of a request to its payloads: compression, then the character encoding, then the framing.

mod batch;
mod compression;
mod content_type;
mod encoding;
mod framing;

pub use batch::{Batch, Problem, check_payload, is_too_large};
pub use compression::{is_gzip, likely_unpacked_bytes, unpack};
pub use content_type::media_type;
pub use encoding::{decode, decode_lossy, is_mislabelled_utf8, sniff};
pub use framing::WRAPPERS;

use crate::{Error, ErrorKind, Result};

/// A request's body as text, given its `Content-Encoding` and `Content-Type` headers.
pub fn text(bytes: Vec<u8>, content_encoding: Option<&str>, content_type: Option<&str>) -> Result<String> {
    decode(unpack(bytes, content_encoding)?, content_type)
}

pub fn too_large() -> Error {
    ErrorKind::RequestTooLarge
        .because("The body is larger than 16 MiB, unpacked. Split it into several requests.")
}

pub fn too_many() -> Error {
    ErrorKind::RequestTooLarge
        .because("The batch has more than 50,000 events. Split it into several requests.")
}
