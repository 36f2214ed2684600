//! `/v1/proofs`: the proofs of many events in one request.

use edge_audit_tests::{Client, Project, Reply, Worker, items};
use serde_json::{Value, json};

use super::verifier::proved;

fn ask(client: &Client, sequences: &[u64], rest: &str) -> Reply {
    let sequences: Vec<_> = sequences.iter().map(u64::to_string).collect();
    client.get(&format!("/v1/proofs?sequences={}{rest}", sequences.join(",")))
}

/// The pages that it takes to prove all of these.
fn pages(client: &Client, mut sequences: &[u64], rest: &str) -> Vec<Vec<Value>> {
    let mut pages = Vec::new();
    while !sequences.is_empty() {
        let page = ask(client, sequences, rest).ok();
        sequences = &sequences[items(&page).len()..];
        assert_eq!(page["has_more"], !sequences.is_empty());
        pages.push(items(&page));
    }
    pages
}

fn sequence_of(project: &Project, id: &str) -> u64 {
    project.event(id)["sequence"].as_u64().unwrap()
}

#[test]
fn each_proof_is_the_one_that_its_event_gets_alone() {
    let project = Worker::with_small_volumes().project(json!({"allow_delete": true}));
    let mut ids = project.send_all((0..5000).map(|n| json!({"n": n, "text": "x".repeat(200)})));
    project.wait_until_settled();
    ids.extend(project.send_all((0..40).map(|n| json!({"n": n}))));
    let first = sequence_of(&project, &ids[0]);
    project.erase(&ids[7]);
    assert!(project.storage("volumes") > 1);

    let chosen: Vec<_> = (0..20).chain((20..5030).step_by(97)).chain(5030..5040).collect();
    let sequences: Vec<_> = chosen.iter().map(|&at| first + at as u64).collect();
    for size in [String::new(), format!("size={}", first + 5040)] {
        let proofs = pages(&project, &sequences, &format!("&{size}")).concat();
        for (&at, proof) in chosen.iter().zip(&proofs) {
            assert_eq!(*proof, project.get(&format!("/v1/events/{}/proof?{size}", ids[at])).ok());
        }
        assert_eq!(proofs[7]["content"], Value::Null);
    }
    assert_eq!(pages(&project, &sequences, "").concat()[30], proved(&project, &ids[chosen[30]], ""));
}

#[test]
fn a_page_ends_early_for_events_that_are_large_or_far_apart() {
    let project = Worker::with_large_volumes().project(json!({}));
    let first = sequence_of(&project, &project.send_all(vec![json!({"a": 1}); 33 * 256])[0]);
    project.send_all(vec![json!({"text": "x".repeat(900_000)}); 6]);
    project.wait_until_settled();
    let first_page = |sequences: Vec<u64>| pages(&project, &sequences, "")[0].len();
    assert_eq!(first_page((first..).take(500).collect()), 500);
    assert_eq!(first_page((first..).step_by(256).take(33).collect()), 32);
    assert!(first_page((first + 33 * 256..).take(6).collect()) <= 5);
}

#[test]
fn a_token_gets_no_proof_of_what_is_or_was_another_tenants() {
    let project = Project::with(json!({"allow_update": true, "allow_delete": true}));
    let ids = ["a", "b", "b", "a", "a"].map(|tenant| project.record(json!({"tenant": tenant})));
    let [ours, others @ ..] = ids.each_ref().map(|id| sequence_of(&project, id));
    project.change(&project.manager(), &ids[2], "labels", json!({"tenant": "a"})).ok();
    project.change(&project.manager(), &ids[3], "labels", json!({"tenant": "b"})).ok();
    project.erase(&ids[4]);

    let viewer = project.viewer(json!({"tenant": "a"}));
    assert_eq!(items(&ask(&viewer, &[ours], "").ok()), [proved(&viewer, &ids[0], "")]);
    let absent = ask(&viewer, &[999_999], "").refused(404, "not_found").json();
    for other in others {
        assert_eq!(ask(&viewer, &[other], "").json(), absent);
        assert_eq!(ask(&viewer, &[ours, other], "&size=1").json(), absent);
    }
}

#[test]
fn only_events_under_the_checkpoint_are_proved() {
    let project = Project::fresh();
    let event = sequence_of(&project, &project.send(json!({"a": 1})));
    ask(&project, &[0, event], "").refused(404, "not_found");
    for size in [event, event + 2] {
        ask(&project, &[event], &format!("&size={size}")).invalid("size");
    }
    for sequences in [&[][..], &[5, 4], &[4, 4], &[1 << 53], &(0..501).collect::<Vec<_>>()] {
        ask(&project, sequences, "").invalid("sequences");
    }
    for query in ["", "sequences=4,", "sequences=four", "sequences=-1"] {
        project.get(&format!("/v1/proofs?{query}")).invalid("sequences");
    }
}
