//! `LOCAL_KEY`, the fixed key of a developer's machine.

use std::thread;

use edge_audit_tests::{Worker, column, items, text};
use serde_json::{Value, json};

const KEY: &str = "eak_local_my_own_app";

fn projects(worker: &Worker) -> Vec<Value> {
    items(&worker.admin().get("/v1/projects").ok())
}

fn project_path(worker: &Worker) -> String {
    format!("/v1/projects/{}", text(&projects(worker)[0]["id"]))
}

#[test]
fn concurrent_first_requests_make_one_project_with_one_key() {
    let worker = Worker::start(json!({"LOCAL_KEY": KEY}));
    thread::scope(|scope| {
        for n in 0..12 {
            let key = worker.client(KEY);
            scope.spawn(move || key.send(json!({"n": n})));
        }
    });
    assert_eq!(column(&projects(&worker), "/name"), ["local"]);
    assert_eq!(items(&worker.admin().get(&format!("{}/keys", project_path(&worker))).ok()).len(), 1);
    assert_eq!(worker.client(KEY).viewer(json!({})).events("").len(), 12);
}

#[test]
fn the_key_outlives_its_project_and_needs_no_admin_token() {
    let worker = Worker::start(json!({"LOCAL_KEY": KEY}));
    worker.client(KEY).send(json!({"a": 1}));
    worker.admin().delete(&format!("{}?confirm=local", project_path(&worker))).ok();
    assert_eq!(worker.client(KEY).found(""), [""; 0]);
    Worker::start(json!({"LOCAL_KEY": KEY, "ADMIN_TOKEN": null})).client(KEY).send(json!({"a": 1}));
}

#[test]
fn a_project_that_is_named_local_keeps_its_events_and_its_own_key() {
    let worker = Worker::start(json!({"LOCAL_KEY": KEY}));
    let project = worker.project(json!({"name": "local"}));
    let id = project.send(json!({"a": 1}));
    assert_eq!(worker.client(KEY).found(""), project.found(""));

    worker.restart_with(json!({"LOCAL_KEY": "eak_local_another_one"}));
    assert_eq!(worker.client("eak_local_another_one").found(""), [id]);
    worker.client(KEY).get("/v1/events").refused(401, "unauthorized").mentions(".dev.vars");
    assert_eq!(projects(&worker).len(), 1);
}

#[test]
fn a_revoked_local_key_stays_revoked() {
    let worker = Worker::start(json!({"LOCAL_KEY": KEY}));
    worker.client(KEY).send(json!({"a": 1}));
    let keys = format!("{}/keys", project_path(&worker));
    let id = text(&worker.admin().get(&keys).ok()["data"][0]["id"]);
    worker.admin().delete(&format!("{keys}/{id}")).ok();
    worker.client(KEY).get("/v1/events").refused(401, "unauthorized").mentions("another value");
}

#[test]
fn a_malformed_local_key_is_told_what_to_be() {
    let worker = Worker::start(json!({}));
    worker.client(KEY).get("/v1/events").refused(401, "unauthorized").mentions("LOCAL_KEY");
    for value in ["my-secret", "eak_local_short"] {
        worker.restart_with(json!({"LOCAL_KEY": value}));
        for sent in [value, KEY] {
            worker.client(sent).get("/v1/events").refused(503, "unavailable").mentions("must be eak_local_");
        }
    }
    assert_eq!(projects(&worker).len(), 0);
}

#[test]
fn a_deployed_collector_takes_no_local_key_even_one_that_it_has_stored() {
    let worker = Worker::start(json!({"LOCAL_KEY": KEY}));
    let is_refused_when_deployed = || {
        // A network whose jurisdictions fail is still no developer's machine.
        for offers in [json!(["eu"]), json!([])] {
            worker.shim("offerJurisdictions", json!({"offers": offers}));
            worker.client(KEY).get("/v1/events").refused(401, "unauthorized").mentions("developer's machine");
        }
    };
    is_refused_when_deployed();
    assert_eq!(projects(&worker).len(), 0);

    worker.shim("offerJurisdictions", json!({}));
    worker.client(KEY).send(json!({"a": 1}));
    is_refused_when_deployed();
}
