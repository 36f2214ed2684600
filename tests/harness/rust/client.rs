//! An HTTP client with one credential.

use std::sync::LazyLock;
use std::time::Duration;

use percent_encoding::{AsciiSet, CONTROLS, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::Value;
use ureq::{Agent, http};

use crate::{Reply, Worker, column, ids, items, text};

/// No connection is kept: workerd closes idle ones, and a request could meet that close.
static AGENT: LazyLock<Agent> = LazyLock::new(|| {
    let config = Agent::config_builder()
        .http_status_as_error(false)
        .max_redirects(0)
        .max_idle_connections(0)
        .proxy(None)
        .timeout_global(Some(Duration::from_secs(80)));
    config.build().into()
});

const NEVER_IN_A_URL: &AsciiSet = &CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>').add(b'`');

/// Escapes a parameter's value. Only one with `&`, `+`, `%` or `#` needs it: a client escapes the rest.
pub fn encode(value: &str) -> String {
    utf8_percent_encode(value, NON_ALPHANUMERIC).to_string()
}

#[derive(Clone)]
pub struct Client {
    pub worker: Worker,
    credential: Option<String>,
}

impl Client {
    pub(crate) fn new(worker: Worker, credential: Option<String>) -> Client {
        Client { worker, credential }
    }

    pub fn credential(&self) -> &str {
        self.credential.as_deref().expect("a client with a credential")
    }

    pub fn request(&self, method: &str, path: &str) -> Request {
        let url = format!("{}{}", self.worker.url(), utf8_percent_encode(path, NEVER_IN_A_URL));
        let request = Request {
            head: http::Request::builder().method(method).uri(url),
            label: format!("{method} {path:.300}"),
            body: None,
        };
        match &self.credential {
            Some(credential) => request.header("Authorization", &format!("Bearer {credential}")),
            None => request,
        }
    }

    pub fn get(&self, path: &str) -> Reply {
        self.request("GET", path).send()
    }

    pub fn delete(&self, path: &str) -> Reply {
        self.request("DELETE", path).send()
    }

    pub fn post(&self, path: &str, body: Value) -> Reply {
        self.request("POST", path).json(body).send()
    }

    pub fn patch(&self, path: &str, body: Value) -> Reply {
        self.request("PATCH", path).json(body).send()
    }

    /// Posts these very bytes, with no `Content-Type`.
    pub fn post_raw(&self, path: &str, body: impl AsRef<[u8]>) -> Reply {
        self.request("POST", path).body(body).send()
    }

    /// Stores an event and gives its id.
    #[track_caller]
    pub fn send(&self, payload: Value) -> String {
        text(&self.post("/v1/events", payload).ok()["id"])
    }

    /// Stores events, in as many batches as it takes, and gives their ids.
    #[track_caller]
    pub fn send_all(&self, payloads: impl IntoIterator<Item = Value>) -> Vec<String> {
        let payloads: Vec<Value> = payloads.into_iter().collect();
        let mut stored = Vec::new();
        for batch in payloads.chunks(1000) {
            stored.extend(ids(&self.post("/v1/events/batch", batch.into()).ok()));
        }
        stored
    }

    /// An event, with its facets.
    #[track_caller]
    pub fn event(&self, id: &str) -> Value {
        self.get(&format!("/v1/events/{id}?expand=facets")).ok()
    }

    /// One page of `/v1/events`.
    #[track_caller]
    pub fn page(&self, parameters: &str) -> Value {
        self.get(&format!("/v1/events?{parameters}")).ok()
    }

    /// Every event that the parameters select, over all pages.
    #[track_caller]
    pub fn events(&self, parameters: &str) -> Vec<Value> {
        let first = format!("limit=100&{parameters}");
        let first = first.trim_end_matches('&');
        let mut page = self.page(first);
        let mut events = items(&page);
        while page["has_more"] == true {
            let last = ids(&page).pop().expect("a page with more after it holds an event");
            page = self.page(&format!("{first}&starting_after={last}"));
            events.extend(items(&page));
        }
        events
    }

    /// The ids of [`Client::events`].
    #[track_caller]
    pub fn found(&self, parameters: &str) -> Vec<String> {
        column(&self.events(parameters), "/id")
    }

    /// The ids of the first 100 events that a search finds, in order of arrival.
    #[track_caller]
    pub fn search(&self, query: &str) -> Vec<String> {
        let path = format!("/v1/events/search?order=arrival&limit=100&query={}", encode(query));
        ids(&self.get(&path).ok())
    }

    /// Every entry of `/v1/log`.
    #[track_caller]
    pub fn log(&self) -> Vec<Value> {
        let mut page = self.get("/v1/log?limit=1000").ok();
        let mut entries = items(&page);
        while page["has_more"] == true {
            let last = &entries.last().expect("a page with more after it holds an entry")["sequence"];
            page = self.get(&format!("/v1/log?limit=1000&after={last}")).ok();
            entries.extend(items(&page));
        }
        entries
    }

    /// The events counted against this month's quota.
    #[track_caller]
    pub fn used(&self) -> u64 {
        let usage = self.get("/v1/usage").ok();
        usage["events"]["used"].as_u64().expect("a count")
    }

    /// Mints a viewer token, and gives a client that holds it.
    #[track_caller]
    pub fn viewer(&self, restriction: Value) -> Client {
        let minted = self.post("/v1/viewer_tokens", restriction).ok();
        self.worker.client(&text(&minted["token"]))
    }
}

#[must_use]
pub struct Request {
    head: http::request::Builder,
    label: String,
    body: Option<Vec<u8>>,
}

impl Request {
    pub fn header(mut self, name: &str, value: &str) -> Request {
        self.head = self.head.header(name, value);
        self
    }

    pub fn body(mut self, body: impl AsRef<[u8]>) -> Request {
        self.body = Some(body.as_ref().to_vec());
        self
    }

    pub fn json(self, body: Value) -> Request {
        self.header("Content-Type", "application/json").body(body.to_string())
    }

    pub fn send(self) -> Reply {
        let label = self.label.clone();
        self.try_send().unwrap_or_else(|error| panic!("{label}: {error}"))
    }

    /// Fails if the connection does before the answer's head has come.
    pub fn try_send(self) -> Result<Reply, ureq::Error> {
        let label = self.label.clone();
        Ok(Reply::read(label, self.open()?))
    }

    /// Runs `meanwhile` after the answer's head has come, and before its body is read.
    pub fn send_and_pause(self, meanwhile: impl FnOnce()) -> Reply {
        let label = self.label.clone();
        let response = self.open().expect("an answer");
        meanwhile();
        Reply::read(label, response)
    }

    fn open(self) -> Result<http::Response<ureq::Body>, ureq::Error> {
        let needs_length =
            self.head.method_ref().is_some_and(|m| ["POST", "PUT", "PATCH"].contains(&m.as_str()));
        match self.body {
            None if !needs_length => AGENT.run(self.head.body(())?),
            body => AGENT.run(self.head.body(body.unwrap_or_default())?),
        }
    }
}
