//! Creating and reading records, and protobuf's JSON.

use edge_audit_tests::{Project, column, text};
use serde_json::{Value, json};

use super::{create, post, read, record, record_with, records, refused};
use crate::dialects::list;

fn full() -> Value {
    let trace = json!({"traceparent": "00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01", "tracestate": "a=1"});
    record_with(json!({
        "labels": {"post_id": "101", "a.b": ""},
        "resource.metadata": {"category": "funny"},
        "resource.changes": [
            {"name": "text", "description": "Edit text", "old_value": "Hello", "new_value": {"a": [1, true]}},
            {"name": "status", "old_value": null, "new_value": ""},
            {"name": "likes", "new_value": 5},
        ],
        "operation.metadata": {"via": "Moderator"}, "operation.trace_context": trace, "operation.status": "FAILED",
        "actor.metadata": {"as": "moderator"},
    }))
}

#[test]
fn a_record_comes_back_whole_and_is_an_event_at_its_operation_time() {
    let project = Project::fresh();
    let created = post(&project, full()).ok()["record"].take();
    let id = text(&created["id"]);
    let mut expected = full();
    expected["id"] = json!(id);
    expected["project_id"] = json!(project.id);
    expected["create_time"] = created["create_time"].clone();
    assert_eq!([&created, &read(&project, &id)], [&expected; 2]);
    assert_eq!(project.worker.admin().get(&records(&project)).ok(), json!({"records": [expected]}));

    let event = project.event(&id);
    assert_eq!([&event["payload"], &event["timestamp"]], [&full(), &json!("2023-01-02T03:04:05Z")]);
    let instant = |time: &Value| text(time).parse::<jiff::Timestamp>().unwrap();
    assert_eq!(instant(&created["create_time"]), instant(&event["received_at"]));
}

#[test]
fn input_takes_either_spelling_and_drops_what_is_unknown_null_or_empty() {
    let project = Project::fresh();
    let parent = "00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01";
    let sent = record_with(json!({
        "id": "mine", "projectId": "another", "unknown": [1], "labels": {}, "actor.metadata": null,
        "resource.changes": [{"name": "a", "description": "", "oldValue": 1, "newValue": 2}],
        "operation.traceContext": {"traceparent": parent, "tracestate": ""}, "operation.status": 1,
    }));
    let stored = record_with(json!({
        "resource.changes": [{"name": "a", "old_value": 1, "new_value": 2}],
        "operation.trace_context": {"traceparent": parent}, "operation.status": "SUCCEEDED",
    }));
    assert_eq!(project.event(&create(&project, sent))["payload"], stored);
    let plain = record_with(json!({"operation.status": "UNSPECIFIED", "resource.changes": []}));
    assert_eq!(project.event(&create(&project, plain))["payload"], record());
}

#[test]
fn times_are_utc_with_0_3_6_or_9_digits() {
    let project = Project::fresh();
    for (sent, shown) in [
        ("2023-01-02T05:04:00.000+02:00", "2023-01-02T03:04:00Z"),
        ("2023-01-02T03:04:05.1Z", "2023-01-02T03:04:05.100Z"),
        ("2023-01-02T03:04:05.0001Z", "2023-01-02T03:04:05.000100Z"),
        ("1969-12-31T23:59:59.0000001Z", "1969-12-31T23:59:59.000000100Z"),
    ] {
        let id = create(&project, record_with(json!({"operation.time": sent})));
        assert_eq!(read(&project, &id)["operation"]["time"], shown);
    }
}

#[test]
fn change_values_keep_their_digits_and_escapes() {
    let project = Project::fresh();
    let changes = r#"[{"name":"n","old_value":999999000167639035123,"new_value":[1.50,"half \ud83d"]}]"#;
    let body = json!({"record": record_with(json!({"resource.changes": "HERE"}))}).to_string();
    project.post_raw(&records(&project), body.replace("\"HERE\"", changes)).expect(200).mentions(changes);
    project.get(&records(&project)).mentions(changes);
}

#[test]
fn a_batch_of_100_with_labels_is_stored_in_order_or_not_at_all() {
    let project = Project::fresh();
    let batch =
        |batch: &[Value]| project.post(&(records(&project) + ":batchCreate"), json!({"records": batch}));
    let labels = json!({"a": "1", "b": "2", "c": "3", "d": "4", "e": "5"});
    let mut all: Vec<_> =
        (0..101).map(|n| record_with(json!({"labels": labels, "resource.id": n.to_string()}))).collect();
    refused(&batch(&all), 400, 3, "records must have at most 100");
    refused(&batch(&[]), 400, 3, "records must have 1 to 100");
    all[100]["actor"]["id"] = json!("");
    refused(&batch(&all[1..]), 400, 3, "records[99].actor.id is required");
    assert_eq!(project.used(), 0);

    let created = list(&batch(&all[..100]).ok()["records"]);
    assert_eq!(column(&created, "/resource/id"), column(&all[..100], "/resource/id"));
    assert_eq!(column(&created, "/id"), project.found("order=arrival"));
}

#[test]
fn an_answer_is_indented_on_request() {
    let project = Project::fresh();
    create(&project, record_with(json!({"resource.changes": [{"name": "a\\\":,{", "new_value": [[], {}]}]})));
    let plain = project.get(&records(&project));
    let by_header =
        project.request("GET", &records(&project)).header("Accept", "application/json+pretty").send();
    for pretty in [project.get(&(records(&project) + "?pretty")), by_header] {
        assert!(pretty.text().starts_with("{\n  \"records\": [\n    {\n      \"id\": \""), "{pretty}");
        assert!(pretty.text().ends_with("\n      }\n    }\n  ]\n}"), "{pretty}");
        assert_eq!(pretty.ok(), plain.ok());
    }
    assert!(!plain.text().contains('\n'));
}

#[test]
fn a_record_of_another_project_does_not_exist() {
    let (ours, theirs) = (Project::fresh(), Project::fresh());
    let id = create(&theirs, record());
    refused(&ours.get(&format!("{}/{id}", records(&theirs))), 404, 5, "project");
    refused(&ours.get(&format!("{}/{id}", records(&ours))), 404, 5, "id");
    refused(&ours.get(&format!("{}/nonsense", records(&ours))), 404, 5, "record");
}

#[test]
fn another_event_is_a_record_built_from_its_facets() {
    let project = Project::fresh();
    let shown = |payload: Value| {
        let record = read(&project, &project.send(payload));
        json!([record["labels"], record["resource"], record["operation"], record["actor"]])
    };
    let time = "2020-01-01T00:00:00Z";
    let event = json!({
        "timestamp": time, "action": "rename", "target": {"type": "App", "id": 1}, "user_id": 2,
        "changes": {"name": ["Old", "New"], "size": 3}, "labels": {"n": 1, "deep": {"a": "b"}},
    });
    let changes =
        json!([{"name": "name", "old_value": "Old", "new_value": "New"}, {"name": "size", "new_value": 3}]);
    let resource = json!({"type": "App", "id": "1", "changes": changes});
    assert_eq!(
        shown(event),
        json!([{"n": "1"}, resource, {"type": "rename", "id": "rename", "time": time}, {"id": "2"}])
    );
    let odd = json!({"timestamp": time, "labels": 1, "resource": [], "operation": {"status": "odd", "metadata": "x"}});
    assert_eq!(shown(odd), json!([null, {}, {"time": time}, {}]));
}
