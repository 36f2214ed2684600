//! Reading a backup from a bucket while the collector is writing to it.

use edge_audit_tests::{Project, Worker, run};
use serde_json::json;

use super::bucket::{Bucket, Fate, Files};
use super::continuous::caught_up;
use crate::cli::{FAULT, Outcome, changeable, numbered};

/// A bucket that holds `before` until this many files have been read, and then `after`.
fn changing(before: &Files, after: &Files, mut reads: usize) -> Bucket {
    let (bucket, after) = (Bucket::start(), after.clone());
    bucket.state().files = before.clone();
    bucket.state().decide = Some(Box::new(move |_, files| {
        match reads.checked_sub(1) {
            Some(left) => reads = left,
            None => files.clone_from(&after),
        }
        Fate::Prompt
    }));
    bucket
}

#[test]
fn an_erasure_a_merge_or_a_pruning_during_the_read_is_no_fault() {
    let (project, source) = (Project::with(changeable()), Bucket::start());
    let saved = || {
        caught_up(&project);
        source.state().files.clone()
    };
    source.back_up(&project);
    let id = project.send(json!({"name": "zebedee"}));
    let whole = saved();
    project.erase(&id);
    let erased = saved();
    for payload in numbered(10) {
        project.send(payload);
        saved();
    }
    let merged = saved();
    project.configure(json!({"retention_days": 1}));
    project.worker.advance_clock(2 * edge_audit_tests::DAY);
    let pruned = saved();

    for (before, after, reads) in [(&whole, &erased, 1), (&erased, &merged, 2), (&merged, &pruned, 1)] {
        run(&mut changing(before, after, reads).command(&project, "verify"), "").succeeded();
    }
    let copy = project.on(&Worker::with_small_volumes());
    run(&mut changing(&whole, &erased, 1).command(&copy, "restore"), "").succeeded();
    assert_eq!(copy.tables_holding("zebedee"), [""; 0]);

    let mut unexplained = erased.clone();
    unexplained.insert("backup.json".into(), whole["backup.json"].clone());
    run(&mut changing(&unexplained, &unexplained, 0).command(&project, "verify"), "")
        .failed(FAULT, "no entry records");
}
