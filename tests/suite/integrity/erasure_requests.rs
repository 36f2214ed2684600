//! Answering one person's request: whom an erasure takes, what it shows first, and what it leaves to show for it.

use std::fs;

use edge_audit_tests::{Client, Project, Worker, column, encode, text};
use serde_json::{Value, json};

use crate::cli::{CREDENTIAL, FAULT, FILE, Folder, Outcome, USAGE, cli, offline};

const NOOR: &str = "noor.haddad@cust.example";

fn dry_run(manager: &Client, parameter: &str, value: &str) -> Value {
    manager.post(&format!("/v1/events/erase?dry_run=true&{parameter}={}", encode(value)), json!({})).ok()
}

#[test]
fn an_address_is_erased_only_whole_before_and_after_it_is_indexed() {
    let own = [
        "§",
        "Invited §.",
        "<§>",
        "mailto:§?subject=x",
        "'§'",
        "to=§&x=1",
        "see...§",
        "al.§ and §",
        "- §",
        "N'§'",
    ];
    let others = ["al.§", "al_§", "_§", "al-§", "al+§", "o'§", "§.org", "§-two.com", "al.§ or al-§", "'o'§'"];
    let project = Worker::with_small_volumes().project(json!({"allow_delete": true}));
    let event = |whose: &str, form: &str| json!({"whose": whose, "text": form.replace('§', NOOR)});
    project.send_all(
        own.map(|form| event("own", form)).into_iter().chain(others.map(|form| event("other", form))),
    );
    project.send_all(
        ["src:2001:db8::1", "2001:db8::1:5", "ip:10.0.0.1:80", "1.10.0.0.1"]
            .map(|text| json!({"text": text})),
    );
    project.send_all(
        ["invite+noor%40cust.example", "al.noor%40cust.example"]
            .map(|text| json!({"url": format!("/?to={text}")})),
    );
    let manager = project.manager();

    for is_indexed in [false, true] {
        if is_indexed {
            project.send_all((0..600).map(|n| json!({"n": n})));
            project.wait_until_settled();
        }
        for parameter in ["query", "where"] {
            let count = |value: &str| dry_run(&manager, parameter, value)["count"].as_u64().unwrap() as usize;
            assert_eq!(count(&format!("\"{NOOR}\"")), own.len());
            assert_eq!(count(&format!("other -\"{NOOR}\"")), others.len());
            assert_eq!(count("haddad *@cust.example"), own.len() + others.len() - 2);
            assert_eq!([count("\"2001:db8::1\""), count("10.0.0.1"), count("noor%40cust.example")], [1; 3]);
        }
    }
    assert!(text(&dry_run(&manager, "query", NOOR)["warnings"][0]).contains("left: 10 of them"));
    assert_eq!(project.search(NOOR).len(), own.len() + others.len());
    manager.post(&format!("/v1/events/erase?query={NOOR}"), json!({})).ok();
    assert_eq!(column(&project.events(&format!("query={NOOR}")), "/payload/whose"), ["other"; 10]);
}

#[test]
fn a_dry_run_shows_whose_events_match_and_where() {
    let project = Project::with(json!({"allow_delete": true}));
    project.send_all((0..25).map(|n| json!({"action": "old", "actor": {"id": "usr_31"}, "n": n})));
    let payload = json!({
        "timestamp": "2020-01-02T03:04:05Z", "action": "shared", "tenant": "acme", "actor": {"id": "usr_2"},
        "targets": [{"type": "doc", "id": "d1"}, {"type": "user", "id": "usr_31"}],
        "with": [{"email": NOOR}], "cc": format!("al.{NOOR}"), "note": "usr_31",
    });
    let id = project.send(payload);
    let manager = project.manager();
    let person = format!("actor_id:usr_31 OR target_id:usr_31 OR \"{NOOR}\"");
    let found = dry_run(&manager, "where", &person);
    let newest = json!({
        "id": id, "timestamp": "2020-01-02T03:04:05Z", "action": "shared", "actor_id": "usr_2", "tenant": "acme",
        "matched": ["targets.id", "with.email"],
    });
    assert_eq!((&found["count"], &found["sample"][0]), (&json!(26), &newest));
    assert_eq!(found["sample"].as_array().unwrap().len(), 20);
    assert_eq!(dry_run(&manager, "actor_id", "usr_31")["sample"][0]["matched"], json!(["actor.id"]));

    let asked = cli(&manager, &["erase", "--where", &person]);
    let (sample, question) = asked.failed(USAGE, "26 events").stderr.split_once("This would erase").unwrap();
    assert!(
        sample.contains("acme    usr_2   shared  targets.id, with.email") && question.contains("--yes"),
        "{sample}"
    );
    assert_eq!(manager.post("/v1/events/erase?actor_id=usr_2", json!({})).ok().get("sample"), None);
}

#[test]
fn a_receipt_proves_the_erasures_offline_and_holds_nothing_of_the_person() {
    let project = Project::with(json!({"allow_delete": true}));
    let earlier = project.send(json!({"action": "other"}));
    project.erase(&earlier);
    project.send_all(vec![json!({"action": "login", "actor": {"email": NOOR}}); 3]);
    project.viewer(json!({"subject": NOOR}));
    let (manager, folder) = (project.manager(), Folder::new());
    let file = folder.path("81.receipt");
    let erase = |key: &Client, file: &str| {
        cli(key, &["erase", "-q", NOOR, "--reason", "Request 81", "--receipt", file, "-y"])
    };

    erase(&project.key(json!({"scopes": ["manage"]})), &file).failed(CREDENTIAL, "Nothing was erased");
    erase(&manager, &folder.path("absent/81.receipt")).failed(FILE, "absent");
    assert_eq!(erase(&manager, &file).json()["count"], 4);
    erase(&manager, &file).failed(FILE, "Name a new file");

    let receipt = fs::read_to_string(&file).unwrap();
    assert!(!receipt.contains("haddad") && !receipt.contains("login") && !receipt.contains(&earlier));
    let key = project.get("/v1/checkpoint/key").text().trim().to_owned();
    let verify = |text: &str| offline(&["verify", &folder.file("copy", text), "--verifier-key", &key]);
    let report = verify(&receipt.replace('\n', "\r\n")).json();
    assert_eq!((&report["erasures"], &report["reasons"]), (&json!(4), &json!(["Request 81"])));

    let lines: Vec<_> = receipt.lines().collect();
    verify(&receipt.replace("Request 81", "Request 82")).failed(FAULT, "not proved");
    verify(&lines[..4].join("\n")).failed(FAULT, "has 3");
    verify(&[&lines[..4], &lines[3..4]].concat().join("\n")).failed(FAULT, "twice");
    let event = project.send(json!({"action": "kept"}));
    let proof = project.get(&format!("/v1/events/{event}/proof")).ok();
    let header = json!({"format": "edge-audit/erasure-receipt/v1", "verifier_key": key, "checkpoint": proof["checkpoint"], "erasures": 1});
    verify(&format!("{header}\n{proof}")).failed(FAULT, "not an erasure");
    let other_key = Project::fresh().get("/v1/checkpoint/key").text().trim().to_owned();
    assert_eq!(offline(&["verify", &file, "--verifier-key", &other_key]).code, Some(FAULT));

    let by_id = folder.path("by-id.receipt");
    cli(&manager, &["erase", &earlier, &event, "--receipt", &by_id]).succeeded();
    assert_eq!(offline(&["verify", &by_id]).json()["erasures"], 2);
}
