//! Legal holds.

use edge_audit_tests::{DAY, Project, Worker, ids, text};
use serde_json::{Value, json};

use super::{after, notes};
use crate::cli::{Outcome, as_admin};

fn changeable() -> Project {
    Project::with(json!({"allow_update": true, "allow_delete": true}))
}

fn place(project: &Project, parameters: &str, body: Value) -> String {
    text(&project.worker.admin().post(&project.path(&format!("/holds{parameters}")), body).ok()["id"])
}

fn release(project: &Project, hold: &str) {
    project.worker.admin().delete(&project.path(&format!("/holds/{hold}"))).ok();
}

#[test]
fn a_hold_is_placed_listed_and_released_and_the_log_notes_both() {
    let (project, admin) = (changeable(), Worker::current().admin());
    project.send(json!({"actor_id": "ada", "case": 7}));
    let (manager, body) = (project.manager(), json!({"reason": "Case 7", "filter": ["case:7"]}));
    let request = || manager.request("POST", "/v1/projects/current/holds?actor_id=ada").json(body.clone());
    let hold = request().header("Idempotency-Key", "one").send().ok();
    assert_eq!(request().header("Idempotency-Key", "one").send().ok(), hold);
    let expected = json!({
        "object": "hold", "id": hold["id"], "reason": "Case 7", "key_id": manager.id, "created_at": hold["created_at"],
        "selection": {"actor_id": "ada", "filter": {"case": "7"}},
    });
    assert_eq!(hold, expected);

    project.evict();
    assert_eq!(admin.get(&project.path("/holds")).ok()["data"], json!([hold]));
    release(&project, &text(&hold["id"]));
    assert_eq!(ids(&admin.get(&project.path("/holds")).ok()), [""; 0]);
    admin.delete(&project.path(&format!("/holds/{}", text(&hold["id"])))).refused(404, "not_found");
    request().header("Idempotency-Key", "one").send().mentions("released");

    let noted = json!({"id": hold["id"], "reason": "Case 7", "whole_log": false});
    assert_eq!(
        notes(&project, "hold.placed"),
        [json!({"act": "hold.placed", "key_id": manager.id, "hold": noted})]
    );
    assert_eq!(
        notes(&project, "hold.released"),
        [json!({"act": "hold.released", "key_id": "admin", "hold": noted})]
    );
}

#[test]
fn a_doubtful_hold_is_refused_or_warned_of() {
    let (project, admin) = (changeable(), Worker::current().admin());
    let post = |parameters: &str, body| admin.post(&project.path(&format!("/holds{parameters}")), body);
    post("", json!({})).invalid("reason");
    post("", json!({"reason": " "})).invalid("reason");
    post("?actor_id=", json!({"reason": "a"})).invalid("actor_id");
    post("", json!({"reason": "a", "where": ""})).invalid("where");
    post("?actor=ada", json!({"reason": "a"})).invalid("actor");
    post("", json!({"reason": "a", "where": "(a"})).invalid("where");
    post("?query=a", json!({"reason": "a", "query": "b"})).invalid("query");
    post("", json!({"reason": "a", "tenant": "acme"})).refused(422, "validation_error").mentions("tenant");
    assert_eq!(ids(&admin.get(&project.path("/holds")).ok()), [""; 0]);
    post("?tenant=acne", json!({"reason": "a"})).expect(200).mentions("No event matches");
}

#[test]
fn no_dialect_erases_or_changes_a_held_event() {
    let project = changeable();
    let (manager, record) = (project.manager(), project.record(json!({"case": "7"})));
    let entry = json!({"audit_entry": {"auditee_href": "/api/servers/1", "summary": "Booted"}});
    let entry = project.post("/api/audit_entries", entry).expect(201).header("Location").unwrap().to_owned();
    let free = project.record(json!({"case": "8"}));
    let hold =
        place(&project, "", json!({"reason": "secret case", "where": "labels.case:7 OR summary:Booted"}));

    let attempts = || {
        [
            project.change(&manager, &record, "labels", json!({"case": "9"})),
            project.request("PUT", &entry).json(json!({"audit_entry": {"summary": "New"}})).send(),
            project.post(&format!("{entry}/append"), json!({"detail": "more"})),
            manager.post("/v1/events/erase?target_id=p1&dry_run=true", json!({})),
            manager.delete(&format!("/api/v1alpha1/projects/{}/records/{record}", project.id)),
            manager.delete(&format!("/v1/events/{record}")),
            manager.post("/v1/events/erase?target_id=p1", json!({})),
            project.remove(),
        ]
    };
    let before = project.log();
    for reply in attempts() {
        assert!(!reply.expect(409).mentions(&hold).text().contains("secret case"));
    }
    assert_eq!(project.log(), before);
    project.change(&manager, &free, "labels", json!({"case": "6"})).ok();
    manager.delete(&format!("/v1/events/{free}")).ok();

    release(&project, &hold);
    assert_eq!(attempts().map(|reply| reply.status), [200, 204, 204, 200, 200, 200, 200, 200]);
}

