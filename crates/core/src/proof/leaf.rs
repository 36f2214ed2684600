//! The six lines that stand for an entry in the tree.

use std::fmt;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::{Hash, record_hash};
use crate::event::Uuid;
use crate::time::Timestamp;

const FORMAT: &str = "edge-audit/v1";

pub type Salt = [u8; 16];

/// The numbers are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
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
    Hash(Sha256::new().chain_update(salt).chain_update(content).finalize().into())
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
        use fmt::Write;
        let mut text = String::with_capacity(176);
        let _ = write!(text, "{self}");
        record_hash(text.as_bytes())
    }
}

impl fmt::Display for Leaf {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { kind, id, timestamp, received_at, digest } = self;
        writeln!(f, "{FORMAT}\n{}\n{id}\n{timestamp}\n{received_at}\n{digest}", kind.name())
    }
}
