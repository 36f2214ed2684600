//! Every way to read gives the whole answer. The scan budget is far below the size of the log.

use edge_audit_tests::{Behavior, Project, Worker, column, encode, ids, items, text};
use serde_json::{Value, json};

use super::{by_time, event, minute, spread};
use crate::integrity::verifier::{Checkpoint, proved};
use crate::sinks::Sink;

const EVENTS: usize = 3000;

fn log() -> (Project, Vec<String>) {
    spread(&Worker::with_small_volumes(), EVENTS)
}

type Wanted = fn(usize) -> bool;

const SELECTIONS: [(&str, Wanted); 9] = [
    ("", |_| true),
    ("&query=fox", |n| n % 2 == 0),
    ("&query=\"brown quick\"", |n| n % 2 == 1),
    ("&query=\"fox quick\"", |_| false),
    ("&query=invo*", |n| n % 3 == 2),
    ("&query=brown -dog", |n| n % 2 == 0),
    ("&filter=action:user.login", |n| n % 3 == 0),
    ("&filter=n:1500", |n| n == 1500),
    ("&tenant=t1&actor_id=u3", |n| n % 20 == 13),
];

fn list(value: &Value) -> Vec<Value> {
    value.as_array().unwrap().clone()
}

#[test]
fn pages_of_every_selection_hold_each_match_once_and_in_order() {
    let (project, sent) = &log();
    for (selection, is_wanted) in SELECTIONS {
        assert!(
            project.found(&format!("order=oldest{selection}")) == by_time(sent, is_wanted),
            "{selection}"
        );
    }
    assert!(project.found("order=arrival") == *sent);
    let tenant = project.viewer(json!({"tenant": "t2"}));
    assert!(tenant.found("").into_iter().rev().eq(by_time(sent, |n| n % 4 == 2)));
}

#[test]
fn an_event_of_any_volume_is_a_cursor_in_both_directions() {
    let (project, sent) = &log();
    for (order, all) in [("oldest", &by_time(sent, |_| true)), ("arrival", sent)] {
        for at in (50..EVENTS - 50).step_by(290) {
            let page = |side| ids(&project.page(&format!("order={order}&limit=50&{side}={}", all[at])));
            assert_eq!(page("starting_after"), all[at + 1..at + 51]);
            assert_eq!(page("ending_before"), all[at - 50..at]);
        }
    }
}

#[test]
fn histograms_count_every_match_with_no_scan() {
    let (project, _) = &log();
    for (selection, is_wanted) in SELECTIONS {
        let histogram = project.get(&format!("/v1/events/histogram?buckets=20{selection}")).ok();
        let wanted: Vec<_> = (0..EVENTS).filter(|&n| is_wanted(n)).collect();
        assert_eq!(histogram["total"], wanted.len(), "{selection}");
        for bar in items(&histogram) {
            let second = |side: &str| text(&bar[side]).parse::<jiff::Timestamp>().unwrap().as_second();
            let times = second("start")..second("end");
            let within = wanted.iter().filter(|&&n| times.contains(&(1_600_000_000 + 60 * minute(n) as i64)));
            assert_eq!(bar["count"], within.count(), "{selection}");
        }
    }
}

#[test]
fn an_export_and_a_feed_start_in_any_volume_and_reach_the_tail() {
    let (project, sent) = &log();
    let export = project.get("/v1/events/export?order=arrival");
    let lines: Vec<Value> = export.expect(200).text().lines().map(|line| line.parse().unwrap()).collect();
    assert!(column(&lines, "/id") == *sent);
    assert!(project.feed(&format!("starting_after={}", sent[99])).ids(EVENTS - 100) == sent[100..]);
    let of_tenant: Vec<_> = sent.iter().skip(3).step_by(4).cloned().collect();
    assert!(project.feed("after=0&tenant=t3").ids(of_tenant.len()) == of_tenant);
}

