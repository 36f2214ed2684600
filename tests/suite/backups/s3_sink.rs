//! The sink of type `s3`.

use std::collections::BTreeSet;
use std::time::Duration;

use edge_audit_tests::{DAY, Project, Worker, column, eventually, text};
use serde_json::{Value, json};

use super::bucket::{ACCESS_KEY_ID, Bucket, Fate, Manner, SECRET};
use crate::cli::numbered;
use crate::compliance::shown_once;

#[test]
fn events_arrive_once_each_as_gzipped_ndjson_under_their_day() {
    let (worker, bucket) = (Worker::current(), Bucket::start());
    let (project, mut spec) = (worker.project(json!({})), bucket.spec());
    spec["type"] = json!("s3");
    let sink = text(&worker.admin().post(&project.path("/sinks"), spec).ok()["id"]);
    let path = project.path(&format!("/sinks/{sink}"));
    let wait_until = |holds: fn(&Value) -> bool| {
        shown_once(&project, &path, Duration::from_secs(61), |status| holds(&status["delivery"]))
    };
    let mut sent = Vec::new();
    for manner in [Manner::Denying, Manner::Unheard] {
        bucket.state().manner = manner;
        sent.extend(project.send_all(numbered(600)));
        let status = wait_until(|delivery| delivery["failures"] != 0);
        let shown = [status.to_string(), json!(project.log()).to_string()].concat();
        assert!(!shown.contains(SECRET) && !shown.contains(ACCESS_KEY_ID));
        worker.advance_clock(DAY);
        sent.extend(project.send_all(numbered(5)));
        bucket.state().manner = Manner::Working;
        wait_until(|delivery| delivery["lag"] == 0);
    }

    let mut arrived = Vec::new();
    for (name, bytes) in &bucket.state().files {
        for event in super::gunzip(bytes).lines().map(|line| line.parse::<Value>().unwrap()) {
            let day = &text(&event["received_at"])[..10];
            assert!(
                name.starts_with(&format!("day={day}/{sink}-")) && name.ends_with(".ndjson.gz"),
                "{name}"
            );
            arrived.push(event);
        }
    }
    arrived.sort_by_key(|event| event["sequence"].as_u64());
    assert_eq!(column(&arrived, "/id"), sent);
}

#[test]
fn an_s3_sink_needs_its_credentials_and_no_other_takes_them() {
    let (project, url) = (Project::fresh(), Bucket::start().url);
    let create = |body| project.worker.admin().post(&project.path("/sinks"), body);
    create(json!({"type": "s3", "url": url, "secret": SECRET})).invalid("access_key_id");
    create(json!({"type": "s3", "url": url, "access_key_id": ACCESS_KEY_ID})).invalid("secret");
    create(json!({"type": "webhook", "url": url, "access_key_id": ACCESS_KEY_ID})).invalid("access_key_id");
}

/// A bucket that replaces no file, and the path of a sink that writes to it. Its first PUT meets this fate.
fn sink_on_a_locked_bucket(project: &Project, fate: Fate) -> (Bucket, String) {
    let bucket = Bucket::start();
    bucket.state().manner = Manner::Locked;
    bucket.next("PUT", "day=", fate);
    let mut spec = bucket.spec();
    spec["type"] = json!("s3");
    let sink = text(&project.worker.admin().post(&project.path("/sinks"), spec).ok()["id"]);
    (bucket, project.path(&format!("/sinks/{sink}")))
}

/// Waits until the sink has caught up, and checks that each event is in some file.
#[track_caller]
fn assert_all_arrive(project: &Project, sink_path: &str, bucket: &Bucket, sent: Vec<String>) {
    let status = shown_once(project, sink_path, Duration::from_secs(61), |it| it["delivery"]["lag"] == 0);
    assert_eq!(status["delivery"]["failures"], 0);
    let events: Vec<Value> = bucket.text().lines().map(|line| line.parse().unwrap()).collect();
    assert_eq!(BTreeSet::from_iter(column(&events, "/id")), BTreeSet::from_iter(sent));
}

#[test]
fn a_locked_bucket_that_loses_an_answer_does_not_stall_the_sink() {
    let project = Project::fresh();
    let (bucket, path) = sink_on_a_locked_bucket(&project, Fate::Unheard);
    let mut sent = project.send_all(numbered(5));
    eventually("the bucket has a file", || !bucket.state().files.is_empty());
    sent.extend(project.send_all(numbered(5)));
    assert_all_arrive(&project, &path, &bucket, sent);
}

#[test]
fn a_file_that_a_locked_bucket_took_during_a_crash_does_not_stand_for_later_events() {
    let worker = Worker::start(json!({"SINKS_ALLOW_LOOPBACK": "true"}));
    let project = worker.project(json!({}));
    let (bucket, path) = sink_on_a_locked_bucket(&project, Fate::Slow);
    let mut sent = project.send_all(numbered(5));
    eventually("the bucket has a request in hand", || !bucket.state().late.is_empty());
    // A retry that took these in too, under the first file's name, would be refused as a repeat.
    sent.extend(project.send_all(numbered(5)));
    let now = worker.now();
    worker.kill();
    bucket.state().serve_late(0, now);
    assert_eq!(bucket.text().lines().count(), 5);

    worker.restart();
    sent.extend(project.send_all(numbered(5)));
    assert_all_arrive(&project, &path, &bucket, sent);
}
