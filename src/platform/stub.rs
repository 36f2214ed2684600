//! Calls from the Worker to a Durable Object.

use edge_audit_core::grant::Address;
use edge_audit_core::{Error, Result};
use js_sys::{Promise, Uint8Array};
use wasm_bindgen::prelude::*;
use worker::web_sys;

use super::js::{self, Thrown};
use super::timer::Deadline;
use super::{Env, Socket};

/// Well short of the 30 seconds after which many clients give up, so that they get a 503 instead.
const TIMEOUT_MILLIS: u32 = 15_000;

#[wasm_bindgen]
extern "C" {
    type Namespace;
    #[wasm_bindgen(method, catch)]
    fn jurisdiction(this: &Namespace, name: &str) -> Thrown<Namespace>;
    #[wasm_bindgen(method, catch, js_name = getByName)]
    fn by_name(this: &Namespace, name: &str, options: &JsValue) -> Thrown<RawStub>;

    type RawStub;
    #[wasm_bindgen(method, catch)]
    fn fetch(this: &RawStub, url: &str, init: &JsValue) -> Thrown<Promise>;
}

/// A request to an object. It is held in JavaScript, so the wasm copy can go before the wait begins.
pub struct Message(JsValue);

impl Message {
    pub fn new(head: &str, body: &str) -> Self {
        let bytes = Uint8Array::new_from_slice([head, "\n", body].concat().as_bytes());
        Self(js::options(&[("method", &"POST".into()), ("body", &bytes)]).into())
    }

    /// Asks for a WebSocket. Such a request has no body, so its ASCII text goes in a header.
    pub fn upgrade(head: &str) -> Self {
        let headers = js::options(&[("upgrade", &"websocket".into()), (Self::HEADER, &head.into())]);
        Self(js::options(&[("headers", &headers)]).into())
    }

    pub const HEADER: &str = "edge-audit-command";
}

pub enum Reply {
    Text(String),
    Socket(Socket),
}

pub struct Stub {
    namespace: Namespace,
    name: String,
    options: JsValue,
}

impl Stub {
    pub fn new(env: &Env, name: String, address: &Address) -> Result<Self> {
        let mut namespace: Namespace = env.binding("LOG")?;
        if let Some(jurisdiction) = &address.jurisdiction {
            namespace = namespace.jurisdiction(jurisdiction).map_err(|_| {
                Error::invalid(
                    "jurisdiction",
                    "This runtime has no such jurisdiction. A local one has none at all.",
                )
            })?;
        }
        let hint = address.location_hint.as_ref().map(|hint| js::options(&[("locationHint", &hint.into())]));
        Ok(Self { namespace, name, options: hint.map_or(JsValue::UNDEFINED, Into::into) })
    }

    /// A `repeatable` message is sent once more if the runtime says that it is worth it.
    pub async fn send(&self, message: &Message, repeatable: bool) -> Result<Reply> {
        let deadline = Deadline::after(TIMEOUT_MILLIS);
        let outcome = match self.attempt(message, &deadline).await {
            Err(thrown) if repeatable && is_worth_retrying(&thrown) => self.attempt(message, &deadline).await,
            outcome => outcome,
        };
        outcome.map_err(js::unavailable)
    }

    /// Each attempt takes a new stub: one that has thrown stays broken.
    async fn attempt(&self, message: &Message, deadline: &Deadline) -> Thrown<Reply> {
        const LATE: &str = "the object did not answer in time";
        let stub = self.namespace.by_name(&self.name, &self.options)?;
        let response: web_sys::Response =
            deadline.settle(stub.fetch("http://log/", &message.0), LATE).await?.unchecked_into();
        if response.status() == 101 {
            return Ok(Reply::Socket(js::member(&response, "webSocket").unchecked_into()));
        }
        Ok(Reply::Text(deadline.settle(response.text(), LATE).await?.as_string().unwrap_or_default()))
    }
}

fn is_worth_retrying(thrown: &JsValue) -> bool {
    js::member(thrown, "retryable").is_truthy() && !js::member(thrown, "overloaded").is_truthy()
}
