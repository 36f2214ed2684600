//! Unpacks gzip, deflate and zstd, and stops at the size limit however much the body claims to hold.

use std::io::{self, Read};

use flate2::bufread::{DeflateDecoder, MultiGzDecoder, ZlibDecoder};
use ruzstd::decoding::StreamingDecoder;
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};

use crate::error::excerpt;
use crate::limits::REQUEST_BYTES;
use crate::{ErrorKind, Result};

/// Audit events repeat themselves, so they pack well.
const USUAL_RATIO: usize = 20;
/// The decoder holds a window beside its output. RFC 9659 allows HTTP senders this much.
const ZSTD_WINDOW_BYTES: u64 = 8 << 20;

/// Detects gzip by its magic number. No text starts with these bytes, so no `Content-Encoding` is needed.
pub fn is_gzip(bytes: &[u8]) -> bool {
    bytes.starts_with(&[0x1f, 0x8b])
}

/// Detects zstd by its magic number, with which no text starts either.
fn is_zstd(bytes: &[u8]) -> bool {
    bytes.starts_with(&[0x28, 0xb5, 0x2f, 0xfd])
}

/// How many bytes [`unpack`] is likely to give, or `None` if the body is not packed.
pub fn likely_unpacked_bytes(bytes: &[u8], content_encoding: Option<&str>) -> Option<usize> {
    let is_deflate = |name: &str| matches!(&*name.trim().to_ascii_lowercase(), "deflate" | "zlib");
    let is_packed = is_gzip(bytes) || is_zstd(bytes) || content_encoding.is_some_and(is_deflate);
    // gzip ends with the size of its last member, which is nearly always its only one.
    let stated =
        bytes.last_chunk().filter(|_| is_gzip(bytes)).map_or(0, |size| u32::from_le_bytes(*size) as usize);
    is_packed.then(|| stated.max(bytes.len() * USUAL_RATIO).min(REQUEST_BYTES))
}

/// HTTP's `deflate` is the zlib format, but some senders leave its header out.
fn has_zlib_header(bytes: &[u8]) -> bool {
    matches!(*bytes, [method, flags, ..] if method & 0x8f == 8 && u16::from_be_bytes([method, flags]) % 31 == 0)
}

pub fn unpack(bytes: Vec<u8>, content_encoding: Option<&str>) -> Result<Vec<u8>> {
    let broken = |message: &str| Err(ErrorKind::UnreadableBody.because(message));
    let format = match content_encoding.map(|name| name.trim().to_ascii_lowercase()).as_deref() {
        Some("gzip" | "x-gzip") if !is_gzip(&bytes) => {
            return broken(
                "Content-Encoding says gzip, but the body is not gzip. Pack it, or drop the header.",
            );
        }
        Some("deflate" | "zlib") => "deflate",
        Some("zstd") => "zstd",
        // Some clients name a character encoding here.
        None | Some("" | "identity" | "utf-8" | "gzip" | "x-gzip") => match &bytes {
            bytes if is_gzip(bytes) => "gzip",
            bytes if is_zstd(bytes) => "zstd",
            _ => return Ok(bytes),
        },
        Some(other) => {
            return broken(&format!(
                "Content-Encoding {} is not supported. Use gzip, deflate, zstd or none.",
                excerpt(other)
            ));
        }
    };
    let packed = bytes.as_slice();
    let mut unpacked = Vec::new();
    let outcome = match format {
        "gzip" => read_to_limit(MultiGzDecoder::new(packed), &mut unpacked),
        "zstd" => read_zstd(packed, &mut unpacked),
        _ if has_zlib_header(packed) => read_to_limit(ZlibDecoder::new(packed), &mut unpacked),
        _ => read_to_limit(DeflateDecoder::new(packed), &mut unpacked),
    };
    match outcome.map_err(|error| error.kind()) {
        Ok(()) => {
            unpacked.shrink_to_fit();
            Ok(unpacked)
        }
        Err(io::ErrorKind::FileTooLarge) => Err(super::too_large()),
        Err(io::ErrorKind::Unsupported) => {
            broken("The zstd body needs a window of more than 8 MiB. Pack it at level 19 or lower.")
        }
        Err(_) => broken(&format!(
            "The {format} body is damaged or cut off. Pack it again; with curl, use --data-binary."
        )),
    }
}

/// Appends the decoder's output, and fails once `out` passes the request limit. Past 1 MiB, the capacity for the
/// whole limit is reserved at once, since growing by doubling would need twice the memory.
fn read_to_limit(mut decoder: impl Read, out: &mut Vec<u8>) -> io::Result<()> {
    const SMALL_BYTES: usize = 1 << 20;
    decoder.by_ref().take(SMALL_BYTES.saturating_sub(out.len()) as u64).read_to_end(out)?;
    if out.len() >= SMALL_BYTES {
        let room = REQUEST_BYTES + 1 - out.len();
        out.reserve_exact(room);
        decoder.take(room as u64).read_to_end(out)?;
    }
    if out.len() > REQUEST_BYTES { Err(io::ErrorKind::FileTooLarge.into()) } else { Ok(()) }
}

/// A body may be several frames, some of which hold no data.
fn read_zstd(mut packed: &[u8], out: &mut Vec<u8>) -> io::Result<()> {
    while !packed.is_empty() {
        let skipped = match StreamingDecoder::new_with_max_window_size(&mut packed, ZSTD_WINDOW_BYTES) {
            Ok(mut frame) => {
                read_to_limit(&mut frame, out)?;
                let frame = frame.into_frame_decoder();
                let stated = frame.get_checksum_from_data();
                if stated.is_some() && stated != frame.get_calculated_checksum() {
                    return Err(io::ErrorKind::InvalidData.into());
                }
                0
            }
            Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                length, ..
            })) => length,
            Err(FrameDecoderError::WindowSizeTooBig { .. }) => return Err(io::ErrorKind::Unsupported.into()),
            Err(_) => return Err(io::ErrorKind::InvalidData.into()),
        };
        packed = packed.get(skipped as usize..).ok_or(io::ErrorKind::UnexpectedEof)?;
    }
    Ok(())
}
