//! Reads that outlast a call to the head, and how readers share the work.

use std::io::Write;
use std::net::TcpStream;
use std::thread::{self, JoinHandle};

use edge_audit_tests::{Client, Fault, Project, Reply, Service, Worker, eventually, items};
use serde_json::json;

use super::event;

const EVENTS: usize = 400;
const SEARCH: &str = "/v1/events/count?query=fox";
const MOST_RUNNING: u64 = 4;
const MOST_WAITING: u64 = 100;

/// A project with one volume, whose calls wait. So each read of it makes one call, and lasts until the test ends it.
struct Slow {
    project: Project,
    manager: Client,
}

impl Slow {
    fn new() -> Self {
        let project = Worker::with_large_volumes().project(json!({"allow_delete": true}));
        let manager = (*project.manager()).clone();
        project.send_all((0..EVENTS).map(event));
        project.get(SEARCH).ok();
        project.wait_until_settled();
        project.hold_volume_calls(true);
        Self { project, manager }
    }

    /// Runs `act`, and waits for this many further calls to `object` (the head) or `volume`.
    fn causing<T>(&self, count: u64, service: &str, act: impl FnOnce() -> T) -> T {
        let so_far = || self.project.worker.shim("calls", json!({}))[service].as_u64().unwrap();
        let before = so_far();
        let outcome = act();
        eventually(&format!("{count} more {service} calls are made"), || so_far() >= before + count);
        outcome
    }

    /// Starts a request, and waits until it has reached the volume.
    fn start(&self, client: &Client, method: &str, path: &str) -> JoinHandle<Reply> {
        self.causing(1, "volume", || send(client, method, path))
    }

    fn wait_until_asked_again(&self) {
        self.causing(1, "object", || ());
    }

    fn finish(&self, request: JoinHandle<Reply>) -> Reply {
        self.project.hold_volume_calls(false);
        request.join().unwrap()
    }

    /// Fails unless one more search by the project's key gets its turn.
    fn assert_has_a_turn_free(&self) {
        assert_counted(&self.finish(self.start(&self.project, "GET", SEARCH)));
    }
}

fn send(client: &Client, method: &str, path: &str) -> JoinHandle<Reply> {
    let request = client.request(method, path);
    thread::spawn(move || request.send())
}

fn assert_counted(reply: &Reply) {
    assert_eq!(reply.ok()["count"], EVENTS / 2);
}

#[test]
fn a_long_read_is_run_once_and_counted_once_by_the_rate_limit() {
    let slow = Slow::new();
    slow.project.configure(json!({"rate_limit": {"per_second": 1, "burst": 1}}));
    slow.project.worker.freeze_clock();
    slow.project.worker.advance_clock(std::time::Duration::from_secs(2));
    let read = slow.start(&slow.project, "GET", SEARCH);
    assert_eq!(slow.project.worker.volume_calls_during(|| slow.wait_until_asked_again()), 0);
    assert_counted(&slow.finish(read));
}

#[test]
fn a_large_answer_that_comes_late_is_kept_until_there_is_room_and_recorded_once() {
    let slow = Slow::new();
    slow.project.configure(json!({"audit_reads": true}));
    let read = slow.start(&slow.project, "GET", "/v1/events/export?query=brown");
    slow.wait_until_asked_again();
    let file = slow.finish(read);
    assert!(file.expect(200).text().len() > 128 << 10);
    assert_eq!(file.text().lines().count(), EVENTS);
    assert_eq!(items(&slow.project.page("action=audit.read")).len(), 1);
}

#[test]
fn a_read_starts_again_when_the_head_has_lost_it() {
    let slow = Slow::new();
    let read = slow.start(&slow.project, "GET", SEARCH);
    slow.wait_until_asked_again();
    slow.causing(1, "volume", || slow.project.crash_head());
    assert_counted(&slow.finish(read));
}

#[test]
fn a_long_read_ends_when_its_key_is_revoked() {
    let slow = Slow::new();
    let key = slow.project.key(json!({}));
    let read = slow.start(&key, "GET", SEARCH);
    slow.project.revoke(&key).ok();
    read.join().unwrap().refused(401, "unauthorized");
}

#[test]
fn a_long_erasure_is_answered() {
    let slow = Slow::new();
    let erasure = slow.start(&slow.manager, "POST", "/v1/events/erase?query=fox");
    slow.wait_until_asked_again();
    assert_counted(&slow.finish(erasure));
}

#[test]
fn an_erasure_that_the_head_has_lost_is_not_started_again() {
    let slow = Slow::new();
    let erasure = slow.start(&slow.manager, "POST", "/v1/events/erase?query=fox");
    slow.wait_until_asked_again();
    slow.project.crash_head();
    slow.finish(erasure).refused(503, "unavailable");
    assert_counted(&slow.project.get(SEARCH));
}

#[test]
fn searches_past_a_restrictions_queue_get_429_and_nothing_else_waits() {
    let slow = Slow::new();
    let token = |tenant| slow.project.viewer(json!({"tenant": tenant}));
    let [first, second, other] = ["t0", "t0", "t2"].map(token);
    let flood = || (0..=MOST_RUNNING + MOST_WAITING).map(|_| send(&first, "GET", SEARCH)).collect::<Vec<_>>();
    let mut searches = slow.causing(MOST_RUNNING, "volume", flood);
    eventually("one is refused", || searches.iter().any(JoinHandle::is_finished));
    let refusal = second.get(SEARCH);
    assert_eq!(refusal.refused(429, "rate_limited").header("retry-after"), Some("1"));

    slow.project.send(json!({"action": "still.writing"}));
    searches.push(slow.start(&other, "GET", SEARCH));
    searches.push(slow.start(&first, "GET", "/v1/events"));
    let replies = searches.into_iter().map(|search| slow.finish(search));
    assert_eq!(replies.filter(|reply| reply.status != 200).count(), 1);
}

#[test]
fn reads_stop_when_their_callers_hang_up() {
    let slow = Slow::new();
    let address = slow.project.worker.url().replace("http://", "");
    let key = slow.project.credential();
    let connect = |_| {
        let mut connection = TcpStream::connect(&address).unwrap();
        // The first answer is left unread, so that closing the connection resets it.
        for path in ["/health", SEARCH] {
            write!(
                connection,
                "GET {path} HTTP/1.1\r\nHost: {address}\r\nAuthorization: Bearer {key}\r\n\r\n"
            )
            .unwrap();
        }
        connection
    };
    drop(slow.causing(MOST_RUNNING, "volume", || (0..MOST_RUNNING).map(connect).collect::<Vec<_>>()));
    slow.assert_has_a_turn_free();
}

#[test]
fn reads_stop_when_no_worker_asks_for_them() {
    let slow = Slow::new();
    let reads: Vec<_> = (0..MOST_RUNNING).map(|_| slow.start(&slow.project, "GET", SEARCH)).collect();
    slow.project.worker.fail(Service::Object, Fault::Down);
    for read in reads {
        read.join().unwrap().refused(503, "unavailable");
    }
    slow.project.worker.heal();
    slow.assert_has_a_turn_free();
}

#[test]
fn an_event_that_is_written_during_a_read_comes_after_the_pages_live_after() {
    let slow = Slow::new();
    let read = slow.start(&slow.project, "GET", "/v1/events?query=fox");
    let id = slow.project.send(json!({"text": "fox"}));
    let page = slow.finish(read).ok();
    assert!(items(&page).iter().all(|event| event["id"] != id));
    assert_eq!(slow.project.feed(&format!("query=fox&after={}", page["live_after"])).ids(1), [id]);
}
