//! A receiver for sinks, on loopback, that can be made to fail and to stall.

use std::collections::BTreeMap;
use std::io;
use std::sync::{Arc, Mutex, MutexGuard};

use flate2::read::GzDecoder;

use crate::server::{Incoming, serve};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Behavior {
    Accept,
    /// Answers 413 to a body of more than this many bytes.
    AcceptUpTo(usize),
    /// Answers with this status.
    Refuse(u16),
    /// Answers with this status and this body.
    RefuseWithBody(u16, String),
    /// Answers with this status and this `Retry-After`.
    Defer(u16, String),
    /// Reads the request and never answers.
    Stall,
    /// Closes the connection without an answer.
    HangUp,
    /// Answers 307 with this location.
    Redirect(String),
}

/// One request that the receiver read.
#[derive(Clone, Debug)]
pub struct Delivery {
    pub path: String,
    /// By lower-case name.
    pub headers: BTreeMap<String, String>,
    /// Unpacked, if it came gzipped.
    pub body: String,
    pub accepted: bool,
}

struct State {
    behavior: Behavior,
    deliveries: Vec<Delivery>,
}

#[derive(Clone)]
pub struct Receiver {
    pub url: String,
    state: Arc<Mutex<State>>,
}

impl Receiver {
    pub fn start(behavior: Behavior) -> Receiver {
        let state = Arc::new(Mutex::new(State { behavior, deliveries: Vec::new() }));
        let listening = Receiver { url: String::new(), state: state.clone() };
        Receiver { url: serve(move |request| listening.answer(request)) + "/hook", state }
    }

    pub fn set_behavior(&self, behavior: Behavior) {
        self.state().behavior = behavior;
    }

    /// Every request so far, whatever became of it.
    pub fn attempts(&self) -> Vec<Delivery> {
        self.state().deliveries.clone()
    }

    /// The requests that were answered with 200.
    pub fn accepted(&self) -> Vec<Delivery> {
        self.attempts().into_iter().filter(|delivery| delivery.accepted).collect()
    }

    fn answer(&self, request: Incoming) {
        let body = match request.headers.get("content-encoding").map(String::as_str) {
            Some("gzip") => io::read_to_string(GzDecoder::new(&request.body[..])),
            _ => io::read_to_string(&request.body[..]),
        };
        let behavior = self.state().behavior.clone();
        let accepted = match behavior {
            Behavior::Accept => true,
            Behavior::AcceptUpTo(bytes) => request.body.len() <= bytes,
            _ => false,
        };
        let (path, headers) = (request.path.clone(), request.headers.clone());
        self.state().deliveries.push(Delivery { path, headers, body: body.expect("text"), accepted });
        let head = match behavior {
            Behavior::AcceptUpTo(_) if !accepted => "413 Content Too Large".to_owned(),
            Behavior::Accept | Behavior::AcceptUpTo(_) => "200 OK".to_owned(),
            Behavior::Refuse(status) => format!("{status} Refused"),
            Behavior::RefuseWithBody(status, body) => {
                return request.answer(&format!("{status} Refused"), body);
            }
            Behavior::Defer(status, wait) => format!("{status} Deferred\r\nRetry-After: {wait}"),
            Behavior::Redirect(location) => format!("307 Temporary Redirect\r\nLocation: {location}"),
            Behavior::Stall => return request.stall(),
            Behavior::HangUp => return,
        };
        request.answer(&head, "{}");
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().expect("no panic under the lock")
    }
}
