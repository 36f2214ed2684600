//! The body of a large answer. It is written as its reader takes it, so that it can be counted until it has left.

use edge_audit_core::Result;
use futures_util::stream::{LocalBoxStream, StreamExt};
use js_sys::{Promise, Uint8Array};
use wasm_bindgen::prelude::*;

use super::Context;
use super::js::{self, Thrown};
use super::memory::{self, Claim, accounted};
use super::timer::sleep;
use super::transfer::Transfer;

/// Breaking a stream off discards whatever is still queued, so its last line gets this long to leave.
const LAST_LINE_MILLIS: u32 = 250;
const STEP_BYTES: usize = 64 << 10;

#[wasm_bindgen]
extern "C" {
    type IdentityTransformStream;
    #[wasm_bindgen(constructor, catch)]
    fn new() -> Thrown<IdentityTransformStream>;

    /// It gives the answer a `Content-Length`.
    type FixedLengthStream;
    #[wasm_bindgen(constructor, catch)]
    fn new(length: usize) -> Thrown<FixedLengthStream>;

    /// From `entry/interruption.ts`.
    #[wasm_bindgen(catch, js_name = abortAnswerIfWasmRestarts)]
    fn abort_answer_if_wasm_restarts(writer: &Writer) -> Thrown<()>;

    type Writable;
    #[wasm_bindgen(method, catch, js_name = getWriter)]
    fn writer(this: &Writable) -> Thrown<Writer>;

    type Writer;
    #[wasm_bindgen(method, catch)]
    fn write(this: &Writer, bytes: &Uint8Array) -> Thrown<Promise>;
    #[wasm_bindgen(method, catch)]
    fn close(this: &Writer) -> Thrown<Promise>;
    #[wasm_bindgen(method, catch)]
    fn abort(this: &Writer, reason: &JsValue) -> Thrown<Promise>;
}

/// A stream of these bytes.
pub fn of_bytes(bytes: Vec<u8>, context: &Context) -> Thrown<JsValue> {
    let stream = FixedLengthStream::new(bytes.len())?;
    let piece = Piece::new(bytes);
    pump(&stream, context, async |writer| piece.write(writer).await)
}

/// A stream of these pieces. Each is asked for once the reader has taken the one before. An error breaks the
/// connection off.
pub fn of_pieces(mut pieces: LocalBoxStream<'static, Result<Vec<u8>>>, context: &Context) -> Thrown<JsValue> {
    let requester = memory::requester();
    pump(&*IdentityTransformStream::new()?, context, async move |writer| {
        while let Some(piece) =
            accounted(requester, async { Some(pieces.next().await?.map(Piece::new)) }).await
        {
            match piece {
                Ok(piece) => piece.write(writer).await?,
                Err(error) => {
                    sleep(LAST_LINE_MILLIS).await;
                    return Err(error.message.into());
                }
            }
        }
        Ok(())
    })
}

/// Gives the stream's readable end, and fills it in the background.
fn pump(
    stream: &JsValue,
    context: &Context,
    fill: impl AsyncFnOnce(&Writer) -> Thrown<()> + 'static,
) -> Thrown<JsValue> {
    let writer = js::member(stream, "writable").unchecked_into::<Writable>().writer()?;
    abort_answer_if_wasm_restarts(&writer)?;
    context.spawn(async move {
        let ended = match fill(&writer).await {
            Ok(()) => writer.close(),
            Err(reason) => writer.abort(&reason),
        };
        // It fails if the reader has hung up.
        let _ = js::settle(ended).await;
    });
    Ok(js::member(stream, "readable"))
}

/// Bytes that wait for a reader. They wait in JavaScript's memory, because the wasm's never shrinks.
struct Piece {
    bytes: Uint8Array,
    claim: Claim,
}

impl Piece {
    fn new(bytes: Vec<u8>) -> Self {
        Self { claim: memory::claim_download(bytes.len()), bytes: Uint8Array::new_from_slice(&bytes) }
    }

    async fn write(self, writer: &Writer) -> Thrown<()> {
        let mut transfer = Transfer::new(self.claim);
        for start in (0..self.bytes.length()).step_by(STEP_BYTES) {
            transfer.settle(writer.write(&self.bytes.subarray(start, start + STEP_BYTES as u32))).await?;
            transfer.note_moved(STEP_BYTES);
        }
        Ok(())
    }
}
