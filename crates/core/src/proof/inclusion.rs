//! The proof that one entry is in the log, as JSON and as a C2SP `.tlog-proof` file.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Checkpoint, Hash, Leaf, digest, from_base64, is_included, to_base64};
use crate::event::Sequence;
use crate::{Error, ErrorKind, Result};

const FILE_FORMAT: &str = "c2sp.org/tlog-proof@v1";

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Inclusion {
    /// The entry's sequence.
    pub index: u64,
    pub leaf: String,
    /// Base64; null once erased.
    pub salt: Option<String>,
    /// JSON text; null once erased.
    pub content: Option<String>,
    /// Base64, from the leaf's sibling upward.
    pub hashes: Vec<String>,
    pub checkpoint: String,
}

impl Inclusion {
    /// The file holds the leaf, as its `extra`, and not the content.
    pub fn to_file(&self) -> String {
        let extra = to_base64(self.leaf.as_bytes());
        let index = self.index;
        let hashes: String = self.hashes.iter().flat_map(|hash| [hash, "\n"]).collect();
        format!("{FILE_FORMAT}\nextra {extra}\nindex {index}\n{hashes}\n{}", self.checkpoint)
    }

    pub fn from_file(text: &str) -> Option<Self> {
        let (head, checkpoint) = text.split_once("\n\n")?;
        let mut lines = head.strip_prefix(FILE_FORMAT)?.strip_prefix('\n')?.lines();
        let leaf = String::from_utf8(from_base64(lines.next()?.strip_prefix("extra ")?)?).ok()?;
        let index: Sequence = lines.next()?.strip_prefix("index ")?.parse().ok()?;
        let hashes = lines.map(str::to_owned).collect();
        Some(Self { index, leaf, salt: None, content: None, hashes, checkpoint: checkpoint.to_owned() })
    }

    /// Checks the signature, the path to the root, and the content if there is any.
    pub fn verify(&self, verifier_key: &str) -> Result<(Leaf, Checkpoint)> {
        let checkpoint = Checkpoint::verify(&self.checkpoint, verifier_key)?;
        Ok((self.verify_against(&checkpoint)?, checkpoint))
    }

    /// As [`Self::verify`], for a checkpoint whose signature has been checked.
    pub fn verify_against(&self, checkpoint: &Checkpoint) -> Result<Leaf> {
        let leaf = Leaf::parse(&self.leaf).ok_or_else(|| refuse("The leaf is malformed."))?;
        let hashes: Result<Vec<_>, _> = self.hashes.iter().map(|hash| Hash::parse_hash(hash)).collect();
        let leads_to_root =
            |path: Vec<Hash>| is_included(&path, checkpoint.size, checkpoint.root, self.index, leaf.hash());
        if !hashes.is_ok_and(leads_to_root) {
            return Err(refuse("The hashes do not lead from the leaf to the checkpoint's root."));
        }
        if let Some(content) = &self.content {
            // The digest covers the salt and then the content. A longer salt could absorb the start of the content,
            // and so prove a truncated one.
            let salt = self.salt.as_deref().and_then(from_base64).filter(|salt| salt.len() == 16);
            if salt.is_none_or(|salt| digest(&salt, content) != leaf.digest) {
                return Err(refuse("The content is not what the leaf was made from."));
            }
        }
        Ok(leaf)
    }
}

fn refuse(message: &str) -> Error {
    ErrorKind::InvalidProof.because(message)
}
