//! Requests to other hosts.

use edge_audit_core::protocols::http::{Answer, Attempt};
use edge_audit_store::head::follower::outcome::TIMEOUT_SECONDS;
use js_sys::{Promise, Uint8Array};
use serde::{Deserialize, Serialize};
use wasm_bindgen::prelude::*;
use worker::web_sys;

use super::chunks::Chunks;
use super::js::{self, Thrown};
use super::timer::Deadline;

/// Far more than a witness's cosignatures, or a bucket's error.
const ANSWER_BYTES: usize = 64 << 10;
const LATE: &str = "the host did not answer in time";

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(catch)]
    fn fetch(url: &str, init: &JsValue) -> Thrown<Promise>;

    /// From `entry/interruption.ts`.
    #[wasm_bindgen(catch, js_name = abortRequestIfWasmRestarts)]
    fn abort_request_if_wasm_restarts(controller: &web_sys::AbortController) -> Thrown<()>;
}

/// A request without its body. It has no `Debug`, since its URL and its headers may hold a credential.
#[derive(Serialize, Deserialize)]
pub struct Outbound {
    pub method: String,
    pub url: String,
    pub headers: Vec<(String, String)>,
    /// Whether the start of the answer's body is wanted.
    pub reads_answer: bool,
}

/// Sends a request, and tells how that ended. Redirects are not followed.
pub async fn send(request: Outbound, body: Vec<u8>) -> Answer {
    let Ok(controller) = web_sys::AbortController::new() else { return Answer::bare(Attempt::Unreachable) };
    let outcome = exchange(request, body, &controller).await;
    // A host that stalls, or sends more than is read, must not keep its connection.
    controller.abort();
    outcome.unwrap_or_else(|thrown| {
        Answer::bare(if thrown == LATE { Attempt::TimedOut } else { Attempt::Unreachable })
    })
}

async fn exchange(request: Outbound, body: Vec<u8>, controller: &web_sys::AbortController) -> Thrown<Answer> {
    abort_request_if_wasm_restarts(controller)?;
    let deadline = Deadline::after(TIMEOUT_SECONDS * 1000);
    let reads_answer = request.reads_answer;
    let response: web_sys::Response =
        deadline.settle(start_fetch(request, body, &controller.signal()), LATE).await?.unchecked_into();
    let text = match response.body().filter(|_| reads_answer) {
        Some(body) => read_body_prefix(Chunks::of(&body)?, &deadline).await?,
        None => String::new(),
    };
    let retry_after = response.headers().get("retry-after").unwrap_or_default();
    let etag = response.headers().get("etag").unwrap_or_default();
    Ok(Answer { attempt: Attempt::Answered { status: response.status(), retry_after }, text, etag })
}

async fn read_body_prefix(mut reader: Chunks, deadline: &Deadline) -> Thrown<String> {
    let mut bytes = Vec::new();
    while bytes.len() < ANSWER_BYTES {
        let result = deadline.settle(reader.read(), LATE).await?;
        let Some(chunk) = reader.take(&result) else { break };
        bytes.extend(chunk.subarray(0, ANSWER_BYTES as u32).to_vec());
    }
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

fn start_fetch(
    Outbound { method, url, headers, .. }: Outbound,
    body: Vec<u8>,
    signal: &JsValue,
) -> Thrown<Promise> {
    let js_headers = web_sys::Headers::new()?;
    js_headers.set("user-agent", concat!("edge-audit/", env!("CARGO_PKG_VERSION")))?;
    headers.iter().try_for_each(|(name, value)| js_headers.set(name, value))?;
    let body = if body.is_empty() { JsValue::NULL } else { Uint8Array::new_from_slice(&body).into() };
    let method = method.into();
    let redirect = "manual".into();
    // Cloudflare caches some files by their extension, and `.gz` is one.
    let cache = "no-store".into();
    let init: [(&str, &JsValue); 6] = [
        ("method", &method),
        ("redirect", &redirect),
        ("cache", &cache),
        ("headers", &js_headers.into()),
        ("body", &body),
        ("signal", signal),
    ];
    fetch(&url, &js::options(&init))
}
