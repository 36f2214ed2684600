//! Parameters, and the events that they select.

use edge_audit_core::ErrorType::ValidationError;
use edge_audit_core::Result;
use edge_audit_core::protocols::params::Params;
use edge_audit_core::search::selection::Selection;

use crate::assert_refused;
use crate::fuzzing::sample;

fn selection(encoded: &str) -> Result<Selection> {
    let mut params = Params::parse(encoded)?;
    let selection =
        Selection::take(&mut params, &edge_audit_core::time::clock::Clock::utc(Default::default()))?;
    params.finish().map(|()| selection)
}

fn selects(encoded: &str, payload: &str) -> bool {
    let (selection, event) = (selection(encoded).unwrap(), sample::event(payload));
    selection.matches(&event)
}

#[test]
fn a_filter_is_one_exact_value_at_one_path() {
    for (encoded, selected, passed_over) in [
        ("filter=id:1", r#"{"id":"1"}"#, r#"{"id":10,"parent_id":1,"a":{"id":1}}"#),
        ("filter=id:999999000167639035", r#"{"id":999999000167639035}"#, r#"{"id":999999000167639000}"#),
        ("filter=a.b:X", r#"{"a":[{"b":1},{"b":["X"]}]}"#, r#"{"a":{"b":"x"}}"#),
        ("filter[a][b]=null", r#"{"a":{},"a.b":null}"#, r#"{"a":{}}"#),
        ("filter%5B%5D=u:a:b+%2B;", r#"{"u":"a:b +;"}"#, r#"{"u:a":"b +;"}"#),
        ("filter=a:", r#"{"a":""}"#, r#"{"a":[]}"#),
        ("filter=a:2", r#"{"a":1,"a":2}"#, r#"{"a":2,"a":1}"#),
        ("filter=a:1&&actor_id=7", r#"{"a":1,"user_id":7}"#, r#"{"a":1,"actor_id":8,"user_id":7}"#),
    ] {
        assert!(selects(encoded, selected) && !selects(encoded, passed_over), "{encoded}");
    }
}

#[test]
fn both_ends_of_a_range_are_included() {
    let within = |encoded| selects(encoded, r#"{"a":1}"#);
    assert!(within("start_date=2019-12-25&end_date=2019-12-25"));
    assert!(within("start_date=2019-12-25T22:57:24Z&end_date=2019-12-26T00:57:24%2B02:00"));
    assert!(!within("start_date=2019-12-25T22:57:24.000000001Z") && !within("end_date=2019-12-24"));
}

#[test]
fn a_bad_parameter_is_refused_by_name() {
    for (encoded, message) in [
        ("filter=account_id", "must be path:value"),
        ("actor=7", "no parameter \"actor\""),
        ("changes=1", "no parameter \"changes\""),
        ("%1b[2J=1", "no parameter \"\u{fffd}[2J\""),
        ("query=a&query=b", "query is given more than once"),
        ("query=%ff", "query is not UTF-8"),
        ("start_date=2019-12-25T22:57:24+02:00", "write + as %2B"),
        ("start_date=2019-12-26&end_date=2019-12-25", "end_date is before start_date"),
        (&"ip=1&".repeat(33), "more than 32 filters"),
        (&"a&".repeat(1001), "more than 1,000 parameters"),
    ] {
        assert_refused(selection(encoded), ValidationError, message);
    }
}

#[test]
fn numbers_and_choices_say_what_they_take() {
    let limit = |text| Params::parse(&format!("limit={text}"))?.take_number("limit", 1..=100);
    assert_eq!(limit("100"), Ok(Some(100)));
    for text in ["0", "101", "-1", "1.0", "", "99999999999999999999"] {
        assert_refused(limit(text), ValidationError, "limit must be a whole number from 1 to 100.");
    }
    let order = |encoded| Params::parse(encoded)?.take_choice("order", &[("newest", 1), ("oldest", 2)]);
    assert_eq!((order("order=oldest"), order("")), (Ok(Some(2)), Ok(None)));
    assert_refused(order("order=up"), ValidationError, "order must be newest or oldest.");
}
