//! `send`, `list`, `search`, `tail`, `export` and `erase`.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::{Child, Stdio};

use edge_audit_tests::{Client, Project, column, gzip, text, utf16};
use serde_json::{Value, json};

use super::relay::{honest, through};
use super::{
    COLLECTOR, CREDENTIAL, Folder, Outcome, QUOTA, REFUSED, USAGE, changeable, cli, numbered, piped,
};

const EXACT: &str = r#"{"id":999999000167639035,"id":1.50,"half":"\ud83d","name":"Zoë"}"#;

#[test]
fn a_payload_stays_exact_from_send_to_list_search_export_and_tail() {
    let (project, folder) = (Project::fresh(), Folder::new());
    let packed = folder.file("event.json.gz", gzip(utf16(&format!("\u{feff}{EXACT}\r\n"), u16::to_le_bytes)));
    let legacy: Vec<_> = EXACT.chars().map(|character| character as u8).collect();
    cli(&project, &["send", EXACT]).succeeded();
    cli(&project, &["send", "--file", &packed]).succeeded();
    piped(&project, &["send"], EXACT).succeeded();
    piped(&project, &["send", "--encoding", "latin1"], &legacy).succeeded();
    piped(&project, &["send"], &legacy).failed(REFUSED, "--encoding");
    for arguments in [
        &["list"][..],
        &["list", "--table"],
        &["search", "zoe"],
        &["export"],
        &["tail", "--after", "0", "-n", "4"],
    ] {
        assert_eq!(cli(&project, arguments).succeeded().stdout.matches(EXACT).count(), 4, "{arguments:?}");
    }
}

