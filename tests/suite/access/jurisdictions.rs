//! `DEFAULT_JURISDICTION`, and what a local runtime makes of a jurisdiction.

use edge_audit_tests::{Project, Worker, items};
use jiff::Timestamp;
use serde_json::{Value, json};

use crate::cli::{Folder, as_admin};

/// A Worker on a runtime that has jurisdictions, as Cloudflare's network does.
fn deployed(vars: Value) -> Worker {
    let worker = Worker::start(vars);
    worker.shim("offerJurisdictions", json!({"offers": ["eu", "us"]}));
    worker
}

fn jurisdiction_of(project: &Project) -> Value {
    project.worker.admin().get(&project.path("")).ok()["jurisdiction"].clone()
}

#[test]
fn a_new_project_takes_the_default_unless_it_names_its_own() {
    let worker = deployed(json!({"DEFAULT_JURISDICTION": "eu"}));
    for (asked, given) in [
        (json!({}), json!("eu")),
        (json!({"jurisdiction": null}), json!("eu")),
        (json!({"jurisdiction": "us"}), json!("us")),
        (json!({"jurisdiction": "none"}), json!(null)),
    ] {
        assert_eq!(jurisdiction_of(&worker.project(asked)), given);
    }
    worker.admin().post("/api/v1alpha1/projects", json!({"project": {"display_name": "Auditum"}})).ok();
    assert_eq!(items(&worker.admin().get("/v1/projects").ok())[0]["jurisdiction"], "eu");
}

#[test]
fn the_trial_project_of_doctor_takes_the_default() {
    let project = deployed(json!({"DEFAULT_JURISDICTION": "eu"})).project(json!({"jurisdiction": "none"}));
    assert_eq!(project.worker.shim("jurisdictionsUsed", json!({})), json!([]));
    project.worker.set_clock(Timestamp::now());
    as_admin(&project, &["doctor"]).succeeded();
    assert_eq!(project.worker.shim("jurisdictionsUsed", json!({})), json!(["eu"]));
}

#[test]
fn a_default_that_is_no_jurisdiction_makes_no_project() {
    for value in ["EU", "europe", ""] {
        let admin = deployed(json!({"DEFAULT_JURISDICTION": value})).admin();
        let reply = admin.post("/v1/projects", json!({"name": "shop"}));
        reply.refused(503, "unavailable").mentions("DEFAULT_JURISDICTION must be one of eu, us");
    }
}

#[test]
fn a_restore_takes_the_default_unless_the_backup_or_the_command_names_one() {
    let source = deployed(json!({}));
    for (saved, flags, given) in [
        ("none", &[][..], json!("eu")),
        ("us", &[], json!("us")),
        ("none", &["--jurisdiction", "none"], json!(null)),
    ] {
        let (project, folder) = (source.project(json!({"jurisdiction": saved})), Folder::new());
        let (id, backup) = (project.send(json!({"a": 1})), folder.path("backup"));
        as_admin(&project, &["backup", &backup]).succeeded();
        let copy = project.on(&deployed(json!({"DEFAULT_JURISDICTION": "eu"})));
        as_admin(&copy, &[&["restore", &backup], flags].concat()).succeeded();
        assert_eq!((jurisdiction_of(&copy), copy.found("")), (given, vec![id]));
    }
}

#[test]
fn a_restore_does_not_leave_behind_a_log_that_is_still_there() {
    let worker = deployed(json!({"DEFAULT_JURISDICTION": "eu"}));
    let project = worker.project(json!({"jurisdiction": "none"}));
    let manifest = worker.admin().get(&project.path("/backup")).ok();
    for table in ["keys", "projects"] {
        worker.d1(&format!("DELETE FROM {table}"), &[]);
    }
    worker.admin().post(&project.path("/restore"), manifest).refused(409, "conflict");
    assert_eq!(worker.shim("jurisdictionsUsed", json!({})), json!([]));
}

#[test]
fn only_a_local_runtime_that_is_told_to_ignores_a_jurisdiction() {
    let worker = Worker::start(json!({"DEFAULT_JURISDICTION": "eu"}));
    let create = || worker.admin().post("/v1/projects", json!({"name": "shop"}));
    create().invalid("jurisdiction").mentions("LOCAL_IGNORE_JURISDICTION=true");

    worker.restart_with(json!({"DEFAULT_JURISDICTION": "eu", "LOCAL_IGNORE_JURISDICTION": "true"}));
    let project = worker.project(json!({}));
    project.send(json!({"a": 1}));
    assert_eq!(jurisdiction_of(&project), "eu");

    worker.shim("offerJurisdictions", json!({"offers": ["eu"]}));
    project.send(json!({"a": 2}));
    assert_eq!(worker.shim("jurisdictionsUsed", json!({})), json!(["eu"]));
    worker.shim("offerJurisdictions", json!({"offers": []}));
    create().invalid("jurisdiction").mentions("no jurisdiction eu");
}
