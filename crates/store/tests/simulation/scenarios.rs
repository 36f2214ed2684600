//! Single rules of the follower, of shipping and of witnesses, each on a schedule made for it.

use edge_audit_core::protocols::http::{Answer, Attempt};
use edge_audit_store::commands::{AddWitness, CreateAlert, ListAlerts};
use edge_audit_store::head::tasks::Trigger;
use edge_audit_store::volume::protocol::Call;
use serde_json::json;

use crate::hibernation::{advance, run_due_work, write};
use crate::invariants::Violation;
use crate::scheduler::Simulation;
use crate::world::{self, World};
use crate::{hosts, requests, samples};

fn add_alert(simulation: &Simulation, condition: &str, url: &str) {
    let spec = json!({"name": "a", "where": condition, "by": "mark", "threshold": 1, "window_seconds": 1, "url": url});
    let create = CreateAlert {
        spec: serde_json::from_value(spec).unwrap(),
        origin: String::new(),
        idempotency_key: None,
    };
    requests::ask_at_once(&simulation.world.head, create);
}

#[test]
fn a_webhook_of_slack_gets_one_message_a_second_from_all_its_alerts() -> Result<(), Violation> {
    let mut simulation = Simulation::new(1, None)?;
    let (slack, other) = ("https://hooks.slack.com/services/T/B/x", "https://other.example");
    [slack, slack, other].into_iter().for_each(|url| add_alert(&simulation, "", url));
    write(&mut simulation, 3)?;
    let start = simulation.world.network.now_millis.get();
    simulation.world.finish_upkeep()?;
    let hosts = simulation.world.network.hosts.borrow();
    let waits = |url: &str| hosts.accepted[url].iter().map(|(at, _)| at - start).collect::<Vec<_>>();
    assert_eq!(waits(slack), [0, 1000, 2000, 3000, 4000, 5000]);
    assert_eq!(waits(other), [0, 0, 0]);
    Ok(())
}

#[test]
fn events_that_no_alert_wants_need_no_task_and_no_alarm_even_if_each_wakes_the_head() -> Result<(), Violation>
{
    let mut simulation = Simulation::new(1, None)?;
    for condition in ["action:never", "never", "NOT mark:*"] {
        add_alert(&simulation, condition, "https://other.example");
    }
    for _ in 0..5 {
        simulation.world.kill_head();
        write(&mut simulation, 1)?;
        let changes = simulation.world.storage.changes();
        let wake = simulation.world.head.wake(Trigger::Write).unwrap();
        assert!(wake.started.is_empty() && wake.next_due.is_none());
        assert_eq!(simulation.world.storage.changes(), changes);
    }
    assert!(requests::ask_at_once(&simulation.world.head, ListAlerts).iter().all(|alert| alert.lag == 0));
    Ok(())
}

#[test]
fn now_in_a_condition_is_the_time_at_which_an_event_is_tested() -> Result<(), Violation> {
    let mut simulation = Simulation::new(1, None)?;
    add_alert(&simulation, "timestamp:>now-1h AND timestamp:<=now", "https://other.example");
    for day in 1..=2 {
        advance(&simulation.world, 86_400_000);
        let payloads = vec![
            format!(r#"{{"mark":"new{day}"}}"#),
            format!(r#"{{"mark":"old{day}","timestamp":"2020-01-01"}}"#),
        ];
        simulation.world.run(requests::append(&simulation.world.head, payloads, None))?;
        run_due_work(&mut simulation.world)?;
    }
    let hosts = simulation.world.network.hosts.borrow();
    let values: Vec<_> =
        hosts.accepted["https://other.example"].iter().map(|(_, body)| &body["data"]["value"]).collect();
    assert_eq!(values, ["new1", "new2"]);
    Ok(())
}

#[test]
fn the_look_up_of_who_may_care_rules_out_no_match() -> Result<(), Violation> {
    let mut simulation = Simulation::new(3, None)?;
    write(&mut simulation, 1)?;
    let id = simulation.some_event().unwrap().id;
    for _ in 0..400 {
        simulation.world.followers.add_reader(
            Default::default(),
            samples::selection(&mut simulation.random, id),
            1,
        );
    }
    for _ in 0..10 {
        let (world, rule) = (&mut simulation.world, samples::rule(&mut simulation.random, id));
        world.followers.add_sink(&world.head, &rule, false);
    }
    simulation.world.followers.reconnect(&simulation.world.head, &simulation.world.network);
    for _ in 0..8 {
        write(&mut simulation, 25)?;
        simulation.world.finish_upkeep()?;
    }
    let world = simulation.world;
    assert!(world.followers.checked > 1000);
    assert_eq!(world.followers.check_complete(&world.network, &world.model), Ok(()));
    Ok(())
}

#[test]
fn a_head_that_wakes_needs_no_volume_for_alerts_that_had_caught_up() -> Result<(), Violation> {
    let mut simulation = Simulation::new(1, None)?;
    add_alert(&simulation, "action:never", "https://other.example");
    write(&mut simulation, 25)?;
    simulation.world.finish_upkeep()?;
    assert!(simulation.world.holdings.tail().is_empty());
    simulation.world.kill_head();
    assert_eq!(simulation.world.next_due(), None);
    Ok(())
}

#[test]
fn a_shipment_that_no_volume_takes_opens_only_a_few() -> Result<(), Violation> {
    let mut simulation = Simulation::new(1, None)?;
    write(&mut simulation, 25)?;
    let world = &mut simulation.world;
    for _ in 0..200 {
        advance(world, 5000);
        world.wake(Trigger::Alarm);
        while world.requests_running() > 0 {
            world.settle_step()?;
            let mut calls = world.network.calls.borrow_mut();
            calls
                .extract_if(.., |message| matches!(message.call(), Call::Append { .. }))
                .for_each(|mut message| message.fail());
            drop(calls);
            world.deliver_all()?;
        }
    }
    assert_eq!(world.network.nodes.borrow().len(), 4);
    world.finish_upkeep()?;
    assert!(world.holdings.tail().is_empty());
    Ok(())
}

/// Runs the work that is due. No other host's answer comes back, whether or not its request `arrives`.
fn run_unheard(world: &mut World, arrives: bool) -> Result<(), Violation> {
    world.wake(Trigger::Alarm);
    while world.requests_running() > 0 {
        world.settle_step()?;
        for outbound in world.network.outbound.take() {
            if arrives {
                world.network.serve_outbound(&outbound.request);
            }
            let _ = outbound.reply_to.send(Answer::bare(Attempt::TimedOut));
        }
        world.deliver_all()?;
    }
    Ok(())
}

#[test]
fn a_new_witness_whose_answers_were_lost_can_follow_after_a_pruning() -> Result<(), Violation> {
    let mut simulation = Simulation::new(1, None)?;
    let spec = json!({"url": hosts::WITNESS_URL, "verifier_key": hosts::witness_verifier_key()});
    requests::ask_at_once(&simulation.world.head, AddWitness { spec: serde_json::from_value(spec).unwrap() });
    requests::ask_at_once(&simulation.world.head, world::configure(1, Some(1)));
    for (arrives, days) in [(false, 0), (true, 0), (false, 3), (false, 0)] {
        write(&mut simulation, 21)?;
        advance(&simulation.world, 600_000 + days * 86_400_000);
        run_unheard(&mut simulation.world, arrives)?;
    }
    let world = &mut simulation.world;
    assert!(world.model.floor > 60, "nothing was pruned");
    world.finish_upkeep()?;
    assert_eq!(world.network.hosts.borrow().witnessed.map(|(size, _)| size), Some(world.model.size()));
    Ok(())
}
