//! The time and the facets that a payload yields, by default and with `fields`. The vendors' events are samples.

use edge_audit_core::event::Event;
use edge_audit_core::intake::Intake;
use edge_audit_core::json::Document;
use serde_json::{Value, json};

use crate::fuzzing::sample;

/// The event as the API shows it, but with a null `timestamp` if it has none, and with its `warning`.
pub fn taken_in(fields: Value, payload: &str) -> Value {
    let fields = serde_json::from_value(fields).unwrap();
    let intake = Intake::of(&[], &fields, None, None);
    let draft = intake.draft(payload).unwrap();
    let facets = intake.fields.facets(&Document::parse(&draft.payload).unwrap());
    assert_eq!(draft.facets, facets);
    let mut shown: Value = Event { facets, ..sample::event(&draft.payload) }.to_json(true).parse().unwrap();
    (shown["timestamp"], shown["warning"]) = (json!(draft.time), json!(draft.warning));
    shown
}

#[test]
fn a_readable_timestamp_leaves_the_payload_from_any_place() {
    for (payload, rest) in [
        (r#"{"timestamp":"2019-12-25","a":1}"#, json!({"a": 1})),
        (r#"{"a":1,"time\u0073tamp":"2019-12-25","b":2}"#, json!({"a": 1, "b": 2})),
        (r#"{"timestamp":0,"timestamp":"2019-12-25"}"#, json!({"timestamp": 0})),
        (r#"{"timestamp":"2019-12-25"}"#, json!({})),
    ] {
        let event = taken_in(json!({}), payload);
        assert_eq!((&event["timestamp"], &event["payload"]), (&json!("2019-12-25T00:00:00Z"), &rest));
    }
}

#[test]
fn any_other_timestamp_stays_and_brings_a_warning() {
    for value in [json!("soon"), json!(1577314644), json!(null)] {
        let event = taken_in(json!({}), &json!({"timestamp": value}).to_string());
        assert_eq!((&event["timestamp"], &event["payload"]), (&Value::Null, &json!({"timestamp": value})));
        assert!(event["warning"].as_str().unwrap().contains("not an ISO 8601 time"));
    }
    assert!(taken_in(json!({}), r#"{"a":1}"#)["warning"].is_null());
}

#[test]
fn a_time_at_a_projects_own_path_wins_and_stays() {
    let fields = || json!({"timestamp": ["at", "timestamp"]});
    for payload in
        [json!({"at": 1577314644, "timestamp": "2001-01-01"}), json!({"timestamp": "1577314644000"})]
    {
        let event = taken_in(fields(), &payload.to_string());
        assert_eq!((&event["timestamp"], &event["payload"]), (&json!("2019-12-25T22:57:24Z"), &payload));
    }
    assert!(taken_in(fields(), r#"{"a":1}"#)["warning"].as_str().unwrap().contains("at or timestamp"));
}

#[test]
fn the_first_path_with_a_number_or_text_gives_a_facet() {
    for (payload, facets) in [
        (r#"{"user_id":1,"actor":{"id":999999000167639035}}"#, json!({"actor_id": "999999000167639035"})),
        (r#"{"actor":{"id":""},"actor_id":true,"user_id":"u"}"#, json!({"actor_id": "u"})),
        (r#"{"target":[{"type":null},{"type":"a"},{"type":"b"}]}"#, json!({"target_type": "a"})),
        (r#"{"context.ip":[[],"2001:db8::1"]}"#, json!({"ip": "2001:db8::1"})),
        (r#"{"tenant":"a","t\u0065nant":"b"}"#, json!({"tenant": "b"})),
        (r#"{"tenant":"a","tenant":null}"#, json!({})),
        (r#"{"changes":null,"audited_changes":[{"a":[null,5]}]}"#, json!({"changes": [{"a": [null, 5]}]})),
    ] {
        assert_eq!(taken_in(json!({}), payload)["facets"], facets, "{payload}");
    }
}

#[test]
fn own_paths_come_before_a_presets_and_those_before_the_defaults() {
    let action =
        |payload| taken_in(json!({"preset": "kubernetes", "action": ["own"]}), payload)["facets"].take();
    assert_eq!(action(r#"{"action":"c","verb":"b","own":"a"}"#), json!({"action": "a"}));
    assert_eq!(action(r#"{"action":"c","verb":"b"}"#), json!({"action": "b"}));
    assert_eq!(action(r#"{"action":"c"}"#), json!({"action": "c"}));
}

/// Each sample has the action `do`, the actor `ann`, the target `thing`, and the same time and address.
#[test]
fn each_preset_reads_its_vendors_event() {
    let (time, ip) = ("2019-12-25T22:57:24Z", "203.0.113.7");
    let samples = json!({
        "cloudtrail": {"eventTime": time, "eventName": "do", "sourceIPAddress": ip,
            "userIdentity": {"accountId": "1", "onBehalfOf": {"userId": "ann"}},
            "requestParameters": {"bucketName": "holder"}, "resources": [{"ARN": "thing"}]},
        "kubernetes": {"requestReceivedTimestamp": time, "verb": "do", "user": {"username": "ann"},
            "sourceIPs": [ip, "203.0.113.8"], "requestURI": "/api", "objectRef": {"name": "thing"}},
        "gcp": {"timestamp": time, "protoPayload": {"methodName": "do", "resourceName": "thing",
            "authenticationInfo": {"principalSubject": "ann"}, "requestMetadata": {"callerIp": ip}}},
        "github": {"@timestamp": 1577314644000_u64, "action": "do", "actor": "ann", "actor_id": 7,
            "actor_ip": ip, "org": "holder", "repo": "thing"},
        "okta": {"published": time, "eventType": "do", "actor": {"id": "ann"},
            "client": {"ipAddress": ip}, "target": [{"id": "thing"}, {"id": "other"}]},
    });
    for (preset, payload) in samples.as_object().unwrap() {
        let event = taken_in(json!({"preset": preset}), &payload.to_string());
        let facets = ["action", "actor_id", "target_id", "ip"].map(|name| &event["facets"][name]);
        assert_eq!(
            json!([event["timestamp"], facets]),
            json!([time, ["do", "ann", "thing", ip]]),
            "{preset}"
        );
    }
}
