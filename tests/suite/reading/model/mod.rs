//! Random events and random selections, walked both ways, against a naive scan that shares no code with the product.

mod generate;
mod naive;

use edge_audit_tests::{Client, Project, ids, items};
use fastrand::Rng;
use serde_json::{Value, json};

use naive::{Event, Selection};

const EVENTS: usize = 300;
const SELECTIONS: usize = 120;

#[test]
fn random_selections_give_what_a_naive_scan_gives() {
    for seed in [1, 2] {
        let mut random = Rng::with_seed(seed);
        let project = Project::with(
            json!({"allow_update": true, "allow_delete": true, "rate_limit": {"per_second": 9000, "burst": 9000}}),
        );
        let events = fill(&project, &mut random);
        let tenant = project.viewer(json!({"tenant": generate::TENANTS[0]}));
        let mut with_matches = 0;
        for _ in 0..SELECTIONS {
            let selection = generate::selection(&mut random, &events);
            let reader = if selection.tenant.is_some() { &tenant } else { &*project };
            let expected = selection.scan(&events);
            with_matches += usize::from(!expected.is_empty());
            check(reader, &selection, &expected, &mut random);
        }
        assert!(with_matches > SELECTIONS / 2, "only {with_matches} selections match anything");
    }
}

/// Stores random events in batches of random sizes, changes and erases a few, and gives the rest in order of arrival.
fn fill(project: &Project, random: &mut Rng) -> Vec<Event> {
    let (mut events, mut records) = (Vec::new(), Vec::new());
    while events.len() < EVENTS {
        let mut batch: Vec<Event> = (0..random.usize(1..40)).map(|_| generate::event(random)).collect();
        let stored = project.send_all(batch.iter().map(Event::body));
        batch.iter_mut().zip(stored).for_each(|(event, id)| event.id = id);
        events.extend(batch);
        for _ in 0..2 {
            records.push(events.len());
            events.push(Event { id: project.record(json!({"note": "user"})), ..generate::event(random) });
        }
    }
    let manager = project.manager();
    for at in records.iter().chain(&records[..10]) {
        let (event, time) =
            (&mut events[*at], generate::time(random).max("0001-01-01T00:00:00Z".parse().unwrap()));
        for (part, value) in generate::record_parts(random, time) {
            project.change(&manager, &event.id, part, value).ok();
        }
        (event.time, event.payload) = (time, project.event(&event.id)["payload"].clone());
    }
    for _ in 0..15 {
        project.erase(&events.remove(random.usize(..events.len())).id);
    }
    events
}

fn check(reader: &Client, selection: &Selection, expected: &[String], random: &mut Rng) {
    let parameters = selection.parameters();
    let limit = random.usize(1..=4).max(expected.len() / random.usize(3..7)).min(100);
    let assert_page = |cursor: &str, wanted: &[String], more: bool| {
        let parameters = format!("{parameters}&limit={limit}{cursor}");
        let page = reader.page(&parameters);
        let wanted_page = (wanted.to_vec(), &Value::Bool(more));
        assert_eq!(
            (ids(&page), &page["has_more"]),
            wanted_page,
            "{parameters}\n{selection:?}\n{:#?}",
            items(&page)
        );
    };

    for start in (0..expected.len().max(1)).step_by(limit) {
        let cursor =
            start.checked_sub(1).map_or(String::new(), |n| format!("&starting_after={}", expected[n]));
        let end = expected.len().min(start + limit);
        assert_page(&cursor, &expected[start..end], end < expected.len());
    }
    for end in (0..expected.len()).rev().step_by(limit) {
        let start = end.saturating_sub(limit);
        assert_page(&format!("&ending_before={}", expected[end]), &expected[start..end], start > 0);
    }

    let unordered = parameters.split_once('&').map_or("", |(_order, rest)| rest);
    let histogram = reader.get(&format!("/v1/events/histogram?{unordered}")).ok();
    assert_eq!(histogram["total"], expected.len(), "histogram of {parameters}");
    let export = reader.get(&format!("/v1/events/export?{parameters}"));
    let exported = export.expect(200).text().lines().map(|line| line.parse::<Value>().unwrap()["id"].clone());
    assert_eq!(exported.collect::<Vec<_>>(), expected, "export of {parameters}");
}
