//! The index against the matcher. With one request at a time, each answer has to be exactly the matcher's.

use std::cell::Cell;
use std::rc::Rc;

use edge_audit_core::event::facet::Facet;
use edge_audit_core::json::quote;
use edge_audit_core::search::expression::Field;
use edge_audit_core::search::selection::{Condition, Selection};
use edge_audit_core::time::Timestamp;
use edge_audit_core::time::clock::Clock;
use edge_audit_store::commands::{Aggregate, Aggregation};
use edge_audit_store::runtime::Policy;
use fastrand::Rng;
use serde_json::json;

use crate::invariants::Violation;
use crate::requests::Outcome;
use crate::scheduler::Simulation;
use crate::world::{self, World};
use crate::{counts, requests, samples};

/// A log in one volume, whose writes are never refused.
pub fn simulation(seed: u64, segment_bytes: u64) -> Result<Simulation, Violation> {
    let mut simulation = Simulation::new(seed, None)?;
    simulation.world =
        World::new(seed, Policy { volume_bytes: 1 << 30, backlog_bytes: 1 << 30, ..world::policy() })?;
    simulation.world.most_tail_bytes = 1 << 30;
    simulation.world.network.segment_bytes.set(segment_bytes);
    Ok(simulation)
}

fn write(simulation: &mut Simulation, payloads: Vec<String>) -> Result<(), Violation> {
    simulation.world.run(requests::append(&simulation.world.head, payloads, None))
}

fn change_and_erase(simulation: &mut Simulation, changes: usize) -> Result<(), Violation> {
    for _ in 0..changes {
        let event = simulation.some_event().unwrap();
        let change = requests::change(&simulation.world.head, &mut simulation.random, &event);
        simulation.world.run(change)?;
    }
    let event = simulation.some_event().unwrap();
    simulation.world.run(requests::erase(&simulation.world.head, &event))
}

fn read(simulation: &mut Simulation, reads: usize) -> Result<(), Violation> {
    for _ in 0..reads {
        let read = simulation.some_read();
        simulation.world.run(read)?;
    }
    assert_eq!(simulation.world.failed, 0);
    assert!(simulation.world.holdings.tail().len() < 30, "the events were not searched in segments");
    Ok(())
}

fn count(simulation: &mut Simulation, source: &str) -> Result<(), Violation> {
    let condition = Condition::parse_where(source, &Clock::utc(Timestamp::default())).unwrap();
    simulation.world.run(counts::count(&simulation.world.head, Selection::of(vec![condition])))
}

/// A random payload that starts with further members.
fn payload_with(members: &str, random: &mut Rng, mark: usize) -> String {
    format!("{{{members},{}", &samples::payload(random, &format!("m{mark}x"))[1..])
}

#[test]
fn small_segments_in_several_volumes() -> Result<(), Violation> {
    let mut simulation = Simulation::new(7, None)?;
    for round in 0..12 {
        let events = simulation.new_events(25);
        simulation.world.run(events)?;
        change_and_erase(&mut simulation, 4)?;
        if round % 3 == 0 {
            simulation.world.finish_upkeep()?;
        }
    }
    read(&mut simulation, 1200)
}

#[test]
fn payloads_of_thousands_of_paths_and_huge_values() -> Result<(), Violation> {
    let mut simulation = simulation(11, 8 << 20)?;
    let random = &mut simulation.random;
    let by_id: Vec<_> = (0..3000).map(|n| format!("\"k{n}\":{}", quote(&samples::text(random)))).collect();
    let huge = |end: &str| format!("\"b\":\"{}{end}\"", "long ".repeat(100_000));
    let mut members = vec![by_id.join(","), by_id[2000..].join(","), huge("ab"), huge("abc"), huge("abc")];
    members.resize(200, "\"n\":1".into());
    let payloads = members.iter().enumerate().map(|(n, members)| payload_with(members, random, n)).collect();
    write(&mut simulation, payloads)?;
    simulation.world.finish_upkeep()?;
    change_and_erase(&mut simulation, 10)?;
    for source in ["k5:*", "k2999:*", "k2999:(a OR ab*)", "k3000:*", "b:*long*abc", "\"long ab\""] {
        count(&mut simulation, source)?;
    }
    read(&mut simulation, 60)
}

#[test]
fn prose_whose_words_have_lists() -> Result<(), Violation> {
    let mut simulation = simulation(12, 8 << 20)?;
    let random = &mut simulation.random;
    let payload = |n| {
        let prose: Vec<_> = (0..3).map(|_| samples::text(random)).collect();
        payload_with(
            &format!("\"prose\":{}", quote(&format!("{} {} w{n}", "so ".repeat(200), prose.join(" ")))),
            random,
            n,
        )
    };
    let payloads = (0..300).map(payload).collect();
    write(&mut simulation, payloads)?;
    simulation.world.finish_upkeep()?;
    for source in ["w17", "w17*", "*17", "*w1*", "so", "s", "\"so a\"", "prose:*w17"] {
        count(&mut simulation, source)?;
    }
    read(&mut simulation, 150)
}

