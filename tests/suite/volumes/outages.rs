//! Volumes that are down, lose their answers, or have lost their index.

use edge_audit_tests::{Fault, Service, Worker, eventually, ids};
use serde_json::json;

use super::{by_time, count_in_first_volume, event, own_worker, spread};

#[test]
fn a_read_that_needs_a_volume_that_is_down_gets_503_and_never_a_short_answer() {
    let (project, sent) = spread(&Worker::with_small_volumes(), 2000);
    let (manager, in_first) = (project.manager(), count_in_first_volume(&project, &sent));
    project.cut_off(Some(1), true);
    let of_an_event = ["", "/history", "/proof"].map(|rest| format!("/v1/events/{}{rest}", sent[0]));
    let lists =
        ["events?order=oldest", "events?filter=n:3", "events/histogram", "log"].map(|it| format!("/v1/{it}"));
    for path in lists.iter().chain(&of_an_event) {
        project.get(path).refused(503, "unavailable");
    }
    for path in ["/api/data/audit", "/api/data/audit/filters", "/apps/2/audits"] {
        project.get(path).expect(503);
    }
    let export = project.get("/v1/events/export?order=arrival");
    assert!(export.status == 503 || !export.whole, "{export}");
    manager.request("POST", "/v1/events/erase?actor_id=u3").send().refused(503, "unavailable");
    assert_eq!(ids(&project.page(&format!("order=arrival&starting_after={}", sent[1996]))), sent[1997..]);

    project.cut_off(Some(1), false);
    // The erasure has reached every volume but the one that was down.
    assert!(project.found("order=oldest") == by_time(&sent, |n| n < in_first || n % 10 != 3));
}

#[test]
fn writes_go_on_while_volumes_are_down_until_the_backlog_is_64_volumes_worth() {
    let project = Worker::with_small_volumes().project(json!({}));
    project.cut_off(None, true);
    let batch = json!(vec![json!({"ballast": "-".repeat(100 << 10)}); 10]);
    let mut sent = Vec::new();
    let refusal = (0..20).find_map(|_| {
        let reply = project.post("/v1/events/batch", batch.clone());
        if reply.status != 200 {
            return Some(reply);
        }
        sent.extend(ids(&reply.ok()));
        None
    });
    assert!(refusal.expect("a refusal").refused(503, "unavailable").header("Retry-After").is_some());
    assert!((160..=170).contains(&sent.len()), "{} events of 100 KiB", sent.len());
    assert!(project.used() == sent.len() as u64 && project.storage("backlog") >= project.used());

    project.cut_off(None, false);
    eventually("the backlog has been shipped", || project.storage("backlog") == 0);
    sent.push(project.send(json!({"a": 1})));
    assert_eq!(project.found("order=arrival"), sent);
}

#[test]
fn a_call_to_a_volume_that_fails_or_loses_its_answer_neither_drops_nor_doubles_an_event() {
    let worker = own_worker();
    let project = worker.project(json!({"allow_delete": true}));
    let mut sent = Vec::new();
    for fault in (1..=4).flat_map(|nth| [Fault::Nth(nth), Fault::NthAnswerLost(nth)]) {
        worker.fail(Service::Volume, fault);
        sent.extend(project.send_all((0..250).map(event)));
        project.erase(&sent.remove(sent.len() / 2));
        assert!(project.found("order=arrival&query=quick") == sent, "{fault:?}");
        assert!(!worker.heal(), "{fault:?} was never met");
    }
    project.assert_verifies();
}

#[test]
fn a_small_write_calls_the_head_once_and_no_volume() {
    let worker = own_worker();
    let (project, _) = spread(&worker, 2000);
    worker.freeze_clock();
    project.run_due_alarms();
    let write = || assert_eq!(worker.calls_during(|| drop(project.send(event(0)))).object, 1);
    assert_eq!(worker.volume_calls_during(write), 0);
    assert!(worker.volume_calls_during(|| drop(project.get("/v1/events/histogram").ok())) >= 4);
}

#[test]
fn an_index_that_was_deleted_or_damaged_is_rebuilt() {
    let (project, sent) = spread(&Worker::with_small_volumes(), 2000);
    project.erase(&sent[0]);
    let damages: [&[&str]; 8] = [
        &["DELETE FROM segments", "DELETE FROM pages", "DELETE FROM marks"],
        &["DELETE FROM pages"],
        &["UPDATE pages SET data = zeroblob(length(data))"],
        &["UPDATE pages SET data = substr(data, 1, length(data) / 2)"],
        &["UPDATE segments SET description = '{'"],
        &["DELETE FROM filter_pages"],
        &["UPDATE filter_pages SET data = zeroblob(length(data))"],
        &["UPDATE filter_groups SET description = '{'"],
    ];
    for statements in damages {
        project.wait_until_settled();
        for volume in project.objects().into_iter().skip(1) {
            assert!(!project.sql_in(volume, "SELECT 1 FROM pages", &[]).is_empty());
            statements.iter().for_each(|statement| drop(project.sql_in(volume, statement, &[])));
        }
        project.evict();
        let found = project.found("order=oldest&query=fox&actor_id=u0");
        assert!(found == by_time(&sent, |n| n > 0 && n % 10 == 0), "{statements:?}");
        assert_eq!(project.get("/v1/events/histogram?query=fox").ok()["total"], 999, "{statements:?}");
    }
}

#[test]
fn a_token_with_exclusions_is_minted_while_a_volume_is_down() {
    let (project, _) = spread(&Worker::with_small_volumes(), 2000);
    project.cut_off(Some(1), true);
    let mint = || project.post("/v1/viewer_tokens", json!({"exclude_actions": ["staff.*"]})).ok();
    assert_eq!(mint().get("warnings"), None);
    project.cut_off(Some(1), false);
    project.get("/v1/events?order=oldest").ok();
    assert!(mint()["warnings"].is_array());
}
