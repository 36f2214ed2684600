//! What every answer has in common, and the answers to requests that fit no route.

use std::collections::HashSet;

use edge_audit_tests::{Project, Worker};

#[test]
fn every_answer_has_its_own_request_id() {
    let project = Project::fresh();
    let paths = [
        "/health",
        "/openapi.json",
        "/v1/events",
        "/v1/events",
        "/v1/events/export",
        "/v1/checkpoint",
        "/v1/x",
    ];
    let request_id = |path| project.get(path).header("Request-Id").expect(path).to_owned();
    assert_eq!(HashSet::from(paths.map(request_id)).len(), paths.len());
}

#[test]
fn health_and_the_openapi_document_need_no_credential() {
    let anonymous = Worker::current().anonymous();
    anonymous.get("/health").ok();
    let document = anonymous.get("/openapi.json").ok();
    assert!(document["openapi"].as_str().unwrap().starts_with("3.1"));
    assert!(document["paths"]["/v1/events"]["post"].is_object());
}

#[test]
fn an_unknown_path_is_not_found() {
    let project = Project::fresh();
    for path in
        ["/v1/event", "/v1/events/not-an-id", "/v1/events/%ff", "/v1/events/%00/proof", "/v1/events/a/b/c"]
    {
        project.get(path).refused(404, "not_found");
    }
}

#[test]
fn a_wrong_method_is_told_the_right_ones() {
    let project = Project::fresh();
    let allowed = |method, path| {
        let reply = project.request(method, path).send();
        reply.refused(405, "method_not_allowed").header("Allow").expect("Allow").to_owned()
    };
    let on_events = allowed("PUT", "/v1/events");
    assert!(on_events.contains("GET") && on_events.contains("POST") && !on_events.contains("PUT"));
    assert!(allowed("GET", "/v1/events/batch").contains("POST"));
    assert!(allowed("DELETE", "/v1/usage").contains("GET"));
}

#[test]
fn answers_are_not_for_shared_caches_or_for_sniffing() {
    let reply = Project::fresh().get("/v1/events");
    assert!(reply.header("Content-Type").unwrap().starts_with("application/json"));
    assert_eq!(reply.header("X-Content-Type-Options"), Some("nosniff"));
    assert!(reply.header("Cache-Control").is_some_and(|rule| rule.contains("no-store")));
}
