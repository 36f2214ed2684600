//! A secret, and the keys that are derived from it.

use hmac::{Hmac, Mac};
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use crate::{ErrorKind, Result};

/// It has no `Debug` or `Display`, so it cannot reach a log line.
#[derive(Clone)]
pub struct Secret(Vec<u8>);

impl Secret {
    /// One of the deployment's secrets, by its variable's name and value.
    pub fn configured(name: &str, value: Option<String>) -> Result<Self> {
        match value.filter(|value| value.chars().count() >= 32) {
            Some(value) => Ok(Self(value.into_bytes())),
            None => Err(ErrorKind::Misconfigured.because(format!(
                "{name} is not set, or has fewer than 32 characters. Set it with `wrangler secret put {name}`, or for a \
                 local run in the .dev.vars beside the collector's wrangler.toml."
            ))),
        }
    }

    pub fn from_bytes(bytes: &[u8]) -> Self {
        Self(bytes.to_vec())
    }

    /// Compares digests in constant time, so neither the secret's bytes nor its length show.
    pub fn is(&self, candidate: &str) -> bool {
        Sha256::digest(&self.0).ct_eq(&Sha256::digest(candidate)).into()
    }

    /// Derives a key for one purpose. Each part is prefixed with its length, so no two lists of parts give the same
    /// key.
    pub fn derive(&self, purpose: &str, parts: &[&[u8]]) -> [u8; 32] {
        let mut derivation = self.start_deriving(purpose);
        parts.iter().for_each(|part| derivation.push(part));
        derivation.finish()
    }

    /// As [`Self::derive`], for parts that are never all in memory.
    pub fn start_deriving(&self, purpose: &str) -> Derivation {
        let mut derivation = Derivation(self.mac());
        derivation.push(purpose.as_bytes());
        derivation
    }

    /// Plain HMAC-SHA256.
    pub fn sign(&self, parts: &[&[u8]]) -> [u8; 32] {
        parts.iter().fold(self.mac(), Mac::chain_update).finalize().into_bytes().into()
    }

    fn mac(&self) -> Hmac<Sha256> {
        Hmac::new_from_slice(&self.0).expect("HMAC takes a key of any length")
    }
}

pub struct Derivation(Hmac<Sha256>);

impl Derivation {
    pub fn push(&mut self, part: &[u8]) {
        self.0.update(&(part.len() as u64).to_be_bytes());
        self.0.update(part);
    }

    pub fn finish(self) -> [u8; 32] {
        self.0.finalize().into_bytes().into()
    }
}