#[test]
fn a_sink_that_was_paused_catches_up_from_volumes() {
    let project = Worker::with_small_volumes().project(json!({}));
    let sink = Sink::create(&project, Behavior::Accept, json!({}));
    sink.call("POST", "/pause").ok();
    let sent = project.send_all((0..1500).map(event));
    project.run_due_alarms();
    assert!(project.storage("volumes") >= 3);
    sink.call("POST", "/resume").ok();
    assert!(sink.drained() == sent);
}

#[test]
fn graymetas_totals_deep_pages_and_catalogue_cover_every_volume() {
    let (project, sent) = &log();
    let page = |query: &str| {
        let page = project.get(&format!("/api/data/audit?count=50&{query}")).ok();
        (column(&list(&page["audit_events"]), "/id"), page["total"].as_u64().unwrap() as usize)
    };
    let plain = |ids: &[String]| ids.iter().map(|id| id.replace('-', "")).collect::<Vec<_>>();
    assert_eq!(page("page=17"), (plain(&by_time(sent, |_| true)[850..900]), EVENTS));
    assert_eq!(page("page=55"), (plain(&by_time(sent, |_| true)[2750..2800]), EVENTS));
    assert_eq!(page("page=5&user_id=u4"), (plain(&by_time(sent, |n| n % 10 == 4)[250..]), 300));
    assert_eq!(page("page=55&order=user_id"), (plain(&by_time(sent, |n| n % 10 == 9)[50..100]), EVENTS));
    let kinds = json!([{"name": "App", "action_keys": ["invoice.paid", "user.login", "user.logout"]}]);
    assert_eq!(project.get("/api/data/audit/filters").ok()["target_kinds"], kinds);
}

#[test]
fn trivials_versions_count_the_audits_of_every_volume() {
    let (project, _) = &log();
    let index = project.get("/apps/2/audits?per_page=10&page=31").ok();
    assert_eq!(index["total_pages"], 60);
    let mut numbers: Vec<_> = (2..EVENTS).step_by(5).collect();
    numbers.sort_by_key(|&n| std::cmp::Reverse(minute(n)));
    let versions: Vec<_> = numbers[300..310].iter().map(|n| (n / 5 + 1).to_string()).collect();
    assert_eq!(column(&list(&index["audits"]), "/version"), versions);
}

#[test]
fn proofs_hold_from_every_size_and_for_events_of_every_volume() {
    let project = Worker::with_small_volumes().project(json!({}));
    let (mut saved, mut sent) = (Vec::new(), Vec::new());
    for count in [1, 254, 257, 13, 700, 300, 2] {
        sent.extend(project.send_all((0..count).map(event)));
        saved.push(Checkpoint::fetch(&project));
    }
    project.run_due_alarms();
    assert!(project.storage("volumes") >= 3);
    saved.iter().for_each(|checkpoint| checkpoint.assert_still_holds(&project));
    sent.iter().step_by(41).for_each(|id| drop(proved(&project, id, "")));
    project.assert_verifies();
}

#[test]
fn a_change_reaches_an_old_volume_and_moves_its_event_outside_that_volumes_times() {
    let project = Worker::with_small_volumes().project(json!({"allow_update": true}));
    let (id, manager) = (project.record(json!({"stage": "draft"})), project.manager());
    project.send_all((0..1200).map(event));
    assert_eq!(project.search("draft"), [&*id]);
    project.change(&manager, &id, "labels", json!({"stage": "final"})).ok();
    let operation = json!({"type": "publish", "id": "op1", "time": "2024-05-05T00:00:00Z"});
    project.change(&manager, &id, "operation", operation).ok();
    for _ in 0..2 {
        assert_eq!(ids(&project.page("limit=1")), [&*id]);
        assert_eq!(project.found(&format!("start_date=2024-01-01&query={}", encode("final"))), [&*id]);
        assert!(project.search("draft").is_empty() && project.found("end_date=2020-02-01").is_empty());
        let history = items(&project.get(&format!("/v1/events/{id}/history")).ok());
        assert_eq!(column(&history, "/payload/labels/stage"), ["draft", "final", "final"]);
        project.send_all((0..600).map(event));
        project.evict();
    }
    project.assert_verifies();
}
