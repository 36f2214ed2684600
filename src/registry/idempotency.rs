//! `Idempotency-Key` on the admin routes.
//!
//! The first answer held a key's secret, which is not stored. So with an idempotency key, what would be
//! random is derived from it and the admin token instead, and comes out the same again.

use edge_audit_core::Result;
use edge_audit_core::access::secret::Secret;

use crate::deployment;
use crate::platform::{Env, random};

/// Empty for a request without an idempotency key.
pub struct IdempotencySeed(Option<Secret>);

impl IdempotencySeed {
    pub fn new(env: &Env, idempotency_key: Option<&str>) -> Result<Self> {
        let Some(key) = idempotency_key else { return Ok(Self(None)) };
        let seed = deployment::admin_token(env)?.derive("idempotency", &[key.as_bytes()]);
        Ok(Self(Some(Secret::from_bytes(&seed))))
    }

    pub fn of_local_key(secret: &str) -> Self {
        Self(Some(Secret::from_bytes(secret.as_bytes())))
    }

    /// A keyed hash to store, by which a repeat of the request is known.
    pub fn hash(&self, purpose: &str, text: &str) -> Option<String> {
        self.0.as_ref().map(|secret| hex::encode(secret.derive(purpose, &[text.as_bytes()])))
    }

    /// Unguessable bytes, which are the same again if the request is repeated.
    pub fn bytes(&self, purpose: &str, scope: &[u8]) -> Result<[u8; 32]> {
        self.0.as_ref().map_or_else(random, |secret| Ok(secret.derive(purpose, &[scope])))
    }
}
