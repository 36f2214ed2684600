//! The query language.

use edge_audit_tests::{Project, Worker, encode, items};
use serde_json::{Value, json};

use super::{numbers, project_of};

/// Stores each payload, or each text as a payload's value, and checks which of them each query finds.
#[track_caller]
fn assert_finds(stored: Value, cases: &[(&str, &str)]) {
    let payload = |value: &Value| if value.is_object() { value.clone() } else { json!({"text": value}) };
    let project = project_of(stored.as_array().unwrap().iter().map(payload));
    for (query, expected) in cases {
        let page = project.get(&format!("/v1/events/search?order=oldest&limit=100&query={}", encode(query)));
        assert_eq!(numbers(&items(&page.ok())), *expected, "{query}");
    }
}

#[test]
fn a_term_is_literal_text_with_its_punctuation() {
    let texts = [
        "100%_done",
        "100abdone",
        "100 done",
        "bob@example.com",
        "bob example com",
        "it's",
        "a/b",
        "10.0.0.1",
        "10.0.0.12",
        "NEAR",
        "(x)",
        "x",
        "AND",
        "^caret",
        "{y}",
        "???",
        "c++",
    ];
    let cases = [
        ("100%_done", "0"),
        ("bob@example.com", "3"),
        ("it's", "5"),
        ("a/b", "6"),
        ("10.0.0.1", "7"),
        ("NEAR", "9"),
        ("(x)", "10"),
        ("x", "10 11"),
        ("AND", "12"),
        ("^caret", "13"),
        ("{y}", "14"),
        ("???", "15"),
        ("c++", "16"),
    ];
    assert_finds(json!(texts), &cases);
}

#[test]
fn a_term_runs_from_a_words_start_to_a_words_end_inside_one_value() {
    let stored = json!(["the login failed", "relogin", "logins", {"one": "login", "two": "failed"}, {"login": 4711.5}]);
    let cases = [
        ("login", "0 3"),
        ("login failed", "0 3"),
        ("failed login", "0 3"),
        ("\"login failed\"", "0"),
        ("\"failed login\"", ""),
        ("4711.5", "4"),
    ];
    assert_finds(stored, &cases);
}

#[test]
fn a_star_is_any_run_of_characters() {
    let long = "pneumonoultramicroscopicsilicovolcanoconiosisandthensomemore";
    let stored = json!(["account.created", "accounting.run", "my account", long]);
    let cases = [
        ("account.*", "0"),
        ("*.created", "0"),
        ("account*", "0 1 2"),
        ("*count*", "0 1 2"),
        ("*count", "0 2"),
        ("acc*run", "1"),
        ("\"my acc*\"", "2"),
        ("*", "0 1 2 3"),
        (long, "3"),
        (&format!("{}*", &long[..55]), "3"),
        (&long[..55], ""),
    ];
    assert_finds(stored, &cases);
}

#[test]
fn case_accents_and_unicode_form_do_not_matter() {
    let stored =
        json!(["Zoë", "Zoe\u{308}", "東京都に住む", "ΟΔΟΣ", "Привет", "ｆｕｌｌ", "สวัสดีครับ", "京東"]);
    let cases = [
        ("zoe", "0 1"),
        ("ZOË", "0 1"),
        ("東京", "2"),
        ("住む", "2"),
        ("京", "2 7"),
        ("οδός", "3"),
        ("ПРИВЕТ", "4"),
        ("full", "5"),
        ("ครับ", "6"),
    ];
    assert_finds(stored, &cases);
}

#[test]
fn or_binds_tighter_than_the_space_and_minus_excludes() {
    let stored = json!(["x red", "x blue", "blue", "x green or", "well-known"]);
    let cases = [
        ("x red OR blue", "0 1"),
        ("red OR blue x", "0 1"),
        ("red OR blue OR green", "0 1 2 3"),
        ("green or", "3"),
        ("x -red", "1 3"),
        ("-x", "2 4"),
        ("-\"x red\" x", "1 3"),
        ("red OR -x", "0 2 4"),
        ("well-known", "4"),
    ];
    assert_finds(stored, &cases);
}

