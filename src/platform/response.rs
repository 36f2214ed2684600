//! An HTTP response. It is plain Rust data until it is handed to the runtime.

use std::borrow::Cow;

use edge_audit_core::Result;
use edge_audit_core::json::to_text;
use futures_util::stream::{LocalBoxStream, Stream, StreamExt};
use serde::Serialize;
use wasm_bindgen::prelude::*;
use worker::web_sys;

use super::js::{self, Thrown};
use super::memory::SMALL_ANSWER_BYTES;
use super::{Context, Socket, download};

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(js_name = Response)]
    type RawResponse;
    #[wasm_bindgen(constructor, catch, js_class = "Response")]
    fn new(body: &JsValue, init: &JsValue) -> Thrown<RawResponse>;
}

pub struct Response {
    pub status: u16,
    headers: Vec<(&'static str, Cow<'static, str>)>,
    body: ResponseBody,
}

enum ResponseBody {
    Empty,
    Text(String),
    Bytes(Vec<u8>),
    Stream(LocalBoxStream<'static, Result<Vec<u8>>>),
    Socket(Socket),
}

impl Response {
    pub fn empty(status: u16) -> Self {
        Self { status, headers: Vec::new(), body: ResponseBody::Empty }
    }

    /// A 200 with this content type.
    pub fn text(content_type: &'static str, text: String) -> Self {
        Self::plain(text).header("content-type", content_type)
    }

    /// A 200 with no headers, for the Worker to read.
    pub fn plain(text: String) -> Self {
        Self { body: ResponseBody::Text(text), ..Self::empty(200) }
    }

    /// For short answers only.
    pub fn bytes(content_type: &'static str, bytes: Vec<u8>) -> Self {
        Self { body: ResponseBody::Bytes(bytes), ..Self::empty(200) }.header("content-type", content_type)
    }

    pub fn json(value: &impl Serialize) -> Self {
        Self::json_text(to_text(value))
    }

    pub fn json_text(json: String) -> Self {
        Self::text("application/json; charset=utf-8", json)
    }

    /// Chunks are asked for as the reader takes them. An error breaks the connection off.
    pub fn stream(content_type: &'static str, chunks: impl Stream<Item = Result<Vec<u8>>> + 'static) -> Self {
        Self { body: ResponseBody::Stream(chunks.boxed_local()), ..Self::empty(200) }
            .header("content-type", content_type)
    }

    pub fn upgrade(socket: Socket) -> Self {
        Self { body: ResponseBody::Socket(socket), ..Self::empty(101) }
    }

    #[must_use]
    pub fn with_status(self, status: u16) -> Self {
        Self { status, ..self }
    }

    /// Appends a header. It does not replace an earlier one of the same name.
    #[must_use]
    pub fn header(mut self, name: &'static str, value: impl Into<Cow<'static, str>>) -> Self {
        self.headers.push((name, value.into()));
        self
    }

    /// The `worker` crate's type, which a Durable Object must answer with.
    pub fn into_object_reply(self, context: &Context) -> worker::Result<worker::Response> {
        match self.body {
            ResponseBody::Text(text) if text.len() <= SMALL_ANSWER_BYTES => {
                Ok(worker::Response::builder().fixed(text.into_bytes()))
            }
            _ => self.into_raw(context).map(Into::into),
        }
    }

    pub fn into_raw(self, context: &Context) -> worker::Result<web_sys::Response> {
        // One JSON text crosses into JavaScript, instead of two strings for each header.
        let init = js_sys::JSON::parse(&format!(
            r#"{{"status":{},"headers":{}}}"#,
            self.status,
            to_text(&self.headers)
        ))?;
        let body = match self.body {
            ResponseBody::Empty => JsValue::NULL,
            ResponseBody::Text(text) if text.len() <= SMALL_ANSWER_BYTES => text.into(),
            ResponseBody::Text(text) => download::of_bytes(text.into_bytes(), context)?,
            ResponseBody::Bytes(bytes) => js_sys::Uint8Array::new_from_slice(&bytes).into(),
            ResponseBody::Stream(chunks) => download::of_pieces(chunks, context)?,
            ResponseBody::Socket(socket) => {
                js_sys::Object::assign(init.unchecked_ref(), &js::options(&[("webSocket", socket.as_ref())]));
                JsValue::NULL
            }
        };
        Ok(RawResponse::new(&body, &init)?.unchecked_into())
    }
}
