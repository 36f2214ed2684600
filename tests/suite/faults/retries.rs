//! Calls to an object that the runtime says are worth another try.

use std::collections::BTreeSet;
use std::sync::Mutex;

use edge_audit_tests::{Fault, Project, Service, Worker, items, run, serve};
use serde_json::json;

#[test]
fn a_call_that_is_safe_to_repeat_is_tried_three_times_and_any_other_once() {
    let worker = Worker::current();
    let project = worker.project(json!({}));
    worker.fail(Service::Object, Fault::Down);
    let read = worker.calls_during(|| assert_eq!(project.get("/v1/events").status, 503));
    let write = worker.calls_during(|| assert_eq!(project.post("/v1/events", json!({"a": 1})).status, 503));
    assert_eq!((read.object, write.object), (3, 1));
    worker.heal();
    worker.fail(Service::Object, Fault::Nth(1));
    project.get("/v1/events").ok();
}

#[test]
fn a_call_whose_answer_was_lost_notes_its_token_or_export_once() {
    let project = Project::fresh();
    project.worker.fail(Service::Object, Fault::NthAnswerLost(1));
    project.post("/v1/viewer_tokens", json!({})).ok();
    project.worker.fail(Service::Object, Fault::NthAnswerLost(1));
    project.get("/v1/events/export").expect(200);
    let noted = |act: &str| project.log().iter().filter(|entry| entry.to_string().contains(act)).count();
    assert_eq!([noted("viewer_token.created"), noted("export.started")], [1, 1]);
    project.get("/v1/events/export").expect(200);
    assert_eq!(noted("export.started"), 2);
}

#[test]
fn the_command_creates_once_when_an_answer_is_lost() {
    let project = Project::fresh();
    let (collector, seen) = (project.worker.url(), Mutex::new(BTreeSet::new()));
    // The first request of each kind is carried out, and then answered with 503.
    let relay = serve(move |request| {
        if !seen.lock().unwrap().insert(request.path.clone()) {
            return request.forward(&collector);
        }
        let sent = ureq::post(format!("{collector}{}", request.path));
        let headers = request
            .headers
            .iter()
            .filter(|(name, _)| ["authorization", "idempotency-key"].contains(&&***name));
        headers.fold(sent, |sent, (name, value)| sent.header(name, value)).send(&request.body).unwrap();
        request.answer("503 Lost", "");
    });
    let (admin, sink) = (project.worker.admin(), "https://hooks.example.com/a");
    for (arguments, list, count) in [
        (&["projects", "create", "Second"][..], "/v1/projects".to_owned(), 2),
        (&["keys", "create"], project.path("/keys"), 2),
        (&["sinks", "create", "webhook", sink], project.path("/sinks"), 1),
        (&["holds", "place", "Case 7"], project.path("/holds"), 1),
    ] {
        run(project.edge_audit_as_admin().env("EDGE_AUDIT_URL", &relay).args(arguments), "").succeeded();
        assert_eq!(items(&admin.get(&list).ok()).len(), count, "{arguments:?}");
    }
}
