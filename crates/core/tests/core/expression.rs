//! What a `where` selects, and how its mistakes are told.

use edge_audit_core::search::selection::{Condition, Selection};
use proptest::prelude::*;

use crate::fuzzing::{self, sample};
use crate::seeded;

const PAYLOAD: &str = r#"{"action":"user.login","actor_id":"Zoë","ip":"10.1.2.3:443","status":404,
    "amount":10.50,"debt":-3,"large":9007199254740993,"code":"0042","tags":["red","green"],"empty":null,
    "peer":"2001:db8::7","due":"2026-12-21T08:00:00Z","path":"C:\\Users\\bob","note":"quick brown fox",
    "nested":{"a b":{"c":true}},"state":"OR","star":"a*b"}"#;

#[track_caller]
fn check(matching: &[&str], others: &[&str]) {
    for (sources, expected) in [(matching, true), (others, false)] {
        for source in sources {
            let selection = Selection::of(vec![Condition::parse_where(source, &sample::clock()).unwrap()]);
            assert_eq!(selection.matches(&sample::event(PAYLOAD)), expected, "{source}");
        }
    }
}

#[test]
fn not_binds_before_and_and_and_before_or() {
    check(
        &[
            "fox OR wolf AND bear",
            "wolf bear OR fox",
            "NOT wolf fox",
            "NOT fox OR fox",
            "!wolf && (a || fox)",
        ],
        &["(fox OR wolf) AND bear", "NOT (wolf OR fox)", "-fox", "fox -(quick brown)", "NOT NOT wolf"],
    );
}

#[test]
fn a_field_is_compared_with_its_whole_value() {
    check(
        &[
            "action:user.login",
            "action:USER.*",
            "action:(a OR user.login)",
            "tags:(red AND green)",
            "state:OR",
        ],
        &["action:user", "action:(a OR b)", "tags:(red AND blue)", "action:(NOT user.login)"],
    );
    check(&[r#""nested.a b.c":true"#, r"path:C\:\Users\bob", r"star:a\*b"], &[r"note:quick\*"]);
}

#[test]
fn the_spellings_of_other_tools_work() {
    check(
        &["status >= 400", "status=404", "status!=200", "@status:404", "payload.status:404", "_exists_:tags"],
        &["status < 400", "status!=404", "fox and not quick"],
    );
}

#[test]
fn numbers_are_compared_as_numbers_and_exactly() {
    check(
        &["status:>99", "amount:10.5", "amount:[10 TO 20]", "debt:(-3)", "debt:<-2.5", "status:[404 TO *]"],
        &["status:>404", "status:{404 TO 500]", "amount:10", "note:>0", "missing:<1"],
    );
    check(&["large:>9007199254740992", "status:404.0", "amount:<1.1e1"], &["large:9007199254740992"]);
}

#[test]
fn networks_hold_addresses_in_any_spelling() {
    check(
        &["ip:10.0.0.0/8", "ip:10.1.2.3", "ip:::ffff:10.0.0.0/104", "peer:2001:db8::/32", "ip:0.0.0.0/0"],
        &["ip:10.1.2.4/32", "ip:2001:db8::/32", "peer:2001:db9::/32", "note:10.0.0.0/8"],
    );
}

#[test]
fn a_star_asks_whether_a_field_has_a_value() {
    check(&["status:*", "nested:*", "tags:*", "actor_id:*"], &["empty:*", "missing:*", "tenant:*"]);
}

#[test]
fn times_may_be_dates_or_relative_to_now() {
    check(
        &[
            "timestamp:2019-12-25",
            "timestamp:<now-24h",
            "timestamp:[2019 TO 2019-12]",
            "due:>now-2h",
            "due:2026-12-21",
        ],
        &["timestamp:>2019-12-25", "timestamp:>now-24h", "due:>now-1h", "_sequence:>41"],
    );
}

#[test]
fn a_mistake_is_told_with_its_position_and_what_was_expected() {
    let mistakes = [
        ("action:", 8, "a value"),
        ("東京 AND", 7, "a word"),
        ("(a OR b", 8, "a closing bracket"),
        ("a)", 2, "closes none"),
        ("a \"b c", 3, "a closing quote"),
        ("status:>high", 9, "a number or a time"),
        ("status:[1, 2]", 10, "TO"),
        ("status:[9 TO 1]", 8, "the lower end"),
        ("timestamp:>yesterday", 12, "a time"),
        ("ip:10.0.0.0/33", 4, "a prefix length"),
        ("10.0.0.0/8", 1, "a field before"),
        ("action:'a b'", 8, "double quotes"),
        ("action:(a, b)", 9, "OR between"),
        (&"(".repeat(33), 34, "no more than 32"),
    ];
    for (source, position, expected) in mistakes {
        let error = Condition::parse_where(source, &sample::clock()).unwrap_err();
        assert!(error.position == Some(position) && error.message.contains(expected), "{source}: {error:?}");
    }
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn any_run_of_its_pieces_is_read_or_refused(
        input in r#"(a\.b|ip|timestamp|NOT| OR | TO |now|1\.5|10\.0\.0\.0/8|[-:()\[\]{}<>=!*"\\ 東é/+\n]){0,12}"#,
    ) {
        fuzzing::expression(input.as_bytes());
    }
}
