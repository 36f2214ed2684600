//! A viewer token's `exclude_actions`. The other APIs are in `dialects/one_log.rs`.

use edge_audit_tests::{Client, Project, Worker, column, encode, items, text};
use serde_json::{Value, json};

use super::viewer_tokens::assert_looks_absent;

fn without_staff(project: &Project) -> Client {
    project.viewer(json!({"exclude_actions": ["staff.*"]}))
}

#[test]
fn it_works_alone_and_with_the_other_parts_in_the_tail_and_in_a_volume() {
    let project = Worker::with_small_volumes().project(json!({"fields": {"preset": "google_workspace"}}));
    let activity = |n, second| {
        let id = json!({"time": "2020-01-01T00:00:00Z", "uniqueQualifier": n, "applicationName": "drive"});
        json!({"n": n, "kind": "admin#reports#activity", "id": id, "events": [{"name": "edit"}, {"name": second}]})
    };
    project.send_all([
        json!({"n": 0, "tenant": "a", "action": "user.login", "actor_id": 7}),
        json!({"n": 1, "tenant": "a", "action": "Staff.Login", "actor_id": 7}),
        json!({"n": 2, "tenant": "b", "action": "staffer.login", "actor_id": 7}),
        json!({"n": 3, "tenant": "a", "note": "staff.login"}),
        json!({"n": 4, "action": format!("staff.{}", "long ".repeat(2000))}),
        activity(5, "staff.view"),
        activity(6, "view"),
    ]);
    let reads = |mut restriction: Value| {
        restriction["exclude_actions"] = json!(["nothing", "staff.*"]);
        let viewer = project.viewer(restriction);
        let found = column(&viewer.events("order=arrival&query=-ballast"), "/payload/n").concat();
        assert_eq!(viewer.get("/v1/events/count?query=-ballast").ok()["count"], found.len());
        found
    };
    let all = || [json!({}), json!({"tenant": "a"}), json!({"actor_id": 7})].map(reads);
    assert_eq!(all(), ["0236", "03", "02"]);
    project.send_all(vec![json!({"text": "ballast ".repeat(10_000)}); 20]);
    project.wait_until_settled();
    assert!(project.objects().len() > 1);
    assert_eq!(all(), ["0236", "03", "02"]);
}

#[test]
fn no_answer_changes_when_an_excluded_event_arrives() {
    let project = Project::with(json!({"audit_reads": true}));
    project.send(json!({"action": "user.login", "timestamp": "2020-01-01T00:00:00Z"}));
    let viewer = without_staff(&project);
    let selections = ["", "action=staff.login", "query=secret"].map(String::from).into_iter().chain(
        ["reason:secret", "action:login", "other:secret", "amount:>5", "NOT action:user.*"]
            .map(|condition| format!("where={}", encode(condition))),
    );
    let routes =
        ["?", "/count?", "/aggregate?by=action&distinct=reason&", "/histogram?by=action&", "/export?"];
    let paths: Vec<_> = selections
        .flat_map(|selection| routes.map(|route| format!("/v1/events{route}{selection}")))
        .collect();
    let answer = |path: &String| {
        let reply = viewer.get(path);
        let mut answer =
            serde_json::from_str(reply.expect(200).text()).unwrap_or(json!({"text": reply.text()}));
        answer["live_after"].take();
        answer
    };
    let before: Vec<_> = paths.iter().map(answer).collect();

    let hidden = project.send(json!({"action": "staff.login", "reason": "secret", "amount": "1,200.75"}));
    for (path, before) in paths.iter().zip(before) {
        // Whatever the head keeps of the key's answer must not serve the token.
        project.get(path).expect(200);
        assert_eq!(answer(path), before, "{path}");
    }
    assert_looks_absent(&viewer, &hidden);
    viewer.get(&format!("/v1/proofs?sequences={}", project.event(&hidden)["sequence"])).expect(404);
}

#[test]
fn a_feed_keeps_it_while_it_catches_up_and_after_a_hibernation() {
    let project = Project::fresh();
    let send = || project.send_all(["staff.login", "user.login"].map(|action| json!({"action": action})));
    let earlier = send();
    let mut feed = without_staff(&project).feed("after=0");
    assert_eq!(feed.ids(1), earlier[1..]);
    project.evict();
    let later = send();
    assert_eq!(feed.ids(1), later[1..]);
}

