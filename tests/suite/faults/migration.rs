//! A log that release 0.1.0 wrote moves to volumes, while reads and writes go on.

use std::time::Duration;

use edge_audit_tests::{
    Client, Fault, Project, Service, Worker, column, eventually, in_parallel, items, text,
};
use jiff::Timestamp;
use serde_json::{Value, json};

use super::upgrades::{assert_repeat_is_recognised, assert_same_answers};
use super::{Auditor, post_once};
use crate::integrity::verifier::{Checkpoint, proved, sha256};

struct OldLog {
    project: Project,
    manager: Client,
    story: Value,
}

impl OldLog {
    /// No volume answers, so the move cannot start.
    fn held_up() -> OldLog {
        let (worker, story) = Worker::from_fixture("0.1.0-large", json!({"VOLUME_BYTES": "262144"}));
        worker.fail(Service::Volume, Fault::Down);
        worker.set_clock(Timestamp::from_millisecond(story["now"].as_i64().unwrap()).unwrap());
        let project = Project::from_answer(&worker, &story["project"]);
        assert!(project.storage("backlog") > 2400);
        OldLog { project, manager: worker.client(&text(&story["manager"])), story }
    }

    fn let_go(&self) {
        self.project.worker.heal();
        self.project.worker.advance_clock(Duration::from_secs(60));
    }

    fn has_moved(&self) -> bool {
        !self.project.tables().iter().any(|table| table == "entries" || table.starts_with("search"))
    }

    fn finish(&self) {
        eventually("the old tables are gone", || {
            self.project.worker.advance_clock(Duration::from_secs(6));
            self.project.run_due_alarms();
            self.has_moved()
        });
        assert!(self.project.storage("volumes") >= 3 && self.project.storage("backlog") < 300);
    }

    fn assert_reads_as_released(&self) {
        assert_same_answers(&self.project.worker, &self.story);
        for (selection, digest) in self.story["lists"].as_object().unwrap() {
            let ids = self.project.found(selection).join(",");
            assert_eq!(hex::encode(sha256(&[ids.as_bytes()])), text(digest), "{selection}");
        }
        assert_repeat_is_recognised(&self.project, &self.story);
    }
}

#[test]
fn every_answer_is_the_releases_before_during_and_after_the_move() {
    let log = OldLog::held_up();
    log.assert_reads_as_released();
    assert!(!log.has_moved());
    log.let_go();
    in_parallel(2, |thread| if thread == 0 { log.finish() } else { log.assert_reads_as_released() });
    log.project.evict();
    log.assert_reads_as_released();
}

#[test]
fn writes_changes_and_erasures_are_right_while_the_move_is_held_up_and_stay_so() {
    let log = OldLog::held_up();
    let OldLog { project, manager, story } = &log;
    let (auditor, saved) = (Auditor::of(project), Checkpoint::fetch(project));
    let mut expected = project.found("order=arrival");

    let repeat = || post_once(project, "/v1/events", "new", json!({"word": "newcomer"})).ok();
    let new = text(&repeat()["id"]);
    let [changed, erased] = [0, 4].map(|at| text(&story["records"][at]));
    project.change(manager, &changed, "labels", json!({"stage": "quizzically"})).ok();
    project.change(manager, &erased, "labels", json!({"stage": "xylographer"})).ok();
    manager.delete(&format!("/v1/events/{erased}")).ok();
    let leaving = project.found("actor_id=user11");
    assert_eq!(manager.request("POST", "/v1/events/erase?actor_id=user11").send().ok()["count"], 48);
    expected.retain(|id| *id != erased && !leaving.contains(id));
    expected.push(new.clone());

    let check = || {
        assert!(project.found("order=arrival") == expected);
        assert_eq!(project.search("newcomer OR quizzically OR xylographer OR user11"), [&*changed, &*new]);
        let history = items(&project.get(&format!("/v1/events/{changed}/history")).ok());
        assert_eq!(column(&history, "/payload/labels/stage"), ["draft", "moved", "quizzically"]);
        assert_eq!(repeat()["id"], new);
        proved(project, &expected[900], "");
        saved.assert_still_holds(project);
        auditor.check(project);
    };
    check();
    assert!(!log.has_moved() && project.storage("erasures_pending") >= 49);
    log.let_go();
    log.finish();
    check();
    project.wait_until_forgotten();
    for word in ["ylographer", "user11"] {
        assert_eq!(project.tables_holding(word), [""; 0], "{word}");
    }
}

#[test]
fn writes_and_erasures_that_race_the_move_are_kept_and_so_is_a_step_whose_answer_is_lost() {
    let log = OldLog::held_up();
    let (project, mut expected) = (&log.project, log.project.found("order=arrival"));
    let auditor = Auditor::of(project);
    log.let_go();
    project.worker.fail(Service::Volume, Fault::NthAnswerLost(2));
    let doomed: Vec<_> = expected.iter().step_by(61).cloned().collect();
    let sent = in_parallel(3, |thread| {
        match thread {
            0 => log.finish(),
            1 => doomed.iter().for_each(|id| drop(log.manager.delete(&format!("/v1/events/{id}")).ok())),
            _ => return (0..40).map(|n| project.send(json!({"n": n, "text": "-".repeat(3000)}))).collect(),
        }
        Vec::new()
    });
    assert!(!project.worker.heal(), "the fault was never met");
    expected.retain(|id| !doomed.contains(id));
    expected.extend(sent.concat());
    assert!(project.found("order=arrival") == expected);
    auditor.check(project);
}

#[test]
fn the_old_tables_apply_a_tokens_exclusions() {
    let project = OldLog::held_up().project;
    let count = |reader: &Client, selection| {
        reader.get(&format!("/v1/events/count?{selection}")).ok()["count"].clone()
    };
    let viewer = project.viewer(json!({"exclude_actions": ["bulk.r*"]}));
    assert_ne!(count(&project, "action=bulk.read"), 0);
    assert_eq!(count(&viewer, "action=bulk.read"), 0);
    assert_eq!(count(&viewer, ""), count(&project, "where=-action:bulk.read"));
}
