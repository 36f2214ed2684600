//! One volume that is down or damaged fails only what needs it.

use std::ops::Range;
use std::time::Duration;

use edge_audit_tests::{Fault, Project, Service, Worker, eventually, ids, text};
use jiff::Timestamp;
use serde_json::{Value, json};

use super::{by_time, count_in_first_volume, end_of_volume, event, spread};
use crate::cli::cli;
use crate::cli::doctor::Findings;
use crate::compliance::after;

/// The head waits this long before it calls a volume again that has failed.
const RETRY: Duration = Duration::from_secs(5);
/// Enough events to be shipped, and too few to fill a volume.
const SHIPMENT: usize = 70;

fn time_of(n: usize) -> Timestamp {
    Timestamp::from_second(1_600_000_000 + 3600 * n as i64).unwrap()
}

/// Events an hour apart, so that each volume has dates of its own.
fn dated(numbers: Range<usize>) -> impl Iterator<Item = Value> {
    numbers.map(|n| {
        let mut event = event(n);
        (event["timestamp"], event["serial"]) = (json!(time_of(n).to_string()), json!(serial(n)));
        event
    })
}

/// A word that only this event has.
fn serial(n: usize) -> String {
    format!("serial{n}x")
}

/// A project whose clock stands still, and the ids of its [`dated`] events, which count up from 0.
struct DatedLog {
    project: Project,
    sent: Vec<String>,
}

impl DatedLog {
    /// With two shipments in volume 1, which is still open, and an empty tail.
    fn start() -> DatedLog {
        let project = Worker::with_small_volumes().project(json!({"allow_delete": true}));
        project.worker.freeze_clock();
        let mut log = DatedLog { project, sent: Vec::new() };
        for _ in 0..2 {
            log.send(SHIPMENT);
            log.wait_until_shipped();
        }
        assert_eq!(log.project.storage("volumes"), 1);
        log
    }

    fn send(&mut self, count: usize) {
        let first = self.sent.len();
        self.sent.extend(self.project.send_all(dated(first..first + count)));
    }

    #[track_caller]
    fn wait_until_shipped(&self) {
        eventually("the backlog has been shipped", || self.project.storage("backlog") == 0);
    }

    #[track_caller]
    fn assert_searchable_from(&self, first: usize) {
        let found = self.project.found(&format!("order=oldest&query=quick&start_date={}", time_of(first)));
        assert!(found == self.sent[first..], "{} events found from number {first} on", found.len());
    }

    /// With volume 1 cut off and a shipment due: lets shipments fail until the head has left that volume.
    fn outlast_first_volume(&mut self, first_unshipped: usize) {
        // It is left after three retries. The others leave room for one that starts late.
        for _ in 0..6 {
            self.project.run_due_alarms();
            self.send(1);
            self.assert_searchable_from(first_unshipped);
            after(&self.project, RETRY);
        }
        assert!(self.project.storage("volumes") > 1, "the head has not left the volume");
        assert!(self.project.storage("backlog") < SHIPMENT as u64);
    }

    /// Ends the outage, and waits until volume 1 ends at `end` and the head has noticed that it is back.
    fn bring_first_volume_back(&self, end: u64) {
        self.project.cut_off(Some(1), false);
        eventually("the volume is back, with only the entries that the head lists for it", || {
            after(&self.project, RETRY);
            failing_volumes(&self.project).is_none() && end_of_volume(&self.project, 1) == end
        });
    }
}

fn failing_volumes(project: &Project) -> Option<Value> {
    project.get("/v1/usage").ok()["storage"].get("failing_volumes").cloned()
}

/// Runs `amend` until volume 1 goes down just as the head hands it the amendment, and leaves that volume cut off.
fn strand_amendment(project: &Project, amend: impl Fn()) {
    let is_stranded = (1..10).any(|nth| {
        project.worker.fail(Service::Volume, Fault::OverloadedFrom(nth));
        amend();
        !project.sql("SELECT 1 FROM amendments", &[]).is_empty()
    });
    assert!(is_stranded, "the head holds no amendment");
    project.cut_off(Some(1), true);
    project.worker.heal();
}

