//! Short-lived credentials that carry their own grant: a prefix, the grant in base64url, a dot and an HMAC.

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;
use subtle::ConstantTimeEq;

use crate::Result;
use crate::access::grant::{Grant, unknown_credential};
use crate::access::secret::Secret;
use crate::json::to_text;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenKind {
    /// For a browser, on every API.
    Viewer,
    /// What a dialect's login call gives in place of a key; good for that dialect alone.
    Session,
}

impl TokenKind {
    pub fn of(token: &str) -> Option<Self> {
        [Self::Viewer, Self::Session].into_iter().find(|kind| token.starts_with(kind.prefix()))
    }

    fn prefix(self) -> &'static str {
        match self {
            Self::Viewer => "eav_",
            Self::Session => "eas_",
        }
    }
}

pub fn seal(kind: TokenKind, grant: &Grant, signing_key: &Secret) -> String {
    let claims = format!("{}{}", kind.prefix(), BASE64.encode(to_text(grant)));
    format!("{claims}.{}", signature(&claims, signing_key))
}

/// The grant of a token that we sealed. Its expiry is the caller's to check.
pub fn open(token: &str, signing_key: &Secret) -> Result<Grant> {
    let grant = || {
        let (claims, given) = token.split_once('.')?;
        let is_authentic = bool::from(signature(claims, signing_key).as_bytes().ct_eq(given.as_bytes()));
        if !is_authentic {
            return None;
        }
        let encoded = claims.strip_prefix(TokenKind::of(claims)?.prefix())?;
        serde_json::from_slice(&BASE64.decode(encoded).ok()?).ok()
    };
    grant().ok_or_else(unknown_credential)
}

/// It covers the prefix, so a token of one kind cannot be relabelled as the other.
fn signature(claims: &str, signing_key: &Secret) -> String {
    BASE64.encode(signing_key.derive("token", &[claims.as_bytes()]))
}
