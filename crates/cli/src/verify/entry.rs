//! One item of `/v1/log`, and what can be checked of it alone.

use std::fmt::Display;

use edge_audit_core::event::{Sequence, Uuid};
use edge_audit_core::proof::{EntryKind, Leaf, digest, from_base64};
use serde::{Deserialize, Serialize};

use crate::failure::{Failure, Result};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ClaimedEntry {
    pub sequence: Sequence,
    pub kind: EntryKind,
    pub id: Uuid,
    pub leaf: String,
    pub salt: Option<String>,
    pub content: Option<String>,
}

impl ClaimedEntry {
    pub fn fault(&self, what: impl Display) -> Failure {
        super::fault(format!("Entry {} ({} {}) {what}", self.sequence, self.kind.name(), self.id))
    }

    pub fn leaf(&self) -> Result<Leaf> {
        Leaf::parse(&self.leaf).ok_or_else(|| self.fault("has a malformed leaf."))
    }

    /// Checks that the leaf has this entry's kind and id, and the digest of its content.
    ///
    /// `BackupEntry::check` applies the same rules to a backup, and also checks fields that `/v1/log` does not
    /// serve.
    pub fn check(&self) -> Result<()> {
        let leaf = self.leaf()?;
        if (leaf.kind, leaf.id) != (self.kind, self.id) {
            return Err(self.fault(format!("has the leaf of {} {}.", leaf.kind.name(), leaf.id)));
        }
        let Some(content) = &self.content else {
            return match self.kind {
                // An admin entry that names a person may be erased too. `LogValidator` checks that an `erase`
                // entry accounts for the missing content.
                EntryKind::Event | EntryKind::Change | EntryKind::Admin => Ok(()),
                EntryKind::Erase => {
                    Err(self.fault("has no content, and an entry of its kind cannot be erased."))
                }
            };
        };
        // The digest is of the salt followed by the content. Without a fixed length, the start of the content
        // could be moved into the salt, and the digest would still match.
        let salt = self.salt.as_deref().and_then(from_base64).filter(|salt| salt.len() == 16);
        if salt.is_none_or(|salt| digest(&salt, content) != leaf.digest) {
            return Err(self.fault("was altered: its content is not what its leaf was made from."));
        }
        Ok(())
    }

    /// How many entries were dropped, if this entry records a pruning.
    pub fn pruned_size(&self) -> Option<u64> {
        #[derive(Deserialize)]
        struct Act {
            act: String,
            size: u64,
        }
        let content = self.content.as_deref().filter(|_| self.kind == EntryKind::Admin)?;
        let Act { act, size } = serde_json::from_str(content).ok()?;
        (act == "log.pruned" && size <= self.sequence).then_some(size)
    }
}
