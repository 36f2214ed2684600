//! Checkpoints, proofs and the raw log.

use std::collections::HashSet;

use base64::prelude::{BASE64_STANDARD, Engine};
use edge_audit_tests::{Project, column, in_parallel, items, text};
use serde_json::{Value, json};

use super::verifier::{Checkpoint, assert_commits, leaf_hash, proved, root};

#[test]
fn a_leaf_is_the_six_documented_lines() {
    let project = Project::fresh();
    let created = project
        .post_raw("/v1/events", r#"{"timestamp":"2019-12-25T23:57:24.50+01:00", "b":1.0, "a":"\u00e9"}"#);
    let id = text(&created.ok()["id"]);
    let (event, entry) = (project.event(&id), project.log().pop().unwrap());
    let lines =
        format!("edge-audit/v1\nevent\n{id}\n2019-12-25T22:57:24.5Z\n{}\n", text(&event["received_at"]));
    assert!(text(&entry["leaf"]).starts_with(&lines) && text(&entry["leaf"]).lines().count() == 6, "{entry}");
    assert_commits(&entry);
    let expected = json!({
        "sequence": event["sequence"], "kind": "event", "id": id, "leaf": entry["leaf"], "salt": entry["salt"],
        "content": r#"{"b":1.0,"a":"\u00e9"}"#,
    });
    assert_eq!(entry, expected);
}

#[test]
fn the_checkpoint_is_the_signed_root_of_the_whole_log() {
    let project = Project::fresh();
    project.send_all(vec![json!({"same": "payload"}); 150]);
    let (log, checkpoint) = (project.log(), Checkpoint::fetch(&project));
    assert_eq!(
        (checkpoint.size, checkpoint.root),
        (log.len(), root(&log.iter().map(leaf_hash).collect::<Vec<_>>()))
    );
    assert_eq!(column(&log, "/sequence"), (0..log.len()).map(|n| n.to_string()).collect::<Vec<_>>());
    assert_eq!(column(&log, "/salt").iter().collect::<HashSet<_>>().len(), log.len());
    log.iter().for_each(assert_commits);
    assert!(project.get("/v1/checkpoint").header("Content-Type").unwrap().starts_with("text/plain"));
    project.assert_verifies();
}

#[test]
fn each_project_has_its_own_origin_and_key() {
    let projects = [Project::fresh(), Project::fresh()];
    let [first, second] = projects.each_ref().map(|project| Checkpoint::fetch(project).origin);
    assert_ne!(first, second);
    let key_alone = |project: &Project| {
        project.get("/v1/checkpoint/key").text().splitn(3, '+').last().unwrap().to_owned()
    };
    assert_ne!(key_alone(&projects[0]), key_alone(&projects[1]));
}

#[test]
fn every_event_and_every_earlier_checkpoint_is_proved_as_the_log_grows() {
    let project = Project::fresh();
    let (mut ids, mut saved) = (Vec::new(), vec![Checkpoint::fetch(&project)]);
    for batch in [1, 1, 1, 1, 2, 3, 5, 1, 1, 14, 1, 1, 40] {
        ids.extend(project.send_all(vec![json!({"a": 1}); batch]));
        saved.push(Checkpoint::fetch(&project));
        proved(&project, &ids[0], "");
        saved[saved.len() - 2].assert_still_holds(&project);
    }
    for id in &ids {
        assert_eq!(proved(&project, id, "")["index"], project.event(id)["sequence"]);
    }
    saved.iter().for_each(|checkpoint| checkpoint.assert_still_holds(&project));
}

#[test]
fn a_checkpoint_covers_every_acknowledged_event() {
    let project = Project::fresh();
    in_parallel(20, |n| {
        let place = project.event(&project.send(json!({"n": n})))["sequence"].as_u64().unwrap();
        let checkpoint = Checkpoint::fetch(&project);
        assert!(checkpoint.size as u64 > place);
        checkpoint.assert_still_holds(&project);
    });
}

#[test]
fn a_tlog_proof_file_holds_the_same_proof() {
    let project = Project::fresh();
    let id = project.send_all(vec![json!({"a": 1}); 9]).remove(4);
    let proof = proved(&project, &id, "");
    let hashes: String = proof["hashes"].as_array().unwrap().iter().map(|hash| text(hash) + "\n").collect();
    let extra = BASE64_STANDARD.encode(text(&proof["leaf"]));
    let (index, checkpoint) = (&proof["index"], text(&proof["checkpoint"]));
    let file = project.get(&format!("/v1/events/{id}/proof?format=tlog-proof"));
    assert_eq!(
        file.text(),
        format!("c2sp.org/tlog-proof@v1\nextra {extra}\nindex {index}\n{hashes}\n{checkpoint}")
    );
    project.get(&format!("/v1/events/{id}/proof?format=pdf")).invalid("format");
}

#[test]
fn a_consistency_proof_needs_sizes_that_the_log_has_had() {
    let project = Project::fresh();
    project.send_all(vec![json!({"a": 1}); 9]);
    let size = Checkpoint::fetch(&project).size;
    let get = |parameters: &str| project.get(&format!("/v1/log/consistency?{parameters}"));
    assert_eq!(get("from=3").ok(), get(&format!("from=3&to={size}")).ok());
    assert_eq!(get("from=3&to=3").ok()["hashes"], json!([]));
    for bad in
        ["", "from=-1", "from=5&to=4", &format!("from={}", size + 1), &format!("from=1&to={}", size + 1)]
    {
        get(bad).refused(422, "validation_error");
    }
}

#[test]
fn the_log_is_read_in_pages_of_up_to_1000() {
    let project = Project::fresh();
    project.send_all(vec![json!({"a": 1}); 1000]);
    let page = |parameters: &str| project.get(&format!("/v1/log?{parameters}")).ok();
    assert_eq!((items(&page("")).len(), items(&page("limit=1000")).len()), (100, 1000));
    assert_eq!(column(&items(&page("after=0&limit=2")), "/sequence"), ["1", "2"]);
    assert_eq!(page("after=99999"), json!({"object": "list", "has_more": false, "data": []}));
    project.get("/v1/log?limit=1001").invalid("limit");
    project.get("/v1/log?after=last").invalid("after");
}

#[test]
fn administrative_acts_are_logged_and_are_no_events() {
    let project = Project::fresh();
    let last_act = |before: usize| -> Value {
        let log = project.log();
        assert_eq!((log.len(), &log[before]["kind"]), (before + 1, &json!("admin")));
        log[before]["content"].clone()
    };
    let start = project.log().len();
    let key = project.key(json!({}));
    assert!(text(&last_act(start)).contains(&key.id));
    project.revoke(&key).ok();
    assert!(text(&last_act(start + 1)).contains(&key.id));
    project.configure(json!({"retention_days": 4321}));
    assert!(text(&last_act(start + 2)).contains("4321"));
    project.viewer(json!({"tenant": "acme"}));
    assert!(text(&last_act(start + 3)).contains("acme"));
    assert_eq!(project.get("/v1/events/export").text(), "");
    assert!(text(&last_act(start + 4)).contains(&project.first_key.id));

    assert_eq!((project.found("").len(), project.search("acme").len(), project.used()), (0, 0, 0));
    assert_eq!(project.get("/v1/events/histogram").ok()["total"], 0);
}
