//! The setting `audit_reads`.

use std::time::Duration;

use edge_audit_tests::{Behavior, DAY, Project, Worker, column, encode, text};
use serde_json::{Value, json};

use super::after;
use crate::cli::{Outcome, REFUSED, cli};
use crate::sinks::Sink;

const WINDOW: Duration = Duration::from_secs(301);

/// The payloads of the `audit.read` events. It turns the setting off, so that looking adds none.
fn recorded(project: &Project) -> Vec<Value> {
    project.configure(json!({"audit_reads": false}));
    project
        .events("order=arrival&action=audit.read")
        .into_iter()
        .map(|event| event["payload"].clone())
        .collect()
}

fn sum(payloads: &[Value], name: &str) -> u64 {
    payloads.iter().map(|payload| payload[name].as_u64().unwrap()).sum()
}

#[test]
fn a_read_leaves_who_what_and_how_many() {
    let project = Project::fresh();
    project.send_all(["acme", "acme", "other"].map(|tenant| json!({"tenant": tenant, "action": "login"})));
    project.found("");
    project.configure(json!({"audit_reads": true, "redact": ["password"]}));
    project.viewer(json!({"subject": "ada@example.com", "tenant": "acme"})).found("where=action:login");
    project.found("filter=password:hunter2&start_date=2020-01-01");

    let [by_token, by_key] = recorded(&project).try_into().unwrap();
    let expected = json!({
        "action": "audit.read", "actor": {"type": "viewer_token", "id": "ada@example.com"},
        "key_id": project.first_key.id, "restriction": {"tenant": "acme"}, "since": by_token["since"],
        "count": 1, "results": 2,
        "reads": [{"operation": "list", "selection": {"where": "action:login"}, "count": 1, "results": 2}],
    });
    assert_eq!(by_token, expected);
    assert_eq!(by_key["actor"], json!({"type": "key", "id": project.first_key.id}));
    assert_eq!(by_key["reads"][0]["selection"]["start_date"], "2020-01-01T00:00:00Z");
    assert_eq!(project.tables_holding("hunter2"), [""; 0]);
    assert_eq!(project.used(), 3);
}

#[test]
fn every_way_to_read_is_recorded() {
    let project = Project::with(json!({"audit_reads": true}));
    let id = project.send(json!({"action": "publish", "target": {"type": "App", "id": 1}}));
    let number = project.event(&id)["sequence"].as_u64().unwrap() + 1;
    let paths = [
        ("/v1/events".to_owned(), "list"),
        ("/v1/events/search?query=publish".into(), "list"),
        ("/v1/events/count".into(), "count"),
        ("/v1/events/aggregate?by=action".into(), "aggregate"),
        ("/v1/events/histogram".into(), "histogram"),
        ("/v1/events/histogram?by=action".into(), "histogram"),
        ("/v1/events/export".into(), "export"),
        (format!("/v1/events/{id}"), "get"),
        (format!("/v1/events/{id}/history"), "history"),
        (format!("/v1/events/{id}/proof"), "proof"),
        (format!("/v1/proofs?sequences={}", number - 1), "proof"),
        ("/v1/log".into(), "log"),
        (format!("/api/v1alpha1/projects/{}/records", project.id), "list"),
        (format!("/api/audit_entries/{number}"), "get"),
        (format!("/api/audit_entries/{number}/detail"), "get"),
        ("/apps/1/audits".into(), "list"),
        ("/api/data/audit".into(), "list"),
        ("/api/data/audit/filters".into(), "catalogue"),
    ];
    let read = |(path, _): &(String, &str)| {
        let key = project.key(json!({}));
        key.get(path).expect(200);
        key.id
    };
    let keys: Vec<_> = paths.iter().map(read).collect();
    let recorded = recorded(&project);
    for ((path, operation), key) in paths.iter().zip(keys) {
        let own =
            recorded.iter().find(|it| it["key_id"] == key).unwrap_or_else(|| panic!("{path} left nothing"));
        assert!(own["reads"][0]["operation"] == *operation && own["results"] != 0, "{path}: {own}");
    }
}

