//! What a receiver can ask of a sink, and what a failure is called.

use edge_audit_tests::{Behavior, Project, Worker, eventually, text};
use jiff::{SignedDuration, Timestamp};
use serde_json::json;

use super::Sink;

#[test]
fn a_webhook_that_is_gone_is_paused_and_loses_nothing() {
    let project = Project::fresh();
    let sink = Sink::create(&project, Behavior::Refuse(410), json!({}));
    let mut ids = vec![project.send(json!({"a": 1}))];
    let delivery = sink.wait_for_failure();
    assert!(text(&delivery["last_error"]).contains("410") && delivery["next_attempt_at"].is_null());
    assert_eq!(sink.call("GET", "").ok()["paused"], true);
    assert!(text(&project.log().last().unwrap()["content"]).contains("sink.paused"));

    let witness = Sink::create(&project, Behavior::Accept, json!({}));
    ids.push(project.send(json!({"a": 2})));
    witness.drained();
    assert_eq!(sink.receiver.attempts().len(), 1);
    sink.receiver.set_behavior(Behavior::Accept);
    sink.call("POST", "/resume").ok();
    assert_eq!(sink.drained(), ids);
    project.assert_verifies();
}

#[test]
fn retry_after_is_honoured_as_seconds_or_as_a_date_up_to_a_day() {
    let worker = Worker::current();
    worker.freeze_clock();
    let in_an_hour = worker.now() + SignedDuration::from_hours(1);
    let date = in_an_hour.strftime("%a, %d %b %Y %T GMT").to_string();
    for (status, header, seconds) in [
        (429, "900", 900),
        (503, &date, 3600),
        (503, "soon", 1),
        (429, "0", 1),
        (429, &"9".repeat(30), 86_400),
    ] {
        let project = worker.project(json!({}));
        let sink = Sink::create(&project, Behavior::Defer(status, header.into()), json!({}));
        project.send(json!({"a": 1}));
        eventually("the delivery fails", || {
            project.run_alarm();
            sink.delivery()["failures"] == 1
        });
        let next: Timestamp = text(&sink.delivery()["next_attempt_at"]).parse().unwrap();
        assert_eq!(next.duration_since(worker.now()).as_secs(), seconds, "{header}");
        project.remove().ok();
    }
}

#[test]
fn a_receiver_has_thirty_seconds() {
    let worker = Worker::current();
    let project = worker.project(json!({}));
    let sink = Sink::create(&project, Behavior::Stall, json!({}));
    project.send(json!({"a": 1}));
    assert!(text(&sink.time_out()["last_error"]).contains("within 30 seconds"));
    project.remove().ok();
}

#[test]
fn an_untrusted_certificate_is_explained_and_only_a_webhook_can_be_gone() {
    for (status, cause) in [(526, "Splunk's default certificate is self-signed"), (410, "410")] {
        let project = Project::fresh();
        let sink =
            Sink::create(&project, Behavior::Refuse(status), json!({"type": "splunk", "secret": "token"}));
        project.send(json!({"a": 1}));
        assert!(text(&sink.wait_for_failure()["last_error"]).contains(cause));
        assert_eq!(sink.call("GET", "").ok()["paused"], false);
        project.remove().ok();
    }
}

#[test]
fn a_batch_that_is_too_large_for_the_receiver_is_sent_in_smaller_ones() {
    let project = Project::fresh();
    let sink = Sink::create(&project, Behavior::AcceptUpTo(64 << 10), json!({}));
    let ids = project.send_all((0..300).map(|n| json!({"n": n, "ballast": "-".repeat(300)})));
    assert!(sink.drained() == ids);
    assert!(sink.receiver.attempts().iter().any(|attempt| !attempt.accepted), "no batch was too large");
    assert_eq!(sink.delivery()["failures"], 0);
}

#[test]
fn an_event_that_is_too_large_for_the_receiver_is_named_and_never_skipped() {
    let project = Project::fresh();
    let sink = Sink::create(&project, Behavior::AcceptUpTo(64 << 10), json!({}));
    let ids = project.send_all([json!({"n": 0}), json!({"ballast": "-".repeat(80 << 10)}), json!({"n": 2})]);
    eventually("the error names the large event", || {
        sink.delivery()["last_error"].as_str().is_some_and(|error| error.contains(&ids[1]))
    });
    let delivery = sink.delivery();
    assert!(text(&delivery["last_error"]).contains("413") && delivery["delivered"] == 1, "{delivery}");

    sink.receiver.set_behavior(Behavior::Accept);
    sink.call("POST", "/resume").ok();
    assert_eq!(sink.drained(), ids);
}

#[test]
fn splunks_codes_are_explained_and_its_own_text_is_never_shown() {
    for (code, its_text, cause) in [
        (7, "Incorrect index", "index"),
        (10, "Data channel is missing", "acknowledgement"),
        (999, "A text that the receiver chose", "400"),
    ] {
        let project = Project::fresh();
        let refusal = Behavior::RefuseWithBody(400, json!({"text": its_text, "code": code}).to_string());
        let sink = Sink::create(&project, refusal, json!({"type": "splunk", "secret": "token"}));
        project.send(json!({"a": 1}));
        let error = text(&sink.wait_for_failure()["last_error"]);
        assert!(error.contains(cause) && !error.contains(its_text), "code {code}: {error}");
        project.remove().ok();
    }
}
