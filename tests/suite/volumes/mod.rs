//! Logs that are spread over many small volumes.

mod failing;
mod forgetting;
mod long_reads;
mod outages;
mod reading;
mod settings;

use edge_audit_tests::{Project, Worker};
use jiff::Timestamp;
use serde_json::{Value, json};

const ACTIONS: [&str; 3] = ["user.login", "user.logout", "invoice.paid"];

/// No two events of a test have the same minute, and the minutes of every volume overlap.
fn minute(n: usize) -> usize {
    n * 7919 % 10_007
}

fn event(n: usize) -> Value {
    json!({
        "n": n, "timestamp": Timestamp::from_second(1_600_000_000 + 60 * minute(n) as i64).unwrap().to_string(),
        "action": ACTIONS[n % 3], "tenant": format!("t{}", n % 4), "actor_id": format!("u{}", n % 10),
        "target": {"type": "App", "id": n % 5},
        "message": if n.is_multiple_of(2) { "quick brown fox" } else { "brown quick dog" },
        "ballast": "-".repeat(400),
    })
}

/// A project that holds `event(0)` to `event(count - 1)` in several volumes, and their ids.
fn spread(worker: &Worker, count: usize) -> (Project, Vec<String>) {
    let project = worker.project(json!({"allow_update": true, "allow_delete": true}));
    let mut ids = project.send_all((0..count - 5).map(event));
    project.run_due_alarms();
    // These stay in the tail.
    ids.extend(project.send_all((count - 5..count).map(event)));
    assert!(project.storage("volumes") >= 4, "{} volumes", project.storage("volumes"));
    (project, ids)
}

/// The ids of the events whose number is wanted, oldest first.
fn by_time(ids: &[String], is_wanted: impl Fn(usize) -> bool) -> Vec<String> {
    let mut numbers: Vec<_> = (0..ids.len()).filter(|&n| is_wanted(n)).collect();
    numbers.sort_by_key(|&n| minute(n));
    numbers.into_iter().map(|n| ids[n].clone()).collect()
}

/// The sequence after the last entry in a volume's blocks.
fn end_of_volume(project: &Project, volume: u64) -> u64 {
    project.sql_in(volume, "SELECT max(until) AS until FROM blocks", &[])[0]["until"].as_u64().unwrap()
}

/// How many of the events that [`spread`] has sent lie in volume 1.
fn count_in_first_volume(project: &Project, ids: &[String]) -> usize {
    (end_of_volume(project, 1) - project.event(&ids[0])["sequence"].as_u64().unwrap()) as usize
}

fn own_worker() -> Worker {
    Worker::start(json!({"VOLUME_BYTES": "262144"}))
}
