//! A stand-in for an S3 bucket. It checks no signature, can be made to fail, and remembers each state that it had.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::process::Command;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use edge_audit_tests::{Incoming, Project, serve};
use jiff::Timestamp;
use percent_encoding::percent_decode_str;
use serde_json::{Value, json};

use crate::integrity::verifier::sha256;

pub const ACCESS_KEY_ID: &str = "AKIAFORTESTSONLY";
pub const READ_ONLY_KEY_ID: &str = "AKIAFORREADINGONLY";
pub const SECRET: &str = "bucket-secret-for-tests-only";

/// By name within the folder.
pub type Files = BTreeMap<String, Vec<u8>>;

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Manner {
    #[default]
    Working,
    Denying,
    DenyingDeletes,
    /// As under a lock rule of R2: no file is replaced or deleted.
    Locked,
    Unreachable,
    /// It does as it is asked, and its answer is lost.
    Unheard,
}

/// What the bucket makes of `If-Match` and `If-None-Match`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Conditions {
    #[default]
    Enforced,
    Ignored,
    NotImplemented,
    /// No `If-Match` ever holds, as on a server that mistakes the quotes for a part of the ETag.
    Broken,
}

/// What becomes of one request. A write that is put off waits in [`State::late`].
#[derive(Clone, Copy, PartialEq)]
pub enum Fate {
    Prompt,
    /// It is put off, and its sender waits for the answer.
    Slow,
    /// It is put off, and its sender's connection breaks.
    Late,
    /// It is done and answered, and a copy is put off.
    Twice,
    Unheard,
    Lost,
}

#[derive(Clone)]
pub struct Call {
    pub method: String,
    pub name: String,
    headers: BTreeMap<String, String>,
    body: Vec<u8>,
    expires_at: Timestamp,
}

/// It may also change the files, before the request is served.
type Decide = Box<dyn FnMut(&Call, &mut Files) -> Fate + Send>;

#[derive(Default)]
pub struct State {
    pub manner: Manner,
    pub conditions: Conditions,
    pub decide: Option<Decide>,
    pub late: Vec<(Call, Option<Incoming>)>,
    /// How many of the next requests are answered with 429.
    pub throttled: usize,
    pub files: Files,
    pub history: Vec<Files>,
}

#[derive(Clone)]
pub struct Bucket {
    pub url: String,
    state: Arc<Mutex<State>>,
}

impl Bucket {
    pub fn start() -> Bucket {
        let state = Arc::<Mutex<State>>::default();
        let served = state.clone();
        Bucket {
            url: serve(move |request| answer(&mut served.lock().unwrap(), request)) + "/bucket/folder",
            state,
        }
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    pub fn spec(&self) -> Value {
        json!({"url": self.url, "access_key_id": ACCESS_KEY_ID, "secret": SECRET})
    }

    /// The next request with this method, for a file whose name starts so, meets this fate.
    pub fn next(&self, method: &'static str, name: &'static str, fate: Fate) {
        let mut fate = Some(fate);
        self.state().decide = Some(Box::new(move |call, _| {
            fate.take_if(|_| call.method == method && call.name.starts_with(name)).unwrap_or(Fate::Prompt)
        }));
    }

    /// Makes it the project's backup bucket, and gives the path of its status.
    pub fn back_up(&self, project: &Project) -> String {
        let path = project.path("/backup/bucket");
        project.worker.admin().request("PUT", &path).json(self.spec()).send().ok();
        path
    }

    pub fn back_up_every_second(&self, project: &Project) {
        let mut spec = self.spec();
        spec["interval_seconds"] = json!(1);
        project.worker.admin().request("PUT", &project.path("/backup/bucket")).json(spec).send().ok();
    }

    /// `edge-audit verify` or `restore`, of this bucket.
    pub fn command(&self, project: &Project, name: &str) -> Command {
        let mut command = project.edge_audit_as_admin();
        command.env("AWS_ACCESS_KEY_ID", ACCESS_KEY_ID).env("AWS_SECRET_ACCESS_KEY", SECRET);
        command.args([name, &self.url]);
        command
    }

    /// The text of every file.
    pub fn text(&self) -> String {
        text_of(&self.state().files)
    }
}

pub fn text_of(files: &Files) -> String {
    let unpacked = |(name, bytes): (&String, &Vec<u8>)| match Path::new(name).extension() {
        Some(extension) if extension == "gz" => super::gunzip(bytes),
        _ => String::from_utf8(bytes.clone()).unwrap(),
    };
    files.iter().map(unpacked).collect()
}

pub fn write_out(files: &Files, folder: &Path) {
    for (name, bytes) in files {
        let path = folder.join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }
}

impl State {
    /// Serves a request that was put off, unless its signature has expired by now.
    pub fn serve_late(&mut self, index: usize, now: Timestamp) {
        let (call, sender) = self.late.remove(index);
        let (head, body) = if now < call.expires_at { self.serve(call) } else { error(403, "AccessDenied") };
        sender.into_iter().for_each(|sender| sender.answer(&head, &body));
    }

