//! Changed events: lists show the current state, and the history shows all of them.

use edge_audit_tests::{Client, Project, column, in_parallel, items, text};
use serde_json::{Value, json};

use super::verifier::proved;

fn changeable() -> Project {
    Project::with(json!({"allow_update": true, "allow_delete": true}))
}

fn history(client: &Client, id: &str) -> Vec<Value> {
    items(&client.get(&format!("/v1/events/{id}/history")).ok())
}

#[test]
fn an_unchanged_event_has_one_state() {
    let project = Project::fresh();
    let id = project.send(json!({"a": 1}));
    let event = project.event(&id);
    let expected = json!({
        "object": "event_state", "kind": "event", "sequence": event["sequence"], "received_at": event["received_at"],
        "key_id": project.first_key.id, "timestamp": event["timestamp"], "payload": {"a": 1}, "change": null,
    });
    assert_eq!(history(&project, &id), [expected]);
}

#[test]
fn the_history_shows_each_state_with_when_and_by_which_key() {
    let project = changeable();
    let (id, manager) = (project.record(json!({"stage": "draft"})), project.manager());
    let written = project.event(&id);
    for stage in ["review", "final"] {
        project.change(&manager, &id, "labels", json!({"stage": stage})).ok();
    }
    let states = history(&project, &id);
    assert_eq!(column(&states, "/kind"), ["event", "change", "change"]);
    assert_eq!(column(&states, "/payload/labels/stage"), ["draft", "review", "final"]);
    assert_eq!(column(&states, "/key_id"), [&*project.first_key.id, &manager.id, &manager.id]);

    let current = project.event(&id);
    assert_eq!(
        (&current["payload"], &current["updated_at"]),
        (&states[2]["payload"], &states[2]["received_at"])
    );
    assert_eq!(
        (&current["sequence"], &current["received_at"]),
        (&written["sequence"], &written["received_at"])
    );
    for state in &states[1..] {
        let proof = proved(&project, &id, &format!("?sequence={}", state["sequence"]));
        assert_eq!(text(&proof["content"]).parse::<Value>().unwrap(), state["change"]);
    }
    assert_eq!(proved(&project, &id, "")["index"], written["sequence"]);
    project.assert_verifies();
}

#[test]
fn lists_and_search_see_only_the_current_state() {
    let project = changeable();
    let id = project.record(json!({"stage": "draft"}));
    let later = project.send(json!({"a": 1, "timestamp": "2021-01-01"}));
    let manager = project.manager();
    project.change(&manager, &id, "labels", json!({"stage": "final"})).ok();
    let operation = json!({"type": "archive", "id": "op1", "time": "2022-01-01T00:00:00Z"});
    project.change(&manager, &id, "operation", operation).ok();

    for current in
        ["query=final", "filter=labels.stage:final", "action=archive", "start_date=2022-01-01&query=final"]
    {
        assert_eq!(project.found(current), [id.as_str()], "{current}");
    }
    for former in ["query=draft", "filter=labels.stage:draft", "action=publish", "end_date=2020-12-31"] {
        assert_eq!(project.found(former), [""; 0], "{former}");
    }
    assert_eq!(project.found("order=oldest"), [later.as_str(), &id]);
    assert_eq!(project.found("order=arrival"), [id.as_str(), &later]);
    project.assert_verifies();
}

#[test]
fn concurrent_changes_are_all_kept_and_the_history_is_paged() {
    let project = changeable();
    let (id, manager) = (project.record(json!({})), project.manager());
    in_parallel(12, |n| project.change(&manager, &id, "labels", json!({"n": n.to_string()})).ok());
    let states = history(&project, &id);
    assert_eq!((states.len(), &states[12]["payload"]), (13, &project.event(&id)["payload"]));

    let page = |after: usize| {
        project.get(&format!("/v1/events/{id}/history?limit=5&after={}", states[after]["sequence"])).ok()
    };
    assert_eq!(page(2), json!({"object": "list", "has_more": true, "data": states[3..8]}));
    assert_eq!(page(7), json!({"object": "list", "has_more": false, "data": states[8..]}));
    project.get(&format!("/v1/events/{id}/history?limit=101")).invalid("limit");
}

#[test]
fn a_restricted_token_sees_only_the_states_that_were_its_own() {
    let project = changeable();
    let (id, manager) = (project.record(json!({"tenant": "a", "note": "confidential"})), project.manager());
    project.change(&manager, &id, "labels", json!({"tenant": "b"})).ok();
    let [former, present] = ["a", "b"].map(|tenant| project.viewer(json!({"tenant": tenant})));
    former.get(&format!("/v1/events/{id}")).refused(404, "not_found");
    assert_eq!(column(&history(&present, &id), "/payload/labels/tenant"), ["b"]);
    let first_place = &project.event(&id)["sequence"];
    for query in [String::new(), format!("?sequence={first_place}")] {
        assert!(!present.get(&format!("/v1/events/{id}/proof{query}")).text().contains("confidential"));
    }
}

#[test]
fn a_hundred_parallel_writes_about_one_resource_are_versions_1_to_100() {
    let project = Project::fresh();
    in_parallel(100, |n| project.send(json!({"target": {"type": "App", "id": 1}, "n": n})));
    let page = project.get("/apps/1/audits?per_page=100").ok();
    let mut versions: Vec<u64> =
        page["audits"].as_array().unwrap().iter().map(|a| a["version"].as_u64().unwrap()).collect();
    versions.sort_unstable();
    assert_eq!(versions, (1..=100).collect::<Vec<_>>());
    project.assert_verifies();
}
