//! Witnesses: asking them, showing how that goes, and demanding them.

use std::time::Duration;

use edge_audit_tests::{DAY, Project, Worker, eventually, ids, text};
use serde_json::{Value, json};

use super::witness::{Manner, Witness};
use super::{after, notes, shown_once};
use crate::cli::{FAULT, Folder, Outcome, as_admin, cli, numbered, offline};
use crate::integrity::verifier::Checkpoint;

const COSIGNED: &str = "/v1/checkpoint?cosigned=true";

/// Moves the clock on until the witness at `path` shows what is wanted.
#[track_caller]
fn status_once(project: &Project, path: &str, holds: impl Fn(&Value) -> bool) -> Value {
    shown_once(project, path, Duration::from_secs(20), holds)
}

#[track_caller]
fn caught_up(project: &Project, path: &str) -> Value {
    status_once(project, path, |status| status["lag"] == 0)
}

#[test]
fn a_witness_is_added_listed_and_removed_and_the_log_notes_both() {
    let (project, witness) = (Project::fresh(), Witness::start("one"));
    project.get(COSIGNED).refused(404, "not_found").mentions("No witness has cosigned");
    let added =
        as_admin(&project, &["witnesses", "add", &text(&witness.spec()["url"]), &witness.verifier_key()])
            .json();
    assert_eq!((&added["object"], &added["name"]), (&json!("witness"), &json!("witness.example/one")));
    assert_eq!(witness.watch(&project), project.path(&format!("/witnesses/{}", text(&added["id"]))));
    eventually("it has cosigned", || project.get(COSIGNED).status == 200);

    project.evict();
    let listed = as_admin(&project, &["witnesses", "list"]).json();
    assert_eq!((&listed["id"], &listed["cosigned_at"]), (&added["id"], &json!("2026-01-01T00:00:00Z")));
    as_admin(&project, &["witnesses", "remove", &text(&added["id"])]).succeeded();
    project.get(COSIGNED).refused(404, "not_found");
    assert_eq!((notes(&project, "witness.added").len(), notes(&project, "witness.removed").len()), (1, 1));
}

#[test]
fn a_doubtful_witness_is_refused() {
    let (project, witness) = (Project::fresh(), Witness::start("one"));
    let (admin, list, url) =
        (project.worker.admin(), project.path("/witnesses"), text(&witness.spec()["url"]));
    let add = |url: &str, key: &str| admin.post(&list, json!({"url": url, "verifier_key": key}));
    let key = witness.verifier_key();
    for url in [format!("{url}/add-checkpoint"), format!("{url}?a=1"), "witness".into()] {
        add(&url, &key).invalid("url");
    }
    let own_key = project.get("/v1/checkpoint/key").text().trim().to_owned();
    for key in [String::new(), key.replace("/one", "/two"), key[..key.len() - 4].into(), own_key] {
        add(&url, &key).invalid("verifier_key");
    }
    assert_eq!(ids(&admin.get(&list).ok()), [""; 0]);
    add(&url, &key).ok();
    add(&format!("{url}/elsewhere"), &key).refused(409, "conflict");
}