#[test]
fn send_says_what_is_wrong_and_stores_once_under_one_key() {
    let project = Project::with(json!({"quota": {"events_per_month": 1}}));
    cli(&project, &["send", "[{\"a\":1}]"]).failed(REFUSED, "edge-audit import");
    cli(&project, &["send", "{\"a\":1,}"]).failed(REFUSED, "line 1, column 7: a trailing comma");
    let send = || cli(&project, &["send", r#"{"timestamp":"soon"}"#, "--idempotency-key", "k"]).json();
    assert!(send() == send() && send()["warnings"].is_array());
    cli(&project, &["send", "{\"a\":1}"]).failed(QUOTA, "quota");
}

#[test]
fn a_list_is_paged_ordered_and_selected() {
    let project = Project::fresh();
    let event = |n: usize| json!({"n": n, "actor_id": n % 2, "timestamp": format!("2020-01-{:02}", 1 + n / 10), "note": "a&b c"});
    let ids = project.send_all((0..250).map(event));
    let listed = |arguments: &[&str]| column(&cli(&project, arguments).lines(), "/id");
    assert_eq!(listed(&["list", "--all", "--order", "arrival"]), ids);
    assert_eq!(listed(&["list", "-n", "130", "--order", "oldest", "--after", &ids[9]]), ids[10..140]);
    assert_eq!(listed(&["list", "-f", "n:7", "-f", "note:a&b c"]), [&*ids[7]]);
    assert_eq!(
        listed(&["list", "--since", "2020-01-02", "--until", "2020-01-02", "--actor-id", "1"]).len(),
        5
    );
    assert_eq!(listed(&["search", "n:7", "OR", "n:8", "-q", "-actor_id:0"]), [&*ids[7]]);
    let short = cli(&project, &["list"]);
    assert!(
        short.lines().len() == 20 && short.stderr.contains(&format!("--after {}", ids[230])),
        "{short:#?}"
    );
}

#[test]
fn a_table_lets_no_control_character_through() {
    let project = Project::fresh();
    project.send(json!({"action": "a\u{1b}[2J\nb", "actor": "\u{202e}bob", "note": "\u{9b}31m\u{7f}"}));
    let table = cli(&project, &["list", "--table"]).stdout;
    assert_eq!(table.lines().count(), 2, "{table}");
    assert!(table.is_ascii() && !table.replace('\n', "").contains(char::is_control), "{table:?}");
    assert!(table.contains(r"\u202ebob  a\u001b[2J\nb"), "{table}");
}

/// Starts `tail`, and waits until it is connected.
fn tail(client: &Client, arguments: &[&str]) -> Child {
    let mut command = client.edge_audit();
    let mut child =
        command.arg("tail").args(arguments).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut line = String::new();
    BufReader::new(child.stderr.as_mut().unwrap()).read_line(&mut line).unwrap();
    assert_eq!(line, "Waiting for events.\n");
    child
}

#[test]
fn tail_follows_a_selection_across_reconnections_with_no_gap_or_repeat() {
    let project = Project::fresh();
    let event = |kind: &str| json!({"kind": kind, "padding": "x".repeat(500_000)});
    project.send(event("wanted"));
    let child = tail(&project, &["-f", "kind:wanted", "-n", "20"]);
    let reading = std::thread::spawn(|| child.wait_with_output().unwrap());
    // Together they pass twice what one connection may carry.
    let ids: Vec<_> =
        (0..20).map(|_| project.send_all([json!({"kind": "other"}), event("wanted")]).remove(1)).collect();
    let ended = reading.join().unwrap();
    let events: Vec<Value> = ended.stdout.lines().map(|line| line.unwrap().parse().unwrap()).collect();
    assert_eq!((column(&events, "/id"), ended.status.code()), (ids.clone(), Some(0)));
    assert_eq!(cli(&project, &["tail", "--after", &ids[18], "-n", "1"]).json()["payload"]["kind"], "other");
}

#[test]
fn tail_ends_when_its_key_is_revoked() {
    let project = Project::fresh();
    let key = project.key(json!({}));
    let child = tail(&key, &[]);
    project.revoke(&key).ok();
    assert_eq!(child.wait_with_output().unwrap().status.code(), Some(CREDENTIAL));
    cli(&key, &["tail"]).failed(CREDENTIAL, "revoked");
}

#[test]
fn an_export_is_the_collector_s_file_and_a_broken_one_replaces_nothing() {
    let (project, folder) = (Project::fresh(), Folder::new());
    project.send_all([json!({"action": "=1,\"2\"\n3"}), json!({"action": "other"})]);
    let path = folder.path("events.csv");
    cli(&project, &["export", "-o", &path, "--order", "oldest"]).succeeded();
    let whole = project.get("/v1/events/export?format=csv&order=oldest").body;
    assert_eq!(fs::read(&path).unwrap(), whole);
    assert_eq!(
        cli(&project, &["export", "--action", "other", "--facets"]).json()["facets"]["action"],
        "other"
    );

    let cut = |path: &str| (200, honest(&project, path).1.trim_end().into());
    through(&project, &["export", "-o", &path], cut).failed(COLLECTOR, "incomplete");
    assert_eq!(fs::read(&path).unwrap(), whole);
}

#[test]
fn erasure_counts_first_needs_a_yes_and_goes_to_the_end() {
    let project = Project::with(changeable());
    let manager = project.manager();
    let kept = project.send_all(numbered(3));
    project.send_all(vec![json!({"actor_id": 7}); 450]);
    cli(&manager, &["erase", "--yes"]).failed(USAGE, "Name the events");
    cli(&manager, &["erase", &kept[0], "--actor-id", "7"]).failed(USAGE, "cannot be used with");
    cli(&manager, &["erase", "--actor-id", "7"]).failed(USAGE, "450 events for good. Pass --yes");
    cli(&project, &["erase", &kept[0]]).failed(CREDENTIAL, "manage");
    assert_eq!(cli(&manager, &["erase", "--actor-id", "7", "--dry-run"]).json()["count"], 450);
    assert_eq!(project.found("").len(), 453);

    assert_eq!(cli(&manager, &["erase", "--actor-id", "7", "--yes"]).json()["count"], 450);
    assert_eq!(cli(&manager, &["erase", &kept[0], &kept[1], "--reason", "a & b"]).json()["count"], 2);
    assert_eq!(project.found(""), [&*kept[2]]);
    assert!(text(&project.log().pop().unwrap()["content"]).contains("a & b"));
}