#[test]
fn a_changed_event_shows_only_the_states_whose_action_is_not_excluded() {
    let project = Project::with(json!({"allow_update": true}));
    let (id, manager, viewer) = (project.record(json!({})), project.manager(), without_staff(&project));
    let set_action = |action| {
        let operation = json!({"type": action, "id": "op1", "time": "2020-01-01T00:00:00Z"});
        let path = format!("/api/v1alpha1/projects/{}/records/{id}", project.id);
        manager.patch(&path, json!({"record": {"operation": operation}, "update_mask": "operation"})).ok();
    };
    set_action("staff.publish");
    assert_looks_absent(&viewer, &id);
    set_action("review");
    let history = |reader: &Client| items(&reader.get(&format!("/v1/events/{id}/history")).ok());
    let all = history(&project);
    assert_eq!(history(&viewer), [all[0].clone(), all[2].clone()]);
    viewer.get(&format!("/v1/events/{id}/proof?sequence={}", all[1]["sequence"])).expect(404);
}

#[test]
fn an_exports_cursor_does_not_serve_a_token_with_other_exclusions() {
    let project = Project::fresh();
    for _ in 0..2 {
        project.send_all(vec![json!({"text": "x".repeat(900_000)}); 8]);
    }
    let export = |viewer: Client, rest: &str| viewer.get(&format!("/v1/events/export?end_mark=true{rest}"));
    let part = export(without_staff(&project), "");
    let mark: Value = serde_json::from_str(part.text().lines().last().unwrap()).unwrap();
    let cursor = format!("&cursor={}", text(&mark["next_cursor"]));
    export(without_staff(&project), &cursor).expect(200);
    export(project.viewer(json!({"exclude_actions": ["other"]})), &cursor).invalid("cursor");
}

#[test]
fn a_list_that_could_hide_less_than_was_meant_is_refused() {
    let project = Project::fresh();
    for (patterns, cause) in [
        (json!(null), "null"),
        (json!("staff.*"), "expected a sequence"),
        (json!([]), "leave it out"),
        (json!(["a", null]), "exclude_actions[1]"),
        (json!(["a", ""]), "exclude_actions[1] must have"),
        (json!(["a\nb"]), "control"),
        (json!(["staff.* "]), "Remove the space"),
        (json!(vec!["a"; 33]), "at most 32"),
        (json!(vec!["a".repeat(205); 5]), "1,024 bytes"),
    ] {
        let reply = project.post("/v1/viewer_tokens", json!({"exclude_actions": patterns}));
        reply.refused(422, "validation_error").mentions("exclude_actions").mentions(cause);
    }
    let longest =
        project.viewer(json!({"tenant": "t".repeat(256), "exclude_actions": vec!["\"".repeat(32); 32]}));
    let id = project.send(json!({"tenant": "t".repeat(256)}));
    assert_eq!(longest.feed("after=0").ids(1), [id]);
}

#[test]
fn minting_warns_once_of_the_patterns_that_fit_no_event() {
    let project = Project::fresh();
    let patterns = json!({"exclude_actions": ["STAFF.*", "staff", "a \\\"(b"]});
    let warnings = || project.post("/v1/viewer_tokens", patterns.clone()).ok()["warnings"].clone();
    assert_eq!(warnings(), Value::Null, "an empty log says nothing of a pattern");
    project.send(json!({"action": "staff.login"}));
    let [warning] = <[String; 1]>::try_from(column(warnings().as_array().unwrap(), "")).unwrap();
    assert!(warning.contains(r#"has "staff" and "a "#) && !warning.contains("login"), "{warning}");
    project.send_all([json!({"action": "staff"}), json!({"action": "a \\\"(b"})]);
    assert_eq!(warnings(), Value::Null);
}

#[test]
fn the_log_notes_the_patterns_beside_the_other_parts_and_erasure_finds_the_note() {
    let project = Project::with(json!({"allow_delete": true}));
    let restriction = json!({"actor_id": "ada", "exclude_actions": ["staff.*"]});
    project.viewer(restriction.clone());
    let note: Value = serde_json::from_str(&text(&project.log().pop().unwrap()["content"])).unwrap();
    assert_eq!(note["restriction"], restriction);
    project.assert_verifies();
    let erase = |selection| project.manager().post(&format!("/v1/events/erase?{selection}"), json!({})).ok();
    assert_eq!(erase("query=staff")["count"], 0, "a pattern names nobody");
    assert_eq!(erase("actor_id=ada")["count"], 1);
}
