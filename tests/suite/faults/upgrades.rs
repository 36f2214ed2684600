//! State that another build wrote. `harness/make-fixture.mjs` makes the fixtures.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use edge_audit_tests::{DAY, Project, Worker, repository, text};
use flate2::read::GzDecoder;
use jiff::Timestamp;
use serde_json::{Value, json};

use crate::integrity::verifier::Checkpoint;

fn entries(folder: &Path) -> Vec<PathBuf> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect()
}

fn unpack(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for path in entries(from) {
        if path.is_dir() {
            unpack(&path, &to.join(path.file_name().unwrap()));
        } else {
            let mut unpacked = File::create(to.join(path.file_stem().unwrap())).unwrap();
            io::copy(&mut GzDecoder::new(File::open(&path).unwrap()), &mut unpacked).unwrap();
        }
    }
}

/// Equal, except that an object may have gained members.
fn still_says(now: &Value, then: &Value) -> bool {
    match (now, then) {
        (Value::Object(_), Value::Object(then)) => {
            then.iter().all(|(name, then)| still_says(&now[name], then))
        }
        (Value::Array(now), Value::Array(then)) => {
            now.len() == then.len() && now.iter().zip(then).all(|(now, then)| still_says(now, then))
        }
        _ => now == then,
    }
}

fn assert_same_answers(worker: &Worker, story: &Value) {
    for reader in story["readers"].as_array().unwrap() {
        for (path, then) in reader["answers"].as_object().unwrap() {
            let reply = worker.client(&text(&reader["credential"])).get(path);
            let now = if then.is_string() { json!(reply.text()) } else { reply.ok() };
            assert!(still_says(&now, then), "{path}\nnow  {now}\nthen {then}");
        }
    }
}

#[test]
fn the_state_of_every_release_opens_whole_and_its_checkpoint_is_extended() {
    let fixtures = entries(&repository().join("tests/fixtures"));
    assert!(!fixtures.is_empty());
    for fixture in fixtures {
        let story: Value = fs::read_to_string(fixture.join("story.json")).unwrap().parse().unwrap();
        let worker = Worker::start_from(json!({}), |state| unpack(&fixture.join("state"), state));
        worker.set_clock(Timestamp::from_millisecond(story["now"].as_i64().unwrap()).unwrap());
        assert_same_answers(&worker, &story);

        let project = Project::from_answer(&worker, &story["project"]);
        let saved = Checkpoint::fetch(&project);
        let idempotent = &story["idempotent"];
        let repeat =
            project.request("POST", "/v1/events/batch").header("Idempotency-Key", &text(&idempotent["key"]));
        assert!(still_says(&repeat.body(text(&idempotent["body"])).send().ok(), &idempotent["answer"]));
        assert_eq!(project.used(), story["used"]);
        worker.client(&text(&story["revoked"])).get("/v1/events").expect(401);

        // Erasure has to name the very terms that the old build indexed.
        let manager = worker.client(&text(&story["manager"]));
        manager.delete(&format!("/v1/events/{}", project.search("zoe")[0])).ok();
        assert_eq!(project.tables_holding("zoe"), [""; 0]);
        let id = project.send(json!({"name": "Zoë", "org": "acme"}));
        assert_eq!(project.found("query=zoe&tenant=acme"), [id]);
        saved.assert_still_holds(&project);
        project.assert_verifies();
    }
}

const FROM_THE_FUTURE: &str = "INSERT INTO migrations (version) VALUES (999)";

#[test]
fn an_object_with_a_newer_schema_is_refused_and_left_untouched() {
    let worker = Worker::exclusive();
    let project = worker.project(json!({"retention_days": 1}));
    let id = project.send(json!({"a": 1}));
    project.sql(FROM_THE_FUTURE, &[]);
    project.evict();
    let before = project.dump();
    for reply in [project.get("/v1/events"), project.post("/v1/events", json!({"a": 2})), project.remove()] {
        reply.refused(503, "unavailable").mentions("newer");
    }
    worker.advance_clock(3 * DAY);
    assert!(project.run_alarm().is_some(), "the newer build would find no alarm");
    assert!(project.dump() == before);

    project.sql("DELETE FROM migrations WHERE version = 999", &[]);
    project.evict();
    assert_eq!(project.found(""), [id]);
}

#[test]
fn a_registry_with_a_newer_schema_is_refused_and_left_untouched() {
    let worker = Worker::start(json!({}));
    let project = worker.project(json!({}));
    worker.d1(FROM_THE_FUTURE, &[]);
    worker.restart();
    let before = worker.registry_dump();
    let admin = worker.admin();
    for reply in
        [admin.get("/v1/projects"), admin.post("/v1/projects", json!({"name": "New"})), project.remove()]
    {
        reply.refused(503, "unavailable").mentions("newer");
    }
    assert_eq!(worker.registry_dump(), before);
}
