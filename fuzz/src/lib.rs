//! The body of each fuzz target. Each takes any bytes, and panics if a promise of the core is broken.
//!
//! The core's tests compile these files too, and run them over `kept/`.

pub mod fts;
pub mod sample;

use edge_audit_core::body::{self, Batch, check_payload};
use edge_audit_core::change::{Change, Replay};
use edge_audit_core::event::Intake;
use edge_audit_core::fields::{FieldReader, Fields};
use edge_audit_core::json::{Document, Fault, Scanner, mend_surrogates, to_text};
use edge_audit_core::limits::{REQUEST_BYTES, REQUEST_EVENTS};
use edge_audit_core::params::Params;
use edge_audit_core::proof::{Checkpoint, Inclusion, Leaf};
use edge_audit_core::query::Query;
use edge_audit_core::redact::Redactor;
use edge_audit_core::selection::{Condition, Selection};
use edge_audit_core::time::Timestamp;
use edge_audit_core::token::TokenKind;
use edge_audit_core::{key, token};
use serde_json::value::RawValue;

fn is_json(text: &str) -> bool {
    serde_json::from_str::<&RawValue>(text).is_ok()
}

/// The scanner agrees with serde_json, and whatever it accepts stays JSON through every later step.
pub fn payload(input: &[u8]) {
    let Ok(text) = str::from_utf8(input) else { return };
    let mut scanner = Scanner::new(text);
    let scanned = scanner.value(0).and_then(|_| scanner.end());
    if !scanned.is_err_and(|error| error.fault == Fault::TooDeep) {
        assert_eq!(scanned.is_ok(), is_json(text));
    }
    assert_eq!(Document::parse(text).is_ok(), scanned.is_ok());
    let Ok(batch) = Batch::one(text) else { return };
    let intake = Intake {
        redactor: Redactor::new(&["p".into(), "a.b".into()]),
        fields: FieldReader::new(&Fields::default()),
    };
    let draft = intake.draft(batch.lines().trim_end_matches('\n')).unwrap();
    let event = sample::event(&draft.payload);
    assert!(is_json(&mend_surrogates(&event.to_json(true))));
    assert!(!fts::row(&event).contains(['"', '\\', '\0']));

    let mut replay = Replay::new(&draft.payload, event.timestamp).unwrap();
    replay.apply(Change::from_content(&draft.payload).unwrap()).unwrap();
    assert!(is_json(&replay.state().payload));
}

/// The first byte picks a charset. An accepted body gives valid events, the same when they are sent again.
pub fn batch(input: &[u8]) {
    let Some((choice, bytes)) = input.split_first() else { return };
    let charsets =
        [None, Some("a/b; charset=latin1"), Some("a/b; charset=sjis"), Some("a/b; charset=utf-16")];
    let Ok(text) = body::text(bytes.to_vec(), None, charsets[usize::from(choice % 4)]) else { return };
    assert!(text.len() <= REQUEST_BYTES);
    let Ok(batch) = Batch::many(&text) else { return };
    let events: Vec<_> = batch.lines().lines().collect();
    assert_eq!(events.len(), batch.count());
    assert!((1..=REQUEST_EVENTS).contains(&events.len()));
    assert!(events.iter().all(|event| check_payload(event).is_ok() && Document::parse(event).is_ok()));
    assert_eq!(Batch::many(&format!("[{}]", events.join(","))).unwrap(), batch);
}

/// The first line is a query, and the others are an event's values. The index finds every match.
pub fn query(input: &[u8]) {
    let Ok(text) = str::from_utf8(input) else { return };
    let mut lines = text.split('\n');
    let Ok(query) = Query::parse(lines.next().unwrap_or_default()) else { return };
    let (action, others) = (to_text(&lines.next()), to_text(&lines.collect::<Vec<_>>()));
    let event = sample::event(&format!(r#"{{"action":{action},"a":{{"b":{others}}}}}"#));
    fts::check_plan(&Selection::of(vec![Condition::Search(query)]), &event);
}

/// Every time that is read prints in a form that reads back the same.
pub fn timestamp(input: &[u8]) {
    let Ok(text) = str::from_utf8(input) else { return };
    assert!(Timestamp::parse(text) <= Timestamp::parse_end(text));
    let readers = [Timestamp::parse, Timestamp::parse_end, Timestamp::parse_epoch];
    for time in readers.into_iter().filter_map(|read| read(text)) {
        assert_eq!(Timestamp::parse(&time.to_string()), Some(time));
        assert!(time.month().start <= time && time <= time.month().end);
    }
}

/// A selection read from parameters survives its trip to the log as JSON, and the index finds its matches.
pub fn form(input: &[u8]) {
    let Ok(mut params) = Params::parse(&String::from_utf8_lossy(input)) else { return };
    if let Ok(Some(limit)) = params.take_number("limit", 1..=100) {
        assert!((1..=100).contains(&limit));
    }
    let Ok(selection) = Selection::take(&mut params) else { return };
    assert_eq!(serde_json::from_str::<Selection>(&to_text(&selection)).unwrap(), selection);
    fts::check_plan(
        &selection,
        &sample::event(r#"{"action":"A.b","ip":1,"a":{"b":[1,"x"],"":null},"a.b":2}"#),
    );
}

/// Nothing opens but the very text that was sealed, and any subject can be sealed.
pub fn token(input: &[u8]) {
    let text = String::from_utf8_lossy(input);
    let (secret, mut grant) = (sample::secret(), sample::grant());
    if let Ok(opened) = token::open(&text, &secret) {
        assert_eq!(token::seal(TokenKind::of(&text).unwrap(), &opened, &secret), text);
    }
    if key::is_well_formed(&text) {
        assert_eq!(text.len(), 52);
    }
    assert!(key::hint(&text).chars().count() <= 9);
    grant.subject = Some(text.into_owned());
    assert_eq!(token::open(&token::seal(TokenKind::Viewer, &grant, &secret), &secret), Ok(grant));
}

/// A proof file, a leaf, a checkpoint or a verifier key. Only the sample log's own leaves verify.
pub fn proof(input: &[u8]) {
    let Ok(text) = str::from_utf8(input) else { return };
    static SAMPLE: std::sync::LazyLock<(Inclusion, String)> =
        std::sync::LazyLock::new(|| (sample::inclusion(), sample::signer().verifier_key()));
    let (known, verifier_key) = &*SAMPLE;
    if let Some(leaf) = Leaf::parse(text) {
        assert_eq!(leaf.to_string(), text);
    }
    if let Ok(checkpoint) =
        Checkpoint::verify(text, verifier_key).or(Checkpoint::verify(&known.checkpoint, text))
    {
        assert_eq!(checkpoint.size, 2);
    }
    if let Some(proof) = Inclusion::from_file(text).filter(|proof| proof.verify(verifier_key).is_ok()) {
        assert_eq!((proof.index, &proof.leaf), (known.index, &known.leaf));
    }
}