#[test]
fn an_amendment_that_is_stuck_on_one_volume_fails_no_read_of_other_dates() {
    for is_erasure in [true, false] {
        let project =
            Worker::with_small_volumes().project(json!({"allow_update": true, "allow_delete": true}));
        let (record, manager) = (project.record(json!({"state": "draft"})), project.manager());
        let sent = project.send_all(dated(0..2000));
        project.wait_until_settled();
        project.worker.freeze_clock();
        let drafts = || project.found("filter=labels.state:draft");
        assert_eq!(drafts(), [record.as_str()]);
        strand_amendment(&project, || {
            if is_erasure {
                manager.delete(&format!("/v1/events/{record}"));
            } else {
                project.change(&manager, &record, "labels", json!({"state": "final"}));
            }
        });

        let later = format!("start_date={}", time_of(1500));
        assert!(project.found(&format!("order=oldest&{later}")) == sent[1500..]);
        assert_eq!(project.get(&format!("/v1/events/count?{later}")).ok()["count"], 500);
        project.get("/v1/events?order=oldest").refused(503, "unavailable");

        project.cut_off(Some(1), false);
        assert_eq!(drafts(), [""; 0]);
        project.assert_verifies();
    }
}

#[test]
fn writes_go_on_in_a_new_volume_when_the_open_one_stays_down() {
    let mut log = DatedLog::start();
    let (project, shipped) = (log.project.clone(), log.sent.len());
    let end = end_of_volume(&project, 1);
    project.cut_off(Some(1), true);
    log.send(SHIPMENT);
    after(&project, RETRY);
    assert_eq!(project.storage("volumes"), 1, "a short outage is no reason to leave a volume");

    log.outlast_first_volume(shipped);
    log.send(SHIPMENT);
    log.wait_until_shipped();
    log.assert_searchable_from(shipped);
    project.get("/v1/events?order=oldest").refused(503, "unavailable");
    project.get(&format!("/v1/events/{}", log.sent[0])).refused(503, "unavailable");

    log.bring_first_volume_back(end);
    assert!(project.found("order=arrival") == log.sent);
    log.assert_searchable_from(0);
    project.assert_verifies();
}

#[test]
fn a_volume_that_was_left_gives_up_the_shipment_whose_answer_it_lost_and_an_erasure_waits_for_that() {
    let mut log = DatedLog::start();
    let (project, shipped) = (log.project.clone(), log.sent.len());
    let (manager, end) = (project.manager(), end_of_volume(&project, 1));
    project.cut_off_during_next_call(1);
    log.send(SHIPMENT);
    eventually("the volume has stored the shipment", || end_of_volume(&project, 1) > end);

    // The first is erased while it is in the tail, and the second once it is in the new volume.
    let doomed = [shipped, shipped + 1];
    let paths = doomed.map(|n| format!("/v1/events/{}", log.sent[n]));
    manager.delete(&paths[0]).refused(503, "unavailable");
    log.outlast_first_volume(shipped + doomed.len());
    for (n, path) in doomed.iter().zip(&paths) {
        assert!(project.tables_holding(serial(*n)).contains(&"1/blocks".to_owned()));
        manager.delete(path).refused(503, "unavailable");
    }

    log.bring_first_volume_back(end);
    for (n, path) in doomed.iter().zip(&paths) {
        manager.delete(path).ok();
        let holding = project.tables_holding(serial(*n));
        assert!(holding.iter().all(|table| table.ends_with("/pages")), "only an index may lag: {holding:?}");
    }
    log.sent.drain(shipped..shipped + doomed.len());
    assert!(project.found("order=arrival") == log.sent);
    assert!(project.found("order=oldest&query=quick") == log.sent);
    project.assert_verifies();
}

