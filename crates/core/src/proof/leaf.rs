//! The six lines that stand for an entry in the tree.

use std::fmt::{self, Write};

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use sha2_simd::{Digest, Sha256};

use super::Hash;
use crate::event::Uuid;
use crate::time::Timestamp;

const FORMAT: &str = "edge-audit/v1";

pub type Salt = [u8; 16];

/// `admin` is an administrative act, such as a new key.
// The numbers are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum EntryKind {
    Event = 0,
    Change = 1,
    Erase = 2,
    Admin = 3,
}

impl EntryKind {
    pub const ALL: [Self; 4] = [Self::Event, Self::Change, Self::Erase, Self::Admin];

    pub fn name(self) -> &'static str {
        ["event", "change", "erase", "admin"][self as usize]
    }
}

/// Binds a leaf to its content. Once the salt is gone, no guess at the content can be checked against it.
pub fn digest(salt: &[u8], content: &str) -> Hash {
    sha256(&[salt, content.as_bytes()])
}

/// An inner node's hash, by RFC 6962.
pub(super) fn node_hash(left: Hash, right: Hash) -> Hash {
    sha256(&[&[1], &left.0, &right.0])
}

fn sha256(parts: &[&[u8]]) -> Hash {
    let mut hasher = Sha256::new();
    parts.iter().for_each(|part| hasher.update(part));
    Hash(hasher.finalize().into())
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Leaf {
    pub kind: EntryKind,
    pub id: Uuid,
    pub timestamp: Timestamp,
    pub received_at: Timestamp,
    pub digest: Hash,
}

impl Leaf {
    /// Reads a leaf, but only in the one form in which it is written.
    pub fn parse(text: &str) -> Option<Self> {
        let [FORMAT, kind, id, timestamp, received_at, digest] = text.lines().collect::<Vec<_>>()[..] else {
            return None;
        };
        let leaf = Self {
            kind: EntryKind::ALL.into_iter().find(|known| known.name() == kind)?,
            id: id.parse().ok()?,
            timestamp: Timestamp::parse(timestamp)?,
            received_at: Timestamp::parse(received_at)?,
            digest: Hash::parse_hash(digest).ok()?,
        };
        (leaf.to_string() == text).then_some(leaf)
    }

    pub fn hash(&self) -> Hash {
        LeafHasher::default().hash(self)
    }
}

impl fmt::Display for Leaf {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(str::from_utf8(LeafHasher::default().text(self)).map_err(|_| fmt::Error)?)
    }
}

/// Hashes leaves one after another. Neighbours mostly have the same times, which it then prints only once.
#[derive(Default)]
pub struct LeafHasher {
    text: Vec<u8>,
    timestamp: PrintedTime,
    received_at: PrintedTime,
}

impl LeafHasher {
    pub fn hash(&mut self, leaf: &Leaf) -> Hash {
        sha256(&[&[0], self.text(leaf)])
    }

    fn text(&mut self, leaf: &Leaf) -> &[u8] {
        let (mut id, mut digest) = (Uuid::encode_buffer(), [0; 44]);
        let id = leaf.id.hyphenated().encode_lower(&mut id);
        // Base64 of 32 bytes has exactly that length.
        let _ = BASE64_STANDARD.encode_slice(leaf.digest.0, &mut digest);
        let received_at = self.received_at.of(leaf.received_at);
        let timestamp =
            if leaf.timestamp == leaf.received_at { received_at } else { self.timestamp.of(leaf.timestamp) };
        self.text.clear();
        self.text.reserve(176);
        let lines = [FORMAT, leaf.kind.name(), id, timestamp, received_at].map(str::as_bytes);
        for line in lines.into_iter().chain([&digest[..]]) {
            self.text.extend_from_slice(line);
            self.text.push(b'\n');
        }
        &self.text
    }
}

#[derive(Default)]
struct PrintedTime {
    time: Option<Timestamp>,
    text: String,
}

impl PrintedTime {
    fn of(&mut self, time: Timestamp) -> &str {
        if self.time.replace(time) != Some(time) {
            self.text.clear();
            let _ = write!(self.text, "{time}");
        }
        &self.text
    }
}