#[test]
fn a_poller_makes_one_event_for_each_window_and_no_read_is_lost() {
    let worker = Worker::current();
    let project = worker.project(json!({"audit_reads": true}));
    project.send(json!({"action": "login"}));
    for _ in 0..2 {
        (0..30).for_each(|_| drop(project.found("action=login")));
        project.evict();
        after(&project, WINDOW);
    }
    after(&project, WINDOW);
    let recorded = recorded(&project);
    assert_eq!(recorded.iter().map(|it| it["count"].clone()).collect::<Vec<_>>(), [1, 29, 30]);
    assert_eq!(sum(&recorded, "results"), 60);
    assert_eq!(project.sql("SELECT * FROM read_windows", &[]).len(), 0);
}

#[test]
fn a_reader_who_never_asks_the_same_is_folded_too_and_hides_nothing() {
    let worker = Worker::current();
    let project = worker.project(json!({"audit_reads": true}));
    let names: Vec<_> = (0..130).map(|n| format!("user{n}")).collect();
    names.iter().for_each(|name| drop(project.found(&format!("actor_id={name}"))));
    after(&project, WINDOW);
    let recorded = recorded(&project);
    assert_eq!(recorded.len(), 22);
    let reads: Vec<_> = recorded.iter().flat_map(|it| it["reads"].as_array().unwrap().clone()).collect();
    assert_eq!(column(&reads, "/selection/actor_id"), names);
}

#[test]
fn a_live_feed_is_recorded_with_what_it_delivered_and_not_for_ever() {
    let worker = Worker::current();
    let project = worker.project(json!({"audit_reads": true}));
    let mut feed = project.feed("");
    assert_eq!(feed.event()["payload"]["action"], "audit.read");
    let sent = project.send_all([json!({"a": 1}), json!({"a": 2})]);
    assert_eq!(feed.ids(2), sent);
    after(&project, WINDOW);
    assert_eq!(feed.event()["payload"]["results"], 2);
    after(&project, WINDOW);
    let recorded = recorded(&project);
    assert_eq!((recorded.len(), sum(&recorded, "count"), sum(&recorded, "results")), (2, 1, 2));
}

#[test]
fn they_need_no_quota_go_to_sinks_and_cannot_be_changed() {
    let settings = json!({"audit_reads": true, "allow_update": true, "quota": {"events_per_month": 1}});
    let project = Project::with(settings);
    let sink = Sink::create(&project, Behavior::Accept, json!({"where": "action:audit.read"}));
    project.found("");
    project.send(json!({"a": 1}));
    project.get("/v1/events/00000000-0000-4000-8000-000000000000").refused(404, "not_found");
    let delivered = sink.drained();
    assert_eq!(delivered.len(), 2);
    project.change(&project.manager(), &delivered[0], "labels", json!({"tenant": "acme"})).expect(403);
    project.assert_verifies();
}

#[test]
fn no_restricted_token_sees_them_in_the_tail_or_in_a_volume() {
    let fields =
        json!({"tenant": ["restriction.tenant"], "target_id": ["actor.id"], "target_type": ["actor.type"]});
    let project = Worker::with_small_volumes().project(json!({"audit_reads": true, "fields": fields}));
    // A sender's own event of that name is like any other.
    let own = project.send(json!({
        "action": "audit.read", "actor": {"type": "viewer_token", "id": "ada"}, "restriction": {"tenant": "acme"},
    }));
    let restrictions = [
        json!({"actor_id": "ada"}),
        json!({"tenant": "acme"}),
        json!({"target": {"type": "viewer_token", "id": "ada"}}),
    ];
    let tokens = restrictions.map(|mut restriction| {
        restriction["subject"] = json!("ada");
        project.viewer(restriction)
    });
    for _ in 0..2 {
        for token in &tokens {
            token.found("");
            assert_eq!(token.found(""), std::slice::from_ref(&own));
            assert_eq!(token.get("/v1/events/count").ok()["count"], 1);
            let record = &project.events("actor_id=ada")[0];
            assert_ne!(record["id"], own);
            token.get(&format!("/v1/events/{}", text(&record["id"]))).refused(404, "not_found");
        }
        project.send_all((0..2000).map(|n| json!({"n": n})));
    }
    assert!(project.storage("volumes") > 0);
}

