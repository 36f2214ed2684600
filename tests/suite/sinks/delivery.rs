//! Delivery: in order and at least once, whatever the receiver does.

use std::time::Duration;

use edge_audit_tests::{Behavior, DAY, Project, Receiver, Worker, eventually, text};
use jiff::Timestamp;
use serde_json::{Value, json};

use super::Sink;

fn events(count: usize) -> impl Iterator<Item = Value> {
    (0..count).map(|n| json!({"n": n, "even": n % 2 == 0}))
}

#[test]
fn a_sink_starts_now_or_at_the_start_and_delivers_in_order_and_in_batches() {
    let project = Project::fresh();
    let old = project.send_all(events(1500));
    let [from_now, from_start] =
        [json!({}), json!({"from": "start"})].map(|fields| Sink::create(&project, Behavior::Accept, fields));
    let new = project.send_all([json!({"a": 1}), json!({"a": 2, "timestamp": "2001-01-01"})]);
    assert_eq!(from_now.drained(), new);
    assert!(from_start.drained() == [old, new].concat());
    assert!(from_start.receiver.attempts().len() < 100);
    let delivery = from_start.delivery();
    assert!(delivery["delivered"] == 1502 && delivery["last_delivered_at"].is_string(), "{delivery}");
    assert_eq!(delivery["next_sequence"], project.log().len());
}

#[test]
fn a_sink_gets_only_what_its_filter_and_query_select() {
    let project = Project::fresh();
    let sink = Sink::create(
        &project,
        Behavior::Accept,
        json!({"filter": ["even:true"], "query": "n:2 OR n:3 OR n:1998"}),
    );
    let ids = project.send_all(events(2000));
    assert_eq!(sink.drained(), [ids[2].as_str(), &ids[1998]]);
}

#[test]
fn a_failing_receiver_loses_nothing_and_its_error_is_visible() {
    for (behavior, cause) in
        [(Behavior::Refuse(500), "500"), (Behavior::Refuse(400), "400"), (Behavior::HangUp, "")]
    {
        let project = Project::fresh();
        let sink = Sink::create(&project, behavior, json!({}));
        let mut ids = project.send_all(events(3));
        let delivery = sink.wait_for_failure();
        assert!(
            text(&delivery["last_error"]).contains(cause) && delivery["last_error_at"].is_string(),
            "{delivery}"
        );
        assert!(delivery["lag"].as_u64() >= Some(3) && delivery["delivered"] == 0, "{delivery}");

        ids.extend(project.send_all(events(2)));
        project.evict();
        sink.receiver.set_behavior(Behavior::Accept);
        sink.call("POST", "/resume").ok();
        assert_eq!(sink.drained(), ids);
        assert_eq!(sink.delivery()["failures"], 0);
    }
}

#[test]
fn retries_back_off_keep_their_message_id_and_never_stop() {
    let worker = Worker::current();
    worker.freeze_clock();
    let project = worker.project(json!({}));
    let sink = Sink::create(&project, Behavior::Refuse(503), json!({}));
    let id = project.send(json!({"a": 1}));
    let mut waits = Vec::new();
    for failures in 1..=12 {
        eventually("the next attempt fails", || {
            project.run_alarm();
            sink.delivery()["failures"] == failures
        });
        let next: Timestamp = text(&sink.delivery()["next_attempt_at"]).parse().unwrap();
        waits.push(next.as_millisecond() - worker.now().as_millisecond());
        if failures == 12 {
            sink.receiver.set_behavior(Behavior::Accept);
        }
        worker.set_clock(next);
    }
    assert_eq!(waits, [1, 2, 4, 8, 16, 32, 64, 128, 256, 300, 300, 300].map(|seconds| seconds * 1000));
    project.run_alarm();
    assert_eq!(sink.drained(), [id]);
    let attempts = sink.receiver.attempts();
    assert_eq!(attempts.len(), 13);
    assert!(
        attempts.iter().all(|attempt| attempt.headers["webhook-id"] == attempts[0].headers["webhook-id"])
    );
}

