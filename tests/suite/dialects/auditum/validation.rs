//! Each rule of a record, on both sides of its limit.

use edge_audit_tests::Project;
use serde_json::{Value, json};

use super::{post, record, record_with, records, refused};

const PARENT: &str = "00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01";

/// Checks that the field takes the good values, and that each bad one is named and stores nothing.
#[track_caller]
fn check(project: &Project, path: &str, good: &[Value], bad: &[Value]) {
    let before = project.used();
    for value in good {
        post(project, record_with(json!({path: value}))).ok();
    }
    for value in bad {
        refused(&post(project, record_with(json!({path: value}))), 400, 3, &format!("record.{path}"));
    }
    assert_eq!(project.used(), before + good.len() as u64);
}

/// Text of this many bytes, and half as many characters.
fn bytes(count: usize) -> String {
    "é".repeat(count / 2) + &"x".repeat(count % 2)
}

#[test]
fn types_and_ids_are_required_and_limited_in_bytes() {
    let project = Project::fresh();
    for part in ["resource", "operation", "actor"] {
        check(&project, part, &[], &[json!(null), json!({}), json!("text"), json!([])]);
        for path in [format!("{part}.type"), format!("{part}.id")] {
            let most = if path == "operation.id" { 512 } else { 256 };
            check(
                &project,
                &path,
                &[json!(bytes(most))],
                &[json!(bytes(most + 1)), json!(""), json!(null), json!(7)],
            );
        }
    }
}

#[test]
fn maps_limit_their_keys_values_and_total() {
    let project = Project::fresh();
    let of_size = |total: usize| -> Value {
        (0..8).map(|n| (n.to_string(), "v".repeat(if n == 0 { total - 7 * 257 - 1 } else { 256 }))).collect()
    };
    let good = [json!({"k".repeat(64): bytes(256)}), json!({"a-Z_0.9": ""}), of_size(2048)];
    let bad = [
        json!({"k".repeat(65): "v"}),
        json!({"": "v"}),
        json!({"a b": "v"}),
        json!({"k": bytes(257)}),
        json!({"k": 1}),
        json!({"k": null}),
        json!(["k"]),
        of_size(2049),
    ];
    for path in ["labels", "resource.metadata", "operation.metadata", "actor.metadata"] {
        check(&project, path, &good, &bad);
    }
}

#[test]
fn changes_limit_their_number_names_descriptions_and_values() {
    let sized = |over: usize| {
        let value = bytes(4096 - 2 + over);
        vec![
            json!(vec![json!({"name": "a"}); 20 + over]),
            json!([{"name": bytes(256 + over)}]),
            json!([{"name": "a", "description": bytes(1024 + over)}]),
            json!([{"name": "a", "old_value": value}]),
            json!([{"name": "a", "new_value": value}]),
        ]
    };
    let bad = [sized(1), vec![json!([{"new_value": 1}]), json!([null]), json!({"name": "a"})]].concat();
    check(&Project::fresh(), "resource.changes", &sized(0), &bad);
}

#[test]
fn a_time_is_rfc_3339_and_a_status_is_one_of_three() {
    let project = Project::fresh();
    let bad = ["", "2023-01-02", "2023-01-02T03:04:05", "2023-01-02 03:04:05Z", "2023-02-30T03:04:05Z"];
    check(&project, "operation.time", &[json!("2023-01-02T03:04:05-07:00")], &bad.map(Value::from));
    let good = [json!("SUCCEEDED"), json!(0), json!(2), json!(null)];
    check(&project, "operation.status", &good, &[json!("DONE"), json!(3), json!(-1), json!(true)]);
}

#[test]
fn a_trace_context_is_valid_w3c() {
    let parent = |parent: String| json!({"traceparent": parent});
    let state = |state: &str| json!({"traceparent": PARENT, "tracestate": state});
    let of_size = |size: usize| state(&format!("a={},b={}", "v".repeat(256), "v".repeat(size - 261)));
    let of_count = |count| state(&(0..count).map(|n| format!("k{n}=v")).collect::<Vec<_>>().join(","));
    let good = [
        json!({}),
        parent(format!("01{}-more", &PARENT[2..])),
        state("1@b=c d, e=f"),
        of_size(512),
        of_count(32),
    ];
    let bad = [
        parent("nonsense".into()),
        parent(PARENT.to_uppercase()),
        parent(format!("{PARENT}-more")),
        parent(format!("ff{}", &PARENT[2..])),
        parent(PARENT.replace("b7ad6b7169203331", "0000000000000000")),
        json!({"tracestate": "a=1"}),
        state("A=1"),
        state("a"),
        state("a=1,a=2"),
        of_size(513),
        of_count(33),
    ];
    check(&Project::fresh(), "operation.trace_context", &good, &bad);
}

#[test]
fn a_body_that_is_no_message_or_repeats_a_field_is_refused() {
    let project = Project::fresh();
    let with = |members: &str| format!(r#"{{"record":{{{members},{}}}"#, &record().to_string()[1..]);
    let respelt = record_with(json!({"operation.trace_context": {}, "operation.traceContext": {}}));
    for (body, words) in [
        ("{".to_owned(), "line 1"),
        (String::new(), "JSON"),
        ("[]".to_owned(), "an array"),
        ("{}".to_owned(), "record is required"),
        (with(r#""labels":{},"labels":{}"#), "record.labels is given more than once"),
        (with(r#""labels":{"a":"1","a":"2"}"#), "record.labels[a] is given more than once"),
        (json!({"record": respelt}).to_string(), "record.operation.trace_context is given more than once"),
    ] {
        refused(&project.post_raw(&records(&project), body), 400, 3, words);
    }
    assert_eq!(project.used(), 0);
}
