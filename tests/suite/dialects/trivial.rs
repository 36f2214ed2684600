//! Trivial.

use edge_audit_tests::{Project, Reply, column, in_parallel};
use serde_json::{Value, json};

use super::{list, number};

/// An event as the Rails gem would describe it. Everything but an app belongs to app 1.
fn audit(kind: &str, action: &str, time: &str, changes: Value) -> Value {
    let (parent_id, parent_type) = if kind == "App" { (None, None) } else { (Some(1), Some("App")) };
    json!({
        "auditable_id": 1, "auditable_type": kind, "associated_id": parent_id, "associated_type": parent_type,
        "user_id": 2, "action": action, "audited_changes": changes, "remote_address": "127.0.0.1", "timestamp": time,
    })
}

fn app(id: u32) -> Value {
    json!({"target": {"type": "App", "id": id}})
}

#[track_caller]
pub fn refused(reply: &Reply, status: u16, words: &str) {
    let error = reply.expect(status).mentions(words).json();
    assert_eq!(error, json!({"errors": [error["errors"][0].as_str().unwrap()]}));
}

#[test]
fn the_documented_audits_are_listed_and_shown() {
    let project = Project::fresh();
    let tag = json!({"name": "New Tag", "context": "start_at", "taggable_type": "App", "taggable_id": 1});
    let sent = [
        (audit("App", "create", "2024-09-21T16:23:42Z", json!(null)), 1),
        (audit("Manifest", "create", "2024-09-21T16:23:45Z", json!({})), 1),
        (audit("Tag", "create", "2024-09-21T17:45:18Z", tag), 1),
        (audit("App", "update", "2024-09-22T14:23:42Z", json!({"name": ["Old Name", "New Name"]})), 2),
    ];
    let mut listed = Vec::new();
    for (mut audit, version) in sent {
        let id = number(&project, &project.send(audit.clone()));
        audit["created_at"] = audit.as_object_mut().unwrap().remove("timestamp").unwrap();
        (audit["id"], audit["version"]) = (json!(id), json!(version));
        assert_eq!(project.get(&format!("/apps/1/audits/{id}")).ok(), json!({"audit": audit}));
        audit.as_object_mut().unwrap().remove("audited_changes");
        listed.insert(0, audit);
    }
    project.send(app(10));
    let index = project.get("/apps/1/audits?page=1&per_page=10").ok();
    assert_eq!(index, json!({"current_page": 1, "total_pages": 1, "audits": listed}));
}

#[test]
fn an_organization_has_its_own_audits_and_those_of_its_roles() {
    let project = Project::fresh();
    let role = json!({
        "action": "destroy", "target": {"type": "OrgRole", "id": 5},
        "parent": {"type": "organization", "id": "1"},
    });
    let ids = project.send_all([json!({"target": {"type": "ORGANIZATION", "id": 1}}), role, app(1)]);
    let audits = list(&project.get("/organizations/1/audits.json").ok()["audits"]);
    assert_eq!(column(&audits, "/auditable_type"), ["OrgRole", "ORGANIZATION"]);
    assert_eq!(
        json!([audits[0]["action"], audits[0]["associated_id"], audits[0]["user_id"]]),
        json!(["destroy", 1, null])
    );
    let show = |id: &str| project.get(&format!("/organizations/1/audits/{id}"));
    show(&number(&project, &ids[1]).to_string()).ok();
    for id in [&number(&project, &ids[2]).to_string(), "1", "0", "999", "x"] {
        refused(&show(id), 404, "id");
    }
}

#[test]
fn pages_hold_100_at_most_and_are_empty_past_the_end() {
    let project = Project::fresh();
    project.send_all((0..105).map(|_| app(1)));
    let page = |query: &str| {
        let page = project.get(&format!("/apps/1/audits?{query}")).ok();
        json!([
            page["current_page"],
            page["total_pages"],
            list(&page["audits"]).len(),
            page["audits"][0]["version"]
        ])
    };
    assert_eq!(page(""), json!([1, 2, 100, 105]));
    assert_eq!(page("page=2&per_page=20"), json!([2, 6, 20, 85]));
    assert_eq!(page("page=2&per_page=5000"), json!([2, 2, 5, 5]));
    assert_eq!(page("page=3"), json!([3, 2, 0, null]));
    assert_eq!(page("page=99999999999999999999")[2], 0);
    assert_eq!(
        project.get("/apps/2/audits").ok(),
        json!({"current_page": 1, "total_pages": 0, "audits": []})
    );
    for query in ["page=0", "page=-1", "page=x", "page=", "per_page=0", "per_page=1.5"] {
        refused(&project.get(&format!("/apps/1/audits?{query}")), 422, query.split('=').next().unwrap());
    }
}

#[test]
fn only_an_admin_of_the_resource_may_read_it() {
    let project = Project::fresh();
    let id = number(&project, &project.send(app(1)));
    let (nobody, own, other) = (
        project.worker.anonymous(),
        project.viewer(json!({"target": {"type": "app", "id": 1}})),
        project.viewer(app(2)),
    );
    for path in ["/apps/1/audits".to_owned(), format!("/apps/1/audits/{id}")] {
        let expected = project.get(&path).ok();
        for admin in [&own, &project] {
            assert_eq!(admin.get(&path).ok(), expected);
            assert_eq!(
                nobody.request("GET", &path).header("access-token", admin.credential()).send().ok(),
                expected
            );
        }
        refused(&nobody.get(&path), 401, "credential");
        refused(&other.get(&path), 401, "another resource");
        refused(&project.key(json!({"scopes": ["write"]})).get(&path), 401, "read");
    }
    refused(&own.get("/organizations/1/audits"), 401, "another resource");
}

#[test]
fn ids_addresses_and_changes_come_back_as_they_were_sent() {
    let project = Project::fresh();
    let changes = r#"{"a":[null,5],"b":["None",""],"c":[1.50,"half \ud83d"]}"#;
    for (user, shown, address) in [
        ("999999000167639035123", "999999000167639035123", "203.0.113.7:51234"),
        (r#""-12""#, "-12", "2001:db8::1"),
        (r#""007""#, r#""007""#, "unknown"),
        ("1.5", r#""1.5""#, "unknown"),
    ] {
        let rest = format!(r#""user_id":{user},"remote_address":"{address}","changes":{changes}"#);
        let stored = project
            .post_raw("/v1/events", format!(r#"{{"target":{{"type":"App","id":"a/b"}},{rest}}}"#))
            .ok();
        let stored = project.get(&format!("/v1/events/{}", stored["id"].as_str().unwrap()));
        let id = stored.raw("sequence").parse::<u64>().unwrap() + 1;
        let audit = project.get(&format!("/apps/a%2Fb/audits/{id}"));
        audit.expect(200).mentions(&format!(r#""user_id":{shown},"#)).mentions(address).mentions(changes);
    }
}

#[test]
fn a_version_is_the_rank_by_arrival_even_for_parallel_and_backdated_writes() {
    let project = Project::fresh();
    in_parallel(20, |_| (0..5).for_each(|_| drop(project.send(app(1)))));
    project.send(audit("App", "update", "2001-01-01T00:00:00Z", json!({})));
    let versions =
        |page| column(&list(&project.get(&format!("/apps/1/audits?page={page}")).ok()["audits"]), "/version");
    assert_eq!(versions(1), (1..=100).rev().map(|n| n.to_string()).collect::<Vec<_>>());
    assert_eq!(versions(2), ["101"]);
}
