//! What `import` says of events that lack an action, an actor or a tenant.

use std::process::Command;

use edge_audit_tests::{Project, Run, run};
use serde_json::{Value, json};

use super::{Folder, Outcome, USAGE, cli, offline, piped};

const TABLE: &str = "org_id,event_type,user_id\n7,login,ada\n9,logout,\n";

fn lacking(run: &Run) -> Value {
    let tally = run.json();
    json!([tally["without_action"], tally["without_actor"], tally["without_tenant"]])
}

/// Imports a file on a terminal, which `script` lends, and types the answer. All output is in `stdout`.
fn on_a_terminal(project: &Project, file: &str, answer: &str) -> Run {
    let plain = project.edge_audit();
    let mut command = Command::new("script");
    command.envs(plain.get_envs().filter_map(|(name, value)| Some((name, value?))));
    if cfg!(target_os = "macos") {
        command.args(["-q", "/dev/null"]).arg(plain.get_program()).args(["import", file]);
    } else {
        command.args(["-qec", &format!("'{}' import '{file}'", plain.get_program().display()), "/dev/null"]);
    }
    run(&mut command, format!("{answer}\n"))
}

#[test]
fn a_dry_run_shows_the_facets_beside_the_events() {
    let folder = Folder::new();
    let file = folder.file("table.csv", TABLE);
    let dry = offline(&["import", "--dry-run", &file]);
    assert_eq!(dry.lines()[0], json!({"org_id": "7", "event_type": "login", "user_id": "ada"}));
    for words in
        [r#"line 2: Facets: actor_id="ada", no action, no tenant."#, "2 events had no tenant, unless"]
    {
        assert!(dry.stderr.contains(words), "{words}: {dry:#?}");
    }
    let project = Project::with(json!({"fields": {"tenant": ["org_id"], "action": ["event_type"]}}));
    let dry = cli(&project, &["import", "--dry-run", &file]);
    assert!(dry.stderr.contains(r#"line 3: Facets: action="logout", tenant="9", no actor."#), "{dry:#?}");
    assert_eq!(project.used(), 0);
}

#[test]
fn the_summary_counts_what_events_lack_and_suggests_paths() {
    let project = Project::fresh();
    project.send(json!({"tenant": "7"}));
    let told = piped(&project, &["import"], TABLE);
    assert_eq!((lacking(&told), project.used()), (json!([2, 1, 2]), 3));
    let advice = "edge-audit projects update ID --add-field action=event_type --add-field tenant=org_id";
    assert!(told.stderr.contains(advice) && told.stderr.contains("1 event had no actor."), "{told:#?}");

    assert!(told.stderr.contains("also name the path that its other events use"), "{told:#?}");

    for (file, advice) in [
        ("Event Name,Company ID\na,1\n", "--add-field 'action=Event Name' --add-field 'tenant=Company ID'"),
        (r#"{"action":"a","user":{"id":1},"org":{"id":2}}"#, "actor_id=user.id --add-field tenant=org.id"),
        (r#"{"action":"a","actor":"b","context":{"workspaceId":2}}"#, "tenant=context.workspaceId"),
    ] {
        let told = piped(&project, &["import"], file);
        assert!(told.succeeded().stderr.contains(advice), "{told:#?}");
    }
}

#[test]
fn the_counts_follow_the_projects_fields() {
    let project = Project::with(json!({"fields": {"tenant": ["org_id"], "action": ["event_type"]}}));
    let told = piped(&project, &["import"], TABLE);
    assert_eq!((lacking(&told), told.stderr.contains("--add-field")), (json!([0, 1, 0]), false));
    let told = piped(&project, &["import"], r#"{"action":"a","actor":"b","tenant":"7"}"#);
    assert_eq!((lacking(&told), told.stderr.contains("tenant=tenant")), (json!([0, 0, 1]), true));
    let told = piped(&project.key(json!({"scopes": ["write"]})), &["import"], TABLE);
    assert!(told.stderr.contains("no tenant, unless the project's fields find one"), "{told:#?}");
}

#[test]
fn a_terminal_is_asked_before_a_file_without_tenants_joins_events_that_have_them() {
    let (project, folder) = (Project::fresh(), Folder::new());
    let file = |name: &str| folder.file(name, TABLE.replace("ada", name));
    on_a_terminal(&project, &file("a.csv"), "no").succeeded();
    project.send(json!({"tenant": "7"}));

    let declined = on_a_terminal(&project, &file("b.csv"), "no");
    assert!(declined.stdout.contains("--add-field tenant=org_id"), "{declined:#?}");
    assert_eq!((declined.code, project.used()), (Some(USAGE), 3));
    on_a_terminal(&project, &file("b.csv"), "yes").succeeded();
    assert_eq!(project.used(), 5);

    project.configure(json!({"fields": {"tenant": ["org_id"]}}));
    on_a_terminal(&project, &file("c.csv"), "no").succeeded();
    assert_eq!(project.found("tenant=9").len(), 1);
}

#[test]
fn the_collectors_own_warnings_are_passed_on_once() {
    let project = Project::fresh();
    let path = project.path("/schemas/a");
    project.worker.admin().request("PUT", &path).json(json!({"required": ["ticket"]})).send().ok();
    let told = piped(&project, &["import"], "action,n\na,1\na,2\n");
    assert_eq!(told.succeeded().stderr.matches("line 2: The event fails version 1").count(), 1, "{told:#?}");
    assert!(!told.stderr.contains("line 3"), "{told:#?}");
}