    fn serve(&mut self, Call { method, name, headers, body, .. }: Call) -> (String, Vec<u8>) {
        let stored = self.files.get(&name);
        match (self.manner, method.as_str()) {
            (Manner::Denying, _) | (Manner::DenyingDeletes, "DELETE") => {
                return error(403, "AccessDenied");
            }
            (_, "GET") => return stored.map_or(error(404, "NoSuchKey"), |bytes| (ok(bytes), bytes.clone())),
            (Manner::Locked, _) if stored.is_some() => return error(403, "ObjectLockedByBucketPolicy"),
            _ => {}
        }
        let (wanted, must_be_new) = (headers.get("if-match"), headers.contains_key("if-none-match"));
        match self.conditions {
            Conditions::Ignored => {}
            Conditions::NotImplemented if wanted.is_some() || must_be_new => {
                return error(501, "NotImplemented");
            }
            Conditions::Broken if wanted.is_some() => return error(412, "PreconditionFailed"),
            _ if wanted.is_some() && stored.is_none() => return error(404, "NoSuchKey"),
            _ if stored.is_some_and(|bytes| must_be_new || wanted.is_some_and(|tag| *tag != etag(bytes))) => {
                return error(412, "PreconditionFailed");
            }
            _ => {}
        }
        let head = ok(&body);
        match method.as_str() {
            "PUT" => self.files.insert(name, body),
            "DELETE" => self.files.remove(&name),
            method => panic!("{method}"),
        };
        self.history.push(self.files.clone());
        (head, Vec::new())
    }
}

fn etag(bytes: &[u8]) -> String {
    format!("\"{}\"", hex::encode(&sha256(&[bytes])[..16]))
}

fn ok(file: &[u8]) -> String {
    format!("200 OK\r\nETag: {}", etag(file))
}

fn error(status: u16, code: &str) -> (String, Vec<u8>) {
    let body = format!("<Error><Code>{code}</Code><Message>{ACCESS_KEY_ID}</Message></Error>");
    (format!("{status} {code}"), body.into_bytes())
}

fn read_call(request: &Incoming) -> Call {
    let (path, query) = request.path.split_once('?').unwrap();
    assert!(query.contains("X-Amz-Signature=") && !query.contains(SECRET), "{query}");
    let parameter = |name| query.split('&').find_map(|pair| pair.strip_prefix(name)).unwrap();
    let signed_at: Timestamp = parameter("X-Amz-Date=").parse().unwrap();
    Call {
        method: request.method.clone(),
        name: percent_decode_str(path.strip_prefix("/bucket/folder/").unwrap()).decode_utf8().unwrap().into(),
        headers: request.headers.clone(),
        body: request.body.clone(),
        expires_at: signed_at + Duration::from_secs(parameter("X-Amz-Expires=").parse().unwrap()),
    }
}

fn answer(state: &mut State, request: Incoming) {
    let call = read_call(&request);
    if state.throttled > 0 {
        state.throttled -= 1;
        let (head, body) = error(429, "SlowDown");
        return request.answer(&head, body);
    }
    if call.method != "GET" && request.path.contains(READ_ONLY_KEY_ID) {
        let (head, body) = error(403, "AccessDenied");
        return request.answer(&head, body);
    }
    let fate = match (state.manner, &mut state.decide) {
        (Manner::Unreachable, _) => Fate::Lost,
        (Manner::Unheard, _) if call.method != "GET" => Fate::Unheard,
        (_, Some(decide)) => decide(&call, &mut state.files),
        (_, None) => Fate::Prompt,
    };
    match fate {
        Fate::Lost => {}
        Fate::Slow => state.late.push((call, Some(request))),
        Fate::Late => state.late.push((call, None)),
        Fate::Unheard => drop(state.serve(call)),
        Fate::Prompt | Fate::Twice => {
            state.late.extend((fate == Fate::Twice).then(|| (call.clone(), None)));
            let (head, body) = state.serve(call);
            request.answer(&head, body);
        }
    }
}
