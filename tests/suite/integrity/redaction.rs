//! The `redact` setting.

use edge_audit_tests::{Project, column, text};
use serde_json::{Value, json};

const FILTERED: &str = "[FILTERED]";
const SECRET: &str = "hunter2secret";

fn stored(redact: Value, payload: Value) -> Value {
    let project = Project::with(json!({"redact": redact}));
    project.event(&project.send(payload))["payload"].clone()
}

#[track_caller]
fn assert_secret_is_nowhere(project: &Project) {
    assert_eq!(project.tables_holding(SECRET), [""; 0]);
    for parameters in [format!("query={SECRET}"), format!("filter=password:{SECRET}")] {
        assert_eq!(project.found(&parameters), [""; 0]);
    }
    assert!(!project.worker.log_lines().concat().contains(SECRET));
    project.assert_verifies();
}

#[test]
fn a_bare_name_matches_at_any_depth_in_any_case_whatever_the_value() {
    let sent = json!({"Password": 1, "a": [{"b": {"PASSWORD": {"x": [2]}}}], "password_hint": "kept", "c": "password"});
    let expected = json!({"Password": FILTERED, "a": [{"b": {"PASSWORD": FILTERED}}], "password_hint": "kept", "c": "password"});
    assert_eq!(stored(json!(["passWord"]), sent), expected);
}

#[test]
fn a_dotted_path_matches_only_there() {
    let sent = json!({"Card": [{"Number": 1}], "number": 2, "order": {"card": {"number": 3}}});
    let expected = json!({"Card": [{"Number": FILTERED}], "number": 2, "order": {"card": {"number": 3}}});
    assert_eq!(stored(json!(["card.number"]), sent), expected);
}

#[test]
fn a_bare_name_covers_the_values_of_an_object_with_that_name() {
    let change = |name: &str, value: &str| json!({"description": "kept", "name": name, "new_value": value, "old_value": value, "value": value});
    let sent = json!({"changes": [change("Password", SECRET), change("title", "kept")]});
    assert_eq!(
        stored(json!(["password"]), sent),
        json!({"changes": [change("Password", FILTERED), change("title", "kept")]})
    );
}

#[test]
fn an_escaped_or_repeated_key_is_redacted_and_the_rest_is_kept_as_sent() {
    let project = Project::with(json!({"redact": ["password"]}));
    let sent = r#"{"pass\u0077ord":"S","n":1.50,"password":"S","password":"S"}"#;
    let id = text(&project.post_raw("/v1/events", sent.replace('S', SECRET)).ok()["id"]);
    assert_eq!(project.get(&format!("/v1/events/{id}")).raw("payload"), sent.replace('S', FILTERED));
}

#[test]
fn a_redacted_value_reaches_no_table_facet_feed_or_log_line() {
    let project = Project::with(json!({"redact": ["password", "actor.email"]}));
    let mut feed = project.feed("");
    let payload = json!({"password": SECRET, "actor": {"email": SECRET}});
    let id = text(
        &project
            .request("POST", "/v1/events")
            .header("Idempotency-Key", "k")
            .json(payload.clone())
            .send()
            .ok()["id"],
    );
    project.send_all([payload.clone(), payload]);
    assert_eq!(project.event(&id)["facets"]["actor_email"], FILTERED);
    assert_eq!(column(&[feed.event(), feed.event(), feed.event()], "/payload/password"), [FILTERED; 3]);
    assert_secret_is_nowhere(&project);
}

#[test]
fn a_change_is_redacted_too() {
    let project = Project::with(json!({"redact": ["password", "labels.pin"], "allow_update": true}));
    let (id, manager) = (project.record(json!({"password": SECRET})), project.manager());
    let resource = json!({"type": "user", "id": "1", "changes": [{"name": "password", "old_value": SECRET, "new_value": SECRET}]});
    for (part, value) in [("labels", json!({"password": SECRET, "pin": SECRET})), ("resource", resource)] {
        assert!(!project.change(&manager, &id, part, value).expect(200).text().contains(SECRET));
    }
    assert_eq!(project.event(&id)["facets"]["changes"][0]["new_value"], FILTERED);
    assert_secret_is_nowhere(&project);
}

#[test]
fn a_broken_body_is_not_quoted_in_the_error() {
    let project = Project::with(json!({"redact": ["password"]}));
    let reply = project.post_raw("/v1/events", format!("{{\"password\": \"{SECRET}\" oops}}"));
    assert!(!reply.expect(400).text().contains(SECRET));
}
