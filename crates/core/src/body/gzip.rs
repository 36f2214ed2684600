//! Unpacks gzip, and stops at the size limit however much the body claims to hold.

use std::io::Read;

use flate2::bufread::MultiGzDecoder;

use crate::error::excerpt;
use crate::limits::REQUEST_BYTES;
use crate::{ErrorKind, Result};

/// No text starts with these bytes, so gzip needs no header to be told apart.
pub fn is_gzip(bytes: &[u8]) -> bool {
    bytes.starts_with(&[0x1f, 0x8b])
}

pub fn unpack(bytes: Vec<u8>, content_encoding: Option<&str>) -> Result<Vec<u8>> {
    let broken = |message: &str| Err(ErrorKind::BadRequest.because(message));
    match content_encoding.map(|name| name.trim().to_ascii_lowercase()).as_deref() {
        Some("gzip" | "x-gzip") if !is_gzip(&bytes) => {
            return broken(
                "Content-Encoding says gzip, but the body is not gzip. Pack it, or drop the header.",
            );
        }
        // Some clients name a character encoding here.
        None | Some("" | "identity" | "utf-8" | "gzip" | "x-gzip") => {}
        Some(other) => {
            return broken(&format!(
                "Content-Encoding {} is not supported. Use gzip, or none.",
                excerpt(other)
            ));
        }
    }
    if !is_gzip(&bytes) {
        return Ok(bytes);
    }
    // Room for the limit is taken at once: growing by doubling would need three times as much.
    let mut unpacked = Vec::with_capacity(bytes.len().saturating_mul(1100).min(REQUEST_BYTES + 1));
    match MultiGzDecoder::new(bytes.as_slice()).take(REQUEST_BYTES as u64 + 1).read_to_end(&mut unpacked) {
        Ok(length) if length > REQUEST_BYTES => Err(super::too_large()),
        Ok(_) => Ok(unpacked),
        Err(_) => broken("The gzip body is damaged or cut off. Pack it again; with curl, use --data-binary."),
    }
}