#[test]
fn a_stalled_receiver_holds_up_no_write_and_no_other_sink() {
    let project = Project::fresh();
    let [stalled, healthy] =
        [Behavior::Stall, Behavior::Accept].map(|behavior| Sink::create(&project, behavior, json!({})));
    let mut ids = vec![project.send(json!({"a": 1}))];
    eventually("the receiver has a request in hand", || !stalled.receiver.attempts().is_empty());
    ids.extend(project.send_all(events(3)));
    assert_eq!(healthy.drained(), ids);
    assert_eq!(stalled.delivery()["failures"], 0, "the other sink had to wait for this one's time-out");
    project.remove().ok();
}

#[test]
fn a_stream_of_admin_calls_does_not_put_a_delivery_off() {
    let project = Project::fresh();
    let [sink, other] = [(); 2].map(|()| Sink::create(&project, Behavior::Accept, json!({})));
    let id = project.send(json!({"a": 1}));
    eventually("the event is delivered while the alarm is set anew, again and again", || {
        other.call("POST", "/pause").ok();
        !sink.receiver.attempts().is_empty()
    });
    assert_eq!(sink.drained(), [id]);
}

#[test]
fn a_stalled_delivery_times_out_and_is_sent_again() {
    let worker = Worker::current();
    let project = worker.project(json!({}));
    let sink = Sink::create(&project, Behavior::Stall, json!({}));
    let id = project.send(json!({"a": 1}));
    assert!(sink.time_out()["last_error"].is_string());
    sink.receiver.set_behavior(Behavior::Accept);
    sink.call("POST", "/resume").ok();
    assert_eq!(sink.drained(), [id]);
}

#[test]
fn a_redirect_is_a_failure_and_is_not_followed() {
    let (project, elsewhere) = (Project::fresh(), Receiver::start(Behavior::Accept));
    let sink = Sink::create(&project, Behavior::Redirect(elsewhere.url.clone()), json!({}));
    project.send(json!({"a": 1}));
    assert!(text(&sink.wait_for_failure()["last_error"]).contains("307"));
    assert!(elsewhere.attempts().is_empty());
    project.remove().ok();
}

#[test]
fn a_paused_sink_waits_a_deleted_one_stops_and_neither_gets_what_was_erased() {
    let project = Project::with(json!({"allow_delete": true}));
    let [paused, deleted, witness] = [(); 3].map(|()| Sink::create(&project, Behavior::Accept, json!({})));
    assert_eq!(paused.call("POST", "/pause").ok()["paused"], true);
    deleted.call("DELETE", "").ok();
    let mut ids = project.send_all(events(3));
    assert_eq!(witness.drained(), ids);
    assert!(paused.receiver.attempts().is_empty() && deleted.receiver.attempts().is_empty());

    project.erase(&ids.remove(1));
    assert_eq!(paused.call("POST", "/resume").ok()["paused"], false);
    assert_eq!(paused.drained(), ids);
}

#[test]
fn what_retention_pruned_before_delivery_is_counted() {
    let worker = Worker::current();
    let project = worker.project(json!({"retention_days": 1}));
    let sink = Sink::create(&project, Behavior::Accept, json!({}));
    sink.call("POST", "/pause").ok();
    project.send_all(events(5));
    worker.advance_clock(3 * DAY);
    project.run_due_alarms();
    let id = project.send(json!({"a": 1}));
    sink.call("POST", "/resume").ok();
    assert_eq!(sink.drained(), [id]);
    assert_eq!(sink.delivery()["pruned"], 5);
}

#[test]
fn a_delivery_that_a_crash_cut_off_is_sent_again() {
    let worker = Worker::start(json!({"SINKS_ALLOW_LOOPBACK": "true"}));
    let project = worker.project(json!({}));
    let sink = Sink::create(&project, Behavior::Stall, json!({}));
    let ids = project.send_all(events(3));
    eventually("the receiver has a request in hand", || !sink.receiver.attempts().is_empty());
    worker.kill();
    sink.receiver.set_behavior(Behavior::Accept);
    worker.restart();
    worker.advance_clock(Duration::from_secs(3600));
    project.run_due_alarms();
    assert_eq!(sink.drained(), ids);
}
