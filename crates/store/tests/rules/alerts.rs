//! When an alert fires.

use edge_audit_store::head::follower::alerts::spec::AlertSpec;
use edge_audit_store::head::follower::alerts::watch::{Arrival, Watch};
use serde_json::{Value, json};

/// With a window of ten seconds.
fn spec(mut fields: Value) -> AlertSpec {
    let rest = json!({"name": "a", "where": "", "window_seconds": 10, "url": "https://example.com"});
    fields.as_object_mut().unwrap().extend(rest.as_object().unwrap().clone());
    serde_json::from_value(fields).unwrap()
}

/// The seconds at which it fires within 100, with the value. An arrival is a second and a value.
fn firings(spec: &AlertSpec, arrivals: &[(i64, u64)]) -> Vec<(i64, Option<u64>)> {
    let (mut watch, mut firings) = (Watch::new(spec, 0), Vec::new());
    for (sequence, &(second, value)) in (0..).zip(arrivals) {
        firings.extend(watch.advance(spec, second * 1000, 100));
        firings.extend(watch.add(spec, Some(value), Arrival { sequence, millis: second * 1000 }));
    }
    firings.extend(watch.advance(spec, 100_000, 100));
    firings.iter().map(|firing| (firing.at_millis / 1000, firing.value)).collect()
}

#[test]
fn the_window_slides_and_each_value_counts_by_itself() {
    let spec = spec(json!({"threshold": 3}));
    assert_eq!(firings(&spec, &[(0, 1), (5, 1), (10, 1)]), []);
    assert_eq!(firings(&spec, &[(0, 1), (8, 1), (12, 1), (13, 2), (13, 2), (14, 1)]), [(14, Some(1))]);
}

#[test]
fn it_rests_for_one_window_after_a_firing() {
    let every_second: Vec<_> = (0..25).map(|second| (second, 1)).collect();
    assert_eq!(firings(&spec(json!({"threshold": 2})), &every_second), [1, 11, 21].map(|at| (at, Some(1))));
}

#[test]
fn each_silence_fires_once() {
    let spec = spec(json!({"absent": true}));
    assert_eq!(firings(&spec, &[]), [(10, None)]);
    assert_eq!(firings(&spec, &[(5, 1), (14, 1), (50, 1)]), [(24, Some(1)), (60, Some(1))]);
}

#[test]
fn a_flood_of_values_is_bounded_and_spares_the_one_that_is_about_to_fire() {
    let spec = spec(json!({"threshold": 3}));
    let mut watch = Watch::new(&spec, 0);
    for (sequence, value) in (0..).zip([0].into_iter().chain(0..30_000)) {
        assert_eq!(watch.add(&spec, Some(value), Arrival { sequence, millis: 0 }), None);
    }
    watch.shrink();
    assert_eq!(watch.forgotten, 5001);
    assert!(watch.add(&spec, Some(0), Arrival { sequence: 40_000, millis: 1 }).is_some());
}
