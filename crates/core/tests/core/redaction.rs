//! The `redact` setting.

use edge_audit_core::ErrorType::PayloadTooLarge;
use edge_audit_core::event::change::{Append, Change};
use edge_audit_core::intake::Intake;
use edge_audit_core::intake::fields::Fields;
use edge_audit_core::intake::redact::FILTERED;

use crate::assert_refused;

fn intake(rules: &[&str]) -> Intake {
    let rules: Vec<_> = rules.iter().map(|&rule| rule.into()).collect();
    Intake::of(&rules, &Fields::default(), None, None)
}

/// Each `@` stands for a value that must be replaced, whatever its type. All else must stay.
fn assert_redacts(rule: &str, template: &str) {
    for secret in [r#""hunter2""#, "7", "null", r#"{"password":[1]}"#] {
        let payload = template.replace('@', secret);
        assert_eq!(intake(&[rule]).draft(&payload).unwrap().payload, template.replace('@', FILTERED));
    }
}

#[test]
fn a_bare_name_matches_at_any_depth_in_any_case_or_spelling() {
    assert_redacts("Password", r#"{"password":@,"a":[[{"PASSWORD":@}]],"p\u0061ssword":@,"password2":1.0}"#);
    assert_redacts("clé", r#"{"CLÉ":@,"note":"clé"}"#);
}

#[test]
fn a_dotted_path_matches_only_there() {
    assert_redacts(
        "card.Number",
        r#"{"Card":[{"number":@}],"card.number":@,"number":1,"a":{"card":{"number":2}}}"#,
    );
}

#[test]
fn a_name_covers_the_values_of_a_change_that_names_it() {
    assert_redacts("pin", r#"{"c":[{"old_value":@,"name":"PIN","new_value":@},{"name":"x","value":1}]}"#);
    assert_redacts("pin", r#"{"name":"pin","name":"x","value":@}"#);
}

#[test]
fn a_redacted_time_does_not_become_the_events() {
    assert_eq!(intake(&["timestamp"]).draft(r#"{"timestamp":"2019-12-25"}"#).unwrap().time, None);
}

#[test]
fn a_change_is_redacted_like_an_event() {
    let append = Some(Append { field: "Pin".into(), text: "1234".into() });
    let mut change = Change { set: Some(r#"{"a":{"pin":1234}}"#.into()), append, ..Change::default() };
    change.redact(&intake(&["pin"]).redactor).unwrap();
    assert_eq!(change.set.unwrap(), r#"{"a":{"pin":"[FILTERED]"}}"#);
    assert_eq!(change.append.unwrap().text, "[FILTERED]");
}

#[test]
fn redaction_cannot_grow_an_event_past_the_limit() {
    let payload = format!(r#"{{{}"a":0}}"#, r#""p":0,"#.repeat(70_000));
    assert_refused(intake(&["p"]).draft(&payload), PayloadTooLarge, "Once redacted");
}
