//! The runtime's own zstd.

use edge_audit_core::Result;
use edge_audit_store::sql::Zstd;
use js_sys::{Object, Uint8Array};
use wasm_bindgen::prelude::*;

use super::js::{self, Thrown};

/// zstd's numbers for its parameters, as names of members.
const LEVEL: &str = "100";
const CHECKSUM: &str = "201";
/// The runtime takes no smaller buffer for its output.
const MIN_CHUNK_BYTES: usize = 64;

#[wasm_bindgen(module = "node:zlib")]
extern "C" {
    #[wasm_bindgen(catch, js_name = zstdCompressSync)]
    fn compress(bytes: &[u8], options: &Object) -> Thrown<Uint8Array>;
    #[wasm_bindgen(catch, js_name = zstdDecompressSync)]
    fn decompress(frame: &[u8], options: &Object) -> Thrown<Uint8Array>;
}

pub(super) struct NativeZstd;

impl Zstd for NativeZstd {
    fn compress(&self, bytes: &[u8]) -> Result<Vec<u8>> {
        // Higher levels take twice the time for a few percent.
        let params = js::options(&[(LEVEL, &1.into()), (CHECKSUM, &1.into())]);
        let frame = compress(bytes, &js::options(&[("params", &params)])).map_err(js::internal)?;
        Ok(frame.to_vec())
    }

    fn decompress(&self, frame: &[u8], bytes: usize) -> Option<Vec<u8>> {
        // Into a buffer of just the right size, the output is not copied again.
        let room = JsValue::from(bytes.max(MIN_CHUNK_BYTES));
        let options = js::options(&[("chunkSize", &room), ("maxOutputLength", &room)]);
        Some(decompress(frame, &options).ok()?.to_vec()).filter(|plain| plain.len() == bytes)
    }
}
