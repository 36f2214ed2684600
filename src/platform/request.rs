//! An incoming request.

use edge_audit_core::intake::body;
use edge_audit_core::{Error, ErrorKind, Result};
use js_sys::Uint8Array;
use wasm_bindgen::prelude::*;
use worker::web_sys;

use super::chunks::Chunks;
use super::js;
use super::memory::{self, Content, SMALL_BODY_BYTES};
use super::timer::sleep;
use super::transfer::{TOO_SLOW, Transfer};

/// A body whose length is not known claims room in steps of this size.
const CLAIM_STEP_BYTES: usize = 1 << 20;
const HANG_UP_POLL_MILLIS: u32 = 250;

/// Whoever waits for a request's answer.
pub struct Caller(web_sys::Request);

impl Caller {
    /// Waits until the caller has gone. The local runtime notices a connection that is reset, but not one that is closed.
    ///
    /// It polls, so that a request which is answered at once pays for no signal and no listener.
    pub async fn hang_up(&self) {
        loop {
            sleep(HANG_UP_POLL_MILLIS).await;
            if js::member(&js::member(&self.0, "signal"), "aborted").is_truthy() {
                return;
            }
        }
    }
}

pub struct Request {
    raw: web_sys::Request,
    headers: web_sys::Headers,
}

impl From<web_sys::Request> for Request {
    fn from(raw: web_sys::Request) -> Self {
        Self { headers: raw.headers(), raw }
    }
}

impl From<worker::Request> for Request {
    fn from(request: worker::Request) -> Self {
        Clone::clone(request.inner()).into()
    }
}

impl Request {
    pub fn caller(&self) -> Caller {
        Caller(Clone::clone(&self.raw))
    }

    pub fn method(&self) -> String {
        self.raw.method()
    }

    pub fn url(&self) -> String {
        self.raw.url()
    }

    pub fn header(&self, name: &str) -> Option<String> {
        self.headers.get(name).ok().flatten()
    }

    /// The headers whose names start with this lower-case prefix, without it.
    pub fn headers_under(&self, prefix: &str) -> Vec<(String, String)> {
        let entries = js_sys::try_iter(&self.headers).ok().flatten().into_iter().flatten().flatten();
        let header = |entry: JsValue| {
            let name = js::member(&entry, "0").as_string()?.strip_prefix(prefix)?.to_owned();
            Some((name, js::member(&entry, "1").as_string()?))
        };
        entries.filter_map(header).collect()
    }

    /// The length that the sender has declared.
    pub fn length(&self) -> Option<usize> {
        let length = self.header("content-length")?.parse::<u64>().ok()?;
        Some(usize::try_from(length).unwrap_or(usize::MAX))
    }

    /// The body, read in one go and with no claim on memory. It is for small bodies, and for our own calls.
    pub async fn body(&self, limit: usize) -> Result<Vec<u8>> {
        if self.length().is_some_and(|length| length > limit) {
            return Err(body::too_large());
        }
        let buffer = js::settle(self.raw.array_buffer()).await.map_err(body_read_error)?;
        join(&[Uint8Array::new(&buffer)], limit)
    }

    /// A caller's body, refused as soon as it is known to pass `limit`, or if there is no room for it.
    pub async fn upload(&self, limit: usize) -> Result<Vec<u8>> {
        let declared = self.length();
        if declared.is_some_and(|length| length < SMALL_BODY_BYTES || length > limit) {
            return self.body(limit).await;
        }
        let Some(stream) = self.raw.body() else { return Ok(Vec::new()) };
        let reader = if declared.is_some() { Chunks::of_large(&stream) } else { Chunks::of(&stream) };
        let mut reader = reader.map_err(body_read_error)?;
        let outcome = read_claimed(&mut reader, declared, limit).await;
        if outcome.as_ref().is_err_and(|error| error.kind == ErrorKind::Overloaded) {
            // Many clients read no answer until they have sent all, and would see only a broken connection.
            discard(&mut reader, limit).await;
        }
        outcome
    }
}

async fn read_claimed(reader: &mut Chunks, declared: Option<usize>, limit: usize) -> Result<Vec<u8>> {
    let mut claim = memory::claim(Content::Body);
    claim.grow(declared.unwrap_or(0)).await?;
    let (mut transfer, mut chunks, mut length) = (Transfer::new(claim), Vec::new(), 0);
    while length <= limit {
        let result = transfer.settle(reader.read()).await.map_err(body_read_error)?;
        let Some(chunk) = reader.take(&result) else { break };
        length += chunk.length() as usize;
        if length > transfer.claim.bytes().max(SMALL_BODY_BYTES) && length <= limit {
            transfer.claim.grow(length - transfer.claim.bytes() + CLAIM_STEP_BYTES).await?;
            transfer.begin_period();
        }
        transfer.note_moved(chunk.length() as usize);
        chunks.push(chunk);
    }
    if length >= SMALL_BODY_BYTES {
        memory::keep_body(length);
    }
    join(&chunks, limit)
}

async fn discard(reader: &mut Chunks, limit: usize) {
    let mut length = 0;
    while length <= limit
        && let Some(chunk) = js::settle(reader.read()).await.ok().and_then(|result| reader.take(&result))
    {
        length += chunk.length() as usize;
    }
}

/// A body is copied into wasm only once it has arrived in full. Wasm memory never shrinks, so it should hold one
/// body at a time, and not every upload that is in progress.
fn join(chunks: &[Uint8Array], limit: usize) -> Result<Vec<u8>> {
    let length: usize = chunks.iter().map(|chunk| chunk.length() as usize).sum();
    if length > limit {
        return Err(body::too_large());
    }
    let (mut bytes, mut at) = (vec![0; length], 0);
    for chunk in chunks {
        let end = at + chunk.length() as usize;
        chunk.copy_to(&mut bytes[at..end]);
        at = end;
    }
    Ok(bytes)
}

fn body_read_error(thrown: JsValue) -> Error {
    if thrown == TOO_SLOW {
        // Not a 400, on which a log shipper would drop its batch.
        return ErrorKind::Overloaded.because(
            "The body came too slowly while the collector was busy. Nothing was stored. Send it again.",
        );
    }
    ErrorKind::UnreadableBody.because("The body broke off. Send it again.")
}