/// Filters are joined into groups, and rewritten there after an erasure.
#[test]
fn a_needle_costs_a_page_for_each_group_of_filters() -> Result<(), Violation> {
    const EVENTS: usize = 1200;
    let mut simulation = simulation(13, 4000)?;
    let random = &mut simulation.random;
    let payloads = (0..EVENTS).map(|n| payload_with(&format!("\"n\":\"needle{n}\""), random, n)).collect();
    write(&mut simulation, payloads)?;
    simulation.world.finish_upkeep()?;
    for _ in 0..3 {
        change_and_erase(&mut simulation, 1)?;
    }
    simulation.world.finish_upkeep()?;
    let volume = simulation.world.network.storage(1);
    let rows_of = |table: &str| volume.numbers(&format!("SELECT count(*) FROM {table}"))[0] as usize;
    let (segments, groups) = (rows_of("segments"), rows_of("filter_groups"));
    assert!(segments > 64 && groups < 12, "{segments} segments in {groups} groups");
    for n in (0..EVENTS + 100).step_by(37) {
        simulation.world.network.kill_volume(1);
        volume.blobs_read.set(0);
        count(&mut simulation, &format!("needle{n}"))?;
        assert!(
            volume.blobs_read.get() <= groups + 3,
            "{} blobs for {groups} groups",
            volume.blobs_read.get()
        );
    }
    read(&mut simulation, 50)
}

/// Its work is the same whether or not another tenant has the word.
#[test]
fn a_tenants_search_reads_the_same_pages_whatever_the_others_hold() -> Result<(), Violation> {
    let mut simulation = simulation(14, 100_000)?;
    let payload = |n: usize| {
        let (tenant, word) = if n.is_multiple_of(2) { ("own", "plain") } else { ("other", "secret") };
        format!(r#"{{"tenant":"{tenant}","mark":"m{n}x","text":"{} {word} {n}"}}"#, "so ".repeat(150))
    };
    write(&mut simulation, (0..500).map(payload).collect())?;
    simulation.world.finish_upkeep()?;
    let volume = simulation.world.network.storage(1);
    let mut cost = |source: &str| -> Result<usize, Violation> {
        simulation.world.network.kill_volume(1);
        volume.blobs_read.set(0);
        let own = Condition::parse_where(source, &Clock::utc(Timestamp::default())).unwrap();
        let tenant = Condition::Facet(Facet::Tenant, "own".into());
        let selection = Selection { restricting: 1, ..Selection::of(vec![tenant, own]) };
        simulation.world.run(counts::count(&simulation.world.head, selection))?;
        Ok(volume.blobs_read.get())
    };
    for (theirs, nobodys) in [("secret", "quartz"), ("sec*", "qua*"), ("text:*cre*", "text:*art*")] {
        assert_eq!(cost(theirs)?, cost(nobodys)?, "{theirs}");
    }
    Ok(())
}

fn top(simulation: &mut Simulation, by: &str) -> Result<Aggregation, Violation> {
    let answer = Rc::new(Cell::new(None));
    let (by, given) = (vec![Field::named(by)], Rc::clone(&answer));
    let command = Aggregate { selection: Selection::default(), by, limit: 2, distinct: None };
    simulation.world.run(requests::request(&simulation.world.head, command, move |reply, _, _| {
        given.set(reply);
        Ok(Outcome::Checked)
    }))?;
    Ok(answer.take().unwrap())
}

#[test]
fn the_few_repeats_among_very_many_values_are_found_with_their_exact_counts() -> Result<(), Violation> {
    let mut simulation = simulation(15, 400_000)?;
    let payload = |n: usize| {
        let own = (0..10_000).map(|value| format!("v{n}x{value}"));
        let shared = [("twice", n == 5 || n == 6), ("always", true)];
        let tags: Vec<_> =
            own.chain(shared.iter().filter(|(_, has)| *has).map(|(tag, _)| tag.to_string())).collect();
        json!({"mark": format!("m{n}x"), "tags": tags}).to_string()
    };
    // First few enough to list them all, and then too many.
    for (events, is_exact) in [(0..7, true), (7..30, false)] {
        write(&mut simulation, events.clone().map(payload).collect())?;
        simulation.world.finish_upkeep()?;
        let top = top(&mut simulation, "tags")?;
        let found: Vec<_> =
            top.data.iter().map(|group| (group.values[0].as_deref().unwrap(), group.count)).collect();
        assert_eq!(found[0], ("always", events.end as u64));
        assert_eq!(top.other + found[0].1 + found[1].1, events.end as u64 * 10_001 + 2);
        assert_eq!(top.count_error.is_none(), is_exact);
        assert!(!is_exact || found[1] == ("twice", 2), "{found:?}");
    }
    Ok(())
}

#[test]
fn text_that_folding_makes_far_longer_ends_its_segment_sooner() -> Result<(), Violation> {
    let mut simulation = simulation(16, 8 << 20)?;
    let payload =
        |n| json!({"mark": format!("m{n}x"), "text": format!("{} end{n}", "ﷺ".repeat(70_000))}).to_string();
    write(&mut simulation, (0..3).map(payload).collect())?;
    count(&mut simulation, "end1")?;
    assert_eq!(simulation.world.network.storage(1).numbers("SELECT count(*) FROM segments"), [2]);
    Ok(())
}
