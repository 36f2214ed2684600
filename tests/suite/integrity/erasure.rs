//! Erasing events, one by one and by selection.

use std::collections::HashSet;

use edge_audit_tests::{Client, Project, Reply, column, items, text};
use serde_json::{Value, json};

use super::verifier::{Checkpoint, decode, proved, sha256};

fn erasable() -> Project {
    Project::with(json!({"allow_update": true, "allow_delete": true}))
}

fn erase_where(manager: &Client, parameters: &str) -> Reply {
    manager.request("POST", &format!("/v1/events/erase?{parameters}")).send()
}

/// Adds enough for the tail to move to a volume, and waits for its index.
fn ship_and_index(project: &Project) {
    project.send_all(vec![json!({"ballast": "-".repeat(100_000)}); 12]);
    project.wait_until_settled();
}

#[test]
fn erasure_is_off_until_the_project_allows_it() {
    let project = Project::fresh();
    let (id, manager) = (project.send(json!({"a": 1})), project.manager());
    manager.delete(&format!("/v1/events/{id}")).refused(403, "disabled").mentions("allow_delete");
    erase_where(&manager, "filter=a:1").refused(403, "disabled");
    project.configure(json!({"allow_delete": true}));
    project.delete(&format!("/v1/events/{id}")).refused(403, "forbidden").mentions("manage");
    assert_eq!(project.found(""), [id.as_str()]);
    project.erase(&id);
}

#[test]
fn an_erased_event_is_gone_from_every_read_and_a_repeat_logs_nothing() {
    let project = erasable();
    let [id, kept] = ["gone", "kept"].map(|word| project.send(json!({"word": word, "actor_id": 7})));
    let manager = project.manager();
    for _ in 0..2 {
        let answer = manager.delete(&format!("/v1/events/{id}")).ok();
        assert_eq!(answer, json!({"id": id, "object": "event", "deleted": true}));
    }
    assert_eq!(column(&project.log(), "/kind").iter().filter(|kind| *kind == "erase").count(), 1);
    project.get(&format!("/v1/events/{id}")).refused(404, "not_found");
    for parameters in [
        "",
        "order=arrival",
        "actor_id=7",
        "query=gone OR kept",
        &format!("query={id} OR kept"),
        "query=-none",
    ] {
        assert_eq!(project.found(parameters), [kept.as_str()], "{parameters}");
    }
    assert_eq!(project.get("/v1/events/export").text().lines().count(), 1);
    assert_eq!(project.feed("after=0").ids(1), [kept]);
}

#[test]
fn the_history_keeps_who_erased_it_and_why() {
    let project = erasable();
    let manager = project.manager();
    let [by_query, by_body] = [1, 2].map(|n| format!("/v1/events/{}", project.send(json!({"n": n}))));
    let reason = "é".repeat(1024);
    manager.delete(&format!("{by_query}?reason={reason}x")).invalid("reason");
    manager.delete(&format!("{by_query}?reason={reason}")).ok();
    manager.request("DELETE", &by_body).json(json!({"reason": reason})).send().ok();
    for path in [by_query, by_body] {
        let [state] = &items(&project.get(&format!("{path}/history")).ok())[..] else {
            panic!("not one state")
        };
        assert_eq!((&state["kind"], &state["payload"]), (&json!("erase"), &Value::Null));
        assert_eq!(
            (text(&state["key_id"]), text(&state["change"]["reason"])),
            (manager.id.clone(), reason.clone())
        );
    }
}

#[test]
fn every_checkpoint_and_proof_still_holds() {
    let project = erasable();
    let ids = project.send_all((0..20).map(|n| json!({"n": n})));
    let (saved, before) = (Checkpoint::fetch(&project), proved(&project, &ids[7], ""));
    project.erase(&ids[7]);
    saved.assert_still_holds(&project);
    proved(&project, &ids[6], "");

    let log = project.log();
    let entry = &log[before["index"].as_u64().unwrap() as usize];
    assert_eq!(
        (&entry["leaf"], &entry["salt"], &entry["content"]),
        (&before["leaf"], &Value::Null, &Value::Null)
    );
    let erasure = proved(&project, &ids[7], &format!("?sequence={}", log.len() - 1));
    assert!(text(&erasure["leaf"]).starts_with("edge-audit/v1\nerase\n"));
    project.assert_verifies();
}

#[test]
fn no_table_keeps_the_content_its_salt_or_a_plain_hash_of_it() {
    let project = erasable();
    let filler = || project.send_all((0..300).map(|n| json!({"n": n, "word": format!("filler{n}")})));
    filler();
    let body = r#"{"actor_id":"quixotic","note":"jabberwocky"}"#;
    let keyed = text(
        &project.request("POST", "/v1/events").header("Idempotency-Key", "k").body(body).send().ok()["id"],
    );
    let changed = project.record(json!({"first": "vorpalsword"}));
    project.change(&project.manager(), &changed, "labels", json!({"second": "bandersnatch"})).ok();
    let entry =
        project.post("/api/audit_entries", json!({"audit_entry": {"auditee_href": "/x", "summary": "Tea"}}));
    project
        .post(&format!("{}/append", entry.header("Location").unwrap()), json!({"detail": "mimsyborogoves"}))
        .expect(204);
    filler();
    ship_and_index(&project);

    // The index shares a word's start with the word before it, so only its end is sure to be stored.
    let words = ["uixotic", "abberwocky", "orpalsword", "andersnatch", "imsyborogoves"];
    assert!(project.tables_holding(words[1]).len() >= 2, "the probe must see into the index");
    let salt = decode(&text(&proved(&project, &keyed, "")["salt"]));
    assert_ne!(project.tables_holding(&salt), [""; 0]);

    for id in [keyed, changed, project.found("summary=Tea").remove(0)] {
        project.erase(&id);
    }
    project.wait_until_forgotten();
    let digest = sha256(&[body.as_bytes()]);
    for trace in words.map(str::as_bytes).into_iter().chain([&salt[..], &digest[..8]]) {
        assert_eq!(project.tables_holding(trace), [""; 0], "{}", String::from_utf8_lossy(trace));
    }
    assert_eq!(project.search("filler299").len(), 2);
    project.assert_verifies();
}

