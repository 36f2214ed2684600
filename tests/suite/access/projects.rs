//! The admin routes for projects.

use edge_audit_tests::{Project, Worker, column, ids, in_parallel, items, text};
use serde_json::{Value, json};

#[test]
fn a_new_project_has_the_default_settings_and_a_working_key() {
    let worker = Worker::current();
    let mut created = worker.admin().post("/v1/projects", json!({"name": "Shop"})).ok();
    let project = Project::from_answer(&worker, &created);
    assert_eq!(created["key"]["scopes"], json!(["write", "read"]));
    assert!(project.credential().starts_with("eak_"));
    project.send(json!({"a": 1}));

    created.as_object_mut().unwrap().remove("key");
    let expected = json!({
        "id": project.id, "object": "project", "name": "Shop", "created_at": text(&created["created_at"]),
        "external_id": null, "jurisdiction": null, "location_hint": null,
        "rate_limit": {"per_second": 500, "burst": 1000}, "quota": {"events_per_month": 10_000_000},
        "retention_days": null, "redact": [], "fields": {}, "allowed_origins": ["*"],
        "allow_update": null, "allow_delete": null,
    });
    assert_eq!(created, expected);
    assert_eq!(worker.admin().get(&project.path("")).ok(), expected);
}

#[test]
fn the_deployments_variables_set_the_defaults() {
    let worker = Worker::start(json!({
        "DEFAULT_RATE_LIMIT_PER_SECOND": "70", "DEFAULT_RATE_LIMIT_BURST": "90", "ALLOW_DELETE": "true",
        "DEFAULT_EVENTS_PER_MONTH": "12", "DEFAULT_RETENTION_DAYS": "30",
        "DEFAULT_ALLOWED_ORIGINS": "https://app.example.com",
    }));
    let project = worker.project(json!({}));
    let shown = worker.admin().get(&project.path("")).ok();
    assert_eq!(shown["rate_limit"], json!({"per_second": 70, "burst": 90}));
    assert_eq!(shown["quota"]["events_per_month"], 12);
    assert_eq!(shown["retention_days"], 30);
    assert_eq!(shown["allowed_origins"], json!(["https://app.example.com"]));

    project.erase(&project.send(json!({"a": 1})));
    project.configure(json!({"allow_delete": false}));
    let kept = project.send(json!({"a": 2}));
    project.manager().delete(&format!("/v1/events/{kept}")).refused(403, "disabled");
}

#[test]
fn a_patch_replaces_the_settings_that_it_names_and_no_other() {
    let project = Project::with(json!({"redact": ["a", "b"], "retention_days": 7, "allow_delete": true}));
    let mut expected = project.worker.admin().get(&project.path("")).ok();
    let patch = json!({"name": "Renamed", "redact": ["c"], "allow_delete": null, "external_id": project.id});
    for (name, value) in patch.as_object().unwrap() {
        expected[name] = value.clone();
    }
    let mut changed = project.configure(patch);
    assert!(changed.as_object_mut().unwrap().remove("warnings").is_some());
    assert_eq!(changed, expected);
    assert_eq!(project.worker.admin().get(&project.path("")).ok(), expected);
}

#[test]
fn concurrent_patches_of_different_settings_all_hold() {
    let project = Project::fresh();
    let patches = [
        ("redact", json!(["pin"])),
        ("retention_days", json!(9)),
        ("quota", json!({"events_per_month": 77})),
        ("fields", json!({"action": ["verb"]})),
    ];
    in_parallel(patches.len(), |n| project.configure(json!({patches[n].0: patches[n].1})));
    let shown = project.worker.admin().get(&project.path("")).ok();
    for (name, value) in patches {
        assert_eq!(shown[name], value);
    }
    let event = project.event(&project.send(json!({"pin": 1, "verb": "get"})));
    assert_eq!(event["payload"]["pin"], "[FILTERED]");
    assert_eq!(event["facets"]["action"], "get");
    assert_eq!(project.get("/v1/usage").ok()["events"]["limit"], 77);
}

#[test]
fn placement_is_fixed_at_creation() {
    let project = Project::with(json!({"location_hint": "weur"}));
    project.send(json!({"a": 1}));
    let admin = project.worker.admin();
    admin.patch(&project.path(""), json!({"location_hint": "apac"})).invalid("location_hint");
    admin.patch(&project.path(""), json!({"jurisdiction": "eu"})).invalid("jurisdiction");
    assert_eq!(admin.get(&project.path("")).ok()["location_hint"], "weur");
}

#[test]
fn a_bad_setting_is_named_and_changes_nothing() {
    let project = Project::fresh();
    let admin = project.worker.admin();
    let before = admin.get(&project.path("")).ok();
    let bad = [
        ("name", json!("")),
        ("name", json!(7)),
        ("rate_limit", json!({"per_second": 0, "burst": 1})),
        ("rate_limit", json!({"per_second": 5, "burst": -1})),
        ("quota", json!({"events_per_month": -1})),
        ("retention_days", json!(0)),
        ("retention_days", json!("a week")),
        ("redact", json!("password")),
        ("redact", json!([""])),
        ("fields", json!({"preset": "mainframe"})),
        ("fields", json!({"colour": ["c"]})),
        ("allowed_origins", json!(["not an origin"])),
        ("allow_delete", json!("yes")),
        ("jurisdiction", json!("mars")),
        ("location_hint", json!("moon")),
        ("retention", json!(7)),
    ];
    for (name, value) in bad {
        let mut body = json!({"name": "Good"});
        body[name] = value;
        admin.post("/v1/projects", body.clone()).refused(422, "validation_error").mentions(name);
        admin.patch(&project.path(""), body).refused(422, "validation_error").mentions(name);
    }
    admin.post("/v1/projects", json!({})).refused(422, "validation_error").mentions("name");
    admin.post_raw("/v1/projects", "{name").refused(400, "bad_request");
    assert_eq!(admin.get(&project.path("")).ok(), before);
}

