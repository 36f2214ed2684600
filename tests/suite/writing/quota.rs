//! The monthly quota.

use std::time::Duration;

use edge_audit_tests::{Project, Worker, in_parallel};
use serde_json::{Value, json};

fn quota(events: u64) -> Value {
    json!({"quota": {"events_per_month": events}, "allow_update": true, "allow_delete": true})
}

#[test]
fn a_batch_that_would_pass_the_quota_is_refused_whole_and_reads_go_on() {
    let project = Project::with(quota(3));
    project.send_all([json!({"a": 1}), json!({"a": 2})]);
    project.post("/v1/events/batch", json!([{"a": 3}, {"a": 4}])).refused(402, "quota_exceeded");
    project.send(json!({"a": 3}));
    project.post("/v1/events", json!({"a": 4})).refused(402, "quota_exceeded");
    assert_eq!(project.viewer(json!({})).found("").len(), 3);
    project.get("/v1/events/export").expect(200);
    let events = &project.get("/v1/usage").ok()["events"];
    assert_eq!((&events["used"], &events["limit"]), (&json!(3), &json!(3)));
}

#[test]
fn the_quota_is_exact_under_concurrency() {
    let project = Project::with(quota(25));
    let statuses = in_parallel(40, |n| project.post("/v1/events", json!({"n": n})).status);
    let count = |status| statuses.iter().filter(|seen| **seen == status).count();
    assert_eq!((count(200), count(402)), (25, 15));
    assert_eq!((project.found("").len(), project.used()), (25, 25));
}

#[test]
fn a_new_quota_takes_effect_at_once_and_null_is_none() {
    let project = Project::with(quota(1));
    project.send(json!({"a": 1}));
    project.post("/v1/events", json!({"a": 2})).expect(402);
    project.configure(json!({"quota": {"events_per_month": null}}));
    project.send(json!({"a": 2}));
    assert_eq!(project.get("/v1/usage").ok()["events"]["limit"], Value::Null);
    project.configure(quota(1));
    project.post("/v1/events", json!({"a": 3})).expect(402);
}

#[test]
fn changes_count_and_erasures_neither_count_nor_refund() {
    let project = Project::with(quota(2));
    let (id, manager) = (project.record(json!({})), project.manager());
    project.change(&manager, &id, "labels", json!({"a": "1"})).ok();
    project.change(&manager, &id, "labels", json!({"a": "2"})).expect(402);
    project.erase(&id);
    project.evict();
    assert_eq!(project.used(), 2);
}

#[test]
fn the_count_survives_a_restart_whatever_was_logged_last() {
    let worker = Worker::start(json!({}));
    let project = worker.project(quota(3));
    project.send_all([json!({"a": 1}), json!({"a": 2})]);
    project.viewer(json!({}));
    worker.restart();
    assert_eq!(project.used(), 2);
    project.send(json!({"a": 3}));
    project.post("/v1/events", json!({"a": 4})).expect(402);
}

#[test]
fn the_count_starts_again_at_the_turn_of_the_utc_month() {
    let worker = Worker::start(json!({}));
    worker.freeze_clock();
    worker.set_clock("2099-12-31T23:59:59.999Z".parse().unwrap());
    let project = worker.project(quota(1));
    let usage = || project.get("/v1/usage").ok()["events"].clone();
    project.send(json!({"timestamp": "2100-01-15", "counted": "when it is received"}));
    project.post("/v1/events", json!({"a": 2})).expect(402);
    assert_eq!(usage(), json!({"used": 1, "limit": 1, "resets_at": "2100-01-01T00:00:00Z"}));

    worker.advance_clock(Duration::from_millis(1));
    assert_eq!(usage(), json!({"used": 0, "limit": 1, "resets_at": "2100-02-01T00:00:00Z"}));
    project.send(json!({"a": 2}));

    // An object may move to a machine whose clock is behind.
    worker.set_clock("2099-12-31T23:59:59.900Z".parse().unwrap());
    project.evict();
    project.post("/v1/events", json!({"a": 3})).expect(402);
}
