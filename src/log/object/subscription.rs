//! What one live feed asked for, and how far it has come. That is kept on its socket, as an attachment, so it
//! survives the object's hibernation.

use edge_audit_core::access::grant::{Grant, unknown_credential};
use edge_audit_core::event::Sequence;
use edge_audit_core::search::selection::Selection;
use edge_audit_core::{Error, ErrorType, Result};
use serde::{Deserialize, Serialize};

use super::host::Host;
use crate::deployment;
use crate::platform::Socket;

/// WebSocket close codes. docs/api.md lists them for users.
const CREDENTIAL_ENDED: u16 = 4401;
const FAILED: u16 = 1011;

#[derive(Serialize, Deserialize)]
pub struct Subscription {
    pub grant: Grant,
    /// For a viewer token, a hash of the `SIGNING_KEY` under which it was good.
    #[serde(default)]
    pub signed_under: Option<String>,
    pub selection: Selection,
    pub with_facets: bool,
    pub next: Sequence,
    pub sent_bytes: usize,
}

impl Subscription {
    pub fn of(socket: &Socket) -> Result<Self> {
        let subscription = socket.attachment().and_then(|json| serde_json::from_str(&json).ok());
        subscription.ok_or_else(|| Error::internal("a feed's attachment cannot be read"))
    }

    /// Whether the log has entries that this feed has yet to pass. Fails if its credential is no longer good.
    fn is_behind(&self, host: &Host, signing_key_hash: Option<&String>) -> Result<bool> {
        if self.signed_under.is_some() && self.signed_under.as_ref() != signing_key_hash {
            return Err(unknown_credential());
        }
        Ok(self.next < host.head_for(&self.grant)?.size()?)
    }
}

/// The feeds that have entries to catch up with. Any feed whose credential has ended is closed on the way.
pub fn behind(host: &Host) -> Vec<(Socket, Subscription)> {
    let sockets = host.state.open_sockets();
    let key_hash = if sockets.is_empty() { None } else { signing_key_hash(host) };
    let mut behind = Vec::new();
    for socket in sockets {
        let checked = Subscription::of(&socket)
            .and_then(|subscription| Ok((subscription.is_behind(host, key_hash.as_ref())?, subscription)));
        match checked {
            Ok((true, subscription)) => behind.push((socket, subscription)),
            Ok((false, _)) => {}
            Err(error) => close(host, &socket, &error),
        }
    }
    behind
}

/// Closes the feeds whose credential has expired, been revoked, or lost its signing key.
pub fn close_ended(host: &Host) {
    behind(host);
}

/// When the first credential of an open feed expires.
pub fn first_expiry(host: &Host) -> Option<i64> {
    let expiry = |socket: &Socket| Some(Subscription::of(socket).ok()?.grant.expires_at?.millis());
    host.state.open_sockets().iter().filter_map(expiry).min()
}

pub fn close(host: &Host, socket: &Socket, error: &Error) {
    host.report("live feed", error);
    match error.error_type() {
        ErrorType::Unauthorized => {
            socket.close(CREDENTIAL_ENDED, "The credential has expired or been revoked.")
        }
        _ => socket.close(FAILED, "The collector failed. Resume the feed."),
    }
}

pub fn signing_key_hash(host: &Host) -> Option<String> {
    deployment::signing_key(&host.env).ok().map(|key| hex::encode(&key.derive("live feed", &[])[..8]))
}
