//! An answer of the Worker, and ways into its JSON.

use std::collections::HashMap;
use std::fmt;
use std::io::Read;

use serde_json::Value;
use serde_json::value::RawValue;
use ureq::http::{HeaderMap, Response};

pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    pub body: Vec<u8>,
    /// False if the connection broke off in the body.
    pub whole: bool,
    request: String,
}

impl Reply {
    pub(crate) fn read(request: String, response: Response<ureq::Body>) -> Reply {
        let (head, stream) = response.into_parts();
        let mut body = Vec::new();
        let whole = stream.into_reader().read_to_end(&mut body).is_ok();
        Reply { status: head.status.as_u16(), headers: head.headers, body, whole, request }
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name).and_then(|value| value.to_str().ok())
    }

    pub fn text(&self) -> &str {
        std::str::from_utf8(&self.body).expect("a UTF-8 body")
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        match serde_json::from_slice(&self.body) {
            Ok(json) => json,
            Err(error) => panic!("not JSON ({error}): {self}"),
        }
    }

    /// The exact text of one member of a successful answer.
    #[track_caller]
    pub fn raw(&self, member: &str) -> &str {
        let members: HashMap<String, &RawValue> =
            serde_json::from_str(self.expect(200).text()).expect("a JSON object");
        members[member].get()
    }

    #[track_caller]
    pub fn expect(&self, status: u16) -> &Reply {
        assert!(self.status == status, "expected {status}: {self}");
        self
    }

    /// The JSON of an answer that must be a 200.
    #[track_caller]
    pub fn ok(&self) -> Value {
        self.expect(200).json()
    }

    /// Checks that this is a native error of this status and type.
    #[track_caller]
    pub fn refused(&self, status: u16, kind: &str) -> &Reply {
        let error = &self.expect(status).json()["error"];
        assert!(error["type"] == kind, "expected {kind}: {self}");
        assert!(!text(&error["message"]).is_empty(), "no message: {self}");
        assert!(self.header("Request-Id").is_some(), "no Request-Id: {self}");
        self
    }

    /// Checks that this is a 422 about this parameter.
    #[track_caller]
    pub fn invalid(&self, parameter: &str) -> &Reply {
        let error = &self.refused(422, "validation_error").json()["error"];
        let named = error["param"].as_str().is_some_and(|named| named.starts_with(parameter));
        assert!(named, "expected param {parameter}: {self}");
        self
    }

    /// Checks that the body holds this text, in any letter case.
    #[track_caller]
    pub fn mentions(&self, words: &str) -> &Reply {
        let found = self.text().to_lowercase().contains(&words.to_lowercase());
        assert!(found, "expected a mention of {words:?}: {self}");
        self
    }
}

impl fmt::Display for Reply {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let body = String::from_utf8_lossy(&self.body);
        write!(f, "{} -> {} {body:.600}", self.request, self.status)
    }
}

/// The text of a JSON string.
#[track_caller]
pub fn text(value: &Value) -> String {
    let Some(text) = value.as_str() else { panic!("not a string: {value}") };
    text.to_owned()
}

/// The `data` of a list.
#[track_caller]
pub fn items(list: &Value) -> Vec<Value> {
    let Some(items) = list["data"].as_array() else { panic!("not a list: {list}") };
    items.clone()
}

/// The ids in a list.
#[track_caller]
pub fn ids(list: &Value) -> Vec<String> {
    column(&items(list), "/id")
}

/// The value at a JSON pointer in each item: a string as it is, anything else as JSON.
pub fn column(items: &[Value], pointer: &str) -> Vec<String> {
    let cell = |item: &Value| match item.pointer(pointer).unwrap_or(&Value::Null) {
        Value::String(text) => text.clone(),
        other => other.to_string(),
    };
    items.iter().map(cell).collect()
}
