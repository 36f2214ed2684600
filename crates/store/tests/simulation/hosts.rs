//! The other hosts that a head calls: webhooks, a witness and a bucket.

use std::collections::BTreeMap;

use ed25519_dalek::{Signer, SigningKey};
use edge_audit_core::proof::{Hash, is_consistent, to_base64};
use edge_audit_core::protocols::http::{Answer, Attempt, Request};
use serde_json::Value;
use sha2::{Digest, Sha256};

pub const WITNESS_URL: &str = "https://witness.example";
pub const BUCKET_URL: &str = "https://bucket.example/backup";
const WITNESS_NAME: &str = "witness.example";

#[derive(Default)]
pub struct Hosts {
    /// By URL, each body that a webhook has accepted, with when.
    pub accepted: BTreeMap<String, Vec<(i64, Value)>>,
    /// A webhook answers 413 to a body of more than this many bytes.
    pub most_bytes: Option<usize>,
    /// The size and root that the witness last cosigned.
    pub witnessed: Option<(u64, Hash)>,
    /// By name, each file of the bucket with its ETag.
    pub files: BTreeMap<String, (String, Vec<u8>)>,
    /// Under sabotage, the bucket says that it has replaced or deleted a file, and keeps the old content.
    pub keeps_old_files: bool,
}

impl Hosts {
    pub fn serve(&mut self, request: &Request, now_millis: i64) -> Answer {
        if request.url.starts_with(WITNESS_URL) {
            return self.cosign(str::from_utf8(&request.body).unwrap());
        }
        if let Some(rest) = request.url.strip_prefix(BUCKET_URL) {
            return self.serve_file(rest.split('?').next().unwrap(), request);
        }
        if self.most_bytes.is_some_and(|most| request.body.len() > most) {
            return answer(413, String::new());
        }
        let body = serde_json::from_slice(&request.body).unwrap();
        self.accepted.entry(request.url.clone()).or_default().push((now_millis, body));
        answer(200, String::new())
    }

    /// As C2SP's tlog-witness has it.
    fn cosign(&mut self, body: &str) -> Answer {
        let [head, checkpoint, _] = body.splitn(3, "\n\n").collect::<Vec<_>>()[..] else { panic!("{body}") };
        let old: u64 = head.lines().next().unwrap().strip_prefix("old ").unwrap().parse().unwrap();
        let proof: Vec<_> = head.lines().skip(1).map(|line| Hash::parse_hash(line).unwrap()).collect();
        let lines: Vec<_> = checkpoint.lines().collect();
        let new = (lines[1].parse().unwrap(), Hash::parse_hash(lines[2]).unwrap());
        let held = self.witnessed.map_or(0, |(size, _)| size);
        if old != held {
            return answer(409, format!("{held}\n"));
        }
        assert!(
            self.witnessed.is_none_or(|old| is_consistent(&proof, old, new)),
            "the witness was shown another log"
        );
        self.witnessed = Some(new);
        let signature = witness_key().sign(format!("cosignature/v1\ntime 1\n{checkpoint}\n").as_bytes());
        let line = [&witness_key_id()[..], &1_u64.to_be_bytes(), &signature.to_bytes()].concat();
        answer(200, format!("\u{2014} {WITNESS_NAME} {}\n", to_base64(&line)))
    }

    fn serve_file(&mut self, name: &str, request: &Request) -> Answer {
        let header =
            |wanted| request.headers.iter().find(|(name, _)| *name == wanted).map(|(_, value)| value);
        let old = self.files.get(name).cloned();
        let old_etag = old.as_ref().map(|(etag, _)| etag);
        let is_refused = header("if-match").is_some_and(|etag| Some(etag) != old_etag)
            || (header("if-none-match").is_some() && old.is_some());
        if let Some((_, bytes)) = old.clone().filter(|_| self.keeps_old_files && request.method != "GET") {
            self.files.insert(format!("{name}.{}", self.files.len()), (String::new(), bytes));
        }
        match (request.method, old) {
            ("GET", None) => answer(404, String::new()),
            ("GET", Some((etag, bytes))) => {
                Answer { etag: Some(etag), ..answer(200, String::from_utf8(bytes).unwrap_or_default()) }
            }
            ("DELETE", _) => {
                self.files.remove(name);
                answer(204, String::new())
            }
            _ if is_refused => answer(412, String::new()),
            _ => {
                let etag = format!("\"{}\"", header("content-md5").unwrap());
                self.files.insert(name.into(), (etag.clone(), request.body.clone()));
                Answer { etag: Some(etag), ..answer(200, String::new()) }
            }
        }
    }
}

pub fn answer(status: u16, text: String) -> Answer {
    Answer { text, ..Answer::bare(Attempt::Answered { status, retry_after: None }) }
}

pub fn witness_verifier_key() -> String {
    format!("{WITNESS_NAME}+{}+{}", hex::encode(witness_key_id()), to_base64(&witness_public_key()))
}

fn witness_key() -> SigningKey {
    SigningKey::from_bytes(&[7; 32])
}

fn witness_public_key() -> Vec<u8> {
    [&[4], &witness_key().verifying_key().to_bytes()[..]].concat()
}

fn witness_key_id() -> Vec<u8> {
    Sha256::digest([WITNESS_NAME.as_bytes(), b"\n", &witness_public_key()].concat())[..4].to_vec()
}
