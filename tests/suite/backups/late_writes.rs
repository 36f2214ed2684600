//! Writes that the bucket carries out after the collector has given them up, or a second time.

use std::time::Duration;

use edge_audit_tests::Project;
use serde_json::{Value, json};

use super::bucket::{Bucket, Conditions, Fate, text_of};
use super::continuous::assert_restores;
use crate::cli::{changeable, numbered};
use crate::compliance::{after, shown_once};

const HOUR: Duration = Duration::from_secs(3600);

/// The clock moves slowly, so that a request which was put off is still good when the test has it served.
#[track_caller]
fn status_once(project: &Project, holds: impl Fn(&Value) -> bool) -> Value {
    shown_once(project, &project.path("/backup/bucket"), Duration::from_secs(1), holds)
}

#[track_caller]
fn caught_up(project: &Project) {
    status_once(project, |status| status["lag"] == 0 && status["stale_parts"] == 0);
}

/// Gives an event that is in the backup, and whose first part met this fate.
fn save_a_secret(project: &Project, bucket: &Bucket, fate: Fate) -> String {
    bucket.back_up_every_second(project);
    caught_up(project);
    bucket.next("PUT", "entries", fate);
    let id = project.send(json!({"name": "zebedee"}));
    status_once(project, |_| !bucket.state().late.is_empty());
    project.send(json!({"a": 1}));
    status_once(project, |status| status["lag"] == 0);
    id
}

#[test]
fn a_late_part_or_manifest_harms_nothing() {
    let (project, bucket) = (Project::with(changeable()), Bucket::start());
    let id = save_a_secret(&project, &bucket, Fate::Late);
    bucket.next("PUT", "backup.json", Fate::Late);
    project.send(json!({"a": 2}));
    status_once(&project, |_| bucket.state().late.len() == 2);
    project.erase(&id);
    caught_up(&project);
    let files = bucket.state().files.clone();
    (0..2).for_each(|_| bucket.state().serve_late(0, project.worker.now()));
    assert!(bucket.state().files == files && !bucket.text().contains("zebedee"));
    assert_restores(&project, &bucket);
}

#[test]
fn a_late_part_does_not_bring_back_a_file_that_was_merged_away() {
    for fate in [Fate::Late, Fate::Twice] {
        let (project, bucket) = (Project::with(changeable()), Bucket::start());
        let id = save_a_secret(&project, &bucket, fate);
        for payload in numbered(11) {
            project.send(payload);
            caught_up(&project);
        }
        project.erase(&id);
        caught_up(&project);
        bucket.state().serve_late(0, project.worker.now());
        assert!(!bucket.text().contains("zebedee"));
        assert_restores(&project, &bucket);
        after(&project, HOUR);
        let is_empty =
            |(name, file): (&String, &Vec<u8>)| name.ends_with(".gz") && super::gunzip(file).is_empty();
        status_once(&project, |_| !bucket.state().files.iter().any(is_empty));
    }
}

#[test]
fn without_conditional_writes_the_status_waits_and_a_late_part_is_mended() {
    for conditions in [Conditions::Ignored, Conditions::NotImplemented, Conditions::Broken] {
        let (project, bucket) = (Project::with(changeable()), Bucket::start());
        bucket.state().conditions = conditions;
        let id = save_a_secret(&project, &bucket, Fate::Late);
        project.erase(&id);
        let status = status_once(&project, |status| status["lag"] == 0 && !bucket.text().contains("zebedee"));
        assert_ne!(status["stale_parts"], 0, "{conditions:?}");
        let (now, mut state) = (project.worker.now(), bucket.state());
        state.serve_late(0, now);
        assert!(text_of(&state.files).contains("zebedee"));
        drop(state);
        status_once(&project, |_| !bucket.text().contains("zebedee"));
        after(&project, HOUR);
        caught_up(&project);
        assert_restores(&project, &bucket);
    }
}
