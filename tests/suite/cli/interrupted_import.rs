//! A large import that is killed halfway, into a project whose sink's receiver is down for a part of it.

use std::collections::BTreeSet;
use std::process::Stdio;

use edge_audit_tests::{Behavior, Project, Receiver, Worker, eventually, gzip, text};
use serde_json::json;

use super::{Folder, Outcome, cli};

const EVENTS: u64 = 200_000;

/// Each event's number, without the cost of parsing 200,000 of them in a debug build.
fn numbers_in(events: &str) -> impl Iterator<Item = u64> {
    events.split(r#""payload":{"n":"#).skip(1).map(|rest| rest.split(',').next().unwrap().parse().unwrap())
}

/// However slow the machine, this gives up only if nothing moves.
fn wait_until_it_reaches(what: &str, goal: u64, mut measure: impl FnMut() -> u64) {
    for step in 1..=20 {
        eventually(what, || measure() >= goal * step / 20);
    }
}

fn import_until(project: &Project, file: &str, stored: u64) {
    let mut importing = project.edge_audit().args(["import", file]).stdout(Stdio::null()).spawn().unwrap();
    wait_until_it_reaches("half is stored", stored, || project.used());
    importing.kill().unwrap();
    assert_eq!(importing.wait().unwrap().code(), None, "the import ended before it was killed");
}

#[test]
fn a_killed_import_of_200_000_events_arrives_once_in_the_log_and_whole_at_a_receiver_that_was_down() {
    let worker = Worker::current();
    let (project, receiver, folder) =
        (worker.project(json!({})), Receiver::start(Behavior::Accept), Folder::new());
    let manager = project.manager();
    let sink = text(&cli(&manager, &["sinks", "create", "webhook", &receiver.url]).json()["id"]);
    let delivery = || manager.get(&format!("/v1/projects/current/sinks/{sink}")).ok()["delivery"].clone();
    let lines: String =
        (0..EVENTS).map(|n| format!("{{\"n\":{n},\"action\":\"sample.{}\"}}\n", n % 7)).collect();
    let file = folder.file("events.ndjson.gz", gzip(lines));

    import_until(&project, &file, EVENTS / 2);
    assert!(project.used() < EVENTS);
    eventually("something is delivered", || delivery()["delivered"] != 0);
    receiver.set_behavior(Behavior::HangUp);
    assert_eq!(cli(&project, &["import", &file]).json()["events"], EVENTS);
    eventually("a delivery fails", || delivery()["failures"] != 0);

    receiver.set_behavior(Behavior::Accept);
    cli(&manager, &["sinks", "resume", &sink]).succeeded();
    wait_until_it_reaches("all is delivered", EVENTS, || delivery()["delivered"].as_u64().unwrap());
    let received: BTreeSet<_> =
        receiver.accepted().iter().flat_map(|delivery| numbers_in(&delivery.body)).collect();
    assert!(received.into_iter().eq(0..EVENTS), "the receiver lacks events");
    let export = cli(&project, &["export", "--order", "arrival"]);
    assert!(
        numbers_in(&export.succeeded().stdout).eq(0..EVENTS),
        "the log does not hold each event once, in order"
    );
    assert_eq!(folder.verify(&project).json()["events"], EVENTS);
}
