//! Compressed bytes as they are stored: their plain length in 4 bytes, little-endian, and then a zstd frame.

use edge_audit_core::Result;

use crate::sql::Zstd;

/// More than any block or page unpacks to. It stops a damaged one from filling the memory.
pub const MAX_BYTES: usize = 4 << 20;

pub fn compress(zstd: &dyn Zstd, bytes: &[u8]) -> Result<Vec<u8>> {
    Ok([&(bytes.len() as u32).to_le_bytes()[..], &zstd.compress(bytes)?].concat())
}

/// None if they are damaged.
pub fn decompress(zstd: &dyn Zstd, stored: &[u8]) -> Option<Vec<u8>> {
    let (length, frame) = stored.split_first_chunk()?;
    zstd.decompress(frame, Some(u32::from_le_bytes(*length) as usize).filter(|&bytes| bytes <= MAX_BYTES)?)
}
