//! Secrets that are not simply the value of a key: in text, under a label, or behind a wildcard.

use edge_audit_serialisers::{MARK, RULES, event_with_secret, event_without_secret};
use edge_audit_tests::{Behavior, Project, Worker, ndjson, text};
use serde_json::{Value, json};

use crate::sinks::Sink;

const SECRET: &str = "vorpalsword";

/// A rule, and a payload in which `§` stands for the secret. All else must be kept.
const CASES: &[(&str, &str)] = &[
    ("*token*", r#"{"access_token":"§","TokenType":"§","taken":"kept"}"#),
    ("headers.*.cookie", r#"{"headers":{"request":{"cookie":"§","host":"kept"}},"cookie":"kept"}"#),
    ("password", r#"{"env":{"db.password":"§","db.user":"kept"}}"#),
    ("db.password", r#"{"env":{"db.password":"§","password":"kept"}}"#),
    ("password", r#"{"body":"{\"password\":\"§\",\"user\":\"kept\"}"}"#),
    ("token", r#"{"url":"https://app.example/cb?token=§&x=1"}"#),
    ("token", r#"{"body":"grant=code&token=§&csrf_token=kept"}"#),
    ("password", r#"{"Name":"Password","NewValue":"§","OldValue":"§"}"#),
    ("password", r#"{"field":"password","from":"§","to":"§","by":"kept"}"#),
    ("password", r#"{"key":"password","before":"§","after":"§"}"#),
    ("user.password", r#"{"changes":[{"name":"user.password","new_value":"§"}]}"#),
    ("cookie", r#"{"headers":[["Cookie","§"],["Host","kept"]]}"#),
    ("cookie", r#"{"headers":["Cookie: §","Host: kept"]}"#),
    ("cookie", r#"{"raw":"GET / HTTP/1.1\r\nCookie: §\r\nHost: kept\r\n"}"#),
];

#[test]
fn a_secret_is_replaced_wherever_its_name_stands_and_reaches_no_table_or_sink() {
    for (rule, template) in CASES {
        let project = Project::with(json!({"redact": [rule]}));
        let sink = Sink::create(&project, Behavior::Accept, json!({}));
        let sent = template.replace('§', SECRET);
        let single = text(&project.post_raw("/v1/events", &sent).ok()["id"]);
        let batched = text(&project.post_raw("/v1/events/batch", format!("[{sent}]")).ok()["data"][0]["id"]);
        for id in [single, batched] {
            let stored = project.get(&format!("/v1/events/{id}"));
            assert_eq!(stored.raw("payload"), template.replace('§', "[FILTERED]"), "{rule}");
        }
        assert_eq!(sink.drained().len(), 2);
        assert!(sink.receiver.attempts().iter().all(|delivery| !delivery.body.contains(SECRET)));
        assert_eq!(project.search(SECRET), [""; 0]);
        assert_eq!(project.tables_holding(SECRET), [""; 0]);
    }
}

#[test]
fn a_change_and_appended_text_lose_only_their_secrets() {
    let project = Project::with(json!({"redact": ["*token", "cookie"], "allow_update": true}));
    let line =
        |value: &str| format!("GET /cb?id_token={value}&x=1\nCookie: {value}\n{{\"token\":\"{value}\"}}\n");

    let id = project.record(json!({}));
    project.change(&project.manager(), &id, "labels", json!({"request": line(SECRET)})).ok();
    assert_eq!(project.event(&id)["payload"]["labels"]["request"], line("[FILTERED]"));

    let entry = json!({"auditee_href": "/api/servers/1", "summary": "Boot", "detail": line(SECRET)});
    let created = project.post("/api/audit_entries", json!({"audit_entry": entry}));
    let entry = created.expect(201).header("Location").unwrap();
    let chunk = json!({"detail": line(SECRET), "summary": format!("token={SECRET}"), "offset": 500});
    for _retry in 0..2 {
        project.post(&format!("{entry}/append"), chunk.clone()).expect(204);
    }
    assert_eq!(project.get(&format!("{entry}/detail")).text(), line("[FILTERED]").repeat(2));
    assert_eq!(project.tables_holding(SECRET), [""; 0]);
    project.assert_verifies();
}

#[test]
fn a_rule_that_could_catch_nothing_is_refused_with_its_cause() {
    let (admin, project) = (Worker::current().admin(), Project::with(json!({"redact": ["pin"]})));
    for (rule, cause) in [
        (" password", "white space"),
        ("password,token", "several rules"),
        ("$.user.password", "dotted path"),
        ("**.password", "dotted path"),
        ("^pass.*$", "regular expression"),
        ("[Pp]assword", "regular expression"),
        ("Cookie:", "name alone"),
    ] {
        admin.post("/v1/projects", json!({"name": "a", "redact": [rule]})).invalid("redact").mentions(cause);
        admin.patch(&project.path(""), json!({"redact": ["pin", rule]})).invalid("redact").mentions(cause);
    }
    assert_eq!(admin.get(&project.path("")).ok()["redact"], Value::from(["pin"]));
}

/// Sends events through each door, as its sender would wrap them, and gives what is stored.
fn through_every_door(events: &[Value]) -> (Project, Vec<Value>) {
    let project = Project::with(json!({"redact": RULES}));
    let lines = |wrap: &dyn Fn(&Value) -> Value| ndjson(events.iter().map(wrap));
    let post = |path: &str, content_type: &str, body: String| {
        let reply = project.request("POST", path).header("Content-Type", content_type).body(body).send();
        assert!((200..300).contains(&reply.status), "{reply}");
    };
    let json = "application/json";
    post("/v1/events/batch", json, lines(&Value::clone));
    post("/v1/ingest/ndjson", json, lines(&|event| json!({"log": event.to_string()})));
    post("/services/collector/raw", json, lines(&Value::clone));
    post("/services/collector", json, lines(&|event| json!({"event": event})));
    post("/services/collector", json, lines(&|event| json!({"event": {"message": event}})));
    post("/services/collector", json, lines(&|event| json!({"event": {"line": event}})));
    post("/services/collector", json, lines(&|event| json!({"event": "logged", "fields": event})));
    post("/v1/ingest/kubernetes", json, json!({"kind": "EventList", "items": events}).to_string());
    let cloudevent = |(id, data)| json!({"specversion": "1.0", "id": format!("{id}"), "source": "/", "type": "t", "data": data});
    let cloudevents: Vec<_> = events.iter().enumerate().map(cloudevent).collect();
    post("/v1/events/batch", "application/cloudevents-batch+json", json!(cloudevents).to_string());
    let records = events.iter().map(
        |event| json!({"body": any_value(event), "attributes": any_value(event)["kvlistValue"]["values"]}),
    );
    let logs = json!({"resourceLogs": [{"scopeLogs": [{"logRecords": records.collect::<Vec<_>>()}]}]});
    post("/v1/logs", json, logs.to_string());
    for event in events {
        let whole = event.to_string();
        post("/v1/ingest/ndjson", json, whole[..whole.len() - 1].into());
        let mut event = event.clone();
        event["action"] = "a".into();
        post("/audit_logs/events", json, json!({"organization_id": "o", "event": event}).to_string());
        post("/publisher/v1/project/p/event", json, event.to_string());
    }
    let stored = project.events("order=arrival");
    assert_eq!(stored.len(), 13 * events.len());
    (project, stored)
}

/// JSON as OTLP's `AnyValue`.
fn any_value(value: &Value) -> Value {
    match value {
        Value::Object(members) => {
            let values: Vec<_> =
                members.iter().map(|(key, value)| json!({"key": key, "value": any_value(value)})).collect();
            json!({"kvlistValue": {"values": values}})
        }
        Value::Array(items) => {
            json!({"arrayValue": {"values": items.iter().map(any_value).collect::<Vec<_>>()}})
        }
        text => json!({"stringValue": text}),
    }
}

#[test]
fn a_secret_that_real_serialisers_have_written_comes_through_no_door() {
    let mut events: Vec<_> = (0..60).map(event_with_secret).collect();
    events.push(json!({"card": {"number": MARK}}));
    let (project, stored) = through_every_door(&events);
    assert_eq!(stored.iter().find(|event| event.to_string().contains(MARK)), None);
    assert_eq!(project.tables_holding(format!("1{MARK}")), [""; 0]);
}

#[test]
fn prose_and_other_fields_come_through_every_door_untouched() {
    let mut events: Vec<_> = (0..60).map(event_without_secret).collect();
    events.push(json!({"order": {"card": {"brand": "visa"}, "number": "7"}}));
    let (_, stored) = through_every_door(&events);
    assert_eq!(stored.iter().find(|event| event.to_string().contains("FILTERED")), None);
}
