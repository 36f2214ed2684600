//! The routes that create, show, pause and delete sinks.

use edge_audit_tests::{Behavior, Project, Receiver, Worker, ids, text};
use serde_json::json;

use super::Sink;

#[test]
fn a_sink_is_shown_with_its_delivery_state_and_never_again_with_its_secret() {
    let project = Project::fresh();
    let sink = Sink::create(
        &project,
        Behavior::Accept,
        json!({"name": "siem", "query": "login", "filter": ["a:1"]}),
    );
    let secret = text(&sink.created["secret"]);
    assert!(secret.starts_with("whsec_"));
    assert!(sink.drained().is_empty());

    let shown = sink.call("GET", "").ok();
    let expected = json!({
        "id": sink.created["id"], "object": "sink", "type": "webhook", "name": "siem", "url": sink.receiver.url,
        "query": "login", "filter": ["a:1"], "paused": false, "created_at": text(&shown["created_at"]),
        "delivery": {
            "next_sequence": shown["delivery"]["next_sequence"].as_u64().unwrap(), "lag": 0, "delivered": 0, "pruned": 0,
            "failures": 0, "last_error": null, "last_error_at": null, "last_delivered_at": null, "next_attempt_at": null,
        },
    });
    assert_eq!(shown, expected);
    assert_eq!(project.worker.admin().get(&project.path("/sinks")).ok()["data"], json!([expected]));
    let log = project.get("/v1/log");
    assert!(!log.mentions(&text(&shown["id"])).text().contains(&secret[6..]));
}

#[test]
fn a_manage_key_reaches_its_own_projects_sinks_as_current() {
    let project = Project::fresh();
    let (manager, receiver) = (project.manager(), Receiver::start(Behavior::Accept));
    let created =
        manager.post("/v1/projects/current/sinks", json!({"type": "webhook", "url": receiver.url})).ok();
    assert_eq!(ids(&manager.get(&project.path("/sinks")).ok()), [text(&created["id"])]);
    let path = format!("/v1/projects/current/sinks/{}", text(&created["id"]));
    Project::fresh().manager().delete(&path).refused(404, "not_found");
    assert_eq!(manager.delete(&path).ok(), json!({"id": created["id"], "object": "sink", "deleted": true}));
    manager.get(&path).refused(404, "not_found");
}

#[test]
fn a_bad_field_is_named() {
    let (project, receiver) = (Project::fresh(), Receiver::start(Behavior::Accept));
    let bad = [
        ("type", json!("pigeon"), "type"),
        ("type", json!("splunk"), "secret"),
        ("type", json!("datadog"), "secret"),
        ("url", json!("not a url"), "url"),
        ("from", json!("yesterday"), "from"),
        ("query", json!("term ".repeat(33)), "query"),
        ("filter", json!(["no colon"]), "filter"),
        ("secret", json!("line\nbreak"), "secret"),
        ("colour", json!("red"), "colour"),
    ];
    for (name, value, named) in bad {
        let mut fields = json!({"type": "webhook", "url": receiver.url});
        fields[name] = value;
        project
            .worker
            .admin()
            .post(&project.path("/sinks"), fields)
            .refused(422, "validation_error")
            .mentions(named);
    }
}

#[test]
fn a_project_may_have_ten_sinks() {
    let project = Project::fresh();
    let sinks: Vec<Sink> = (0..10).map(|_| Sink::create(&project, Behavior::Accept, json!({}))).collect();
    let eleventh = json!({"type": "webhook", "url": sinks[0].receiver.url});
    project
        .worker
        .admin()
        .post(&project.path("/sinks"), eleventh)
        .refused(422, "validation_error")
        .mentions("10");
    let id = project.send(json!({"a": 1}));
    assert!(sinks.iter().all(|sink| sink.drained() == [id.as_str()]));
}

#[test]
fn an_idempotency_key_creates_one_sink() {
    let (project, receiver) = (Project::fresh(), Receiver::start(Behavior::Accept));
    let admin = project.worker.admin();
    let create = |name: &str| {
        let fields = json!({"type": "webhook", "url": receiver.url, "name": name});
        admin.request("POST", &project.path("/sinks")).header("Idempotency-Key", "k").json(fields).send()
    };
    let (first, again) = (create("once").ok(), create("once").ok());
    assert_eq!((&again["id"], &again["secret"]), (&first["id"], &first["secret"]));
    create("twice").refused(422, "validation_error");
    assert_eq!(ids(&admin.get(&project.path("/sinks")).ok()).len(), 1);
}

#[test]
fn loopback_is_refused_unless_the_deployment_allows_it() {
    let worker = Worker::start(json!({}));
    let (project, receiver) = (worker.project(json!({})), Receiver::start(Behavior::Accept));
    worker
        .admin()
        .post(&project.path("/sinks"), json!({"type": "webhook", "url": receiver.url}))
        .invalid("url");
}
