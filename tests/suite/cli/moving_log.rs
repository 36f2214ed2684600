//! `verify` on a log that is written, changed, erased and pruned between any two of its requests.

use std::fs;

use edge_audit_tests::{DAY, Key, Project, Worker};
use serde_json::json;

use super::relay::{older, through};
use super::{Folder, changeable, cli, numbered};

/// For each request of a run in turn, builds a log and disturbs it just before that request. The run and the copy
/// that it saves must verify. `check` gets the copy.
fn before_each_request<T>(
    build: impl Fn() -> (Project, T),
    disturb: impl Fn(&Project, &T),
    check: impl Fn(&str),
) {
    for nth in 1.. {
        let ((project, parts), folder, mut requests) = (build(), Folder::new(), 0);
        let (state, copy) = (folder.path("state.json"), folder.path("copy.ndjson"));
        let run = through(&project, &["verify", "--state", &state, "--save", &copy], |path| {
            requests += 1;
            if requests == nth {
                disturb(&project, &parts);
            }
            // Its pages are small, so a short log has several.
            older(&project, path)
        });
        assert!(run.code == Some(0), "disturbed before request {nth}: {run:#?}");
        if requests < nth {
            return assert!(nth > 6, "a run made only {requests} requests");
        }
        cli(&project, &["verify", &copy, "--state", &state]).succeeded();
        check(&fs::read_to_string(&copy).unwrap());
    }
}

#[test]
fn writes_changes_and_erasures_at_any_moment_are_no_fault() {
    let build = || {
        let project = Project::with(changeable());
        let early = [project.record(json!({})), project.record(json!({"mark": "doomed"}))];
        project.send_all(numbered(120));
        let late = [project.record(json!({})), project.record(json!({"mark": "doomed"}))];
        let manager = project.manager();
        (project, (manager, [early, late]))
    };
    let disturb = |project: &Project, (manager, records): &(Key, [[String; 2]; 2])| {
        for [changed, erased] in records {
            for id in [changed, changed, erased] {
                project.change(manager, id, "labels", json!({"after": project.send(json!({"n": 0}))})).ok();
            }
            manager.delete(&format!("/v1/events/{erased}")).ok();
        }
    };
    before_each_request(build, disturb, |copy| {
        assert!(copy.contains(r#""kind":"erase""#) != copy.contains("doomed"))
    });
}

#[test]
fn a_pruning_at_any_moment_is_no_fault() {
    let worker = Worker::current();
    let build = || {
        let project = worker.project(json!({"retention_days": 3}));
        project.send_all(numbered(130));
        worker.advance_clock(2 * DAY);
        project.send_all(numbered(110));
        (project, ())
    };
    let prune = |project: &Project, (): &()| {
        worker.advance_clock(2 * DAY);
        project.run_due_alarms();
        assert_eq!(project.found("").len(), 110);
    };
    before_each_request(build, prune, |copy| assert!(copy.lines().count() > 110));
}
