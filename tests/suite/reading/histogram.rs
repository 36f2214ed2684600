//! Counts by time.

use edge_audit_tests::{Project, column, items, text};
use jiff::Timestamp;
use serde_json::{Value, json};

use super::{project_at, project_of};

fn histogram(project: &Project, parameters: &str) -> Value {
    project.get(&format!("/v1/events/histogram?{parameters}")).ok()
}

fn second(time: &Value) -> i64 {
    text(time).parse::<Timestamp>().unwrap().as_second()
}

#[test]
fn the_bars_cover_the_dates_given_and_include_the_empty_ones() {
    let project = project_at(&[
        "2019-12-24T23:59:59.9Z",
        "2019-12-25T00:00:00Z",
        "2019-12-25T05:59:59.999Z",
        "2019-12-25T18:00:00Z",
        "2019-12-26T00:00:00Z",
    ]);
    let day = histogram(&project, "start_date=2019-12-25&end_date=2019-12-25&buckets=24");
    assert_eq!(
        (&day["object"], &day["interval_seconds"], &day["total"]),
        (&json!("histogram"), &json!(3600), &json!(3))
    );
    assert_eq!(
        day["data"][0],
        json!({"start": "2019-12-25T00:00:00Z", "end": "2019-12-25T01:00:00Z", "count": 1})
    );
    assert_eq!(column(&items(&day), "/count").concat(), "100001000000000000100000");
}

#[test]
fn the_bars_are_aligned_touch_and_count_what_falls_in_them() {
    let mut random = fastrand::Rng::with_seed(11);
    // From one instant, through a span across 1970, to one of many centuries.
    for (from, span) in
        [(1_600_000_000, 1), (1_600_000_007, 100), (-40_000, 90_000), (-9_000_000_000, 20_000_000_000)]
    {
        let seconds: Vec<i64> = (0..60).map(|_| from + random.i64(0..span)).collect();
        let project = project_of(
            seconds
                .iter()
                .map(|s| json!({"timestamp": Timestamp::from_second(*s).unwrap().to_string(), "w": "w"})),
        );
        for (parameters, most) in [("", 60), ("buckets=2", 2), ("buckets=7&query=w", 7), ("buckets=500", 500)]
        {
            let answer = histogram(&project, parameters);
            let (bars, width) = (items(&answer), answer["interval_seconds"].as_i64().unwrap());
            assert!(bars.len() <= most && answer["total"] == 60, "{answer}");
            let first = second(&bars[0]["start"]);
            assert_eq!(first.rem_euclid(width), 0);
            for (bar, start) in bars.iter().zip((first..).step_by(width as usize)) {
                assert_eq!((second(&bar["start"]), second(&bar["end"])), (start, start + width));
                assert_eq!(
                    bar["count"],
                    seconds.iter().filter(|s| (start..start + width).contains(s)).count()
                );
            }
            assert_eq!(bars.iter().map(|bar| bar["count"].as_u64().unwrap()).sum::<u64>(), 60);
        }
    }
}

#[test]
fn only_the_selected_events_count() {
    let project = project_of((0..12).map(
        |n| json!({"tenant": n % 2, "third": n % 3, "timestamp": format!("2020-01-01T00:00:00.{n:02}Z")}),
    ));
    let total = |parameters| histogram(&project, parameters)["total"].clone();
    assert_eq!(total("tenant=0"), 6);
    assert_eq!(total("tenant=0&filter=third:0"), 2);
    assert_eq!(total("query=-third:0"), 8);
    assert_eq!(total("tenant=0&start_date=2020-01-01T00:00:00.03Z&end_date=2020-01-01T00:00:00.08Z"), 3);
    assert_eq!(total("tenant=nobody"), 0);
    project.erase(&project.found("tenant=0")[0]);
    assert_eq!((total(""), total("tenant=0")), (json!(11), json!(5)));
}

#[test]
fn the_widest_range_fits_in_one_bar_or_in_500() {
    let project = project_at(&["0000-01-01", "9999-12-31T23:59:59Z"]);
    for buckets in ["buckets=1", "buckets=500"] {
        assert_eq!(histogram(&project, buckets)["total"], 2);
    }
    for buckets in ["0", "501", "many"] {
        project.get(&format!("/v1/events/histogram?buckets={buckets}")).invalid("buckets");
    }
}

#[test]
fn a_limit_needs_by_unless_it_is_the_default_that_generated_clients_send() {
    let project = Project::fresh();
    project.send(json!({"action": "a"}));
    assert_eq!(project.get("/v1/events/histogram?limit=5").ok()["total"], 1);
    project.get("/v1/events/histogram?limit=4").invalid("limit");
}
