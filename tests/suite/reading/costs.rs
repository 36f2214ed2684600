//! Rows read for a page and rows billed for an event and its followers, by the runtime's own counters.

use edge_audit_tests::{Behavior, Client, Project, Receiver, Worker, eventually};
use serde_json::{Value, json};

use crate::sinks::Sink;

const EVENTS: usize = 6000;
/// Ten rows for each event of a page of ten: far below what any scan of the log would read.
const ROWS_A_PAGE: u64 = 100;

fn event(n: usize) -> Value {
    json!({
        "timestamp": jiff::Timestamp::from_second(1_600_000_000 + 60 * n as i64).unwrap().to_string(),
        "action": (["user.login", "user.logout", "invoice.paid"][n % 3]), "tenant": format!("t{}", n % 20),
        "actor": {"id": n % 50, "email": format!("user{}@example.com", n % 50)},
        "message": if n.is_multiple_of(100) { "rare thing happened" } else { "usual thing happened" },
    })
}

fn rows_read(project: &Project, reader: &Client, path: &str) -> u64 {
    project.rows_during(|| assert_eq!(reader.get(path).status, 200, "{path}")).read
}

#[test]
fn a_read_costs_rows_in_proportion_to_its_answer_and_not_to_the_log() {
    let project = &Worker::with_large_volumes().project(json!({}));
    let ids = project.send_all((0..EVENTS).map(event));
    project.wait_until_settled();
    let middle = &ids[EVENTS / 2];
    let selections = [
        "",
        "&filter=action:user.login",
        "&actor_id=20",
        "&query=happened",
        "&query=rare",
        "&query=\"rare thing\"",
        "&query=user20@example.com",
        "&query=invoice.*",
        "&query=rare OR nothing",
        "&query=nothing",
        "&filter=action:nothing",
        "&start_date=2020-09-15&end_date=2020-09-15",
    ];
    let places =
        [String::new(), format!("&starting_after={middle}"), format!("&order=oldest&ending_before={middle}")];
    let pages = selections
        .iter()
        .flat_map(|s| places.iter().map(move |place| format!("/v1/events?limit=10{s}{place}")));
    let others = [format!("/v1/events?order=arrival&starting_after={middle}"), "/v1/checkpoint".to_owned()];
    let of_an_event = ["", "/history", "/proof"].map(|rest| format!("/v1/events/{middle}{rest}"));
    let paths: Vec<String> = pages.chain(others).chain(of_an_event).collect();

    let tenant = project.viewer(json!({"tenant": "t0"}));
    let mut costly = Vec::new();
    let mut measure = |reader: &Client, path: &str| {
        let rows = rows_read(project, reader, path);
        if rows > ROWS_A_PAGE {
            costly.push(format!("{rows} rows for {path} with {:.4}", reader.credential()));
        }
    };
    for path in &paths {
        measure(project, path);
        measure(&tenant, path);
    }
    for path in ["/v1/log?after=3000&limit=10", "/v1/log/consistency?from=1234", "/v1/usage"] {
        measure(project, path);
    }
    project.evict();
    measure(project, "/v1/events");
    assert!(costly.is_empty(), "{costly:#?}");
}

#[test]
fn a_poller_with_a_filter_reads_only_what_is_new() {
    let project = Worker::with_large_volumes().project(json!({}));
    let ids = project.send_all((0..2000).map(event));
    project.wait_until_settled();
    let path = format!("/v1/events?order=arrival&action=user.login&starting_after={}", ids[1990]);
    let rows = rows_read(&project, &project, &path);
    assert!(rows <= ROWS_A_PAGE, "{rows} rows");
}

#[test]
fn an_event_costs_at_most_two_billed_rows_and_a_batch_a_tenth_of_a_row_for_each() {
    let project = Worker::with_large_volumes().project(json!({"retention_days": 30}));
    project.send(event(0));
    let single = project.rows_during(|| (1..=20).for_each(|n| drop(project.send(event(n)))));
    assert!((20..=40).contains(&single.written), "{single:?}");
    let batched = project.rows_during(|| drop(project.send_all((0..500).map(event))));
    assert!((1..=50).contains(&batched.written), "{batched:?}");
}

#[test]
fn reads_and_refused_writes_write_nothing() {
    let project = Worker::with_large_volumes().project(json!({"quota": {"events_per_month": 1}}));
    let id = project.send(event(0));
    project.evict();
    let rows = project.rows_during(|| {
        for path in ["/v1/events", "/v1/events/histogram", "/v1/usage", &format!("/v1/events/{id}/proof")] {
            project.get(path).ok();
        }
        project.post("/v1/events", event(1)).expect(402);
    });
    assert_eq!(rows.written, 0);
}

#[test]
fn a_page_from_a_batch_of_one_instant_costs_no_more() {
    let project = Worker::with_large_volumes().project(json!({}));
    let ids = project.send_all((0..3000).map(|n| json!({"timestamp": "2020-01-01", "word": "same", "n": n})));
    // The first search ships the tail and has it indexed, which is not the cost of a page.
    project.page("");
    project.wait_until_settled();
    for selection in ["", "&query=same", "&order=oldest&filter=word:same"] {
        let path = format!("/v1/events?starting_after={}{selection}", ids[1500]);
        let rows = rows_read(&project, &project, &path);
        assert!(rows <= ROWS_A_PAGE, "{rows} rows for {path}");
    }
}

#[test]
fn ten_spaced_posts_with_a_webhook_sink_are_billed_fewer_rows_than_in_release_7b59856() {
    /// It wrote 20 rows, and changed the alarm three times for each post.
    const RELEASED_ROWS: u64 = 50;
    let project = Worker::with_large_volumes().project(json!({}));
    project.send(event(0));
    let sink = Sink::create(&project, Behavior::Accept, json!({}));
    project.wait_until_settled();
    let rows = project.rows_during(|| {
        for n in 1..=10 {
            project.send(event(n));
            eventually("the event has arrived", || sink.receiver.accepted().len() == n);
            sink.drained();
        }
    });
    assert!(rows.written + rows.alarm_changes < RELEASED_ROWS, "{rows:?}");
}

#[test]
fn posts_that_no_alert_matches_cost_almost_no_further_rows_and_set_no_alarm() {
    const POSTS: usize = 128;
    let (worker, receiver) = (Worker::with_large_volumes(), Receiver::start(Behavior::Accept));
    let [without, with] = [0, 20].map(|alerts| {
        let project = worker.project(json!({}));
        project.send(event(0));
        for n in 0..alerts {
            let rule = json!({
                "name": "Idle", "where": format!("action:never.{n}"),
                "threshold": 1, "window_seconds": 600, "url": receiver.url,
            });
            worker.admin().post(&project.path("/alerts"), rule).ok();
        }
        project.wait_until_settled();
        project.rows_during(|| {
            (1..=POSTS).for_each(|n| drop(project.send(event(n))));
            project.wait_until_settled();
        })
    });
    // The alerts' shared place in the log may be saved once in 64 posts.
    assert!(with.written <= without.written + POSTS as u64 / 64, "{with:?} against {without:?}");
    assert_eq!(with.alarm_changes, 0);
}
