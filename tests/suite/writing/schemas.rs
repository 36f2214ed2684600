//! JSON Schemas for actions.

use edge_audit_tests::{Project, Reply, items, text};
use serde_json::{Value, json};

fn put(project: &Project, schema: Value) -> Reply {
    project.worker.admin().request("PUT", &project.path("/schemas/user.login")).json(schema).send()
}

fn schema() -> Value {
    json!({
        "required": ["actor"],
        "properties": {"actor": {"$ref": "#/$defs/actor"}, "pin": {"type": "integer"}},
        "$defs": {"actor": {"properties": {"id": {"type": "string", "pattern": "^u_\\w+$"}}}},
    })
}

fn login(id: Value) -> Value {
    json!({"action": "user.login", "actor": {"id": id}, "pin": 1234})
}

#[test]
fn versions_are_numbered_and_each_change_is_noted() {
    let project = Project::fresh();
    let (admin, path) = (project.worker.admin(), project.path("/schemas/user.login"));
    let versions = [schema(), schema(), json!({})].map(|it| put(&project, it).ok()["version"].clone());
    assert_eq!(versions, [1, 1, 2]);
    assert_eq!(admin.get(&path).ok()["schema"], json!({}));
    assert_eq!(admin.get(&format!("{path}?version=1")).ok()["schema"], schema());
    assert_eq!(items(&admin.get(&project.path("/schemas")).ok())[0]["version"], 2);
    admin.delete(&path).ok();
    admin.get(&path).refused(404, "not_found");
    assert_eq!(put(&project, schema()).ok()["version"], 3);
    let notes = project.log().into_iter().map(|entry| text(&entry["content"]).parse::<Value>().unwrap());
    let acts: Vec<_> = notes.map(|note| text(&note["act"])).filter(|act| act.starts_with("schema")).collect();
    assert_eq!(acts, ["schema.set", "schema.set", "schema.deleted", "schema.set"]);
}

#[test]
fn an_event_that_fails_is_stored_with_a_warning_and_can_be_selected() {
    let project = Project::with(json!({"redact": ["pin"]}));
    project.send(login(json!(0)));
    put(&project, schema()).ok();
    assert!(project.post("/v1/events", login(json!("u_ada"))).ok()["warnings"].is_null());
    let failed = project.post("/v1/events", login(json!(7))).ok();
    assert!(text(&failed["warnings"][0]).contains("At actor.id: want string"), "{failed}");
    assert_eq!(project.found("schema=invalid"), [text(&failed["id"])]);
    // Enough to move it into the index.
    project.send_all((0..20_000).map(|n| json!({"action": "other", "n": n, "pad": "x".repeat(100)})));
    assert_eq!(project.found("schema=invalid"), [text(&failed["id"])]);
    project.get("/v1/events?schema=valid").invalid("schema");
}

#[test]
fn under_reject_a_request_fails_whole_unless_it_is_a_repeat_or_a_shippers() {
    let project = Project::with(json!({"schemas": "reject"}));
    let keyed =
        || project.request("POST", "/v1/events").header("Idempotency-Key", "k").json(login(json!(7))).send();
    let first = keyed().ok();
    put(&project, schema()).ok();
    assert_eq!(keyed().ok()["id"], first["id"]);
    let batch = json!([login(json!("u_ada")), login(json!("ada"))]);
    project.post("/v1/events/batch", batch.clone()).invalid("schema").mentions("Item 2").mentions("actor.id");
    assert_eq!(project.used(), 1);
    assert_eq!(project.post("/v1/ingest/ndjson", batch).ok()["stored"], 2);
    assert_eq!(project.found("schema=invalid&actor_id=ada").len(), 1);
}

#[test]
fn a_schema_that_would_fetch_or_run_long_is_refused() {
    let project = Project::fresh();
    let doubling = (0..20).map(|n| {
        let next = json!({"$ref": format!("#/$defs/{}", n + 1)});
        (n.to_string(), if n < 19 { json!({"allOf": [next, next]}) } else { json!({}) })
    });
    let cases = [
        (json!({"$ref": "https://example.invalid/schema"}), "Nothing is fetched"),
        (json!({"$schema": "https://example.invalid/schema"}), "nothing is fetched"),
        (json!({"items": {"$ref": "#"}}), "refers to itself"),
        (json!({"$ref": "#/$defs/0", "$defs": Value::from_iter(doubling)}), "10,000"),
        (json!({"pattern": "(a{999}){999}"}), "too large"),
        (json!({"pattern": "(?=a)"}), "look-around"),
        (json!({"type": "text"}), "At type"),
        (json!([]), "object"),
    ];
    for (schema, words) in cases {
        put(&project, schema).invalid("schema").mentions(words);
    }
    put(&project, json!({})).ok();
    let padded = project.post("/v1/events", json!({"action": "user.login", "pad": vec![0; 100_000]})).ok();
    assert!(text(&padded["warnings"][0]).contains("too many values"));
}

#[test]
fn numbers_are_compared_as_the_decimals_that_were_sent() {
    let project = Project::with(json!({"schemas": "reject"}));
    let schema = r#"{"properties": {"price": {"multipleOf": 0.01}, "id": {"maximum": 9007199254740992}}}"#;
    project.worker.admin().request("PUT", &project.path("/schemas/pay")).body(schema).send().ok();
    let post = |members: &str| project.post_raw("/v1/events", format!(r#"{{"action":"pay",{members}}}"#));
    post(r#""price":19.99,"id":9007199254740992"#).ok();
    post(r#""price":19.995"#).invalid("schema").mentions("At price: 19.995 is not multipleOf 0.01.");
    post(r#""id":9007199254740993"#)
        .invalid("schema")
        .mentions("<=9007199254740992, but got 9007199254740993");
}

#[test]
fn a_backslash_in_the_path_is_part_of_the_action() {
    let project = Project::fresh();
    let put = project.worker.admin().request("PUT", &project.path(r"/schemas/App\Login")).body("{}").send();
    assert_eq!(put.ok()["action"], r"App\Login");
}
