//! A deployment whose secrets are missing, short or changed.

use edge_audit_tests::Worker;
use serde_json::json;

#[test]
fn without_a_good_admin_token_the_admin_routes_say_so_and_keys_go_on() {
    let worker = Worker::start(json!({}));
    let project = worker.project(json!({}));
    for token in [json!(null), json!("short")] {
        worker.restart_with(json!({"ADMIN_TOKEN": token}));
        let reply = worker.client("short").get("/v1/projects");
        assert!(reply.refused(503, "unavailable").mentions("ADMIN_TOKEN").header("Retry-After").is_some());
        project.send(json!({"a": 1}));
    }
}

#[test]
fn without_a_signing_key_what_needs_a_signature_says_so() {
    let worker = Worker::start(json!({}));
    let project = worker.project(json!({}));
    let viewer = project.viewer(json!({}));
    worker.restart_with(json!({"SIGNING_KEY": null}));
    let id = project.send(json!({"a": 1}));
    let replies = [
        project.get("/v1/checkpoint"),
        project.get("/v1/checkpoint/key"),
        project.get(&format!("/v1/events/{id}/proof")),
        project.post("/v1/viewer_tokens", json!({})),
        viewer.get("/v1/events"),
    ];
    for reply in replies {
        reply.refused(503, "unavailable").mentions("SIGNING_KEY");
    }
}

#[test]
fn a_new_signing_key_ends_viewer_tokens_and_leaves_keys_and_events() {
    let worker = Worker::start(json!({}));
    let project = worker.project(json!({}));
    let id = project.send(json!({"a": 1}));
    let (viewer, verifier) = (project.viewer(json!({})), project.get("/v1/checkpoint/key"));
    worker.restart_with(json!({"SIGNING_KEY": "another-signing-key-for-tests-0123456789"}));
    viewer.get("/v1/events").refused(401, "unauthorized");
    assert_eq!(project.found(""), [id]);
    assert_ne!(project.get("/v1/checkpoint/key").expect(200).text(), verifier.text());
}