#[test]
fn verify_demands_a_number_of_named_witnesses() {
    let (worker, folder) = (Worker::current(), Folder::new());
    let (project, [one, two, absent]) =
        (worker.project(json!({})), ["one", "two", "absent"].map(Witness::start));
    let paths = [one.watch(&project), two.watch(&project)];
    project.send_all(numbered(20));
    paths.iter().for_each(|path| drop(caught_up(&project, path)));
    let (plain, cosigned) = (project.get("/v1/checkpoint"), project.get(COSIGNED));
    assert!(cosigned.text().starts_with(plain.text()), "{cosigned}");
    assert_eq!(cosigned.text().matches("\u{2014} witness.example/").count(), 2);

    // The newest entries have no cosignature yet, and the check covers what has.
    worker.freeze_clock();
    project.send_all(numbered(3));
    let keys = folder.file("keys", [&one, &two, &absent].map(Witness::verifier_key).join("\n"));
    let state = folder.path("state.json");
    let verify = |more: &[&str]| cli(&project, &[&["verify", "--state", &state], more].concat());
    verify(&["--witness", &one.verifier_key(), "--witness", &two.verifier_key()]).succeeded();
    verify(&["--witness", &keys, "--quorum", "2"]).succeeded();
    verify(&["--witness", &keys]).failed(FAULT, "2 of the 3").failed(FAULT, "witness.example/absent");
    let twice = folder.file("twice", [&one, &one, &absent].map(Witness::verifier_key).join("\n"));
    assert_ne!(verify(&["--witness", &twice, "--quorum", "2"]).code, Some(0), "one witness counted twice");
}

#[test]
fn a_witness_that_fails_is_shown_and_asked_again() {
    let worker = Worker::current();
    let (project, witness) = (worker.project(json!({})), Witness::start("one"));
    let path = witness.watch(&project);
    for (manner, words) in [
        (Manner::Refusing(404), "does not know this log"),
        (Manner::Refusing(403), "verifier key"),
        (Manner::Refusing(503), "503"),
        (Manner::Forging, "no valid cosignature"),
        (Manner::Unheard, "reached"),
    ] {
        let before = caught_up(&project, &path);
        witness.state().manner = manner;
        project.send(json!({"a": 1}));
        let failed = status_once(&project, &path, |status| status["delivery"]["failures"] != 0);
        assert!(text(&failed["delivery"]["last_error"]).contains(words), "{failed}");
        assert_eq!((&failed["lag"], &failed["alarm"]), (&json!(1), &Value::Null));
        assert_eq!(failed["cosigned_size"], before["cosigned_size"]);
        project.send(json!({"a": 2}));
        witness.state().manner = Manner::Honest;
    }
    assert_eq!(caught_up(&project, &path)["delivery"]["failures"], 0);
    assert_eq!(witness.state().root, Checkpoint::fetch(&project).root);
}

#[test]
fn retention_keeps_the_hashes_that_a_silent_witness_will_need() {
    for manner in [Manner::Refusing(503), Manner::Unheard] {
        let worker = Worker::current();
        let (project, witness) = (worker.project(json!({"retention_days": 1})), Witness::start("one"));
        let path = witness.watch(&project);
        project.send_all(numbered(37));
        caught_up(&project, &path);
        witness.state().manner = manner;
        for _ in 0..2 {
            project.send_all(numbered(301));
            status_once(&project, &path, |status| status["delivery"]["failures"] != 0);
            after(&project, 3 * DAY);
            assert_eq!(project.events(""), [Value::Null; 0]);
        }
        witness.state().manner = Manner::Honest;
        after(&project, Duration::from_secs(7200));
        assert_eq!(caught_up(&project, &path)["alarm"], Value::Null);
    }
}

#[test]
fn a_refusal_of_the_history_is_an_alarm_that_stays() {
    for (manner, rewound_by, words) in
        [(Manner::Honest, 0, "rewritten"), (Manner::Terse, 0, "rewritten"), (Manner::Honest, 100, "rewound")]
    {
        let worker = Worker::current();
        let (project, witness) = (worker.project(json!({})), Witness::start("one"));
        let path = witness.watch(&project);
        project.send_all(numbered(5));
        caught_up(&project, &path);
        witness.state().manner = manner;
        witness.state().root[0] ^= 1;
        witness.state().size += rewound_by;
        project.send(json!({"a": 1}));
        let alarm = status_once(&project, &path, |status| !status["alarm"].is_null())["alarm"].clone();
        assert!(text(&alarm).contains(words), "{alarm}");
        assert_eq!(notes(&project, "witness.refused")[0]["alarm"], alarm);
        project.get(COSIGNED).refused(404, "not_found").mentions("A witness has refused");

        let requests = witness.state().requests;
        project.evict();
        project.send(json!({"a": 2}));
        after(&project, DAY);
        assert_eq!((witness.state().requests, &worker.admin().get(&path).ok()["alarm"]), (requests, &alarm));
    }
}

