//! One line of a backup's part.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::event::facet::Facets;
use crate::event::{Sequence, Uuid};
use crate::proof::{EntryKind, Leaf, Salt, digest, from_base64};
use crate::{Error, ErrorKind, Result};

/// An item of `/v1/log`, and after that what the log keeps beside it and does not sign.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct BackupEntry {
    pub sequence: u64,
    pub kind: EntryKind,
    pub id: Uuid,
    pub leaf: String,
    /// Base64; null once erased.
    pub salt: Option<String>,
    /// JSON text; null once erased.
    pub content: Option<String>,
    pub key_id: Option<String>,
    /// For a change or an erasure, the sequence of the entry that it names.
    pub subject: Option<u64>,
    /// Whether a key with `write` may go on changing this event.
    pub open: bool,
    /// Where the facets stand in the payload, as they were first read.
    #[schemars(with = "Vec<u32>")]
    pub facets: Facets,
}

impl BackupEntry {
    /// Removes what an erasure removes: the salt, the content and the facets.
    pub fn blank(&mut self) {
        self.salt = None;
        self.content = None;
        self.facets = Facets::default();
    }

    /// Checks the entry against its own leaf. Gives the leaf, and the salt if there is content.
    pub fn check(&self) -> Result<(Leaf, Option<Salt>)> {
        let leaf = Leaf::parse(&self.leaf).filter(|leaf| (leaf.kind, leaf.id) == (self.kind, self.id));
        let leaf = leaf.ok_or_else(|| self.refuse("has a malformed leaf, or that of another entry."))?;
        let names_another = matches!(self.kind, EntryKind::Change | EntryKind::Erase);
        if self.subject.is_some() != names_another || self.subject >= Some(self.sequence) {
            return Err(self.refuse("has a subject that it cannot have."));
        }
        let Some(content) = &self.content else {
            return match self.kind {
                EntryKind::Erase => {
                    Err(self.refuse("has no content, and an entry of its kind cannot be erased."))
                }
                _ => Ok((leaf, None)),
            };
        };
        let salt = self.salt.as_deref().and_then(from_base64).and_then(|salt| Salt::try_from(salt).ok());
        if salt.is_none_or(|salt| digest(&salt, content) != leaf.digest) {
            return Err(self.refuse("was altered: its content is not what its leaf was made from."));
        }
        if self.kind == EntryKind::Event && !self.facets.fit(content) {
            return Err(self.refuse("was altered: its facets are not values of its payload."));
        }
        Ok((leaf, salt))
    }

    /// The sequence of the event that this entry is, or is about.
    pub fn event_sequence(&self) -> Sequence {
        self.subject.unwrap_or(self.sequence)
    }

    pub fn refuse(&self, what: &str) -> Error {
        ErrorKind::InvalidBackup.because(format!(
            "Entry {} ({} {}) {what}",
            self.sequence,
            self.kind.name(),
            self.id
        ))
    }
}
