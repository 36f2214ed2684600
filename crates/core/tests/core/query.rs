//! The search language and its matcher.

use edge_audit_core::ErrorType::ValidationError;
use edge_audit_core::search::pattern::Pattern;
use edge_audit_core::search::query::Query;
use edge_audit_core::search::text::{fold, joins, words};
use proptest::prelude::*;
use serde_json::json;

use crate::fuzzing::sample;
use crate::{assert_refused, search, seeded};

fn matches(query: &str, payload: serde_json::Value) -> bool {
    let (selection, event) = (search(query), sample::event(&payload.to_string()));
    selection.matches(&event)
}

#[test]
fn a_term_is_literal_text_from_a_words_start_to_a_words_end() {
    let long = "abcdefghij".repeat(6);
    for (query, found, missed) in [
        ("100%_done", "100%_done", "100abdone"),
        ("bob@example.com", "to <Bob@Example.com>", "jimbob@example.com"),
        ("10.0.0.1", "10.0.0.1:80", "10.0.0.12"),
        ("it's", "it's", "it s"),
        ("(x) NEAR", "near f(x)", "near x"),
        ("account.*", "account.created", "accounting.run my account"),
        ("*.created", "account.created", "account.createdAt"),
        ("*count*", "accounting", "coun t"),
        ("zoe", "Zoe\u{308}", "zoey"),
        ("STRAẞE", "ｓｔｒａｓｓｅ", "strase"),
        ("東京", "東京都に住む", "京東"),
        ("कि", "कि", "क"),
        (r#""say \"hi\"""#, r#"say "hi""#, "say hi"),
        (r#"5" "open"#, r#"5" "open"#, "5 open"),
        ("arn:aws:iam", "arn:aws:iam::1:root", "arn:aws:sts"),
        (&long, &long, &long[..59]),
        (&format!("{}*", &long[..55]), &long, &long[..54]),
    ] {
        assert!(matches(query, json!({"v": found})), "{query} in {found}");
        assert!(!matches(query, json!({"v": missed})), "{query} in {missed}");
    }
}

#[test]
fn operators_combine_terms_as_documented() {
    let payload = || json!({"action_key": "User.Login", "actor": {"name": "Zoë A"}, "tags": ["x", "y", 1.5]});
    for query in [
        "x y",
        "x -z",
        "z OR y",
        "x z OR y",
        "-x OR -z",
        "1.5",
        "289E11FF-d84b",
        "action:user.*",
        "action:user.login",
        r#"actor.name:"zoe a""#,
        "tags:y",
        "-tags:z",
        "*",
    ] {
        assert!(matches(query, payload()), "{query}");
    }
    for query in [
        "x z",
        "-x",
        "z x OR y",
        r#""x y""#,
        "x*y",
        "tags",
        "action:user",
        "name:zoe*",
        "z or y",
        "x OR",
        r#"z "OR" y"#,
        r#""tags:y""#,
        r#""-z""#,
    ] {
        assert!(!matches(query, payload()), "{query}");
    }
}

#[test]
fn a_query_has_limits_and_cannot_be_empty() {
    assert!(Query::parse(&"é".repeat(1024)).is_ok() && Query::parse(&"a ".repeat(32)).is_ok());
    assert_refused(Query::parse(&"é".repeat(1025)), ValidationError, "1,024 characters");
    assert_refused(Query::parse(&["a"; 33].join(" OR ")), ValidationError, "32 terms");
    assert_refused(Query::parse(" \"\" "), ValidationError, "empty");
}

/// Searching again after each near miss would take a billion steps on each of these.
#[test]
fn a_megabyte_of_near_misses_is_passed_in_one_go() {
    let (phrase, near_misses) = (format!("a{} a", " aa".repeat(330)), "aa ".repeat(340_000));
    assert!(!Pattern::new(&phrase).is_within(&near_misses));
    assert!(Pattern::new(&phrase).is_within(&(near_misses + &phrase)));
    assert!(!Pattern::new(&"a".repeat(1000)).is_within(&"a".repeat(1 << 20)));
    assert_eq!(Pattern::new("a***b**"), Pattern::new("a*b*"));
}

#[test]
fn words_are_runs_of_letters_and_digits_or_single_ideographs() {
    let found: Vec<_> = words("_a1-жук's 東京x 한글 🙂").collect();
    assert_eq!(found, ["a1", "жук", "s", "東", "京", "x", "한", "글"]);
}

fn is_glob_of(pattern: &[char], text: &[char]) -> bool {
    match pattern {
        [] => text.is_empty(),
        ['*', rest @ ..] => (0..=text.len()).any(|skipped| is_glob_of(rest, &text[skipped..])),
        [first, rest @ ..] => text.first() == Some(first) && is_glob_of(rest, &text[1..]),
    }
}

proptest! {
    #![proptest_config(seeded(5000))]

    #[test]
    fn a_pattern_matches_what_trying_every_span_would(pattern in "(a|a|ж|\\.|東|\\*){1,5}", value in "(a|a|a|ж|\\.|東){0,12}") {
        let (glob, text): (Vec<_>, Vec<_>) = (pattern.chars().collect(), value.chars().collect());
        let is_edge = |&at: &usize| at == 0 || at == text.len() || !(joins(text[at - 1]) && joins(text[at]));
        let edges = |from| (from..=text.len()).filter(is_edge);
        let within = edges(0).any(|start| edges(start).any(|end| is_glob_of(&glob, &text[start..end])));
        prop_assert_eq!(Pattern::new(&pattern).is_within(&value), within);
        prop_assert_eq!(Pattern::new(&pattern).is_all_of(&value), is_glob_of(&glob, &text));
    }

    /// Exact plans rest on this: they look a folded value up among the unfolded ones too.
    #[test]
    fn folding_twice_changes_nothing(text in "[A-z\u{c0}-\u{3ff}\u{591}-\u{5ea}\u{1100}-\u{11ff}\u{1e00}-\u{1fff}\u{3099}か]{0,5}") {
        let folded = fold(&text);
        prop_assert_eq!(fold(&folded), &*folded);
    }
}
