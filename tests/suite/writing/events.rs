//! Single events and batches: what is stored, and what is refused.

use std::collections::HashSet;

use edge_audit_tests::{Project, column, ids, in_parallel, items, text};
use serde_json::json;

#[test]
fn a_posted_event_comes_back_by_id_list_filter_and_search() {
    let project = Project::fresh();
    let sent = json!({"timestamp": "2019-12-25T22:57:24Z", "action": "account.created", "account_id": 1234});
    let created = project.post("/v1/events", sent).ok();
    let id = text(&created["id"]);
    assert_eq!(created, json!({"id": id, "object": "event"}));
    assert!(id.len() == 36 && &id[14..15] == "4" && "89ab".contains(&id[19..20]), "{id} is no UUID v4");

    let event = project.get(&format!("/v1/events/{id}")).ok();
    let expected = json!({
        "id": id, "object": "event", "timestamp": "2019-12-25T22:57:24Z",
        "payload": {"action": "account.created", "account_id": 1234},
        "sequence": event["sequence"].as_u64().unwrap(), "received_at": text(&event["received_at"]),
    });
    assert_eq!(event, expected);
    let list =
        json!({"object": "list", "has_more": false, "live_after": expected["sequence"], "data": [expected]});
    for path in ["/v1/events", "/v1/events?filter=account_id:1234", "/v1/events/search?query=account.*"] {
        assert_eq!(project.get(path).ok(), list);
    }
}

#[test]
fn a_payload_is_kept_as_sent() {
    let project = Project::fresh();
    let payloads = [
        r#"{"z":1,"a":2,"z":3}"#,
        r#"{"id":999999000167639035,"more":123456789012345678901234567890,"e":1E+400,"n":-0.10}"#,
        r#"{"name":"half an emoji \ud83d","low":"\udc00x","\ud800":1}"#,
        r#"{"nul":"a\u0000b","\u0000":"\/\u00e9é\n"}"#,
        r#"{"remote_address":"203.0.113.7:51234","ip":"2001:db8::1"}"#,
        r#"{"changes":{"a":[null,5],"b":["None",""]}}"#,
        r#"{"":{"":[]},"__proto__":{"a.b":"'); DROP TABLE entries; --"}}"#,
        r#"{"id":"mine","object":"mine","sequence":-1,"received_at":"never"}"#,
    ];
    for payload in payloads {
        let id = text(&project.post_raw("/v1/events", payload).ok()["id"]);
        assert_eq!(project.get(&format!("/v1/events/{id}?expand=facets")).raw("payload"), payload);
        for path in ["/v1/events?limit=1", "/v1/events/export", &format!("/v1/events/{id}/history")] {
            assert!(project.get(path).expect(200).text().contains(payload), "{path} lost {payload}");
        }
    }
}

#[test]
fn only_the_white_space_between_tokens_is_dropped() {
    let project = Project::fresh();
    let id = text(&project.post_raw("/v1/events", " {\r\n\t\"a b\" : [ 1 , \" x \\\" \" ]\n}\n").ok()["id"]);
    assert_eq!(project.get(&format!("/v1/events/{id}")).raw("payload"), r#"{"a b":[1," x \" "]}"#);
}

#[test]
fn a_body_is_json_whatever_its_content_type() {
    let project = Project::fresh();
    for kind in ["application/x-www-form-urlencoded", "text/plain", "application/octet-stream", "nonsense"] {
        let request = project.request("POST", "/v1/events?").header("Content-Type", kind);
        let id = text(&request.body(r#"{"a":"b+c%20d"}"#).send().ok()["id"]);
        assert_eq!(project.event(&id)["payload"], json!({"a": "b+c%20d"}));
    }
}

#[test]
fn what_is_not_one_filled_object_is_refused_and_stores_nothing() {
    let project = Project::fresh();
    for body in ["", "  ", "{", "{\"a\":1,}", "{'a':1}", "{\"a\":01}", "{\"a\":NaN}", "{\"a\":\"\n\"}", "a=1"]
    {
        project.post_raw("/v1/events", body).refused(400, "bad_request");
    }
    for body in ["{}", "7", "null", "\"text\""] {
        project.post_raw("/v1/events", body).refused(422, "validation_error");
    }
    project
        .post_raw("/v1/events", "[{\"a\":1}]")
        .refused(422, "validation_error")
        .mentions("/v1/events/batch");
    let two = project.post_raw("/v1/events", "{\"a\":1}\n{\"a\":2}");
    assert!([400, 422].contains(&two.mentions("/v1/events/batch").status));
    assert_eq!((project.found("").len(), project.used()), (0, 0));
}

#[test]
fn broken_json_is_placed_by_line_and_column() {
    let reply = Project::fresh().post_raw("/v1/events", "{\n  \"a\": 1,\n  \"b\": ?\n}");
    reply.refused(400, "bad_request").mentions("line 3").mentions("column 8");
}

#[test]
fn a_batch_answers_in_input_order_with_each_events_warnings() {
    let project = Project::fresh();
    let batch = json!([{"n": 0}, {"n": 1, "timestamp": "soon"}, {"n": 2, "timestamp": "2001-01-01"}]);
    let answer = project.post("/v1/events/batch", batch).ok();
    assert_eq!((&answer["object"], &answer["has_more"]), (&json!("list"), &json!(false)));
    let warned: Vec<bool> = items(&answer).iter().map(|item| item.get("warnings").is_some()).collect();
    assert_eq!(warned, [false, true, false]);
    assert_eq!(column(&items(&answer), "/object"), ["event"; 3]);
    let stored = project.events("order=arrival");
    assert_eq!(column(&stored, "/id"), ids(&answer));
    assert_eq!(column(&stored, "/payload/n"), ["0", "1", "2"]);
}

#[test]
fn one_bad_item_refuses_the_whole_batch_and_is_named() {
    let project = Project::fresh();
    let post = |body| project.post_raw("/v1/events/batch", body);
    post("[{\"a\":1},{\"a\":2},{}]").refused(422, "validation_error").mentions("3");
    post("{\"a\":1}\n{\"a\":2}\n\n7\n").refused(422, "validation_error").mentions("line 4");
    for empty in ["[]", "{\"events\":[]}", "{\"Records\":[]}"] {
        post(empty).refused(422, "validation_error");
    }
    assert_eq!((project.found("").len(), project.used()), (0, 0));
}

#[test]
fn concurrent_posts_are_all_found_at_once_and_leave_no_gap() {
    let project = Project::with(json!({"rate_limit": {"per_second": 10_000, "burst": 10_000}}));
    let acknowledged = in_parallel(50, |thread| {
        let post = |n| {
            let word = format!("word{thread}x{n}");
            let id = project.send(json!({"word": word}));
            assert_eq!(project.search(&word), [id.as_str()]);
            assert_eq!(project.event(&id)["payload"]["word"], word);
            id
        };
        (0..10).map(post).collect::<Vec<_>>()
    });
    let events = project.events("order=arrival");
    let listed: HashSet<String> = column(&events, "/id").into_iter().collect();
    assert_eq!(listed, acknowledged.concat().into_iter().collect());
    let places: Vec<u64> = events.iter().map(|event| event["sequence"].as_u64().unwrap()).collect();
    assert_eq!(places, (places[0]..places[0] + 500).collect::<Vec<_>>());
}