#[test]
fn writes_go_on_in_a_new_volume_when_the_open_one_has_a_damaged_block() {
    let mut log = DatedLog::start();
    let (project, shipped) = (log.project.clone(), log.sent.len());
    let end = end_of_volume(&project, 1);
    let damage =
        "UPDATE blocks SET data = zeroblob(length(data)) WHERE until = (SELECT min(until) FROM blocks)";
    project.sql_in(1, damage, &[]);
    project.evict();
    let in_damaged_block = format!("/v1/events/{}", log.sent[0]);
    project.get(&in_damaged_block).expect(500).mentions("damaged");

    for _ in 0..2 {
        after(&project, RETRY);
        log.send(SHIPMENT);
        log.wait_until_shipped();
    }
    assert_eq!(end_of_volume(&project, 1), end, "the damaged volume has taken more entries");
    log.assert_searchable_from(shipped);
    project.get(&format!("/v1/events/{}", log.sent[shipped - 1])).ok();
    project.get(&in_damaged_block).expect(500);
    project.get("/v1/events?order=oldest").expect(500);
    let failing = failing_volumes(&project).expect("a failing volume");
    assert_eq!((&failing[0]["number"], &failing[0]["problem"]), (&json!(1), &json!("damaged")));
}

#[test]
fn an_erasure_goes_on_in_the_other_volumes_and_answers_503_until_it_has_reached_all() {
    let (project, sent) = spread(&Worker::with_small_volumes(), 2000);
    let (manager, in_first) = (project.manager(), count_in_first_volume(&project, &sent));
    let erase = || manager.request("POST", "/v1/events/erase?actor_id=u7").send();
    project.cut_off(Some(1), true);
    erase().refused(503, "unavailable");
    let in_the_others = format!("order=arrival&actor_id=u7&starting_after={}", sent[in_first]);
    assert_eq!(ids(&project.page(&in_the_others)).len(), 0);
    erase().refused(503, "unavailable");
    manager.delete(&format!("/v1/events/{}", sent[1500])).ok();

    project.cut_off(Some(1), false);
    let (answer, left) = (erase().ok(), (0..in_first).filter(|n| n % 10 == 7).count());
    assert_eq!((&answer["count"], &answer["has_more"]), (&json!(left), &json!(false)));
    assert!(project.found("order=oldest") == by_time(&sent, |n| n % 10 != 7 && n != 1500));
    project.assert_verifies();
}

#[test]
fn usage_and_doctor_name_a_volume_from_its_first_failure_until_it_answers_again() {
    let (project, sent) = spread(&Worker::with_small_volumes(), 2000);
    project.wait_until_settled();
    project.worker.freeze_clock();
    assert_eq!(failing_volumes(&project), None);
    let failed_at = project.worker.now();
    project.cut_off(Some(1), true);
    project.get(&format!("/v1/events/{}", sent[0])).refused(503, "unavailable");
    after(&project, RETRY);

    let failing = failing_volumes(&project).expect("a failing volume");
    let since = text(&failing[0]["since"]);
    assert_eq!(since.parse::<Timestamp>().unwrap(), failed_at);
    let last = end_of_volume(&project, 1) - 1;
    assert_eq!(
        failing,
        json!([{"number": 1, "problem": "unreachable", "since": since, "first_sequence": 0, "last_sequence": last}])
    );
    let doctor_names_it = || {
        let findings = cli(&project, &["doctor"]).findings();
        findings.iter().any(|finding| finding["status"] != "ok" && finding.to_string().contains("Volume 1"))
    };
    assert!(doctor_names_it());

    // No request needs the volume from here on, so only the head's own probe can find it again.
    project.cut_off(Some(1), false);
    after(&project, RETRY);
    eventually("the volume is no longer listed", || failing_volumes(&project).is_none());
    assert!(!doctor_names_it());
}
