//! A reader of the live feed.

use std::net::TcpStream;

use serde_json::Value;
use tungstenite::client::IntoClientRequest;
use tungstenite::{Error, HandshakeError, Message, WebSocket};

use crate::Client;
use crate::waiting::TIMEOUT;

#[derive(Debug)]
pub struct Feed {
    socket: WebSocket<TcpStream>,
    /// The `after` of the first message.
    pub after: Value,
    /// That message.
    pub ready: Value,
    /// The subprotocol that the Worker chose.
    pub protocol: Option<String>,
}

impl Client {
    /// Opens the live feed with this client's credential, and reads its `ready` message.
    #[track_caller]
    pub fn feed(&self, parameters: &str) -> Feed {
        let bearer = format!("Bearer {}", self.credential());
        self.try_feed(parameters, &[("Authorization", &bearer)]).expect("the feed opens")
    }

    /// Opens the live feed with these headers alone. The error is the status of a refusal.
    pub fn try_feed(&self, parameters: &str, headers: &[(&'static str, &str)]) -> Result<Feed, u16> {
        let host = self.worker.url().replace("http://", "");
        let url = format!("ws://{host}/v1/events/live?{parameters}");
        let mut request = url.into_client_request().expect("a valid URL");
        for (name, value) in headers {
            request.headers_mut().insert(*name, value.parse().expect("a valid header"));
        }
        let stream = TcpStream::connect(host).expect("the Worker listens");
        stream.set_read_timeout(Some(TIMEOUT)).expect("a time-out");
        let (socket, answer) = match tungstenite::client(request, stream) {
            Ok(opened) => opened,
            Err(HandshakeError::Failure(Error::Http(refusal))) => return Err(refusal.status().as_u16()),
            Err(error) => panic!("the handshake failed: {error}"),
        };
        let protocol = answer.headers().get("Sec-WebSocket-Protocol");
        let protocol = protocol.and_then(|value| value.to_str().ok()).map(str::to_owned);
        let mut feed = Feed { socket, after: Value::Null, ready: Value::Null, protocol };
        let ready = feed.event();
        assert_eq!(ready["object"], "ready");
        feed.after = ready["after"].clone();
        Ok(Feed { ready, ..feed })
    }
}

impl Feed {
    /// The next text, or else the code that the Worker closed with.
    pub fn receive(&mut self) -> Result<String, u16> {
        loop {
            match self.socket.read().expect("a message or a close frame") {
                Message::Text(text) => return Ok(text.to_string()),
                Message::Close(frame) => return Err(frame.map_or(1005, |frame| frame.code.into())),
                _ => {}
            }
        }
    }

    pub fn event(&mut self) -> Value {
        serde_json::from_str(&self.receive().expect("an open feed")).expect("a JSON message")
    }

    /// The ids of the next `count` events.
    pub fn ids(&mut self, count: usize) -> Vec<String> {
        (0..count).map(|_| crate::text(&self.event()["id"])).collect()
    }

    pub fn say(&mut self, text: &str) {
        self.socket.send(Message::text(text)).expect("an open feed");
    }
}
