//! `Idempotency-Key` on the admin routes.
//!
//! The first answer held a key's secret, which is not stored. So with an idempotency key, what would be
//! random is derived from it and the admin token instead, and comes out the same again.

use edge_audit_core::Result;
use edge_audit_core::secret::Secret;

use crate::deployment;
use crate::platform::{Env, random};

pub struct Replay(Option<Secret>);

impl Replay {
    pub fn new(env: &Env, idempotency_key: Option<&str>) -> Result<Self> {
        let Some(key) = idempotency_key else { return Ok(Self(None)) };
        Ok(Self(Some(Secret::from_bytes(
            &deployment::admin_token(env)?.derive("idempotency", &[key.as_bytes()]),
        ))))
    }

    /// A hash to store; none without an idempotency key.
    pub fn mark(&self, purpose: &str, text: &str) -> Option<String> {
        self.0.as_ref().map(|secret| hex::encode(secret.derive(purpose, &[text.as_bytes()])))
    }

    pub fn bytes(&self, purpose: &str, scope: &[u8]) -> Result<[u8; 32]> {
        self.0.as_ref().map_or_else(random, |secret| Ok(secret.derive(purpose, &[scope])))
    }
}