#[test]
fn a_name_and_a_value_match_a_path_a_facet_or_that_very_text() {
    let stored = json!([
        {"action": "user.login", "actor": {"name": "Zoë A"}},
        {"action_key": "user.logout"},
        {"action": "admin.user.login", "actor": {"name": "Zoë A B"}},
        "see action:user.created",
        "arn:aws:iam::1:root",
        "she said \"no\" twice",
    ]);
    let cases = [
        ("action:user.*", "0 1 3"),
        ("action:user", "3"),
        ("actor.name:\"Zoë A\"", "0"),
        ("-action:user.* user", "2"),
        ("arn:aws:iam", "4"),
        (r#""said \"no\"""#, "5"),
    ];
    assert_finds(stored, &cases);
}

#[test]
fn escapes_are_searched_as_the_characters_that_they_stand_for() {
    let project = Project::fresh();
    project.post_raw("/v1/events", r#"{"\u0061":"caf\u00e9\nnext \ud83d lone"}"#).ok();
    for query in ["café", "next", "lone", "a:caf*"] {
        project.get(&format!("/v1/events/search?query={query}")).expect(200).mentions("ud83d");
    }
}

#[test]
fn an_event_is_found_by_its_id_or_any_part_of_it() {
    let project = Project::fresh();
    let [id, _] = [1, 2].map(|n| project.send(json!({"n": n})));
    for query in
        [id.clone(), id.to_uppercase(), format!("{}*", &id[..8]), id[24..].to_owned(), id[9..].to_owned()]
    {
        assert_eq!(project.search(&query), [id.as_str()], "{query}");
    }
}

#[test]
fn a_search_needs_a_query() {
    let project = Project::fresh();
    for parameters in ["", "query=", "query=%20"] {
        project.get(&format!("/v1/events/search?{parameters}")).invalid("query");
    }
}

#[test]
fn no_query_makes_the_collector_fail() {
    let project = project_of([json!({"text": "a".repeat(5000)})]);
    let pieces = [
        "a", "*", "\"", "\\", "-", ":", " ", " OR ", "(", "NEAR(", "\0", "é", "\u{301}", "東", "'", "^", ".",
    ];
    let mut random = fastrand::Rng::with_seed(3);
    let mut queries = vec![format!("{}b", "a*".repeat(500))];
    queries
        .extend((0..150).map(|_| (0..random.usize(1..8)).map(|_| random.choice(pieces).unwrap()).collect()));
    for query in queries {
        let reply = project.get(&format!("/v1/events/search?query={}", encode(&query)));
        assert!([200, 422].contains(&reply.status), "{reply}");
    }
}

#[test]
fn no_search_is_refused_for_the_events_that_it_has_to_look_through() {
    let worker = Worker::start(json!({"SCAN_BUDGET_ROWS": "200"}));
    let project = worker.project(json!({"allow_delete": true}));
    let needle = project.send(json!({"text": "hayneedlehay", "timestamp": "2001-01-01"}));
    // First in the tail, and then in a segment.
    for (count, total) in [(400, 401), (3000, 3401)] {
        project.send_all((0..count).map(|_| json!({"text": "hay", "timestamp": "2002-01-01"})));
        for query in ["*needle*", "-hay", "hayneedle*", "text:*needle*"] {
            assert_eq!(project.found(&format!("query={query}")), [needle.as_str()], "{query}");
            assert_eq!(
                project.get(&format!("/v1/events/histogram?query={query}")).ok()["total"],
                1,
                "{query}"
            );
        }
        assert_eq!(items(&project.page("query=*ay*")).len(), 10);
        assert_eq!(project.get("/v1/events/count?query=*ay*").ok()["count"], total);
        assert_eq!(project.get("/v1/events/export").text().lines().count(), total);
        assert!(project.get("/v1/events/export?query=*needle*").text().contains(&needle));
    }
}

#[test]
fn an_activity_is_found_by_each_of_its_actions() {
    let project = Project::with(json!({"fields": {"preset": "google_workspace"}}));
    let activity = json!({
        "kind": "admin#reports#activity", "id": {"time": "2026-01-05T08:00:00Z", "applicationName": "drive"},
        "events": [{"name": "edit"}, {"name": "change_user_access"}],
    });
    let mut feed = project.feed("action=change_user_access");
    let id = project.send(activity);
    assert_eq!(feed.ids(1), [&*id]);
    // First in the tail, and then in a segment.
    for _ in 0..2 {
        for selection in ["action=edit", "action=change_user_access", "where=action:change_user_*"] {
            assert_eq!(project.found(selection), [&*id], "{selection}");
        }
        let groups = project.get("/v1/events/aggregate?by=action&where=action:*").ok();
        assert_eq!(groups["data"], json!([{"values": ["edit"], "count": 1}]));
        project.send_all((0..300).map(|n| json!({"n": n, "ballast": "-".repeat(800)})));
    }
    project.assert_verifies();
}