#[test]
fn a_hold_covers_later_events_and_earlier_states() {
    let project = changeable();
    let (manager, changed) = (project.manager(), project.record(json!({"case": "7"})));
    project.change(&manager, &changed, "labels", json!({"case": "8"})).ok();
    let hold = place(&project, "?filter=labels.case:7", json!({"reason": "a"}));
    for id in [changed, project.record(json!({"case": "7"}))] {
        manager.delete(&format!("/v1/events/{id}")).refused(409, "conflict").mentions(&hold).mentions(&id);
    }
}

#[test]
fn a_hold_on_an_address_covers_all_that_a_search_for_it_finds() {
    let project = changeable();
    let (manager, changed) = (project.manager(), project.record(json!({"to": "al.noor@a.example"})));
    project.change(&manager, &changed, "labels", json!({"to": "nobody"})).ok();
    project.send(json!({"tenant": "acme", "to": "jo.noor@a.example"}));
    project.send(json!({"to": "al.ada@a.example", "cc": "noor@a.example"}));
    project.send(json!({"to": "ada@a.example"}));
    let hold = place(&project, "?query=noor@a.example", json!({"reason": "a"}));

    manager.delete(&format!("/v1/events/{changed}")).refused(409, "conflict").mentions(&hold);
    manager.post("/v1/events/erase?tenant=acme&dry_run=true", json!({})).refused(409, "conflict");
    assert_eq!(manager.post("/v1/events/erase?query=ada@a.example", json!({})).ok()["count"], 1);
}

#[test]
fn a_large_erasure_with_one_held_event_erases_nothing() {
    let project = Worker::with_small_volumes().project(json!({"allow_delete": true}));
    project.send_all((0..2500).map(|n| json!({"actor_id": "ada", "n": n})));
    let hold = place(&project, "?filter=n:0", json!({"reason": "a"}));
    project
        .manager()
        .post("/v1/events/erase?actor_id=ada", json!({}))
        .refused(409, "conflict")
        .mentions(&hold);
    assert_eq!(project.get("/v1/events/count").ok()["count"], 2500);
}

#[test]
fn retention_stops_at_the_first_held_event_until_it_is_released() {
    let worker = Worker::current();
    let project = worker.project(json!({"retention_days": 1}));
    let events = project.send_all(["a", "held", "b"].map(|tenant| json!({"tenant": tenant})));
    let (whole, part) = (
        place(&project, "", json!({"reason": "a"})),
        place(&project, "?tenant=held", json!({"reason": "b"})),
    );
    after(&project, 2 * DAY);
    assert_eq!(project.found("order=arrival"), events);

    release(&project, &whole);
    project.run_due_alarms();
    assert_eq!(project.found("order=arrival"), events[1..]);
    after(&project, 30 * DAY);
    assert_eq!(project.found("order=arrival"), events[1..]);
    project.assert_verifies();

    release(&project, &part);
    project.run_due_alarms();
    assert_eq!(project.found(""), [""; 0]);
}

#[test]
fn a_log_that_cannot_be_opened_is_still_held() {
    let project = Worker::start(json!({})).project(json!({}));
    let hold = place(&project, "", json!({"reason": "a"}));
    project.change_variable("VOLUME_BYTES", "unreadable");
    project.remove().refused(409, "conflict").mentions(&hold);
}

#[test]
fn the_command_places_lists_and_releases_a_hold() {
    let project = changeable();
    let (held, free) = (project.send(json!({"actor_id": "ada"})), project.send(json!({"actor_id": "bob"})));
    let hold = as_admin(&project, &["holds", "place", "Case 7", "--actor-id", "ada"]).json();
    assert_eq!(hold["selection"], json!({"actor_id": "ada"}));
    assert_eq!(as_admin(&project, &["holds", "list"]).json(), hold);
    project.erase(&free);
    project.manager().delete(&format!("/v1/events/{held}")).refused(409, "conflict");
    as_admin(&project, &["holds", "release", &text(&hold["id"])]).succeeded();
    project.erase(&held);
}
