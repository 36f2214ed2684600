//! One end of a WebSocket.

use edge_audit_store::runtime::FeedSocket;
use wasm_bindgen::prelude::*;

use super::js::Thrown;

#[wasm_bindgen]
extern "C" {
    #[derive(Clone)]
    pub type Socket;
    #[wasm_bindgen(method, catch, js_name = send)]
    fn try_send(this: &Socket, text: &str) -> Thrown<()>;
    #[wasm_bindgen(method, catch, js_name = close)]
    fn try_close(this: &Socket, code: u16, reason: &str) -> Thrown<()>;
    #[wasm_bindgen(method, catch, js_name = serializeAttachment)]
    fn try_attach(this: &Socket, text: &str) -> Thrown<()>;
    #[wasm_bindgen(method, catch, js_name = deserializeAttachment)]
    fn try_attachment(this: &Socket) -> Thrown<JsValue>;
    #[wasm_bindgen(method, getter, js_name = readyState)]
    fn ready_state(this: &Socket) -> u16;
}

impl From<worker::WebSocket> for Socket {
    fn from(socket: worker::WebSocket) -> Self {
        Clone::clone(socket.as_ref()).unchecked_into()
    }
}

impl FeedSocket for Socket {
    fn is_open(&self) -> bool {
        self.ready_state() == 1
    }

    fn send(&self, text: &str) -> bool {
        self.try_send(text).is_ok()
    }

    fn close(&self, code: u16, reason: &str) {
        // It throws only if the socket is closed already.
        let _ = self.try_close(code, reason);
    }

    fn attach(&self, text: &str) -> bool {
        self.try_attach(text).is_ok()
    }

    fn attachment(&self) -> Option<String> {
        self.try_attachment().ok()?.as_string()
    }
}
