//! The live feed. To show that something was not sent, a test sends another event and sees that one next.

use std::time::Duration;

use edge_audit_tests::{Project, Worker, in_parallel, text};
use serde_json::json;

#[test]
fn the_feed_starts_now_and_carries_new_events_in_order_of_arrival() {
    let project = Project::with(json!({"allow_delete": true}));
    let old = project.send(json!({"a": 0}));
    let mut feed = project.feed("");
    assert_eq!(feed.after, project.event(&old)["sequence"]);
    project.erase(&old);
    let first = project.send(json!({"id": 999_999_000_167_639_035_u64}));
    assert_eq!(feed.event(), project.get(&format!("/v1/events/{first}")).ok());
    let batch = project.send_all([json!({"a": 2}), json!({"a": 3, "timestamp": "2001-01-01"})]);
    assert_eq!(feed.ids(2), batch);
}

#[test]
fn the_feed_follows_the_selection_and_the_restriction() {
    let project = Project::fresh();
    let viewer = project.viewer(json!({"tenant": "a"}));
    let mut feed = viewer.feed("query=hello&filter=kind:x&actor_id=7&start_date=2010-01-01&expand=facets");
    let wanted = json!({"tenant": "a", "text": "Hello", "kind": "x", "actor_id": 7});
    for (name, other) in
        [("tenant", "b"), ("text", "bye"), ("kind", "X"), ("actor_id", "8"), ("timestamp", "2009-01-01")]
    {
        let mut unwanted = wanted.clone();
        unwanted[name] = json!(other);
        project.send(unwanted);
    }
    let id = project.send(wanted);
    assert_eq!(feed.event(), project.event(&id));
}

#[test]
fn a_browser_sends_its_credential_as_a_subprotocol_and_never_in_the_url() {
    let project = Project::fresh();
    let viewer = project.viewer(json!({}));
    let protocols = format!("edge-audit.v1, bearer.{}", viewer.credential());
    let feed = project.try_feed("", &[("Sec-WebSocket-Protocol", &protocols)]).unwrap();
    assert_eq!(feed.protocol.as_deref(), Some("edge-audit.v1"));
    let in_the_url = project.try_feed(&format!("token={}", viewer.credential()), &[]);
    assert!(matches!(in_the_url, Err(401 | 422)));
}

#[test]
fn a_bad_request_is_refused_before_the_socket_opens() {
    let project = Project::fresh();
    let theirs = project.send(json!({"tenant": "b"}));
    let bearer = format!("Bearer {}", project.viewer(json!({"tenant": "a"})).credential());
    for parameters in
        ["after=soon", "colour=red", "starting_after=nonsense", &format!("starting_after={theirs}")]
    {
        assert_eq!(
            project.try_feed(parameters, &[("Authorization", &bearer)]).err(),
            Some(422),
            "{parameters}"
        );
    }
    let plain = project.get("/v1/events/live");
    assert!((400..500).contains(&plain.mentions("WebSocket").status));
}

#[test]
fn ping_is_answered_and_other_messages_do_no_harm() {
    let project = Project::fresh();
    let mut feed = project.feed("");
    feed.say("{\"unexpected\": true}");
    feed.say("ping");
    assert_eq!(feed.receive().as_deref(), Ok("pong"));
}

#[test]
fn a_feed_that_resumes_during_writes_has_no_gap_and_no_repeat() {
    let project = Project::fresh();
    let backlog = project.send_all((0..1500).map(|n| json!({"n": n})));
    let place = project.event(&backlog[0])["sequence"].clone();
    let starts = [format!("starting_after={}", backlog[0]), format!("after={place}")];
    let seen = in_parallel(3, |thread| match starts.get(thread) {
        Some(start) => project.feed(start).ids(1499 + 30),
        None => (0..30).map(|n| project.send(json!({"late": n}))).collect(),
    });
    let expected = [&backlog[1..], &seen[2]].concat();
    assert!(seen[0] == expected && seen[1] == expected);
}

#[test]
fn a_feed_outlives_the_objects_eviction() {
    let project = Project::fresh();
    let long_query = format!("query=wanted%20OR%20{}", "%E6%9D%B1".repeat(1000));
    let mut feed = project.viewer(json!({"tenant": "a"})).feed(&long_query);
    for _ in 0..2 {
        project.evict();
        project.send_all([json!({"tenant": "b", "is": "wanted"}), json!({"tenant": "a", "is": "not"})]);
        let id = project.send(json!({"tenant": "a", "is": "wanted"}));
        assert_eq!(feed.ids(1), [id]);
    }
}

