//! `where` on the routes that select.

use edge_audit_tests::{Behavior, Project, encode};
use serde_json::json;

use super::{EVENTS, actor, count, spread};
use crate::sinks::Sink;

type Predicate = fn(usize) -> bool;

#[test]
fn the_index_answers_every_kind_of_term_across_volumes() {
    let (project, ids) = spread();
    let cases: [(&str, Predicate); 9] = [
        ("action:(user.login OR invoice.*) AND NOT tenant:t0", |n| n % 3 != 1 && n % 2 == 1),
        ("actor_id:u3 OR actor_id:u4 deleted", |n| actor(n) == 3 || (actor(n) == 4 && n % 3 == 1)),
        ("http.status:>=400 n:<200", |n| n % 4 >= 2 && n < 200),
        ("n:[9 TO 100}", |n| (9..100).contains(&n)),
        ("ip:10.2.0.0/15 -ip:10.3.0.0/29", |n| n % 4 == 2 || (n % 4 == 3 && n % 50 >= 8)),
        ("tags:*", |n| n % 10 == 0),
        ("-tags:red http:* n:>2900", |n| n % 10 != 0 && n > 2900),
        ("timestamp:<2020-09-13T13:00:00Z OR n:2999", |n| n <= 33 || n == 2999),
        ("timestamp:>now-24h", |_| false),
    ];
    for (expression, is_wanted) in cases {
        let wanted: Vec<_> = (0..EVENTS).rev().filter(|&n| is_wanted(n)).map(|n| ids[n].clone()).collect();
        assert_eq!(project.found(&format!("where={}", encode(expression))), wanted, "{expression}");
        assert_eq!(count(&project, expression), wanted.len(), "{expression}");
    }
}

#[test]
fn every_route_that_selects_takes_it() {
    let project = Project::with(json!({"allow_delete": true}));
    let mut feed = project.feed("where=status:%3E=400");
    let sink = Sink::create(&project, Behavior::Accept, json!({"where": "status:>=400"}));
    let ids = project.send_all([99, 404, 200, 1000].map(|status| json!({"status": status})));
    let failed = [ids[1].clone(), ids[3].clone()];
    assert_eq!(feed.ids(2), failed);
    assert_eq!(sink.drained(), failed);
    assert_eq!(sink.call("GET", "").ok()["where"], "status:>=400");

    let get = |route: &str| project.get(&format!("/v1/events/{route}where=status:>=400"));
    assert_eq!(edge_audit_tests::ids(&get("search?order=arrival&").ok()), failed);
    assert_eq!(get("histogram?").ok()["total"], 2);
    assert_eq!(get("export?").expect(200).text().lines().count(), 2);
    assert_eq!(project.manager().post_raw("/v1/events/erase?where=status:>=400", "").ok()["count"], 2);
    assert_eq!(project.found(""), [ids[2].clone(), ids[0].clone()]);
}

#[test]
fn a_mistake_is_a_422_with_its_position() {
    let project = Project::fresh();
    for route in ["", "/search", "/count", "/aggregate", "/histogram", "/export"] {
        let refusal = project.get(&format!("/v1/events{route}?where=東京 AND (status:>"));
        assert_eq!(refusal.invalid("where").mentions("expected a value").json()["error"]["position"], 17);
    }
    let sink = json!({"type": "webhook", "url": "https://example.com", "where": "a OR"});
    project.manager().post(&project.path("/sinks"), sink).invalid("where");
}

#[test]
fn nothing_in_it_widens_a_tokens_restriction() {
    let project = Project::fresh();
    project.send_all([json!({"tenant": "ours"}), json!({"tenant": "theirs", "secret_field": "xyzzy plan"})]);
    let ours = project.viewer(json!({"tenant": "ours"}));
    for (expression, own) in [("tenant:theirs", 0), ("tenant:ours OR tenant:*", 1), ("NOT tenant:ours", 0)] {
        assert_eq!(count(&ours, expression), own, "{expression}");
    }
    ours.get("/v1/events?where=a) OR (tenant:theirs").invalid("where");
    // The hints for an empty result must not tell what another tenant has.
    let hints =
        |field: &str| ours.page(&format!("where={field}:xyzzy"))["warnings"].to_string().replace(field, "");
    assert_eq!(hints("secret_field"), hints("absent_field"));
}

#[test]
fn an_empty_result_says_what_was_likely_meant() {
    let project = Project::fresh();
    project.send(json!({"action": "user.login", "message": "login failed"}));
    project.get("/v1/events?where=acton:user.login").expect(200).mentions("warnings").mentions("acton");
    project.get("/v1/events/count?where=message:failed").expect(200).mentions("as a whole");
    project.get("/v1/events?where=action:(user.login user.logout)").expect(200).mentions("write OR");
    assert_eq!(project.page("where=action:user.logout").get("warnings"), None);
}

#[test]
fn syntax_that_only_other_tools_have_is_named_when_it_finds_nothing() {
    let project = Project::fresh();
    let id = project.send(json!({"action": "login", "status": 404, "path": "/admin/", "url": "/a?b,c"}));
    for (source, advice) in [
        ("action:log?n", "The only wildcard"),
        ("action:/log.n/", "regular expressions"),
        ("logon~1", "fuzzy"),
        ("action:login^2", "boosts"),
        ("status:400..499", "[10 TO 20]"),
        ("action:login,logout", "(a OR b)"),
        ("action:login|logout", "(a OR b)"),
        ("status IN (404)", "(a OR b)"),
    ] {
        let request = format!("/v1/events/count?where={}", source.replace('^', "%5E").replace('|', "%7C"));
        project.get(&request).expect(200).mentions(advice);
    }
    for source in ["path:/admin/", "url:/a?b,c", "*:*"] {
        let page = project.page(&format!("where={source}"));
        assert_eq!((&page["data"][0]["id"], page.get("warnings")), (&json!(id), None), "{source}");
    }
}