#[test]
fn erasing_a_reader_reaches_the_reads_that_were_still_gathered() {
    let worker = Worker::current();
    let project = worker.project(json!({"audit_reads": true, "allow_delete": true}));
    let token = project.viewer(json!({"subject": "zelda"}));
    (0..3).for_each(|_| drop(token.found("")));
    project.manager().post("/v1/events/erase?actor_id=zelda", json!({})).ok();
    after(&project, WINDOW);
    project.wait_until_forgotten();
    assert_eq!(project.tables_holding("zelda"), [""; 0]);
}

#[test]
fn an_update_is_recorded_since_its_answer_shows_the_event() {
    let project = Project::with(json!({"audit_reads": true, "allow_update": true}));
    let (id, key) = (project.record(json!({})), project.key(json!({"scopes": ["manage"]})));
    project.change(&key, &id, "labels", json!({"a": "b"})).ok();
    let [read] = recorded(&project).try_into().unwrap();
    assert_eq!(
        read["reads"],
        json!([{"operation": "update", "selection": {"id": id}, "count": 1, "results": 1}])
    );
}

#[test]
fn an_erasure_neither_writes_its_selection_back_nor_blocks_itself() {
    let worker = Worker::current();
    let project =
        worker.project(json!({"audit_reads": true, "allow_delete": true, "minimum_retention_days": 10}));
    project.send_all(["zelda", "zorro", "zeno"].map(|name| json!({"actor_id": name})));
    after(&project, 11 * DAY);
    let manager = project.manager();
    let erase = |selection: &[&str]| cli(&manager, &[&["erase", "--yes"], selection].concat());
    erase(&["--actor-id", "zelda"]).succeeded();
    erase(&["--query", "zorro"]).succeeded();
    project.wait_until_forgotten();
    assert_eq!([project.tables_holding("zelda"), project.tables_holding("zorro")].concat(), [""; 0]);

    project.search("zeno");
    erase(&["--query", "zeno"]).failed(REFUSED, "add -action:audit.read");
    erase(&["--query", "zeno -action:audit.read"]).succeeded();
    assert_eq!(project.found("actor_id=zeno"), [""; 0]);
    assert!(recorded(&project).iter().any(|it| it["reads"][0]["operation"] == "erasure_dry_run"));
}

#[test]
fn the_history_tells_a_record_of_a_read_from_an_imitation() {
    let project = Project::with(json!({"audit_reads": true}));
    project.found("");
    project.send(json!({"action": "audit.read"}));
    let writer =
        |id: &String| project.get(&format!("/v1/events/{id}/history")).ok()["data"][0]["key_id"].clone();
    let ids = project.found("order=arrival&action=audit.read");
    assert_eq!([writer(&ids[0]), writer(&ids[1])], [Value::Null, json!(project.first_key.id)]);
}

#[test]
fn a_secret_in_a_search_is_redacted_and_the_rest_of_the_search_is_kept() {
    let project = Project::with(json!({"audit_reads": true, "redact": ["password", "card.number"]}));
    let searches = [
        ("where", "password:«hunter2»"),
        ("where", "action:login AND password:«hunter2*» AND ip:10.0.0.1"),
        ("where", "NOT user.password != «hunter2» OR a"),
        ("where", r#""password":"«a hunter2»" b"#),
        ("where", "password:«(a OR hunter2)» c"),
        ("where", "payload.card.number:«>=4111222» @card.number:«[4111222 TO 5000000]»"),
        ("query", "-password:«hunter2» login"),
        ("query", "/login?password=«hunter2»"),
    ];
    for (name, search) in searches {
        project.found(&format!("{name}={}", encode(&search.replace(['«', '»'], ""))));
    }
    project.found("filter[card.number]=4111222");
    for (read, (name, search)) in recorded(&project).iter().zip(searches) {
        let kept: Vec<_> = search.split(['«', '»']).step_by(2).collect();
        assert_eq!(read["reads"][0]["selection"][name], kept.join("[FILTERED]"));
    }
    assert_eq!([project.tables_holding("hunter2"), project.tables_holding("4111222")], [[""; 0]; 2]);
}
