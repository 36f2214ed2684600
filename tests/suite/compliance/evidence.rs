//! `edge-audit evidence`, and the check of what it writes.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use edge_audit_tests::{Client, Project, column, eventually, text};
use serde_json::{Value, json};
use zip::write::SimpleFileOptions;
use zip::{ZipArchive, ZipWriter};

use super::witness::Witness;
use crate::cli::relay::{honest, older, through};
use crate::cli::{FAULT, Folder, Outcome, REFUSED, changeable, cli, offline};

type Files = BTreeMap<String, String>;

fn unzip(path: &str) -> Files {
    let mut archive = ZipArchive::new(File::open(path).unwrap()).unwrap();
    let read = |index| {
        let file = archive.by_index(index).unwrap();
        (file.name().unwrap().to_string(), io::read_to_string(file).unwrap())
    };
    (0..7).map(read).collect()
}

fn zip(path: &str, files: &Files) {
    let mut writer = ZipWriter::new(File::create(path).unwrap());
    for (name, content) in files {
        writer.start_file(name, SimpleFileOptions::default()).unwrap();
        writer.write_all(content.as_bytes()).unwrap();
    }
    writer.finish().unwrap();
}

/// Two events of Ada's among others, and the path of their evidence.
fn case(project: &Project, folder: &Folder) -> (Vec<String>, String) {
    let ids = project.send_all([
        json!({"actor_id": "ada", "action": "=pay()", "amount": 12_345_678_901_234_567_890_u64}),
        json!({"actor_id": "bob", "action": "unrelated"}),
        json!({"actor_id": "ada", "action": "<script>leave</script>", "city": "東京"}),
    ]);
    let path = folder.path("case.zip");
    let made = cli(project, &["evidence", "--actor-id", "ada", "--query", "-<b>", "-o", &path]).json();
    assert_eq!(made["events"], 2);
    (vec![ids[0].clone(), ids[2].clone()], path)
}

#[test]
fn evidence_holds_the_selected_events_and_verifies_offline() {
    let (project, folder) = (Project::fresh(), Folder::new());
    let (ids, path) = case(&project, &folder);
    let files = unzip(&path);
    let events: Vec<Value> = serde_json::from_str(&files["events.json"]).unwrap();
    assert_eq!(column(&events, "/id"), ids);
    assert!(files["events.json"].contains("12345678901234567890") && files["events.csv"].contains("'=pay()"));
    assert!(
        files
            .values()
            .all(|content| !content.contains("unrelated") && !content.contains(project.credential()))
    );
    assert!(files["README.html"].contains("left out") && !files["README.html"].contains("<b>"));

    let key = |project: &Project| project.get("/v1/checkpoint/key").text().trim().to_owned();
    assert_eq!(offline(&["verify", &path, "--verifier-key", &key(&project)]).json()["events"], 2);
    assert_eq!(offline(&["verify", &path, "--verifier-key", &key(&Project::fresh())]).code, Some(FAULT));
}

#[test]
fn verify_names_the_event_that_was_altered() {
    let (project, folder) = (Project::fresh(), Folder::new());
    let (ids, path) = case(&project, &folder);
    let (files, second) = (unzip(&path), &ids[1]);
    let without_second = |name: &str| -> String {
        files[name].split_inclusive('\n').filter(|line| !line.contains(second.as_str())).collect()
    };
    let moved = |name: &'static str| (name, files[name].replace("東京", "大阪"));
    let first_only = json!([serde_json::from_str::<Value>(&files["events.json"]).unwrap()[0]]).to_string();
    for changes in [
        vec![moved("events.json")],
        vec![moved("events.csv")],
        vec![moved("events.json"), moved("events.csv"), moved("proofs.ndjson")],
        vec![("events.csv", without_second("events.csv"))],
        vec![("proofs.ndjson", without_second("proofs.ndjson"))],
        vec![("events.json", first_only)],
    ] {
        let mut altered = files.clone();
        for (name, content) in changes {
            assert_ne!(altered.insert(name.into(), content.clone()), Some(content), "{name} is as it was");
        }
        zip(&path, &altered);
        offline(&["verify", &path]).failed(FAULT, second);
    }
    zip(&path, &files);
    offline(&["verify", &path]).succeeded();

    let whole = fs::read(&path).unwrap();
    fs::write(&path, &whole[..whole.len() / 2]).unwrap();
    assert_ne!(offline(&["verify", &path]).code, Some(0));
}

