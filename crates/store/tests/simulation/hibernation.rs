//! Every rest and back-off outlasts the loss of the head's memory.

use edge_audit_core::proof::EntryKind;
use edge_audit_store::commands::CreateAlert;
use edge_audit_store::head::Head;
use edge_audit_store::head::tasks::Trigger;
use futures_util::FutureExt;

use crate::invariants::Violation;
use crate::scheduler::Simulation;
use crate::world::{self, World};
use crate::{columns, requests};

const DAY_MILLIS: i64 = 86_400_000;

pub fn advance(world: &World, millis: i64) {
    world.network.now_millis.set(world.network.now_millis.get() + millis);
}

/// How long the head would wait before its next background work.
fn wait_millis(world: &World) -> Option<i64> {
    world.next_due().map(|due| (due - world.network.now_millis.get()).max(0))
}

pub fn run_due_work(world: &mut World) -> Result<(), Violation> {
    while wait_millis(world) == Some(0) {
        world.wake(Trigger::Alarm);
        world.drain()?;
    }
    Ok(())
}

#[track_caller]
fn assert_waits_across_hibernation(world: &mut World, millis: i64) {
    assert_eq!(wait_millis(world), Some(millis));
    world.kill_head();
    assert_eq!(wait_millis(world), Some(millis));
}

pub fn write(simulation: &mut Simulation, count: usize) -> Result<(), Violation> {
    let events = simulation.new_events(count);
    simulation.world.run(events)
}

#[test]
fn a_head_that_wakes_for_each_event_prunes_once_in_ten_minutes() -> Result<(), Violation> {
    let mut simulation = Simulation::new(1, None)?;
    requests::ask_at_once(&simulation.world.head, world::configure(1, Some(1)));
    for day in [0, DAY_MILLIS - 100 * 14_000] {
        advance(&simulation.world, day);
        for _ in 0..100 {
            advance(&simulation.world, 14_000);
            simulation.world.kill_head();
            write(&mut simulation, 1)?;
            run_due_work(&mut simulation.world)?;
        }
    }
    let notes = simulation.world.model.entries.iter().filter(|entry| entry.kind == EntryKind::Admin);
    assert_eq!(notes.filter(|note| note.content().unwrap().contains("log.pruned")).count(), 3);
    Ok(())
}

#[test]
fn retention_has_the_first_segment_rebuilt_once_a_day() -> Result<(), Violation> {
    const HOUR_MILLIS: i64 = DAY_MILLIS / 24;
    let mut simulation = columns::simulation(1, 8 << 20)?;
    requests::ask_at_once(&simulation.world.head, world::configure(1, Some(3)));
    // One shipment, and so one segment, of entries from three days.
    for _ in 0..256 {
        advance(&simulation.world, HOUR_MILLIS / 4);
        write(&mut simulation, 1)?;
    }
    simulation.world.finish_upkeep()?;
    let (volume, mut firsts) = (simulation.world.network.storage(1), Vec::new());
    for _ in 0..44 {
        advance(&simulation.world, HOUR_MILLIS);
        simulation.world.kill_head();
        run_due_work(&mut simulation.world)?;
        firsts.extend(volume.numbers("SELECT first FROM segments"));
    }
    firsts.dedup();
    assert!(simulation.world.model.prunings.len() > 30);
    assert_eq!(firsts.len(), 3, "as it was built, after the first pruning, and a day later: {firsts:?}");
    Ok(())
}

#[test]
fn a_failed_shipment_is_not_tried_again_sooner() -> Result<(), Violation> {
    let mut simulation = Simulation::new(1, None)?;
    write(&mut simulation, 25)?;
    let world = &mut simulation.world;
    world.wake(Trigger::Alarm);
    world.settle_step()?;
    world.network.calls.take().iter_mut().for_each(|message| message.fail());
    world.drain()?;
    assert_waits_across_hibernation(world, 5000);
    Ok(())
}

#[test]
fn indexing_waits_for_quiet_and_later_erasures_share_a_rebuild() -> Result<(), Violation> {
    let mut simulation = Simulation::new(1, None)?;
    while wait_millis(&simulation.world).is_none() {
        write(&mut simulation, 1)?;
    }
    run_due_work(&mut simulation.world)?;
    assert_waits_across_hibernation(&mut simulation.world, 2000);
    simulation.world.finish_upkeep()?;

    let world = &mut simulation.world;
    let events: Vec<_> =
        world.model.events.values().filter_map(|history| history.current().cloned()).collect();
    for event in &events[..2] {
        world.run(requests::erase(&world.head, event))?;
        run_due_work(world)?;
    }
    assert_waits_across_hibernation(world, 10_000);
    Ok(())
}

#[test]
fn an_alert_that_has_caught_up_rests() -> Result<(), Violation> {
    let mut simulation = Simulation::new(1, None)?;
    let spec = r#"{"name":"a","where":"","threshold":9,"window_seconds":1,"url":""}"#;
    let create = CreateAlert {
        spec: serde_json::from_str(spec).unwrap(),
        origin: String::new(),
        idempotency_key: None,
    };
    requests::ask_at_once(&simulation.world.head, create);
    for _ in 0..2 {
        write(&mut simulation, 1)?;
        run_due_work(&mut simulation.world)?;
    }
    assert_waits_across_hibernation(&mut simulation.world, 1000);
    Ok(())
}

#[test]
fn work_that_outlives_a_deleted_head_leaves_its_successor_alone() -> Result<(), Violation> {
    let mut simulation = Simulation::new(1, None)?;
    write(&mut simulation, 25)?;
    let World { head: deleted, storage, network, .. } = simulation.world;
    let (_, mut shipping) = deleted.wake(Trigger::Write).unwrap().started.remove(0);
    assert!((&mut shipping).now_or_never().is_none());
    let grant = requests::grant();
    assert!(deleted.empty_volumes(&grant.project).now_or_never().is_none());
    storage.delete_all();
    Head::create(storage.open(), network.clone(), world::policy(), &grant, &world::configure(0, None))
        .unwrap();

    let changes = storage.changes();
    network.calls.take().iter_mut().for_each(|message| message.fail());
    assert_eq!(shipping.now_or_never().unwrap().len(), 1);
    assert_eq!(storage.changes(), changes);
    let successor = Head::open(storage.open(), network, world::policy()).unwrap().unwrap();
    assert_eq!(successor.gate().check_credential(&grant), Ok(()));
    Ok(())
}
