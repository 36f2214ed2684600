//! A Durable Object's own state: its storage, its alarm and its sockets.

use std::rc::Rc;

use edge_audit_core::Result;
use edge_audit_store::runtime::FeedSocket;
use edge_audit_store::sql::Sql;
use js_sys::Promise;
use wasm_bindgen::prelude::*;

use super::js::{self, Thrown};
use super::sql::ObjectDatabase;
use super::zstd::NativeZstd;
use super::{Context, Socket};

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(extends = Context)]
    pub type ObjectState;
    #[wasm_bindgen(method, getter)]
    fn storage(this: &ObjectState) -> Storage;
    #[wasm_bindgen(method, catch, js_name = acceptWebSocket)]
    fn accept_socket(this: &ObjectState, socket: &Socket) -> Thrown<()>;
    #[wasm_bindgen(method, catch, js_name = getWebSockets)]
    fn all_sockets(this: &ObjectState) -> Thrown<Vec<Socket>>;
    #[wasm_bindgen(method, catch, js_name = setWebSocketAutoResponse)]
    fn answer_with(this: &ObjectState, pair: &WebSocketRequestResponsePair) -> Thrown<()>;

    type Storage;
    #[wasm_bindgen(method, catch, js_name = setAlarm)]
    fn set_alarm(this: &Storage, epoch_millis: f64) -> Thrown<Promise>;
    #[wasm_bindgen(method, catch, js_name = getAlarm)]
    fn get_alarm(this: &Storage) -> Thrown<Promise>;
    #[wasm_bindgen(method, catch, js_name = deleteAlarm)]
    fn delete_alarm(this: &Storage) -> Thrown<Promise>;
    #[wasm_bindgen(method, catch, js_name = deleteAll)]
    fn delete_all(this: &Storage) -> Thrown<Promise>;

    type WebSocketPair;
    #[wasm_bindgen(constructor, catch)]
    fn new() -> Thrown<WebSocketPair>;

    type WebSocketRequestResponsePair;
    #[wasm_bindgen(constructor, catch)]
    fn new(request: &str, response: &str) -> Thrown<WebSocketRequestResponsePair>;
}

impl From<worker::State> for ObjectState {
    fn from(state: worker::State) -> Self {
        state._inner().unchecked_into()
    }
}

impl ObjectState {
    pub fn sql(&self) -> Sql {
        Sql::new(Rc::new(ObjectDatabase::new(self.storage().unchecked_into())), &NativeZstd)
    }

    /// When the alarm is due. It is also `None` while the alarm's handler runs, and once the runtime has
    /// stopped retrying a handler that keeps failing.
    pub async fn alarm(&self) -> Result<Option<i64>> {
        let at = js::settle(self.storage().get_alarm()).await.map_err(js::internal)?;
        Ok(at.as_f64().map(|epoch_millis| epoch_millis as i64))
    }

    /// Sets or clears the one alarm.
    /// It is committed with the writes just before it, so there is nothing to await.
    pub fn set_alarm(&self, epoch_millis: Option<i64>) -> Result<()> {
        let storage = self.storage();
        let started = match epoch_millis {
            Some(at) => storage.set_alarm(at as f64),
            None => storage.delete_alarm(),
        };
        started.map(drop).map_err(js::internal)
    }

    pub async fn delete_all(&self) -> Result<()> {
        js::settle(self.storage().delete_all()).await.map(drop).map_err(js::internal)
    }

    /// A new WebSocket's two ends: the client's and ours.
    pub fn socket_pair() -> Result<(Socket, Socket)> {
        let pair = WebSocketPair::new().map_err(js::internal)?;
        Ok((js::member(&pair, "0").unchecked_into(), js::member(&pair, "1").unchecked_into()))
    }

    /// Accepts the server's end of a WebSocket, so that it stays open while the object hibernates.
    /// The runtime answers `ping` without waking the object.
    pub fn accept(&self, socket: &Socket) -> Result<()> {
        let pair = WebSocketRequestResponsePair::new("ping", "pong");
        pair.and_then(|pair| self.answer_with(&pair))
            .and_then(|()| self.accept_socket(socket))
            .map_err(js::internal)
    }

    pub fn open_sockets(&self) -> Vec<Socket> {
        self.all_sockets().unwrap_or_default().into_iter().filter(Socket::is_open).collect()
    }
}
