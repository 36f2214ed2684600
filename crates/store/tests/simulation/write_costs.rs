//! What a write reads must not grow with all that was written before it.

use std::ops::Range;
use std::rc::Rc;

use edge_audit_core::event::change::{self, Change};
use edge_audit_store::commands::{Append, Locator, Stored, Update};
use edge_audit_store::head::{Head, Submission};
use edge_audit_store::runtime::{BACKLOG_BYTES, Policy};
use futures_util::FutureExt;

use crate::database::Storage;
use crate::hibernation::write;
use crate::invariants::Violation;
use crate::network::Network;
use crate::scheduler::Simulation;
use crate::world::World;
use crate::{requests, world};

const RUN_IDS: u64 = 32_768;

fn policy() -> Policy {
    Policy { backlog_bytes: BACKLOG_BYTES, ..world::policy() }
}

/// Sends an undated event for each id.
fn send(head: &Head, ids: impl Iterator<Item = u64>) -> Vec<Stored> {
    let lines: String = ids.map(|id| format!("{{\"uid\":{id}}}\n")).collect();
    let command = Append { id_field: Some("uid".into()), ..Append::default() };
    let grant = head.gate().admit(requests::grant(), &Append::default().into(), true).unwrap();
    let mut appended =
        head.append(&[Submission { grant: &grant, command: &command, lines: &lines }]).unwrap();
    head.receipts(appended.remove(0).unwrap()).now_or_never().unwrap().unwrap()
}

/// Adds runs of other undated ids, which takes far less time than sending their events.
fn add_runs(storage: &Storage, runs: Range<u64>) {
    let mut random = fastrand::Rng::with_seed(runs.start);
    for (run, page) in runs.flat_map(|run| (0..16).map(move |page| (run, page))) {
        let last_sequence = (run + 1) * RUN_IDS - 1;
        let mut hashes: Vec<_> = (0..64).map(|_| page << 60 | random.u64(..) >> 4).collect();
        hashes.sort_unstable();
        let records = hashes.iter().flat_map(|&hash| [hash, 0, last_sequence]).flat_map(u64::to_le_bytes);
        storage.alter(&format!(
            "INSERT INTO sender_ids SELECT {}, earliest_seconds, latest_seconds, x'{}' FROM sender_ids LIMIT 1",
            last_sequence * 32 + page,
            hex::encode(Vec::from_iter(records)),
        ));
    }
}

#[test]
fn undated_ids_read_few_pages_of_many_runs_and_no_filter_hides_a_repeat() {
    let (storage, network) = (Storage::new(), Network::new(1));
    let (grant, first) = (requests::grant(), world::configure(0, None));
    let wake = || Head::open(storage.open(), network.clone(), policy()).unwrap().unwrap();
    Head::create(storage.open(), network.clone(), policy(), &grant, &first).unwrap();
    send(&wake(), 0..RUN_IDS);
    let assert_repeats_are_found = |after: &str| {
        let ids = (0..RUN_IDS).step_by(100);
        let stored = send(&wake(), ids.clone());
        let first = stored[0].sequence;
        assert!(stored.iter().zip(ids).all(|(it, id)| it.duplicate && it.sequence == first + id), "{after}");
    };
    assert_repeats_are_found("one run");
    add_runs(&storage, 2..40);
    assert_repeats_are_found("its group has grown");

    let head = wake();
    let pages_read = |ids| {
        storage.blobs_read.set(0);
        assert!(send(&head, ids).iter().all(|stored| !stored.duplicate && stored.warnings.is_empty()));
        storage.blobs_read.get()
    };
    assert!(pages_read(100_000..100_500) < 3 * 16 + 15, "a head that wakes reads each filter once");
    assert!(pages_read(100_500..101_000) < 15, "of 624");

    for damage in [
        "UPDATE sender_id_filters SET filter = zeroblob(length(filter))",
        "UPDATE sender_id_filters SET filter = unhex(substr(hex(filter), 1, 2000) || hex(zeroblob(1500)) || substr(hex(filter), 5001))",
        "UPDATE sender_id_filters SET filter = substr(filter, 1, 3)",
        "UPDATE sender_id_filters SET filter = (SELECT filter FROM sender_id_filters WHERE number = 5)",
        "DELETE FROM sender_id_filters",
    ] {
        let whole = storage.bytes("SELECT filter FROM sender_id_filters");
        storage.alter(damage);
        assert_repeats_are_found(damage);
        assert!(storage.bytes("SELECT filter FROM sender_id_filters") == whole, "{damage}");
    }
}

fn blobs_read(world: &World) -> usize {
    let volumes = world.network.nodes.borrow().keys().copied().collect::<Vec<_>>();
    let all =
        volumes.into_iter().map(|number| world.network.storage(number)).chain([Rc::clone(&world.storage)]);
    all.map(|storage| storage.blobs_read.get()).sum()
}

#[test]
fn an_append_reads_none_of_the_earlier_ones() -> Result<(), Violation> {
    for is_shipped in [false, true] {
        let mut simulation = Simulation::new(1, None)?;
        write(&mut simulation, 1)?;
        let event = simulation.some_event().unwrap();
        while is_shipped && simulation.world.network.nodes.borrow().is_empty() {
            write(&mut simulation, 20)?;
            simulation.world.finish_upkeep()?;
        }
        let world = &mut simulation.world;
        world.run(requests::place_hold(&world.head, "action:never".into()))?;
        let mut counts = Vec::new();
        for line in 0..40 {
            let append = Some(change::Append { field: "detail".into(), text: format!("{line}\n") });
            let change = Change { append, ..Change::default() };
            let update = Update { event: Locator::Id(event.id), change, idempotency_key: None };
            let before = blobs_read(world);
            let request = requests::request(&world.head, update, move |changed, _, _| {
                let detail: String = (0..=line).map(|line| format!("{line}\\n")).collect();
                assert!(changed.unwrap().payload.contains(&format!("\"detail\":\"{detail}\"")));
                Ok(requests::Outcome::Checked)
            });
            world.run(request)?;
            counts.push(blobs_read(world) - before);
        }
        assert_eq!(world.failed, 0);
        assert!(counts[39] <= counts[3] + 2, "{counts:?}");
    }
    Ok(())
}
