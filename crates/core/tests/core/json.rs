//! The scanner and the document, beside serde_json wherever both apply.

use edge_audit_core::ErrorType::{BadRequest, PayloadTooLarge, ValidationError};
use edge_audit_core::json::{Document, Kind, Value, minify_into, quote, replace_lone_surrogates, unquote};
use proptest::collection::vec;
use proptest::prelude::*;
use serde_json::{Value as Json, json};

use crate::{assert_refused, fuzzing, seeded};

fn any_json() -> impl Strategy<Value = Json> {
    let text = || vec(any::<char>(), 0..5).prop_map(String::from_iter);
    let scalar = prop_oneof![
        any::<Option<bool>>().prop_map(|it| json!(it)),
        any::<i64>().prop_map(Json::from),
        text().prop_map(Json::from),
    ];
    scalar.prop_recursive(4, 32, 4, move |inner| {
        prop_oneof![
            vec(inner.clone(), 0..4).prop_map(Json::from),
            vec((text(), inner), 0..4).prop_map(Json::from_iter)
        ]
    })
}

fn rebuilt(value: Value<'_>) -> Json {
    match value.kind() {
        Kind::Object => value.members().map(|(key, member)| (key, rebuilt(member))).collect(),
        Kind::Array => value.elements().map(rebuilt).collect(),
        Kind::String => value.as_str().into(),
        _ => value.raw().parse().unwrap(),
    }
}

/// Objects whose keys repeat, have dots, are empty or are escaped.
fn tangled_object() -> impl Strategy<Value = String> {
    fn object(value: impl Strategy<Value = String>) -> impl Strategy<Value = String> {
        let key = prop::sample::select(&["a", "b", "a.b", "a.", "", "ab", r"\u0061", r"a\u002eb"][..]);
        let member = (key, value).prop_map(|(key, value)| format!("\"{key}\":{value}"));
        vec(member, 1..5).prop_map(|members| format!("{{{}}}", members.join(",")))
    }
    object(r#"[0-9]|"x"|"\\n""#.prop_recursive(3, 24, 4, |inner| {
        prop_oneof![
            object(inner.clone()),
            vec(inner, 0..3).prop_map(|items| format!("[{}]", items.join(",")))
        ]
    }))
}

/// Where the values at a path start, in the order that `find` offers them.
fn starts_at(value: Value<'_>, path: &str) -> Vec<usize> {
    let members: Vec<_> = value.members().collect();
    let mut starts: Vec<_> = value.elements().flat_map(|element| starts_at(element, path)).collect();
    for (at, (key, member)) in members.iter().enumerate() {
        match path.strip_prefix(&**key).filter(|_| members[at + 1..].iter().all(|(later, _)| later != key)) {
            Some("") => starts.push(member.span().start),
            Some(rest) if rest.starts_with('.') => starts.extend(starts_at(*member, &rest[1..])),
            _ => {}
        }
    }
    starts
}

