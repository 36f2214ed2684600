//! C2SP checkpoints in signed notes, with one Ed25519 key for each project.

use ed25519_dalek::{Signer as _, SigningKey};
use signed_note::{Note, StandardVerifier, VerifierList};

use super::Hash;
use crate::access::secret::Secret;
use crate::event::Uuid;
use crate::{Error, ErrorKind, Result};

/// What a checkpoint says.
#[derive(Clone, Debug, PartialEq)]
pub struct Checkpoint {
    pub origin: String,
    pub size: u64,
    pub root: Hash,
}

impl Checkpoint {
    /// Reads a signed note, if this verifier key signed it for the log of the key's own name.
    pub fn verify(note: &str, verifier_key: &str) -> Result<Self> {
        let refuse = |message: &str| ErrorKind::InvalidProof.because(message);
        let verifier_key = verifier_key.trim();
        let verifier =
            StandardVerifier::new(verifier_key).map_err(|_| refuse("The verifier key is malformed."))?;
        let note =
            Note::from_bytes(note.as_bytes()).map_err(|_| refuse("The checkpoint is not a signed note."))?;
        note.verify(&VerifierList::new(vec![Box::new(verifier)]))
            .map_err(|_| refuse("The checkpoint has no valid signature by the verifier key."))?;
        let body = tlog_tiles::Checkpoint::from_bytes(note.text())
            .map_err(|_| refuse("The checkpoint is malformed."))?;
        if verifier_key.split('+').next() != Some(body.origin()) {
            return Err(refuse("The checkpoint is of another log than the verifier key."));
        }
        Ok(Self { origin: body.origin().to_owned(), size: body.size(), root: *body.hash() })
    }
}

pub struct CheckpointSigner {
    origin: String,
    key: SigningKey,
}

impl CheckpointSigner {
    pub fn new(signing_key: &Secret, project: Uuid) -> Self {
        let seed = signing_key.derive("checkpoint", &[project.as_bytes()]);
        Self { origin: format!("edge-audit/{project}"), key: SigningKey::from_bytes(&seed) }
    }

    pub fn verifier_key(&self) -> String {
        signed_note::new_ed25519_verifier_key(&self.origin, &self.key.verifying_key())
    }

    pub fn sign(&self, size: u64, root: Hash) -> Result<String> {
        let body = tlog_tiles::Checkpoint::new(&self.origin, size, root, "").map_err(Error::internal)?;
        let mut note = Note::new(&body.to_bytes(), &[]).map_err(Error::internal)?;
        note.add_sigs(&[self]).map_err(Error::internal)?;
        String::from_utf8(note.to_bytes()).map_err(Error::internal)
    }
}

impl signed_note::Signer for CheckpointSigner {
    fn name(&self) -> &str {
        &self.origin
    }

    fn key_id(&self) -> u32 {
        const ED25519: u8 = 1;
        signed_note::key_id(&self.origin, &[&[ED25519], &self.key.verifying_key().to_bytes()[..]].concat())
    }

    fn sign(&self, message: &[u8]) -> Result<Vec<u8>, signature::Error> {
        Ok(self.key.try_sign(message)?.to_bytes().to_vec())
    }
}
