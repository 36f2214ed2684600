//! `where`, counts, time zones, alerts and previews. The grammar of `where` is tested in `crates/core`.

mod alerts;
mod counts;
mod expressions;
mod mistakes;
mod previews;
mod time_zones;

use edge_audit_tests::{Client, Project, Worker, encode};
use serde_json::{Value, json};

const EVENTS: usize = 3000;
const ACTIONS: [&str; 3] = ["user.login", "user.deleted", "invoice.paid"];

/// Actor 0 has half of the events, actor 1 a quarter, and so on.
fn actor(n: usize) -> u32 {
    (n + 1).trailing_zeros()
}

fn time(epoch_seconds: usize) -> String {
    jiff::Timestamp::from_second(epoch_seconds as i64).unwrap().to_string()
}

fn event(n: usize) -> Value {
    let mut event = json!({
        "n": n, "timestamp": time(1_600_000_000 + 60 * n), "action": ACTIONS[n % 3], "tenant": format!("t{}", n % 2),
        "actor_id": format!("u{}", actor(n)), "ip": format!("10.{}.0.{}", n % 4, n % 50),
        "http": {"status": 200 + 100 * (n % 4)}, "ballast": "-".repeat(400),
    });
    if n.is_multiple_of(10) {
        event["tags"] = json!(["red", "green"]);
    }
    event
}

/// A project whose events lie in several volumes and in the tail, and their ids.
fn spread() -> (Project, Vec<String>) {
    let project = Worker::with_small_volumes().project(json!({"allow_update": true, "allow_delete": true}));
    let mut ids = project.send_all((0..EVENTS - 5).map(event));
    project.run_due_alarms();
    ids.extend(project.send_all((EVENTS - 5..EVENTS).map(event)));
    assert!(project.storage("volumes") >= 4, "{} volumes", project.storage("volumes"));
    (project, ids)
}

#[track_caller]
fn count(client: &Client, expression: &str) -> usize {
    let answer = client.get(&format!("/v1/events/count?where={}", encode(expression))).ok();
    assert_eq!(answer["object"], "count");
    answer["count"].as_u64().unwrap() as usize
}