fn spans(value: Value<'_>) -> Vec<std::ops::Range<usize>> {
    let inner = value.elements().chain(value.pairs().flat_map(<[_; 2]>::from));
    [value.span()].into_iter().chain(inner.flat_map(spans)).collect()
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn a_document_holds_what_serde_json_wrote(value in any_json()) {
        let (pretty, mut minified) = (format!("{value:#}"), String::new());
        minify_into(&pretty, &mut minified);
        prop_assert_eq!(minified, value.to_string());
        prop_assert_eq!(rebuilt(Document::parse(&pretty).unwrap().root()), value);
    }

    #[test]
    fn a_path_leads_to_the_last_of_each_key(text in tangled_object(), path in "(a|b|ab|)(\\.(a|b|)){0,2}") {
        let (document, mut starts) = (Document::parse(&text).unwrap(), Vec::new());
        document.root().find(&path, &mut |value| {
            starts.push(value.span().start);
            None::<()>
        });
        prop_assert_eq!(starts, starts_at(document.root(), &path));
    }

    #[test]
    fn a_document_without_a_member_is_as_if_parsed_so(text in tangled_object()) {
        let (document, mut rest) = (Document::parse(&text).unwrap(), String::new());
        for member in document.root().pairs() {
            let without = document.without(member, &mut rest);
            prop_assert_eq!(without.root().pairs().count() + 1, document.root().pairs().count());
            prop_assert_eq!(spans(without.root()), spans(Document::parse(without.text()).unwrap().root()));
        }
    }

    #[test]
    fn damaged_json_is_judged_as_serde_json_judges_it(
        value in any_json(),
        edits in vec((any::<prop::sample::Index>(), 0..2_usize, r#"[\[\]{}",:\\ \n0-2eE.+ut-]?"#), 1..3),
    ) {
        let mut text: Vec<_> = json!({"v": value}).to_string().chars().collect();
        for (place, dropped, added) in edits {
            let at = place.index(text.len());
            text.splice(at..at + dropped, added.chars());
        }
        fuzzing::payload(String::from_iter(text).as_bytes());
    }

    #[test]
    fn escapes_read_as_utf16_does(units in vec(prop_oneof![any::<u16>(), 0xd7ff..0xe001_u16], 0..6)) {
        let escapes: Vec<_> = units.iter().map(|unit| format!("\\u{unit:04x}")).collect();
        let (raw, text) = (format!("\"{}\"", escapes.concat()), String::from_utf16_lossy(&units));
        prop_assert_eq!(unquote(&raw), text.as_str());
        prop_assert_eq!(unquote(&quote(&text)).into_owned(), text.as_str());
        prop_assert_eq!(serde_json::from_str::<String>(&replace_lone_surrogates(&raw)).unwrap(), text);
    }
}

#[test]
fn a_fault_is_named_with_its_line_and_column() {
    for (text, message) in [
        ("{\"é\":1,\n}", "line 1, column 7: a trailing comma"),
        ("{\n  'a':1}", "line 2, column 3: expected a key"),
        ("{\"a\" 1}", "column 6: expected a colon"),
        ("[True]", "column 2: expected a value"),
        ("[007]", "leading zero"),
        ("[1.]", "expected a digit"),
        ("[1 // one\n]", "no comments"),
        (r#"["C:\Users"]"#, "unknown escape"),
        ("[\"a\tb\"]", "control character"),
        ("[\"a\nb\"]", "line ends inside a string"),
        ("{} {}", "more text after"),
    ] {
        assert_refused(Document::parse(text), BadRequest, message);
    }
}

#[test]
fn every_prefix_of_a_document_is_called_cut_off() {
    let text = r#"{"a":[true,null,-1.5e+3,"\u00e9\n"],"b":{}}"#;
    (0..text.len()).for_each(|end| assert_refused(Document::parse(&text[..end]), BadRequest, "cut off"));
}

#[test]
fn nesting_stops_at_64() {
    let nested = |depth| "[".repeat(depth) + &"]".repeat(depth);
    assert!(Document::parse(&nested(64)).is_ok());
    assert_refused(Document::parse(&nested(65)), ValidationError, "64 deep");
    assert_refused(Document::parse(&"[".repeat(1 << 20)), ValidationError, "64 deep");
}

#[test]
fn the_densest_event_parses_and_a_denser_text_is_refused() {
    let zeros = |count| format!("[{}0]", "0,".repeat(count));
    assert!(Document::parse(&zeros(1 << 19)).is_ok());
    assert_refused(Document::parse(&zeros(600_000)), PayloadTooLarge, "too many values");
}

#[test]
fn scalars_are_values_as_written_and_never_keys() {
    let document = Document::parse(r#"{"k" : [1.50, {"x":":"}], "k":null}"#).unwrap();
    assert_eq!(document.root().scalars().collect::<Vec<_>>(), ["1.50", ":", "null"]);
}
