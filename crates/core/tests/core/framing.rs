//! Finding the events in a body.

use edge_audit_core::ErrorType::{BadRequest, PayloadTooLarge, ValidationError};
use edge_audit_core::intake::body::Batch;
use edge_audit_core::limits::EVENT_BYTES;

use crate::assert_refused;

#[test]
fn every_framing_gives_the_same_events() {
    for body in [
        r#"[{"a":1}, {"b":" x "}]"#,
        r#"{"events": [{"a":1}, {"b":" x "}]}"#,
        r#"{"Records":[{"a":1}]}{"Records":[]} {"Records":[{"b":" x "}]}"#,
        "\r\n{\"a\":1}\r\n\r\n{\"b\":\" x \"}",
        "{\n  \"a\": 1\n}{\n\t\"b\": \" x \"\n}\n",
    ] {
        let batch = Batch::many(body).unwrap();
        assert_eq!((batch.count(), &*batch.chunks().concat()), (2, "{\"a\":1}\n{\"b\":\" x \"}\n"), "{body}");
    }
}

#[test]
fn a_payload_loses_nothing_but_white_space() {
    let batch = Batch::one(r#" {"z": 1.0E+400, "z": -0, "s": "\ud83d \u0000 \\", "t": "\" \/"} "#).unwrap();
    assert_eq!(
        batch.chunks().concat().trim_end(),
        r#"{"z":1.0E+400,"z":-0,"s":"\ud83d \u0000 \\","t":"\" \/"}"#
    );
}

#[test]
fn an_event_may_have_a_member_named_like_a_wrapper() {
    for body in [r#"{"events":["push"],"a":1}"#, r#"{"events":3}"#, r#"[{"events":[{"a":1}]}]"#] {
        assert_eq!(Batch::many(body).unwrap().chunks().concat().trim_end(), body.trim_matches(['[', ']']));
    }
    assert_eq!(Batch::many(&r#"{"events":[{"a":1},{"a":2}],"b":1}"#.repeat(2)).unwrap().count(), 2);
}

#[test]
fn a_bad_batch_is_refused_with_its_place_and_its_cause() {
    for (body, status, message) in [
        (" \n", BadRequest, "empty"),
        ("[]", ValidationError, "batch is empty"),
        ("[{\"a\":1},\n{ }]", ValidationError, "Item 2 (line 2): The event is an empty object"),
        ("{\"a\":1}\n\n7", ValidationError, "Item 2 (line 3): The event is a number"),
        ("{\"a\":1},\n{\"a\":2}", BadRequest, "line 1, column 8: a comma between objects"),
        ("[{\"a\":1},\n]", BadRequest, "line 1, column 9: a trailing comma"),
        ("{\"a\":1}\n{\"a\":", BadRequest, "line 2, column 6: the text ends"),
        ("{\"a\":1}\n{\"a\":\r\n\r\n", BadRequest, "line 2, column 6: the text ends"),
        ("{\"a\":1}\n[{\"a\":2}]", ValidationError, "At line 2 the body mixes"),
        (r#"{"events":[{"a":1}],"next":2}"#, ValidationError, "could be one event"),
    ] {
        assert_refused(Batch::many(body), status, message);
    }
}

#[test]
fn the_single_route_points_a_batch_to_the_batch_route() {
    assert_refused(
        Batch::one("\n[{\"a\":1}]"),
        ValidationError,
        "an array (line 2), but this route takes one object",
    );
    assert_refused(Batch::one("{\"a\":1}\n{\"a\":2}"), BadRequest, "line 2, but this route takes one object");
    assert_refused(Batch::one("null"), ValidationError, "The event is null");
}

#[test]
fn a_batch_holds_fifty_thousand_events() {
    let array = |count| format!("[{}]", vec![r#"{"a":1}"#; count].join(","));
    assert_eq!(Batch::many(&array(50_000)).unwrap().count(), 50_000);
    for body in [array(50_001), array(25_001).repeat(2), r#"{"a":1}"#.repeat(50_001)] {
        assert_refused(Batch::many(&body), PayloadTooLarge, "50,000 events");
    }
}

#[test]
fn an_event_is_weighed_without_its_white_space_and_a_refused_one_leaves_nothing() {
    let sized = |bytes: usize| format!(r#"{{ "a" : "{}" }}"#, "x".repeat(bytes - 8));
    let mut batch = Batch::one(&sized(EVENT_BYTES)).unwrap();
    assert_refused(batch.push(&sized(EVENT_BYTES + 1)), PayloadTooLarge, "1 MiB");
    assert_eq!((batch.count(), batch.bytes()), (1, EVENT_BYTES + 1));
}

#[test]
fn depth_is_counted_from_the_event_in_every_framing() {
    let nested = |depth: usize| format!("{}1{}", r#"{"a":"#.repeat(depth), "}".repeat(depth));
    for (frame, deepest) in
        [("@", 64), ("[@]", 64), (r#"{"events":[@]}"#, 64), (r#"{"events":[1,@],"b":1}"#, 62)]
    {
        assert!(Batch::many(&frame.replace('@', &nested(deepest))).is_ok(), "{frame}");
        assert_refused(Batch::many(&frame.replace('@', &nested(deepest + 1))), ValidationError, "Too deep");
    }
}