#[test]
fn an_erased_event_cannot_be_changed() {
    let project = erasable();
    let id = project.record(json!({}));
    project.erase(&id);
    project.change(&project.manager(), &id, "labels", json!({"a": "b"})).expect(404);
}

#[test]
fn one_persons_events_are_counted_and_then_erased_in_steps_of_1000() {
    let project = erasable();
    project.send_all((0..2500).map(|n| json!({"actor_id": if n % 10 == 0 { "other" } else { "leaving" }})));
    let manager = project.manager();
    let answer = |dry_run, count, has_more| json!({"object": "erasure", "dry_run": dry_run, "count": count, "has_more": has_more});
    let mut dry_run = erase_where(&manager, "actor_id=leaving&dry_run=true").ok();
    assert!(dry_run.as_object_mut().unwrap().remove("sample").is_some());
    assert_eq!(dry_run, answer(true, 2250, false));
    for (count, has_more) in [(1000, true), (1000, true), (250, false), (0, false)] {
        assert_eq!(
            erase_where(&manager, "actor_id=leaving&reason=asked").ok(),
            answer(false, count, has_more)
        );
    }
    assert_eq!(column(&project.events(""), "/payload/actor_id"), ["other"; 250]);
    project.wait_until_forgotten();
    assert_eq!(project.tables_holding("leaving"), [""; 0], "the selection is personal data too");
    project.assert_verifies();
}

#[test]
fn a_slip_in_the_selection_erases_nothing() {
    let project = erasable();
    let (id, manager) = (project.send(json!({"a": 1})), project.manager());
    let slips = [
        "",
        "reason=why",
        "query=",
        "query=%20",
        "actorid=7",
        "filter=",
        "filter=a:1&dry_run=maybe",
        "filter=a:1&dryrun=true",
    ];
    for parameters in slips {
        erase_where(&manager, parameters).refused(422, "validation_error");
    }
    // What an unset shell variable leaves behind, and a dry run asked for in the wrong place.
    erase_where(&manager, "actor_id=");
    erase_where(&manager, "filter=a:1&actor_id=");
    manager.post("/v1/events/erase?filter=a:1", json!({"dry_run": true}));
    assert_eq!(project.found(""), [id]);
}

/// Numbers so dense that the index names its pages by whole ones.
fn phone_numbers(event: usize) -> Vec<String> {
    (0..40).map(|n| format!("555{:07}", n * 100 + event)).collect()
}

/// Those of an event's [`phone_numbers`] that some table still holds whole.
fn surviving_numbers(project: &Project, events: impl Iterator<Item = usize>) -> Vec<String> {
    let stored: String = project.dump().into_iter().map(|(_, rows)| rows).collect();
    let in_hex = |number: &str| number.chars().map(|digit| format!("3{digit}")).collect::<String>();
    // One pass finds all that starts as a number does. A search for each number would take a minute.
    let starting = |start: &str, length| {
        let start = start.as_bytes().to_vec();
        stored.as_bytes().windows(length).filter(move |text| text.starts_with(&start))
    };
    let found: HashSet<&[u8]> = starting("\"555", 11).chain(starting("353535", 20)).collect();
    let survives = |number: &String| {
        [format!("\"{number}"), in_hex(number)].iter().any(|text| found.contains(text.as_bytes()))
    };
    events.flat_map(phone_numbers).filter(survives).collect()
}

#[test]
fn an_erased_word_does_not_live_on_as_the_name_of_an_index_page() {
    let project = erasable();
    project.send_all((0..100).map(|n| json!({"leaving": n % 10 != 0, "phones": phone_numbers(n)})));
    ship_and_index(&project);
    assert_eq!(surviving_numbers(&project, 1..2), phone_numbers(1), "the probe must find what is stored");
    assert_eq!(erase_where(&project.manager(), "filter=leaving:true").ok()["count"], 90);
    project.wait_until_forgotten();
    assert_eq!(surviving_numbers(&project, (0..100).filter(|n| n % 10 != 0)), [""; 0]);
    assert_eq!(project.search(&phone_numbers(10)[7]).len(), 1);
}

#[test]
fn erasure_also_removes_the_words_that_a_change_had_replaced() {
    let project = erasable();
    let labels = |n| {
        phone_numbers(n).iter().enumerate().map(|(at, number)| (format!("p{at}"), json!(number))).collect()
    };
    let (ids, manager): (Vec<_>, _) =
        ((0..40).map(|n| project.record(labels(n))).collect(), project.manager());
    ship_and_index(&project);
    for id in &ids[1..] {
        project.change(&manager, id, "labels", json!({"leaving": "yes"})).ok();
    }
    assert_eq!(erase_where(&manager, "filter=labels.leaving:yes").ok()["count"], 39);
    project.wait_until_forgotten();
    assert_eq!(surviving_numbers(&project, 1..40), [""; 0]);
}
