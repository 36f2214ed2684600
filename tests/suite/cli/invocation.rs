//! What all commands share: settings, help, completions and exit codes.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use edge_audit_tests::{Project, edge_audit, run};
use serde_json::json;

use super::relay::{honest, through};
use super::{COLLECTOR, CREDENTIAL, Outcome, REFUSED, USAGE, cli};

const COMMANDS: &str =
    "send import list search tail export erase verify proof token usage projects keys sinks completions";

#[test]
fn every_command_has_help_that_keeps_secrets_and_is_completed_in_every_shell() {
    let secret = "eak_not_for_the_screen";
    for command in COMMANDS.split(' ') {
        let help = run(edge_audit().args([command, "--help"]).env("EDGE_AUDIT_KEY", secret), "");
        assert!(
            help.succeeded().stdout.contains("EDGE_AUDIT_KEY") && !help.stdout.contains(secret),
            "{help:#?}"
        );
    }
    for shell in ["bash", "zsh", "fish", "powershell"] {
        let script = run(edge_audit().args(["completions", shell]), "").succeeded().stdout.clone();
        assert!(COMMANDS.split(' ').chain(["date-order"]).all(|word| script.contains(word)), "{shell}");
    }
}

#[test]
fn a_missing_setting_is_named_and_a_flag_wins_over_the_environment() {
    run(edge_audit().arg("list"), "").failed(USAGE, "EDGE_AUDIT_URL");
    let project = Project::fresh();
    run(project.edge_audit().arg("list").env("EDGE_AUDIT_KEY", ""), "").failed(USAGE, "EDGE_AUDIT_KEY");
    cli(&project, &["list", "--url", "audit.example.com"]).failed(USAGE, "https://");
    cli(&project, &["--key", "eak_unknown", "list"]).failed(CREDENTIAL, "error: ");
    cli(&project, &["list", "--since", "yesterday"]).failed(REFUSED, "must be a date");
}

#[test]
fn a_passing_outage_is_sat_out_and_a_stranger_s_answer_is_reported() {
    let (project, mut outages) = (Project::fresh(), [503, 502].into_iter());
    let flaky =
        |path: &str| outages.next().map_or_else(|| honest(&project, path), |status| (status, String::new()));
    assert_eq!(through(&project, &["usage"], flaky).json()["events"]["used"], 0);
    for status in [200, 302, 404] {
        for command in ["usage", "list", "verify"] {
            through(&project, &[command], |_| (status, "<html>".into())).failed(COLLECTOR, "Check the URL");
        }
    }
    let hostile = json!({"error": {"message": "\u{1b}[2Jgone"}}).to_string();
    through(&project, &["usage"], |_| (500, hostile.clone())).failed(COLLECTOR, r"\u001b[2Jgone");
}

#[test]
fn a_reader_that_has_had_enough_ends_the_command_quietly() {
    let project = Project::fresh();
    project.send_all(vec![json!({"padding": "x".repeat(2000)}); 200]);
    for arguments in [&["list", "--all"][..], &["export"]] {
        let mut child = project
            .edge_audit()
            .args(arguments)
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        BufReader::new(child.stdout.take().unwrap()).read_line(&mut String::new()).unwrap();
        let ended = child.wait_with_output().unwrap();
        assert!(ended.status.success() && ended.stderr.is_empty(), "{ended:?}");
    }
}