#[test]
fn evidence_proves_a_changed_event_and_carries_its_witness() {
    let (project, folder, witness) = (Project::with(changeable()), Folder::new(), Witness::start("one"));
    let record = project.record(json!({"state": "draft"}));
    project.change(&project.manager(), &record, "labels", json!({"state": "final"})).ok();
    witness.watch(&project);
    eventually("it has cosigned", || project.get("/v1/checkpoint?cosigned=true").status == 200);
    project.send(json!({"later": true}));

    let path = folder.path("case.zip");
    cli(&project, &["evidence", "--query", "final", "-o", &path]).succeeded();
    assert_eq!(unzip(&path)["proofs.ndjson"].lines().count(), 2);
    offline(&["verify", &path, "--witness", &witness.verifier_key()]).succeeded();
    offline(&["verify", &path, "--witness", &Witness::start("two").verifier_key()])
        .failed(FAULT, "example/two");
}

#[test]
fn proofs_come_many_at_a_time_or_from_an_older_collector_one_by_one() {
    let (project, folder) = (Project::fresh(), Folder::new());
    // Time runs backward, so the archive's order is not the log's.
    project.send_all((0..30).map(|n| json!({"n": n, "timestamp": format!("2020-01-01T00:00:{}Z", 59 - n)})));
    let path = folder.path("case.zip");
    for (answer, expected) in [(honest as fn(&Client, &str) -> _, 1), (older, 31)] {
        let mut requests = 0;
        let run = through(&project, &["evidence", "-o", &path], |path| {
            requests += usize::from(path.contains("/proof"));
            answer(&project, path)
        });
        assert_eq!((run.json()["events"].as_u64(), requests), (Some(30), expected));
        let proofs: Vec<Value> =
            unzip(&path)["proofs.ndjson"].lines().map(|line| line.parse().unwrap()).collect();
        assert!(proofs.is_sorted_by(|one, next| one["index"].as_u64() > next["index"].as_u64()));
        offline(&["verify", &path]).succeeded();
    }
}

#[test]
fn every_proof_needs_a_signed_checkpoint_of_its_own() {
    let (project, folder) = (Project::fresh(), Folder::new());
    let (ids, path) = case(&project, &folder);
    let mut files = unzip(&path);
    let (first, second) = files["proofs.ndjson"].split_once('\n').unwrap();
    let mut unsigned: Value = second.parse().unwrap();
    unsigned["checkpoint"] = text(&unsigned["checkpoint"]).split('—').next().into();
    files.insert("proofs.ndjson".into(), format!("{first}\n{unsigned}\n"));
    zip(&path, &files);
    offline(&["verify", &path]).failed(FAULT, &format!("{}) fails. The checkpoint", ids[1]));
}

#[test]
fn evidence_keeps_to_a_token_and_is_not_made_of_nothing() {
    let (project, folder) = (Project::fresh(), Folder::new());
    let ids = project.send_all(["ours", "theirs"].map(|tenant| json!({"tenant": tenant})));
    let (tenant, path) = (project.viewer(json!({"tenant": "ours"})), folder.path("case.zip"));
    cli(&tenant, &["evidence", "--query", "theirs", "-o", &path]).failed(REFUSED, "No event matches");
    assert!(!Path::new(&path).exists());
    cli(&tenant, &["evidence", "-o", &path]).succeeded();
    let events: Value = unzip(&path)["events.json"].parse().unwrap();
    assert_eq!((events.as_array().unwrap().len(), text(&events[0]["id"])), (1, ids[0].clone()));
}

#[test]
fn an_archive_with_a_second_table_under_the_same_name_fails() {
    let (project, folder) = (Project::fresh(), Folder::new());
    let path = case(&project, &folder).1;
    let files = unzip(&path);
    for name in ["./events.csv", "EVENTS.CSV", "events.csu"] {
        let mut doubled = files.clone();
        doubled.insert(name.into(), files["events.csv"].replace("東京", "大阪"));
        zip(&path, &doubled);
        // The zip library writes no name twice, so the last one is made the same afterwards.
        let mut bytes = fs::read(&path).unwrap();
        while let Some(at) = bytes.windows(10).position(|window| window == b"events.csu") {
            bytes[at + 9] = b'v';
        }
        fs::write(&path, bytes).unwrap();
        offline(&["verify", &path]).failed(FAULT, "more than one events.csv");
    }
}
