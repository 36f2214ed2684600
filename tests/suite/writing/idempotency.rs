//! `Idempotency-Key` on the routes that create events.

use edge_audit_tests::{Client, DAY, Project, Reply, Worker, in_parallel, text};
use serde_json::{Value, json};

fn post(client: &Client, key: &str, body: Value) -> Reply {
    let path = if body.is_array() { "/v1/events/batch" } else { "/v1/events" };
    client.request("POST", path).header("Idempotency-Key", key).json(body).send()
}

#[test]
fn a_repeat_gets_the_first_answer_with_its_warnings() {
    let project = Project::fresh();
    for (key, body) in [("one", json!({"timestamp": "soon"})), ("many", json!([{"a": 1}, {"timestamp": 5}]))]
    {
        let first = post(&project, key, body.clone());
        first.expect(200).mentions("warnings");
        project.send(json!({"in": "between"}));
        assert_eq!(post(&project, key, body).ok(), first.ok());
    }
    assert_eq!((project.found("").len(), project.used()), (5, 5));
}

#[test]
fn concurrent_repeats_store_one_event() {
    let project = Project::fresh();
    let answers = in_parallel(20, |_| text(&post(&project, "race", json!({"a": 1})).ok()["id"]));
    assert_eq!(answers, vec![project.found("").concat(); 20]);
    assert_eq!(project.used(), 1);
}

#[test]
fn the_same_key_with_another_body_is_refused() {
    let project = Project::fresh();
    post(&project, "one", json!({"a": 1, "timestamp": "2001-01-01"})).ok();
    post(&project, "many", json!([{"a": 1}, {"a": 2}])).ok();
    let others = [
        ("one", json!({"a": 2, "timestamp": "2001-01-01"})),
        ("one", json!({"a": 1, "timestamp": "2002-02-02"})),
        ("many", json!([{"a": 1}])),
        ("many", json!([{"a": 1}, {"a": 3}])),
        ("many", json!([{"a": 1}, {"a": 2}, {"a": 3}])),
    ];
    for (key, body) in others {
        post(&project, key, body).refused(422, "validation_error").mentions("idempotency");
    }
    assert_eq!(project.used(), 3);
}

#[test]
fn a_key_belongs_to_the_project() {
    let (project, other) = (Project::fresh(), Project::fresh());
    let first = post(&project, "k", json!({"a": 1})).ok();
    assert_eq!(post(&project.key(json!({"scopes": ["write"]})), "k", json!({"a": 1})).ok(), first);
    assert_ne!(post(&other, "k", json!({"a": 1})).ok(), first);
}

#[test]
fn keys_that_differ_only_in_case_or_punctuation_are_different_keys() {
    let project = Project::fresh();
    let keys = ["a-b", "a_b", "A-B", "a b", "ab", "\"a\" OR *", &"k".repeat(255)];
    for key in keys {
        post(&project, key, json!({"a": 1})).ok();
    }
    assert_eq!(project.found("").len(), keys.len());
}

#[test]
fn a_key_is_1_to_255_characters() {
    let project = Project::fresh();
    for key in [String::new(), "k".repeat(256)] {
        post(&project, &key, json!({"a": 1})).refused(422, "validation_error").mentions("Idempotency-Key");
    }
}

#[test]
fn a_refused_request_does_not_use_up_its_key_and_a_repeat_needs_no_quota() {
    let project = Project::with(json!({"quota": {"events_per_month": 1}}));
    post(&project, "k", json!([{"a": 1}, {"a": 2}])).refused(402, "quota_exceeded");
    let first = post(&project, "k", json!({"a": 1})).ok();
    assert_eq!(post(&project, "k", json!({"a": 1})).ok(), first);
}

#[test]
fn a_repeat_is_still_a_repeat_after_the_settings_change() {
    let project = Project::fresh();
    let body = json!({"pin": 1234, "at": "2001-01-01"});
    let first = post(&project, "k", body.clone()).ok();
    project.configure(json!({"redact": ["pin"], "fields": {"timestamp": ["at"]}}));
    assert_eq!(post(&project, "k", body).ok(), first);
}

#[test]
fn a_late_repeat_does_not_bring_an_erased_event_back() {
    let project = Project::with(json!({"allow_delete": true}));
    let body = json!([{"name": "forgettable"}, {"name": "kept"}]);
    let first = post(&project, "k", body.clone()).ok();
    project.erase(&text(&first["data"][0]["id"]));
    post(&project, "k", body);
    assert_eq!(project.found(""), [text(&first["data"][1]["id"])]);
}

#[test]
fn a_key_outlives_a_restart_and_a_month() {
    let worker = Worker::start(json!({}));
    let project = worker.project(json!({}));
    let first = post(&project, "k", json!([{"a": 1}, {"a": 2}])).ok();
    worker.restart();
    worker.advance_clock(40 * DAY);
    assert_eq!(post(&project, "k", json!([{"a": 1}, {"a": 2}])).ok(), first);
    assert_eq!(project.found("").len(), 2);
}
