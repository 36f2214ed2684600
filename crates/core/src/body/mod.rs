//! From the bytes of a request to its payloads: gzip, then the character encoding, then the framing.

mod encoding;
mod framing;
mod gzip;

pub use encoding::{charset_of, decode};
pub use framing::{Batch, WRAPPERS, check_payload};
pub use gzip::{is_gzip, unpack};

use crate::{Error, ErrorKind, Result};

/// A request's body as text, given its `Content-Encoding` and `Content-Type` headers.
pub fn text(bytes: Vec<u8>, content_encoding: Option<&str>, content_type: Option<&str>) -> Result<String> {
    decode(unpack(bytes, content_encoding)?, content_type.and_then(charset_of))
}

pub fn too_large() -> Error {
    ErrorKind::PayloadTooLarge
        .because("The body is larger than 5 MiB, unpacked. Split it into several requests.")
}