#[test]
fn a_witness_that_asks_for_a_wait_gets_it() {
    let (project, witness) = (Project::fresh(), Witness::start("one"));
    witness.state().manner = Manner::Throttling(3600);
    let path = witness.watch(&project);
    let delivery =
        status_once(&project, &path, |status| status["delivery"]["failures"] != 0)["delivery"].clone();
    let time = |name: &str| text(&delivery[name]).parse::<jiff::Timestamp>().unwrap();
    assert_eq!(time("next_attempt_at"), time("last_error_at") + Duration::from_secs(3600));
    witness.state().manner = Manner::Honest;
    project.evict();
    for _ in 0..5 {
        project.send(json!({"a": 1}));
        after(&project, Duration::from_secs(300));
    }
    assert_eq!(witness.state().requests, 1);
    after(&project, Duration::from_secs(3600));
    caught_up(&project, &path);
}

#[test]
fn the_retries_of_one_witness_do_not_hurry_another() {
    let (project, [healthy, failing]) = (Project::fresh(), ["healthy", "failing"].map(Witness::start));
    let paths = [healthy.watch(&project), failing.watch(&project)];
    paths.iter().for_each(|path| drop(caught_up(&project, path)));
    project.worker.freeze_clock();
    failing.state().manner = Manner::Refusing(503);
    let requests = healthy.state().requests;
    for _ in 0..30 {
        project.send(json!({"a": 1}));
        after(&project, Duration::from_secs(1));
    }
    let asked = healthy.state().requests - requests;
    assert!((1..=3).contains(&asked), "it was asked {asked} times in 30 seconds");
}

#[test]
fn a_proof_carries_cosignatures_on_request_and_verify_demands_them() {
    let (project, folder) = (Project::fresh(), Folder::new());
    let [one, two, absent] = ["one", "two", "absent"].map(Witness::start);
    let id = project.send(json!({"a": 1}));
    let proof = |id: &str, more: &str| project.get(&format!("/v1/events/{id}/proof?cosigned=true{more}"));
    proof(&id, "").refused(404, "not_found").mentions("No witness has cosigned");
    let paths = [one.watch(&project), two.watch(&project)];
    paths.iter().for_each(|path| drop(caught_up(&project, path)));
    for witness in [&one, &two] {
        witness.state().manner = Manner::Refusing(503);
    }
    let newer = project.send(json!({"a": 2}));

    assert_eq!(proof(&id, "").ok()["checkpoint"], project.get(COSIGNED).text());
    assert!(proof(&id, "&format=tlog-proof").text().ends_with(project.get(COSIGNED).text()));
    proof(&newer, "").refused(404, "not_found").mentions("this entry yet");
    proof(&id, "&size=3").invalid("size");

    let key = project.get("/v1/checkpoint/key").text().trim().to_owned();
    let verify = |options: &[&str], witnesses: [&Witness; 2]| {
        let file =
            folder.file("proof", &cli(&project, &[&["proof", &id], options].concat()).succeeded().stdout);
        let keys = folder.file("keys", witnesses.map(Witness::verifier_key).join("\n"));
        offline(&["verify", &file, "--verifier-key", &key, "--witness", &keys])
    };
    for options in [&["--cosigned"][..], &["--cosigned", "--tlog"]] {
        assert_eq!(
            verify(options, [&one, &two]).json()["cosigned"]["witnesses"][1]["name"],
            "witness.example/two"
        );
        verify(options, [&one, &absent]).failed(FAULT, "witness.example/absent");
    }
    verify(&["--tlog"], [&one, &two]).failed(FAULT, "proof --cosigned");
}
