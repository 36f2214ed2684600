//! Facets, the `fields` setting and its presets.

use std::fs;

use edge_audit_tests::{Project, repository, text};
use serde_json::{Value, json};

fn facets_of(project: &Project, payload: Value) -> Value {
    project.event(&project.send(payload))["facets"].clone()
}

/// The rows of the reference's table of facets: a name and its paths.
fn documented_paths() -> Vec<(String, Vec<String>)> {
    let reference = fs::read_to_string(repository().join("docs/api.md")).unwrap();
    let rows = reference.lines().skip_while(|line| *line != "| facet | default paths |").skip(2);
    let parse = |row: &str| {
        let mut quoted = row.split('`').skip(1).step_by(2).map(str::to_owned);
        (quoted.next().unwrap(), quoted.collect())
    };
    rows.take_while(|row| row.starts_with('|')).map(parse).collect()
}

#[test]
fn each_documented_path_fills_its_facet_and_the_earlier_path_wins() {
    let project = Project::fresh();
    let documented = documented_paths();
    assert_eq!(documented.len(), 12);
    for (facet, paths) in documented {
        let mut payload = json!({});
        for path in paths.iter().rev() {
            let slot = path.split('.').fold(&mut payload, |parent, key| {
                if !parent.is_object() {
                    *parent = json!({});
                }
                &mut parent[key]
            });
            *slot = json!(format!("at {path}"));
            assert_eq!(facets_of(&project, payload.clone())[&facet], format!("at {path}"));
        }
    }
}

#[test]
fn a_facet_is_the_first_number_or_filled_string() {
    let project = Project::fresh();
    let payload = json!({
        "action": "", "action_key": null, "operation": {"type": "third"},
        "actor": {"id": true}, "user_id": 999_999_000_167_639_035_u64,
        "target": [{"name": "no id"}, {"id": "second"}], "ip": [null, "", "2001:db8::1"],
        "summary": {"not": "text"}, "changes": {"a": [null, 5], "b": ["None", ""]},
    });
    let expected = json!({
        "action": "third", "actor_id": "999999000167639035", "target_id": "second", "ip": "2001:db8::1",
        "changes": {"a": [null, 5], "b": ["None", ""]},
    });
    assert_eq!(facets_of(&project, payload), expected);
    assert_eq!(facets_of(&project, json!({"nothing": "known"})), json!({}));
}

#[test]
fn the_last_of_a_repeated_key_is_the_one_that_counts() {
    let project = Project::fresh();
    let id = text(&project.post_raw("/v1/events", r#"{"tenant":"first","tenant":"last"}"#).ok()["id"]);
    assert_eq!(project.event(&id)["facets"]["tenant"], "last");
    assert_eq!(project.found("tenant=last&filter=tenant:last"), [id]);
    assert_eq!(project.viewer(json!({"tenant": "first"})).found(""), [""; 0]);
}

#[test]
fn facets_show_only_when_expanded() {
    let project = Project::fresh();
    project.send(json!({"action": "login"}));
    assert_eq!(project.page("")["data"][0].get("facets"), None);
    assert_eq!(project.page("expand=facets")["data"][0]["facets"], json!({"action": "login"}));
    project.get("/v1/events?expand=everything").invalid("expand");
}

#[test]
fn own_paths_go_before_a_presets_and_those_before_the_defaults() {
    let project = Project::with(json!({"fields": {"preset": "cloudtrail", "action": ["mine"]}}));
    let action = |payload| facets_of(&project, payload)["action"].clone();
    assert_eq!(action(json!({"action": "default", "eventName": "preset", "mine": "own"})), "own");
    assert_eq!(action(json!({"action": "default", "eventName": "preset"})), "preset");
    assert_eq!(action(json!({"action": "default"})), "default");
}

#[test]
fn an_event_keeps_the_facets_that_it_was_written_with() {
    let project = Project::with(json!({"allow_delete": true}));
    let payload = json!({"tenant": "old", "org": "new"});
    let before = project.send(payload.clone());
    project.configure(json!({"fields": {"tenant": ["org"]}}));
    let after = project.send(payload);
    project.evict();
    assert_eq!(project.event(&before)["facets"]["tenant"], "old");
    assert_eq!(project.found("tenant=old"), [before.as_str()]);
    assert_eq!(project.viewer(json!({"tenant": "new"})).found(""), [after]);

    project.erase(&before);
    assert_eq!(project.get("/v1/events/histogram?tenant=old").ok()["total"], 0);
}

#[test]
fn the_github_and_okta_presets_read_those_vendors_fields() {
    let github = json!({
        "@timestamp": 1_577_314_644_000_u64, "action": "repo.create", "actor": "sam", "actor_ip": "203.0.113.7",
        "org": "example", "repo": "example/site",
    });
    let okta = json!({
        "published": "2019-12-25T22:57:24.000Z", "eventType": "user.session.start",
        "actor": {"id": "00u1", "type": "User", "alternateId": "sam@example.com"},
        "client": {"ipAddress": "203.0.113.7"}, "target": [{"id": "0oa2", "type": "AppInstance"}],
    });
    let samples = [
        ("github", github, ["repo.create", "sam", "example/site"]),
        ("okta", okta, ["user.session.start", "00u1", "0oa2"]),
    ];
    for (preset, payload, expected) in samples {
        let project = Project::with(json!({"fields": {"preset": preset}}));
        let event = project.event(&project.send(payload));
        assert_eq!(event["timestamp"], "2019-12-25T22:57:24Z");
        assert_eq!(event["facets"]["ip"], "203.0.113.7");
        assert_eq!(["action", "actor_id", "target_id"].map(|name| text(&event["facets"][name])), expected);
    }
}
