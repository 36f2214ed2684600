//! Groups, distinct values and stacked bars.

use std::time::Duration;

use edge_audit_tests::{Client, DAY, Project, Worker, column, items};
use serde_json::{Value, json};

use super::{EVENTS, count, spread};

#[track_caller]
fn aggregate(client: &Client, parameters: &str) -> Value {
    client.get(&format!("/v1/events/aggregate?{parameters}")).ok()
}

#[test]
fn groups_are_exact_across_volumes_and_largest_first() {
    let (project, _) = spread();
    let expected = json!({
        "object": "aggregation", "total": EVENTS, "other": 750,
        "data": [{"values": ["u0"], "count": 1500, "distinct": 50}, {"values": ["u1"], "count": 750, "distinct": 25}],
    });
    assert_eq!(aggregate(&project, "by=actor_id&limit=2&distinct=ip"), expected);

    let pairs = aggregate(&project, "by=actor_id&by=http.status&limit=3&action=user.login");
    assert_eq!((&pairs["total"], &pairs["other"]), (&json!(1000), &json!(250)));
    let mut values = column(&items(&pairs), "/values");
    values.sort();
    assert_eq!(values, [r#"["u0","200"]"#, r#"["u0","400"]"#, r#"["u1","300"]"#]);

    let tags = aggregate(&project, "by=tags");
    assert_eq!(tags["data"][0], json!({"values": [null], "count": 2700}));
    assert_eq!(column(&items(&tags), "/count"), ["2700", "300", "300"]);
}

#[test]
fn counts_keep_to_a_tokens_restriction() {
    let (project, _) = spread();
    let even = project.viewer(json!({"tenant": "t0"}));
    assert_eq!(count(&even, "action:*"), EVENTS / 2);
    let groups = aggregate(&even, "by=tenant&distinct=actor_id");
    assert_eq!(groups["data"], json!([{"values": ["t0"], "count": EVENTS / 2, "distinct": 1}]));
    let bars = even.get("/v1/events/histogram?by=tenant").ok();
    assert_eq!(bars["series"], json!([{"value": "t0", "count": EVENTS / 2}]));
}

#[test]
fn erased_and_changed_events_count_as_they_now_are() {
    let project = Worker::with_small_volumes().project(json!({"allow_update": true, "allow_delete": true}));
    let ids = ["red", "red", "red", "secret"].map(|colour| project.record(json!({"colour": colour})));
    project.send_all((0..1000).map(super::event));
    project.wait_until_settled();
    project.change(&project.manager(), &ids[0], "labels", json!({"colour": "blue"})).ok();
    project.erase(&ids[3]);
    let groups = aggregate(&project, "by=labels.colour&where=labels:*");
    assert_eq!(groups["data"], json!([{"values": ["red"], "count": 2}, {"values": ["blue"], "count": 1}]));
}

#[test]
fn top_values_that_were_asked_for_before_follow_writes_changes_erasure_and_pruning() {
    let worker = Worker::current();
    let project = worker.project(json!({"allow_update": true, "allow_delete": true, "retention_days": 10}));
    let send = |tenant: &str| {
        project.send_all(vec![json!({"tenant": tenant, "ballast": "-".repeat(400)}); 1000]);
    };
    let assert_top = |expected: &[(&str, u64)]| {
        let expected: Vec<_> =
            expected.iter().map(|(tenant, count)| json!({"values": [tenant], "count": count})).collect();
        // Before and after the background work that the last step left.
        for _ in 0..2 {
            assert_eq!(items(&aggregate(&project, "by=tenant")), expected);
            worker.advance_clock(Duration::from_secs(60));
            project.run_due_alarms();
        }
    };
    let [changed, erased] = ["a", "b"].map(|tenant| project.record(json!({"tenant": tenant})));
    send("old");
    assert_top(&[("old", 1000), ("a", 1), ("b", 1)]);
    project.erase(&erased);
    assert_top(&[("old", 1000), ("a", 1)]);
    worker.advance_clock(6 * DAY);
    send("young");
    assert_top(&[("old", 1000), ("young", 1000), ("a", 1)]);
    project.change(&project.manager(), &changed, "labels", json!({"tenant": "c"})).ok();
    assert_top(&[("old", 1000), ("young", 1000), ("c", 1)]);
    worker.advance_clock(6 * DAY);
    project.run_due_alarms();
    assert_top(&[("young", 1000)]);
}

#[test]
fn a_facet_whose_values_mostly_occur_once_is_counted_exactly() {
    let project = Worker::with_large_volumes().project(json!({}));
    let target = |n: u32| if n.is_multiple_of(1000) { "busy".to_owned() } else { format!("{n:0150}") };
    project.send_all((0..8000).map(|n| json!({"target_id": target(n)})));
    for _ in 0..2 {
        let top = aggregate(&project, "by=target_id&limit=1");
        assert_eq!((&top["data"], &top["other"]), (&json!([{"values": ["busy"], "count": 8}]), &json!(7992)));
    }
}

#[test]
fn an_estimate_says_how_far_off_it_may_be_and_is_within_that() {
    let project = Project::fresh();
    project.send_all((0..80_000).map(|n| json!({"session": format!("s{n}"), "few": n % 100})));
    assert_eq!(aggregate(&project, "distinct=few").get("distinct_error"), None);
    let many = aggregate(&project, "distinct=session");
    let estimate = many["data"][0]["distinct"].as_f64().unwrap();
    // The stated error holds 997 times in 1,000, and each project hashes with a key of its own.
    let allowed = 2.0 * many["distinct_error"].as_f64().unwrap();
    assert!(allowed < 0.1 && (estimate / 80_000.0 - 1.0).abs() <= allowed, "{many}");
}

#[test]
fn stacked_bars_add_up_to_the_plain_ones() {
    let (project, _) = spread();
    let (plain, stacked) =
        ["", "?by=actor_id&limit=2"].map(|it| project.get(&format!("/v1/events/histogram{it}")).ok()).into();
    assert_eq!(stacked["series"], json!([{"value": "u0", "count": 1500}, {"value": "u1", "count": 750}]));
    assert_eq!(column(&items(&stacked), "/count"), column(&items(&plain), "/count"));
    for bar in items(&stacked) {
        let parts = [&bar["counts"][0], &bar["counts"][1], &bar["other"]];
        assert_eq!(parts.map(|part| part.as_u64().unwrap()).iter().sum::<u64>(), bar["count"]);
    }
}

#[test]
fn a_question_that_cannot_be_meant_is_refused_or_warned_of() {
    let project = Project::fresh();
    project.send(json!({"action": "a"}));
    for parameters in ["", "by=", "by=a,b", "by=timestamp", "by=a&by=b&by=c&by=d&by=e"] {
        project.get(&format!("/v1/events/aggregate?{parameters}")).invalid("by");
    }
    project.get("/v1/events/aggregate?by=a&limit=1001").invalid("limit");
    project.get("/v1/events/aggregate?by=acton").expect(200).mentions("check its spelling");
}

#[test]
fn the_spellings_of_an_address_are_one_value() {
    let project = Project::fresh();
    let spellings = ["203.0.113.9", "203.0.113.9:5001", "[203.0.113.9]:5002", "::ffff:203.0.113.9"];
    project.send_all(spellings.map(|ip| json!({"ip": ip})));
    // First in the tail, and then in a segment.
    for _ in 0..2 {
        let groups = aggregate(&project, "by=ip&distinct=ip&where=ip:*");
        assert_eq!(groups["data"], json!([{"values": ["203.0.113.9"], "count": 4, "distinct": 1}]));
        project.send_all((0..300).map(|n| json!({"n": n, "ballast": "-".repeat(800)})));
    }
}
