//! What is stored or published. A failure here means that existing logs would break: mend the code, or write a
//! migration, but do not just update the value.

use edge_audit_core::access::key;
use edge_audit_core::event::change::{Append, Change};
use edge_audit_core::json::to_text;
use edge_audit_core::search::text::{class, fold};
use edge_audit_core::time::Timestamp;
use sha2::{Digest, Sha256};

use crate::fuzzing::sample;

/// A new value here needs a new `INDEX_VERSION` in the store. This also fails if a new compiler's Unicode tables
/// treat an assigned character differently.
#[test]
fn every_character_folds_and_classes_as_stored_indexes_assume() {
    let mut digest = Sha256::new();
    for character in char::MIN..=char::MAX {
        let text = character.to_string();
        let folded = fold(&text);
        assert!(folded == text || fold(&folded) == folded, "{character:?} folds again");
        digest.update(folded.as_bytes());
        digest.update([0xff, class(character) as u8]);
    }
    assert_eq!(
        hex::encode(digest.finalize()),
        "53c81f32ac9ec21659674bc224d6708be28c361f9d9deb662610b8180f86e84f"
    );
}

#[test]
fn an_event_has_the_same_facet_spans() {
    let payload = r#"{"action":"User.Login","actor":{"id":7},"n":["Zoë 東京",null],"w":"0123456789012345678901234567890123456789x"}"#;
    let event = sample::event(payload);
    assert_eq!(to_text(&event.facets), "[10,12,37,1]");
}

/// The digest here, the verifier key and the API key below were computed apart, with Python and OpenSSL.
#[test]
fn a_leaf_is_the_same_six_lines() {
    assert_eq!(
        sample::leaf().to_string(),
        "edge-audit/v1\nevent\n289e11ff-d84b-446d-92ef-faf79fb4cb2f\n2019-12-25T22:57:24Z\n\
         2026-12-21T09:00:00.123Z\nV8wXi8lKLqEh3uCh2cp2dvRTzJvVuUI0jzf/YjyxFW4=\n"
    );
}

#[test]
fn a_signing_key_and_a_project_give_the_same_verifier_key() {
    assert_eq!(
        sample::signer().verifier_key(),
        "edge-audit/11111111-2222-4333-8444-555555555555+14b24cca+AQ81RqLorAJFYOxHu2flZZ7Sxho56dj12uHRhQFtEPIp"
    );
}

#[test]
fn a_key_has_the_same_text_and_stored_hash() {
    let secret = key::new_secret(&[7; 32]);
    assert_eq!(secret, "eak_0707070707070707070707070707070707070707ccc064f9");
    assert_eq!(key::hash(&secret), "7ce4fb539df1ce4cddf4564b8fcd4bba157063a50b1f90e2fb91a7a4f978c2f6");
}

#[test]
fn a_change_has_the_same_content() {
    let change = Change {
        set: Some(r#"{"n":1.0}"#.into()),
        unset: vec!["old".into()],
        timestamp: Some(Timestamp::from_millis(500)),
        append: Some(Append { field: "log".into(), text: "é\n".into() }),
        offset: Some(3),
    };
    let content = concat!(
        r#"{"key_id":"key_1","set":{"n":1.0},"unset":["old"],"timestamp":"1970-01-01T00:00:00.5Z","#,
        r#""append":{"field":"log","text":"é\n"},"offset":3}"#,
    );
    assert_eq!(change.to_content("key_1").unwrap(), content);
    assert_eq!(Change::default().to_content("admin").unwrap(), r#"{"key_id":"admin"}"#);
}

/// The file was made and signed apart, with Python and OpenSSL.
#[test]
fn a_signed_proof_file_is_the_same() {
    assert_eq!(sample::inclusion().to_file(), include_str!("../../../../fuzz/kept/proof/file"));
}
