//! `doctor`.

use edge_audit_tests::{Behavior, DAY, Project, Receiver, Run, Worker, column, eventually, run, serve, text};
use serde_json::{Value, json};

use super::{COLLECTOR, FAULT, Outcome, as_admin, cli, numbered, offline};
use crate::backups::bucket::{self, Bucket};
use crate::compliance::witness::Witness;

pub trait Findings {
    fn findings(&self) -> Vec<Value>;

    /// Checks that a finding has this status, and these words in its detail or its advice.
    #[track_caller]
    fn found(&self, check: &str, status: &str, words: &str) -> &Self {
        let findings = self.findings();
        let says = |finding: &Value| format!("{} {}", finding["detail"], finding["advice"]).contains(words);
        let is_it =
            |finding: &Value| finding["check"] == check && finding["status"] == status && says(finding);
        assert!(findings.iter().any(is_it), "expected {check}, {status}, {words:?}: {findings:#?}");
        self
    }
}

impl Findings for Run {
    fn findings(&self) -> Vec<Value> {
        let findings: Vec<Value> = self.stdout.lines().map(|line| line.parse().expect("NDJSON")).collect();
        for finding in
            findings.iter().filter(|finding| ["failed", "warning"].contains(&&*text(&finding["status"])))
        {
            assert!(!text(&finding["advice"]).is_empty(), "it does not say what to do: {finding}");
        }
        findings
    }
}

/// `doctor` compares the collector's clock with this machine's.
pub fn punctual_project(settings: Value) -> Project {
    let worker = Worker::current();
    worker.set_clock(jiff::Timestamp::now());
    worker.project(settings)
}

#[test]
fn a_sound_collector_passes_and_is_left_as_it_was() {
    let worker = Worker::current();
    let (project, other) = (punctual_project(json!({})), worker.project(json!({"name": "Second"})));
    let state = || (project.get("/v1/checkpoint").text().to_owned(), worker.admin().get("/v1/projects").ok());
    let before = state();

    let mut command = project.edge_audit_as_admin();
    let checked = run(command.env_remove("EDGE_AUDIT_PROJECT").arg("doctor"), "");
    let findings = checked.succeeded().findings();
    let of_collector =
        ["reachable", "version", "admin token", "key", "signing key", "write and proof", "firewall", "clock"];
    assert_eq!(column(&findings[..8], "/check"), of_collector);
    assert_eq!(column(&findings[..8], "/status"), ["ok"; 8]);
    assert_eq!((&findings[8]["project"], &findings[11]["project"]), (&json!(other.id), &json!(project.id)));
    checked.found("key", "ok", "scopes: write, read.").found("quota", "ok", "0 of 10,000,000");
    assert_eq!(state(), before);

    let table = as_admin(&other, &["doctor", "--table"]).succeeded().stdout.clone();
    assert!(table.contains("Project Second (") && table.contains("No check failed: 10 passed"), "{table}");
}

#[test]
fn a_key_alone_is_checked_as_far_as_its_scopes_reach() {
    let project = Project::fresh();
    let doctor = |scopes: Value| cli(&project.key(json!({"scopes": scopes})), &["doctor"]);
    doctor(json!(["write"]))
        .succeeded()
        .found("key", "ok", "scopes: write.")
        .found("usage", "skipped", "read");
    doctor(json!(["read", "manage"]))
        .succeeded()
        .found("key", "ok", "scopes: read, manage.")
        .found("signing key", "ok", "is set")
        .found("write and proof", "skipped", "EDGE_AUDIT_ADMIN_TOKEN");
    for no_key in [project.viewer(json!({})), project.worker.admin()] {
        cli(&no_key, &["doctor"]).succeeded().found("key", "warning", "eak_");
    }

    let revoked = project.key(json!({"scopes": ["write"]}));
    project.revoke(&revoked).expect(200);
    cli(&revoked, &["doctor"]).failed(FAULT, "1 check has failed").found("key", "failed", "keys create");
    assert_eq!(project.events(""), [Value::Null; 0]);
}

