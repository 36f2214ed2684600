//! `verify` on logs that are intact, and what it remembers of them.

use std::fs;

use edge_audit_tests::{Client, DAY, Project, Worker, in_parallel, run};
use serde_json::{Value, json};

use super::relay::{honest, relayed, through};
use super::{CREDENTIAL, FAULT, FILE, Folder, Outcome, changeable, cli, numbered, public_events};

#[test]
fn a_log_verifies_and_the_next_run_shows_that_it_grew() {
    let (project, folder) = (Project::with(changeable()), Folder::new());
    let ids = project.send_all(numbered(1500));
    project.post_raw("/v1/events", r#"{"id":999999000167639035,"id":1.50,"half":"\ud83d\u0000"}"#).ok();
    let first = folder.verify(&project).json();
    assert_eq!(
        (&first["events"], &first["first_use"], &first["grew_from"]),
        (&json!(1501), &json!(true), &Value::Null)
    );

    let record = project.record(json!({}));
    project.change(&project.manager(), &record, "labels", json!({"stage": "final"})).ok();
    project.erase(&ids[0]);
    let second = folder.verify(&project).json();
    assert_eq!((&second["grew_from"], &second["first_use"]), (&first["size"], &json!(false)));
    assert_eq!([&second["events"], &second["changes"], &second["erasures"]], [1502, 1, 1]);
}

#[test]
fn a_hundred_parallel_writes_about_one_resource_verify() {
    let project = Project::fresh();
    in_parallel(100, |n| project.send(json!({"auditable_type": "App", "auditable_id": 1, "n": n})));
    assert_eq!(Folder::new().verify(&project).json()["events"], 100);
}

#[test]
fn a_rate_limit_is_waited_out() {
    let project = Project::with(json!({"rate_limit": {"per_second": 3, "burst": 3}}));
    project.send_all(numbered(150));
    assert_eq!(Folder::new().verify(&project).json()["events"], 150);
}

#[test]
fn a_checkpoint_from_inside_the_pruned_part_is_still_proved_or_else_reported() {
    let worker = Worker::current();
    let (project, folder) = (worker.project(json!({"retention_days": 1})), Folder::new());
    project.send_all(numbered(10));
    let first = folder.verify(&project).json();
    let state = fs::read(folder.path("state.json")).unwrap();
    project.send_all(numbered(10));
    worker.advance_clock(3 * DAY);
    project.run_due_alarms();
    let second = folder.verify(&project).json();
    assert!(
        second["grew_from"] == first["size"] && second["pruned"].as_u64() > first["size"].as_u64(),
        "{second}"
    );

    let arguments = ["verify", "--state", &folder.file("state.json", state)];
    let forgetful = |path: &str| match path.starts_with("/v1/log/consistency") {
        true => honest(&project, "/v1/log/consistency?from=1"),
        false => honest(&project, path),
    };
    through(&project, &arguments, forgetful).failed(FAULT, "cannot be shown to start with the checkpoint");
}

#[test]
fn each_log_has_its_own_state_and_a_key_cannot_be_shown_another_log() {
    let (home, one, other) = (Folder::new(), Project::fresh(), Project::fresh());
    let verify = |client: &Client| {
        let mut command = client.edge_audit();
        command.arg("verify").env("HOME", home.path("")).env_remove("XDG_STATE_HOME");
        command
    };
    let second_key = one.key(json!({}));
    for (client, first_use) in [(&*one, true), (&*other, true), (&*one, false), (&*second_key, false)] {
        assert_eq!(run(&mut verify(client), "").json()["first_use"], first_use);
    }
    let never_seen = Project::fresh();
    relayed(verify(&one), |path| honest(&never_seen, path)).failed(FAULT, "this is another log");

    home.verify(&one).succeeded();
    assert!(!fs::read_to_string(home.path("state.json")).unwrap().contains(one.credential()));
}

#[test]
fn a_new_signing_key_fails_until_it_is_named_and_the_history_still_counts() {
    let worker = Worker::start(json!({}));
    let (project, folder) = (worker.project(json!({})), Folder::new());
    let before = folder.verify(&project).json();
    worker.restart_with(json!({"SIGNING_KEY": "another signing key, of 32 characters or more"}));
    folder.verify(&project).failed(FAULT, "SIGNING_KEY changed");

    let named =
        |key: &str| cli(&project, &["verify", "--state", &folder.path("state.json"), "--verifier-key", key]);
    named(before["verifier_key"].as_str().unwrap()).failed(FAULT, "The collector signs with");
    let new_key = folder.file("key.txt", project.get("/v1/checkpoint/key").text());
    assert_eq!(named(&new_key).json()["grew_from"], before["size"]);
    // Windows PowerShell's `>` writes UTF-16.
    let marked = format!("\u{feff}{}\r\n", project.get("/v1/checkpoint/key").text());
    named(&folder.file("key16.txt", edge_audit_tests::utf16(&marked, u16::to_le_bytes))).succeeded();
    folder.verify(&project).succeeded();
}

#[test]
fn a_collector_that_lies_in_one_answer_is_caught() {
    let project = Project::fresh();
    let ids = project.send_all(numbered(3));
    let listed = |edit: fn(&mut Vec<Value>)| {
        let arguments = ["verify", "--state", &Folder::new().path("never-written.json")];
        through(&project, &arguments, |path| {
            let (status, body) = honest(&project, path);
            let Some(mut page) = body.parse::<Value>().ok().filter(|_| path.starts_with("/v1/events")) else {
                return (status, body);
            };
            edit(page["data"].as_array_mut().unwrap());
            (status, page.to_string())
        })
    };
    listed(|events| drop(events.remove(1)))
        .failed(FAULT, &format!("{}) is in the log, but the list API leaves", ids[1]));
    listed(|events| events.push(events[0].clone())).failed(FAULT, &format!("is not event {}", ids[0]));
    listed(|events| events[2]["received_at"] = json!("2000-01-01")).failed(FAULT, "another received_at");
    let invented = |events: &mut Vec<Value>| {
        events.push(events[0].clone());
        events[3]["sequence"] = json!(99);
    };
    listed(invented).failed(FAULT, "Entry 99 is not event");

    let forged = |path: &str| match path {
        "/v1/checkpoint" => (200, honest(&project, path).1.replacen('\n', "\n1", 1)),
        _ => honest(&project, path),
    };
    through(&project, &["verify", "--state", &Folder::new().path("s")], forged)
        .failed(FAULT, "no valid signature");
}

#[test]
fn a_long_list_is_read_in_bulk_and_may_not_forget_an_event() {
    let (project, folder) = (Project::fresh(), Folder::new());
    let ids = project.send_all(numbered(2100));
    let arguments = ["verify", "--state", &folder.path("state.json")];
    let mut pages = 0;
    let counting = |path: &str| {
        pages += usize::from(path.starts_with("/v1/events"));
        honest(&project, path)
    };
    assert_eq!((through(&project, &arguments, counting).json()["events"].as_u64(), pages), (Some(2100), 3));

    let forgetful = |path: &str| honest(&project, &path.replace(&ids[1999], "unknown"));
    through(&project, &arguments, forgetful)
        .failed(FAULT, &format!("{}) is in the log, but the list API does not know it", ids[1999]));
}

#[test]
fn a_damaged_state_or_a_viewer_token_is_no_verdict_on_the_log() {
    let (project, folder) = (Project::fresh(), Folder::new());
    folder.verify(&project.viewer(json!({}))).failed(CREDENTIAL, "");
    folder.file("state.json", "{}");
    folder.verify(&project).failed(FILE, "not a state that verify wrote");
}

#[test]
#[ignore = "reads ../shared/data"]
fn the_public_events_verify_before_and_after_an_erasure_and_a_pruning() {
    let worker = Worker::current();
    let (project, folder) =
        (worker.project(json!({"retention_days": 10, "allow_delete": true})), Folder::new());
    for name in ["aws-cloudtrail", "gcp-audit", "kubernetes-audit"] {
        cli(&project, &["import", public_events(name).to_str().unwrap()]).succeeded();
        worker.advance_clock(3 * DAY);
    }
    assert_eq!(folder.verify(&project).json()["events"], 14 + 23 + 19);
    project.erase(&project.found("order=arrival")[20]);
    assert_eq!(folder.verify(&project).json()["erasures"], 1);
    worker.advance_clock(3 * DAY);
    project.run_due_alarms();
    let copy = folder.path("copy.ndjson");
    let pruned = cli(&project, &["verify", "--state", &folder.path("state.json"), "--save", &copy]).json();
    assert_eq!((&pruned["events"], &pruned["first_use"]), (&json!(23 + 19), &json!(false)));
    assert_eq!(
        cli(&project, &["verify", &copy, "--state", &folder.path("state.json")]).json()["root"],
        pruned["root"]
    );
}
