//! Leaves, checkpoints and proof files.

use edge_audit_core::ErrorType::ValidationError;
use edge_audit_core::access::secret::Secret;
use edge_audit_core::event::Uuid;
use edge_audit_core::proof::{Checkpoint, CheckpointSigner, Inclusion, Leaf, record_hash, to_base64};

use crate::assert_refused;
use crate::fuzzing::sample;

#[test]
fn a_leaf_is_read_only_in_the_form_in_which_it_is_written() {
    let (leaf, text) = (sample::leaf(), sample::leaf().to_string());
    assert_eq!((Leaf::parse(&text), leaf.hash()), (Some(leaf), record_hash(text.as_bytes())));
    for (from, to) in [("\n", "\r\n"), ("v1", "v2"), ("24Z", "24.0Z"), ("289e", "289E"), ("=\n", "=")] {
        assert_eq!(Leaf::parse(&text.replace(from, to)), None, "{to}");
    }
}

#[test]
fn a_checkpoint_verifies_only_unaltered_and_under_its_own_key() {
    let (root, key) = (record_hash(b""), sample::signer().verifier_key());
    let note = sample::signer().sign(42, root).unwrap();
    let origin = format!("edge-audit/{}", sample::PROJECT);
    assert_eq!(Checkpoint::verify(&note, &format!("{key}\n")), Ok(Checkpoint { origin, size: 42, root }));

    assert_refused(
        Checkpoint::verify(&note.replace("\n42\n", "\n41\n"), &key),
        ValidationError,
        "no valid signature",
    );
    for (secret, project) in
        [(sample::secret(), Uuid::nil()), (Secret::from_bytes(b"other"), sample::PROJECT)]
    {
        let other = CheckpointSigner::new(&secret, project).verifier_key();
        assert_refused(Checkpoint::verify(&note, &other), ValidationError, "no valid signature");
    }
    assert_refused(Checkpoint::verify("hello", &key), ValidationError, "not a signed note");
    assert_refused(Checkpoint::verify(&note, "hello"), ValidationError, "key is malformed");
}

#[test]
fn a_proof_file_holds_all_but_the_content_and_verifies() {
    let (proof, key) = (sample::inclusion(), sample::signer().verifier_key());
    let head = format!("c2sp.org/tlog-proof@v1\nextra {}\nindex 1\n", to_base64(proof.leaf.as_bytes()));
    assert_eq!(proof.to_file(), format!("{head}{}\n\n{}", proof.hashes[0], proof.checkpoint));
    let read = Inclusion::from_file(&proof.to_file()).unwrap();
    assert_eq!(read.verify(&key).unwrap().0, sample::leaf());
    assert_eq!(read, Inclusion { salt: None, content: None, ..proof });
}

#[test]
fn an_altered_proof_is_refused_for_what_was_altered() {
    let (good, key) = (sample::inclusion, sample::signer().verifier_key());
    assert!(good().verify(&key).is_ok());
    let (longer_salt, shorter) = (to_base64(b"0123456789abcdef{"), good().content.map(|it| it[1..].into()));
    for (proof, message) in [
        (Inclusion { index: 0, ..good() }, "do not lead"),
        (Inclusion { hashes: vec!["!".into()], ..good() }, "do not lead"),
        (Inclusion { leaf: good().leaf.replace("2019", "2018"), ..good() }, "do not lead"),
        (Inclusion { leaf: "x".into(), ..good() }, "leaf is malformed"),
        (Inclusion { content: Some("{}".into()), ..good() }, "content is not"),
        (Inclusion { salt: None, ..good() }, "content is not"),
        (Inclusion { salt: Some(longer_salt), content: shorter, ..good() }, "content is not"),
    ] {
        assert_refused(proof.verify(&key), ValidationError, message);
    }
}
