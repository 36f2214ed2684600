//! Fixed samples. Golden tests and kept inputs depend on these values.

use edge_audit_core::access::grant::{Address, Grant, Holder, Scope};
use edge_audit_core::access::secret::Secret;
use edge_audit_core::event::{Event, Uuid};
use edge_audit_core::intake::fields::{FieldReader, Fields};
use edge_audit_core::json::Document;
use edge_audit_core::proof::{
    CheckpointSigner, EntryKind, Frontier, Inclusion, Leaf, digest, record_hash, to_base64,
};
use edge_audit_core::time::Timestamp;
use edge_audit_core::time::clock::Clock;

pub const PROJECT: Uuid = Uuid::from_u128(0x11111111_2222_4333_8444_555555555555);
const SALT: &[u8] = b"0123456789abcdef";
const CONTENT: &str = r#"{"action":"account.created"}"#;

/// An event with the default facets of its payload.
pub fn event(payload: &str) -> Event {
    Event {
        id: Uuid::from_u128(0x289e11ff_d84b_446d_92ef_faf79fb4cb2f),
        sequence: 41,
        timestamp: Timestamp::new(1_577_314_644, 0),
        received_at: Timestamp::from_millis(1_797_843_600_123),
        updated_at: None,
        payload: payload.into(),
        facets: FieldReader::new(&Fields::default()).facets(&Document::parse(payload).unwrap()),
        open: false,
        omitted_chars: 0,
    }
}

/// 2026-12-21T09:00:00Z.
pub fn clock() -> Clock {
    Clock::utc(Timestamp::new(1_797_843_600, 0))
}

pub fn secret() -> Secret {
    Secret::from_bytes(b"a sample signing key, for tests only")
}

pub fn grant() -> Grant {
    let project = Address { id: PROJECT, jurisdiction: None, location_hint: None };
    Grant::unrestricted(project, Holder::Viewer, "key_1".into(), vec![Scope::Read])
}

pub fn signer() -> CheckpointSigner {
    CheckpointSigner::new(&secret(), PROJECT)
}

pub fn leaf() -> Leaf {
    let Event { id, timestamp, received_at, .. } = event(CONTENT);
    Leaf { kind: EntryKind::Event, id, timestamp, received_at, digest: digest(SALT, CONTENT) }
}

/// The proof of [`leaf`] as the second entry of two.
pub fn inclusion() -> Inclusion {
    let (mut frontier, sibling) = (Frontier::default(), record_hash(b"another entry"));
    frontier.push(sibling);
    frontier.push(leaf().hash());
    Inclusion {
        index: 1,
        leaf: leaf().to_string(),
        salt: Some(to_base64(SALT)),
        content: Some(CONTENT.into()),
        hashes: vec![sibling.to_string()],
        checkpoint: signer().sign(2, frontier.root()).unwrap(),
    }
}