#[test]
fn the_feed_ends_when_its_key_is_revoked_or_its_project_deleted() {
    let project = Project::fresh();
    let key = project.key(json!({}));
    let (mut by_key, mut by_token, mut spared) =
        (key.feed(""), key.viewer(json!({})).feed(""), project.feed(""));
    project.evict();
    project.revoke(&key).ok();
    let id = project.send(json!({"a": 1}));
    assert_eq!((by_key.receive(), by_token.receive()), (Err(4401), Err(4401)));
    assert_eq!(spared.ids(1), [id]);
    project.remove().ok();
    assert_eq!(spared.receive(), Err(4401));
}

#[test]
fn the_feed_ends_when_its_token_expires_whether_or_not_events_come() {
    let worker = Worker::current();
    let [busy, idle] = [(); 2].map(|()| worker.project(json!({})));
    let mut feeds = [&busy, &idle].map(|project| project.viewer(json!({"expires_in": 600})).feed(""));
    worker.advance_clock(Duration::from_secs(601));
    busy.send(json!({"too": "late"}));
    idle.run_due_alarms();
    assert_eq!(feeds.each_mut().map(|feed| feed.receive()), [Err(4401), Err(4401)]);
}

#[test]
fn a_slow_reader_holds_up_no_write_and_resumes_where_it_was_cut_off() {
    let project = Project::fresh();
    let mut feed = project.feed("");
    let sent: Vec<String> = (0..20).map(|_| project.send(json!({"a": "x".repeat(500_000)}))).collect();
    let (mut seen, mut place, mut cut_offs) = (Vec::new(), feed.after.clone(), 0);
    while seen.len() < sent.len() {
        match feed.receive() {
            Ok(message) => {
                let event: serde_json::Value = message.parse().unwrap();
                seen.push(text(&event["id"]));
                place = event["sequence"].clone();
            }
            Err(code) => {
                cut_offs += 1;
                assert!(code == 4408 && cut_offs < 5, "closed with {code}");
                feed = project.feed(&format!("after={place}"));
            }
        }
    }
    assert_eq!((seen, cut_offs), (sent, 2));
}

#[test]
fn a_project_may_have_1000_feeds() {
    // Most shells start a process with room for 1,024 open files, or fewer.
    rlimit::increase_nofile_limit(4096).unwrap();
    let project = Project::with(json!({"rate_limit": {"per_second": 10_000, "burst": 10_000}}));
    let mut feeds: Vec<_> = (0..1000).map(|_| project.feed("")).collect();
    let bearer = format!("Bearer {}", project.credential());
    let refusal = project.try_feed("", &[("Authorization", &bearer)]).err();
    assert!(matches!(refusal, Some(400..500)), "{refusal:?}");
    let id = project.send(json!({"a": 1}));
    assert!(feeds.iter_mut().all(|feed| feed.ids(1) == [id.as_str()]));
}

#[test]
fn a_feed_from_a_pages_live_after_has_what_was_written_since_and_nothing_older() {
    let project = Project::fresh();
    let viewer = project.viewer(json!({"tenant": "a"}));
    for path in ["/v1/events?limit=1", "/v1/events?order=oldest", "/v1/events/search?query=absent"] {
        let page = viewer.get(path).ok();
        let since =
            project.send_all([json!({"tenant": "a", "timestamp": "2001-01-01"}), json!({"tenant": "a"})]);
        assert_eq!(viewer.feed(&format!("after={}", page["live_after"])).ids(2), since, "{path}");
    }
}

#[test]
fn live_after_tells_a_restricted_token_no_more_than_its_feed_does() {
    let project = Project::fresh();
    assert_eq!(project.get("/v1/events").ok()["live_after"], project.feed("").after);
    let viewer = project.viewer(json!({"tenant": "a"}));
    project.send_all([json!({"tenant": "a"}), json!({"tenant": "b"})]);
    assert_eq!(viewer.get("/v1/events").ok()["live_after"], viewer.feed("").after);
}