#[test]
fn an_external_id_belongs_to_one_project() {
    let other = Project::fresh();
    let admin = other.worker.admin();
    let wanted = json!({"name": "Twin", "external_id": format!("crm-{}", other.id)});
    let mut statuses = in_parallel(4, |_| admin.post("/v1/projects", wanted.clone()).status);
    statuses.sort_unstable();
    assert_eq!(statuses, [200, 409, 409, 409]);
    admin.patch(&other.path(""), wanted).refused(409, "conflict").mentions("external_id");
}

#[test]
fn projects_are_listed_newest_first_in_pages() {
    let worker = Worker::current();
    // One instant for all five: the order cannot rest on the clock.
    worker.freeze_clock();
    let mut made: Vec<String> = (0..5).map(|_| worker.project(json!({})).id).collect();
    made.reverse();
    let first = worker.admin().get("/v1/projects?limit=3").ok();
    assert_eq!((ids(&first), &first["has_more"]), (made[..3].to_vec(), &json!(true)));
    let second = worker.admin().get(&format!("/v1/projects?limit=2&starting_after={}", made[2])).ok();
    assert_eq!(ids(&second), made[3..]);
    assert_eq!(column(&items(&second), "/key"), ["null", "null"]);
    worker.admin().get("/v1/projects?starting_after=nothing").invalid("starting_after");
}

#[test]
fn an_unknown_project_is_not_found() {
    let admin = Worker::current().admin();
    for id in ["nothing", "289e11ff-d84b-446d-92ef-faf79fb4cb2f"] {
        let path = format!("/v1/projects/{id}");
        admin.get(&path).refused(404, "not_found");
        admin.patch(&path, json!({"name": "Ghost"})).refused(404, "not_found");
        admin.post(&format!("{path}/keys"), json!({})).refused(404, "not_found");
        admin.get(&format!("{path}/keys")).refused(404, "not_found");
        admin.get(&format!("{path}/sinks")).refused(404, "not_found");
    }
}

#[test]
fn deleting_a_project_needs_its_name() {
    let project = Project::fresh();
    let admin = project.worker.admin();
    admin.delete(&project.path("")).invalid("confirm");
    admin.delete(&project.path("?confirm=Another")).invalid("confirm");
    project.send(json!({"still": "here"}));
}

#[test]
fn a_deleted_project_leaves_no_key_and_no_storage() {
    let worker = Worker::current();
    let (project, neighbour) = (worker.project(json!({"retention_days": 1})), worker.project(json!({})));
    project.send(json!({"word": "forgettable"}));
    let kept = neighbour.send(json!({"a": 1}));
    let holders = [project.first_key.viewer(json!({})), (*project.manager()).clone(), (*project).clone()];
    assert!(worker.registry_dump().contains(&project.id));

    assert_eq!(project.remove().ok()["deleted"], Value::Bool(true));
    worker.admin().get(&project.path("")).refused(404, "not_found");
    assert!(!worker.registry_dump().contains(&project.id));
    for evicted in [false, true] {
        if evicted {
            project.evict();
        }
        for holder in &holders {
            holder.get("/v1/events").refused(401, "unauthorized");
        }
        project.post("/v1/events", json!({"a": 1})).refused(401, "unauthorized");
        assert_eq!(project.tables(), [""; 0], "a cached key brought the object back");
    }
    assert_eq!(project.run_alarm(), None);
    assert_eq!(neighbour.found(""), [kept]);
}

#[test]
fn an_idempotency_key_creates_one_project_and_one_key() {
    let other = Project::fresh();
    let admin = other.worker.admin();
    for path in ["/v1/projects".to_owned(), other.path("/keys")] {
        let create = |name: &str| {
            admin
                .request("POST", &path)
                .header("Idempotency-Key", &other.id)
                .json(json!({"name": name}))
                .send()
        };
        let answers = in_parallel(3, |_| create("Once").ok());
        assert_eq!(answers, vec![create("Once").ok(); 3]);
        create("Twice").refused(422, "validation_error").mentions("idempotency");
    }
}

#[test]
fn settings_take_effect_after_d1_is_restored_to_an_earlier_time() {
    let project = Project::fresh();
    for events in [5, 6, 7] {
        project.configure(json!({"quota": {"events_per_month": events}}));
    }
    project.worker.d1("UPDATE projects SET version = 0 WHERE id = ?", &[json!(project.id)]);
    project.configure(json!({"quota": {"events_per_month": 9}}));
    assert_eq!(project.get("/v1/usage").ok()["events"]["limit"], 9);
}