#[test]
fn a_wrong_token_and_a_missing_secret_are_named() {
    let worker = Worker::start(json!({"SIGNING_KEY": null}));
    let project = worker.project(json!({}));
    as_admin(&project, &["doctor"]).failed(FAULT, "failed").found(
        "signing key",
        "failed",
        "secret put SIGNING_KEY",
    );
    assert_eq!(worker.admin().get("/v1/projects").ok()["data"].as_array().unwrap().len(), 1);

    let project = Project::fresh();
    as_admin(&project, &["doctor", "--admin-token", "wrong"]).found("admin token", "failed", ".secrets/");
    as_admin(&project, &["doctor", "--project", "nobody"]).found("projects", "failed", "projects list");
}

#[test]
fn a_server_that_is_no_collector_or_of_another_version_is_named() {
    let url = serve(|request| request.answer("200 OK", "<html>"));
    offline(&["doctor", "--url", &url]).failed(COLLECTOR, "not reached").found(
        "reachable",
        "failed",
        "EDGE_AUDIT_URL",
    );

    let url = serve(|request| {
        request
            .answer("200 OK\r\nDate: Wed, 01 Jan 2020 00:00:00 GMT", r#"{"status":"ok","version":"0.1.0"}"#);
    });
    offline(&["doctor", "--url", &url])
        .failed(FAULT, "failed")
        .found("credentials", "failed", "EDGE_AUDIT_KEY")
        .found("version", "warning", "The collector is 0.1.0")
        .found("clock", "failed", "ahead of the collector's");
}

#[test]
fn a_clock_that_is_off_is_found_by_the_trial_write() {
    let project = punctual_project(json!({}));
    project.worker.advance_clock(DAY);
    as_admin(&project, &["doctor"]).found("clock", "failed", "behind the collector's");
}

#[test]
fn a_quota_that_is_nearly_used_is_a_warning_and_one_that_is_used_a_failure() {
    let project = Project::with(json!({"quota": {"events_per_month": 10}}));
    project.send_all(numbered(8));
    cli(&project, &["doctor"]).succeeded().found("quota", "warning", "8 of 10");
    project.send_all(numbered(2));
    cli(&project, &["doctor"])
        .failed(FAULT, "failed")
        .found("quota", "failed", "--quota")
        .found("key", "ok", "write");
}

#[test]
fn each_delivery_that_fails_is_named_with_its_lag_and_its_error() {
    let project = punctual_project(json!({}));
    let admin = project.worker.admin();
    let (receiver, witness, bucket) =
        (Receiver::start(Behavior::Refuse(500)), Witness::start("one"), Bucket::start());
    let sink = |name: &str| {
        admin
            .post(&project.path("/sinks"), json!({"type": "webhook", "name": name, "url": receiver.url}))
            .ok()
    };
    sink("failing");
    admin.post(&project.path(&format!("/sinks/{}/pause", text(&sink("resting")["id"]))), json!({})).ok();
    let alert =
        json!({"name": "any", "where": "", "threshold": 1, "window_seconds": 60, "url": receiver.url});
    admin.post(&project.path("/alerts"), alert).ok();
    bucket.state().manner = bucket::Manner::Denying;
    bucket.back_up(&project);
    witness.state().size = 1000;
    witness.watch(&project);
    project.send(json!({"a": 1}));

    let failures = |run: &Run| run.findings().iter().filter(|finding| finding["status"] == "failed").count();
    eventually("all four have failed", || failures(&as_admin(&project, &["doctor"])) == 4);
    as_admin(&project, &["doctor"])
        .failed(FAULT, "4 checks have failed")
        .found("sink", "failed", "behind, after")
        .found("sink", "warning", "resting")
        .found("alert", "failed", "500")
        .found("witness", "failed", "has refused the log")
        .found("backup", "failed", "backup-bucket set");
    cli(&project.manager(), &["doctor"]).failed(FAULT, "3 checks have failed").found(
        "backup",
        "skipped",
        "ADMIN_TOKEN",
    );
}
