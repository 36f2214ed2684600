//! GrayMeta.

use edge_audit_tests::{Client, Project, Reply, column};
use serde_json::{Value, json};

use super::list;

pub const AUDIT: &str = "/api/data/audit";

#[track_caller]
pub fn refused(reply: &Reply, status: u16, words: &str) {
    let error = reply.expect(status).mentions(words).json();
    assert_eq!(error, json!({"error": error["error"].as_str().unwrap()}));
}

/// The target ids of a page, and the total.
#[track_caller]
fn page(client: &Client, query: &str) -> (String, u64) {
    let page = client.get(&format!("{AUDIT}?{query}")).ok();
    (column(&list(&page["audit_events"]), "/target_id").concat(), page["total"].as_u64().unwrap())
}

/// Events a to d, in order of time but not of arrival.
fn four() -> Project {
    let project = Project::fresh();
    let events = [
        ("d", "01.5", "u1", Some("g1"), "group", "create"),
        ("b", "00.1", "u1", Some("g2"), "authenticate", "update-password"),
        ("a", "00", "u2", Some("g1"), "feature", "enable"),
        ("c", "00.15", "u10", None, "authenticate", "login"),
    ];
    project.send_all(events.map(|(id, second, user, group, kind, action)| {
        json!({
            "target_id": id, "timestamp": format!("2017-10-11T00:00:{second}Z"),
            "user_id": user, "group_id": group, "target_kind": kind, "action_key": action,
        })
    }));
    project
}

#[test]
fn the_documented_events_are_listed_and_retrieved() {
    let project = Project::fresh();
    assert_eq!(project.get(AUDIT).ok(), json!({"audit_events": [], "total": 0, "page": 0}));
    let user = "59790c0f1ab46239e59188bed540bfc7";
    let mut events = [
        json!({"user_id": user, "action_key": "login", "target_kind": "authenticate", "target_id": user}),
        json!({
            "user_id": user, "action_key": "enable", "target_kind": "feature",
            "target_id": "disabled_live_harvesting",
        }),
    ];
    let times = [
        ("2017-10-11T16:49:52.758191Z", "2017-10-11T16:49:52.758191Z"),
        ("2017-10-13T20:54:43.140610Z", "2017-10-13T20:54:43.14061Z"),
    ];
    for (event, (sent_time, shown_time)) in events.iter_mut().zip(times) {
        let mut sent = event.clone();
        sent["timestamp"] = json!(sent_time);
        let id = project.send(sent).replace('-', "");
        (event["id"], event["time"]) = (json!(id), json!(shown_time));
        assert_eq!(project.get(&format!("{AUDIT}/{id}")).ok(), *event);
    }
    assert_eq!(project.get(AUDIT).ok(), json!({"audit_events": events, "total": 2, "page": 0}));
}

#[test]
fn additional_id_is_the_payloads_or_else_the_parents() {
    let project = Project::fresh();
    let shown = |payload: Value| {
        project.get(&format!("{AUDIT}/{}", project.send(payload))).ok().get("additional_id").cloned()
    };
    assert_eq!(shown(json!({"additional_id": 7, "parent": {"id": "p"}})), Some(json!("7")));
    assert_eq!(shown(json!({"parent": {"id": "p"}})), Some(json!("p")));
    assert_eq!(shown(json!({"a": 1})), None);
}

#[test]
fn filters_are_exact_and_both_times_are_left_out() {
    let project = four();
    for (query, expected) in [
        ("user_id=u1", "bd"),
        ("group_id=g1", "ad"),
        ("target_kind=authenticate&user_id=&stray=1", "bc"),
        ("target_id=c", "c"),
        ("action_key=enable", "a"),
        ("user_id=u1&group_id=g1", "d"),
        ("from=2017-10-11T00:00:00Z&to=2017-10-11T02:00:01.5%2B02:00", "bc"),
        ("from=2017-10-11T00:00:00.1Z&to=2017-10-11T00:00:00.1Z", ""),
        ("from=2018-01-01T00:00:00Z&to=2017-01-01T00:00:00Z&order=user_id", ""),
    ] {
        assert_eq!(page(&project, query), (expected.into(), expected.len() as u64), "{query}");
    }
}

#[test]
fn every_order_ascends_with_ties_in_time_order_across_pages() {
    let project = four();
    for (order, expected) in [
        ("ctime", "abcd"),
        ("user_id", "bdca"),
        ("group_id", "cadb"),
        ("target_kind", "bcad"),
        ("action_key", "dacb"),
    ] {
        let pages = [0, 1, 2].map(|n| page(&project, &format!("order={order}&count=3&page={n}")));
        assert_eq!(pages, [&expected[..3], &expected[3..], ""].map(|ids| (ids.to_owned(), 4)), "{order}");
    }
    assert_eq!(page(&project, "order=action_key&user_id=u1"), ("db".into(), 2));
    assert_eq!(page(&project, "page=99999999999999999999"), (String::new(), 4));
}

#[test]
fn a_page_holds_20_by_default_and_1000_at_most() {
    let project = Project::fresh();
    project.send_all((0..1001).map(|_| json!({"target_id": "x"})));
    assert_eq!(page(&project, ""), ("x".repeat(20), 1001));
    assert_eq!(page(&project, "count=5000"), ("x".repeat(1000), 1001));
    assert_eq!(project.get(&format!("{AUDIT}?page=7")).ok()["page"], 7);
}

#[test]
fn the_catalogue_is_sorted_and_shows_only_what_the_credential_may_read() {
    let project = four();
    let catalogue = |client: &Client| client.get(&format!("{AUDIT}/filters")).ok();
    let kinds = [
        json!({"name": "authenticate", "action_keys": ["login", "update-password"]}),
        json!({"name": "feature", "action_keys": ["enable"]}),
        json!({"name": "group", "action_keys": ["create"]}),
    ];
    assert_eq!(catalogue(&project), json!({"target_kinds": kinds}));
    let viewer = project.viewer(json!({"tenant": "g1"}));
    assert_eq!(catalogue(&viewer), json!({"target_kinds": kinds[1..]}));
    assert_eq!(page(&viewer, "order=user_id"), ("da".into(), 2));
    assert_eq!(page(&viewer, "group_id=g2"), (String::new(), 0));
    assert_eq!(catalogue(&Project::fresh()), json!({"target_kinds": []}));
}

#[test]
fn errors_are_400_401_or_404() {
    let project = Project::fresh();
    for query in ["order=target_id", "page=-1", "count=0", "count=x", "from=2017-10-11", "to=yesterday"] {
        refused(&project.get(&format!("{AUDIT}?{query}")), 400, query.split('=').next().unwrap());
    }
    refused(&project.worker.anonymous().get(AUDIT), 401, "credential");
    refused(&project.key(json!({"scopes": ["write"]})).get(AUDIT), 401, "read");
    for id in ["59e12813db0201953dfe7214c4750e88", "nonsense"] {
        refused(&project.get(&format!("{AUDIT}/{id}")), 404, "id");
    }
}
