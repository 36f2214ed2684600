//! `kill -9` in the middle of concurrent batches.

use std::sync::atomic::{AtomicUsize, Ordering};

use edge_audit_tests::{Project, Worker, column, eventually, ids, in_parallel};
use serde_json::{Value, json};

use super::{Auditor, post_once};

const ROUNDS: usize = 5;
const WRITERS: usize = 4;
const BATCH: usize = 40;

fn batch(name: &str) -> Value {
    (0..BATCH).map(|n| json!({"batch": name, "n": n})).collect()
}

/// Posts batches until one gets no answer. Gives each batch's name, with its ids if it was acknowledged.
fn write_until_cut_off(
    project: &Project,
    writer: &str,
    progress: &AtomicUsize,
) -> Vec<(String, Option<Vec<String>>)> {
    let mut sent = Vec::new();
    for name in (0..500).map(|n| format!("{writer}b{n}")) {
        let request =
            project.request("POST", "/v1/events/batch").header("Idempotency-Key", &name).json(batch(&name));
        let acknowledged = request.try_send().ok().filter(|reply| reply.whole).map(|reply| ids(&reply.ok()));
        let cut_off = acknowledged.is_none();
        sent.push((name, acknowledged));
        if cut_off {
            break;
        }
        progress.fetch_add(1, Ordering::Relaxed);
    }
    sent
}

#[test]
fn kill_9_loses_no_acknowledged_event_halves_no_batch_and_doubles_no_retry() {
    let worker = Worker::start(json!({}));
    let project = worker.project(json!({}));
    let auditor = Auditor::of(&project);
    let mut batches = 0;
    for round in 0..ROUNDS {
        let progress = AtomicUsize::new(0);
        let sent = in_parallel(WRITERS + 1, |thread| {
            if thread < WRITERS {
                return write_until_cut_off(&project, &format!("r{round}w{thread}"), &progress);
            }
            eventually("the writers are under way", || progress.load(Ordering::Relaxed) > 3 + round);
            worker.kill();
            Vec::new()
        });
        worker.restart();

        for (name, acknowledged) in sent.concat() {
            let stored = || column(&project.events(&format!("order=arrival&filter=batch:{name}")), "/id");
            let survivors = stored();
            let retried = ids(&post_once(&project, "/v1/events/batch", &name, batch(&name)).ok());
            assert!(acknowledged.is_none_or(|ids| ids == survivors), "{name} was acknowledged and lost");
            assert!(survivors.is_empty() || survivors == retried, "{name} was stored in part, or twice");
            assert_eq!(stored(), retried);
            batches += 1;
        }
        assert_eq!(project.used() as usize, batches * BATCH);
        auditor.check(&project);
    }
}
