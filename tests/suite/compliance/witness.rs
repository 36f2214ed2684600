//! A stand-in for a witness, written from C2SP's tlog-witness, that can be made to fail. `tests/recovery` has a real one.

use std::sync::{Arc, Mutex, MutexGuard};

use base64::prelude::{BASE64_STANDARD, Engine};
use ed25519_dalek::{Signer, SigningKey};
use edge_audit_tests::{Incoming, Project, serve, text};
use serde_json::{Value, json};

use crate::integrity::verifier::{Hash, decode, roots_by_consistency, sha256};

/// The time on every cosignature: 2026-01-01T00:00:00Z.
const SIGNED_AT: u64 = 1_767_225_600;

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Manner {
    #[default]
    Honest,
    Refusing(u16),
    /// It answers 429, with a `Retry-After` of this many seconds.
    Throttling(u32),
    /// It answers another history with an empty 409, and not with 422.
    Terse,
    /// It takes the checkpoint, and its answer is lost.
    Unheard,
    /// It signs something else.
    Forging,
}

#[derive(Default)]
pub struct State {
    pub manner: Manner,
    pub size: usize,
    pub root: Hash,
    pub requests: usize,
}

#[derive(Clone)]
pub struct Witness {
    url: String,
    name: String,
    state: Arc<Mutex<State>>,
}

impl Witness {
    /// It follows one log.
    pub fn start(name: &str) -> Witness {
        let listening =
            Witness { url: String::new(), name: format!("witness.example/{name}"), state: Arc::default() };
        let witness = listening.clone();
        Witness { url: serve(move |request| listening.answer(request)), ..witness }
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    pub fn verifier_key(&self) -> String {
        format!("{}+{}+{}", self.name, hex::encode(self.key_id()), BASE64_STANDARD.encode(self.public_key()))
    }

    pub fn spec(&self) -> Value {
        json!({"url": self.url, "verifier_key": self.verifier_key()})
    }

    /// Names it as the project's witness, and gives its path there.
    pub fn watch(&self, project: &Project) -> String {
        let added = project.worker.admin().post(&project.path("/witnesses"), self.spec()).ok();
        project.path(&format!("/witnesses/{}", text(&added["id"])))
    }

    fn signing_key(&self) -> SigningKey {
        SigningKey::from_bytes(&sha256(&[self.name.as_bytes()]))
    }

    fn public_key(&self) -> Vec<u8> {
        [&[4], &self.signing_key().verifying_key().to_bytes()[..]].concat()
    }

    fn key_id(&self) -> Vec<u8> {
        sha256(&[self.name.as_bytes(), b"\n", &self.public_key()])[..4].to_vec()
    }

    fn answer(&self, request: Incoming) {
        assert_eq!((request.method.as_str(), request.path.as_str()), ("POST", "/add-checkpoint"));
        let body = String::from_utf8(request.body.clone()).unwrap();
        let [head, checkpoint, _] = body.splitn(3, "\n\n").collect::<Vec<_>>()[..] else { panic!("{body}") };
        let old: usize = head.lines().next().unwrap().strip_prefix("old ").unwrap().parse().unwrap();
        let proof: Vec<Hash> = head.lines().skip(1).map(|line| decode(line).try_into().unwrap()).collect();
        let lines: Vec<_> = checkpoint.lines().collect();
        let (size, root): (usize, Hash) = (lines[1].parse().unwrap(), decode(lines[2]).try_into().unwrap());

        let mut state = self.state();
        state.requests += 1;
        if let Manner::Refusing(status) = state.manner {
            return request.answer(&format!("{status} Refused"), "");
        }
        if let Manner::Throttling(seconds) = state.manner {
            return request.answer(&format!("429 Too Many Requests\r\nRetry-After: {seconds}"), "");
        }
        if old != state.size {
            return request
                .answer("409 Conflict\r\nContent-Type: text/x.tlog.size", format!("{}\n", state.size));
        }
        if old > 0 && roots_by_consistency(old, size, Some(state.root), &proof) != (state.root, root) {
            let head =
                if state.manner == Manner::Terse { "409 Conflict" } else { "422 Unprocessable Entity" };
            return request.answer(head, "");
        }
        (state.size, state.root) = (size, root);
        let signed = if state.manner == Manner::Forging { "something else" } else { checkpoint };
        let signature =
            self.signing_key().sign(format!("cosignature/v1\ntime {SIGNED_AT}\n{signed}\n").as_bytes());
        let line = [&self.key_id()[..], &SIGNED_AT.to_be_bytes(), &signature.to_bytes()].concat();
        if state.manner != Manner::Unheard {
            request.answer("200 OK", format!("\u{2014} {} {}\n", self.name, BASE64_STANDARD.encode(line)));
        }
    }
}
