//! Conditions that are valid, and that the log's events show cannot mean what was typed.

use edge_audit_tests::{Project, encode, text};
use serde_json::{Value, json};

use crate::cli::{Folder, as_admin, cli};
use crate::{assert_no_warning, assert_warns};

fn project() -> Project {
    let project = Project::with(json!({"allow_delete": true, "redact": ["ssn"]}));
    project.send_all([
        json!({"action": "login.failed", "actor": {"id": "ada"}, "path": "C:\\temp\\a.txt", "amount": "1,200.75"}),
        json!({"action": "invoice.paid", "actor": {"id": "bob"}, "amount": 5000, "status": 200, "ssn": "1"}),
        json!({"action": "invoice.sent", "status": "n/a", "due": "3/14/2024", "tenant": "acme"}),
    ]);
    project
}

fn count(project: &Project, parameter: &str, value: &str) -> Value {
    project.get(&format!("/v1/events/count?{parameter}={}", encode(value))).ok()
}

#[test]
fn a_search_that_misses_is_told_what_to_type() {
    let project = project();
    for (parameter, typed, advice) in [
        ("where", r"path:C:\temp\*", r"path:C:\\temp\\*"),
        ("where", r"path:C:\*", r"path:C:\\*"),
        ("where", "actor:ada", "actor.id:ada"),
        ("filter", "actor:ada", "actor.id:ada"),
        ("query", "actor:ada", "actor.id:ada"),
        ("where", "user:ada", "actor.id:ada"),
        ("where", "acton:login.failed", "action:login.failed"),
        ("where", "amount:>1000", "amount:* AND NOT amount:(>=0 OR <0)"),
        ("where", "due:<now", "due:* AND NOT due:>=0001-01-01"),
    ] {
        let words = if typed.starts_with("path") { advice.trim_start_matches("path:") } else { advice };
        assert_warns(&count(&project, parameter, typed), words);
        assert_eq!(count(&project, "where", advice)["count"], 1, "{advice}");
    }
    assert_warns(&count(&project, "where", "amount:>1000"), "\"1,200.75\"");
    assert_warns(&count(&project, "where", "actor:nobody"), "such as actor.id");
    assert_warns(&count(&project, "where", "ssn:1"), "redacted");
    assert_warns(&count(&project, "where", "NOT acton:x"), "Write action.");
    for sound in
        ["status:>=200", "actor.id:nobody", r#"path:"C:\\temp\\\*""#, r"path:C:\temp\a.txt", "NOT other:*"]
    {
        assert_no_warning(&count(&project, "where", sound));
    }
}

#[test]
fn a_hint_tells_a_token_nothing_of_other_tenants() {
    let token = project().viewer(json!({"tenant": "acme"}));
    for condition in ["amount:>1000", "user:ada", "actor:ada"] {
        let answer = token.get(&format!("/v1/events?where={}", encode(condition))).ok().to_string();
        assert!(!answer.contains("1,200") && !answer.contains("actor.id"), "{answer}");
    }
}

#[test]
fn every_route_that_takes_a_condition_warns_of_a_field_that_no_event_has() {
    let project = project();
    let (admin, manager) = (project.worker.admin(), project.manager());
    let answers = |condition: &str| {
        let selection = format!("where={}", encode(condition));
        let read = |route: &str| project.get(&format!("/v1/events{route}{selection}"));
        let url = "https://hooks.example.com/a";
        let alert =
            json!({"name": "a", "where": condition, "threshold": 9, "window_seconds": 60, "url": url});
        let export = read("/export?end_mark=true&");
        vec![
            read("?").ok(),
            read("/search?").ok(),
            read("/count?").ok(),
            read("/aggregate?by=action&").ok(),
            read("/histogram?").ok(),
            export.text().lines().last().unwrap().parse().unwrap(),
            project.feed(&selection).ready,
            manager.post(&format!("/v1/events/erase?dry_run=true&{selection}"), json!({})).ok(),
            admin
                .post(&project.path("/sinks"), json!({"type": "webhook", "url": url, "where": condition}))
                .ok(),
            admin.post(&project.path("/alerts"), alert).ok(),
            admin.post(&project.path("/holds"), json!({"reason": "r", "where": condition})).ok(),
        ]
    };
    answers("acton:login.failed")
        .iter()
        .for_each(|answer| assert_warns(answer, "No event has the field \"acton\""));
    answers("action:login.failed").iter().for_each(assert_no_warning);

    let file = Folder::new();
    let runs = [
        cli(&project, &["export", "--where", "acton:x", "-o", &file.path("out")]),
        cli(&manager, &["erase", "--where", "acton:x", "--dry-run"]),
        as_admin(&project, &["holds", "place", "r", "--where", "acton:x"]),
        as_admin(
            &project,
            &["sinks", "create", "webhook", "https://hooks.example.com/a", "--filter", "acton:x"],
        ),
    ];
    runs.iter().for_each(|run| {
        assert!(run.succeeded().stderr.contains("Warning: No event has the field"), "{run:?}")
    });
}

#[test]
fn an_alert_or_a_schema_that_cannot_work_is_accepted_with_a_warning() {
    let project = project();
    let create = |condition: &str, by: Option<&str>| {
        let url = "https://hooks.example.com/a";
        let alert = json!({"name": "a", "where": condition, "by": by, "threshold": 9, "window_seconds": 60, "url": url});
        project.worker.admin().post(&project.path("/alerts"), alert).ok()
    };
    assert_warns(&create("login THEN invoice", None), "The only operators");
    assert_warns(&create("action:login.faild", None), "No event so far matches");
    assert_warns(&create("", Some("actor id")), "Write actor_id.");
    assert_warns(&create("action:invoice.sent", Some("actor_id")), "one group");
    assert_warns(&create("action:login.failed OR acton:x", None), "\"acton\"");
    assert_no_warning(&create("action:login.failed", Some("actor_id")));

    let put = |action: &str| {
        let path = project.path(&format!("/schemas/{action}"));
        project.worker.admin().request("PUT", &path).json(json!({"type": "object"})).send().ok()
    };
    assert!(text(&put("invoice.*")["warnings"][0]).contains("no wildcard"));
    assert_no_warning(&put("invoice.paid"));
    assert_warns(&project.get("/v1/events/histogram?by=acton").ok(), "\"acton\"");
}
