//! Requests to other hosts.

use edge_audit_core::sink::Outgoing;
use js_sys::Promise;
use wasm_bindgen::prelude::*;
use worker::web_sys;

use super::js::{self, Thrown};
use super::timer::Deadline;

const TIMEOUT_MILLIS: u32 = 10_000;

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(catch)]
    fn fetch(url: &str, init: &JsValue) -> Thrown<Promise>;
}

/// Posts a request and gives the answer's status, or else why there is none. Redirects are not followed.
pub async fn post(request: Outgoing) -> Result<u16, &'static str> {
    const LATE: &str = "The receiver timed out: it did not answer within 10 seconds.";
    const UNREACHABLE: &str = "The receiver could not be reached.";
    let controller = web_sys::AbortController::new().map_err(|_| UNREACHABLE)?;
    let started = start(request, &controller.signal());
    let outcome = Deadline::after(TIMEOUT_MILLIS).settle(started, LATE).await;
    // The answer's body is never read, and a receiver that stalls must not keep its connection.
    controller.abort();
    let response = outcome.map_err(|thrown| if thrown == LATE { LATE } else { UNREACHABLE })?;
    Ok(response.unchecked_into::<web_sys::Response>().status())
}

fn start(Outgoing { url, headers, body }: Outgoing, signal: &JsValue) -> Thrown<Promise> {
    let all = web_sys::Headers::new()?;
    all.set("user-agent", concat!("edge-audit/", env!("CARGO_PKG_VERSION")))?;
    headers.iter().try_for_each(|(name, value)| all.set(name, value))?;
    let (method, redirect, body) = ("POST".into(), "manual".into(), body.into());
    let init: [(&str, &JsValue); 5] = [
        ("method", &method),
        ("redirect", &redirect),
        ("headers", &all.into()),
        ("body", &body),
        ("signal", signal),
    ];
    fetch(&url, &js::options(&init))
}
