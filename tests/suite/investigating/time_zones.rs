//! `time_zone` on selections, histograms and exports.

use edge_audit_tests::{Project, column, items, text};
use serde_json::json;

/// An event at half past each hour, from 2026-03-06 to 2026-03-10 in UTC. New York's clocks go forward on the 8th.
fn hourly() -> Project {
    let project = Project::fresh();
    project.send_all((0..120).map(|hour| json!({"timestamp": super::time(1_772_757_000 + 3600 * hour)})));
    project
}

#[test]
fn a_whole_day_is_that_of_the_zone() {
    let project = hourly();
    let day = |selection: &str| {
        column(&project.events(&format!("{selection}&time_zone=America/New_York")), "/timestamp")
    };
    let times = day("where=timestamp:2026-03-08");
    assert_eq!((times.len(), &*times[22], &*times[0]), (23, "2026-03-08T05:30:00Z", "2026-03-09T03:30:00Z"));
    assert_eq!(day("start_date=2026-03-08&end_date=2026-03-08"), times);
    project.get("/v1/events?time_zone=Tokyo").invalid("time_zone").mentions("Asia/Tokyo");
}

#[test]
fn a_time_without_an_offset_keeps_its_fraction() {
    let project = Project::fresh();
    project.send_all(
        ["00.2", "00.5", "00.8"].map(|seconds| json!({"timestamp": format!("2026-12-21T09:00:{seconds}Z")})),
    );
    for selection in [
        "start_date=2026-12-21T09:00:00.3&end_date=2026-12-21T09:00:00.7",
        "start_date=2026-12-21T18:00:00.3&end_date=2026-12-21T18:00:00.7&time_zone=Asia/Tokyo",
        "where=timestamp:[2026-12-21T09:00:00.3 TO 2026-12-21T09:00:00.7]",
    ] {
        assert_eq!(
            column(&project.events(selection), "/timestamp"),
            ["2026-12-21T09:00:00.5Z"],
            "{selection}"
        );
    }
}

#[test]
fn daily_bars_start_at_midnight_across_daylight_saving() {
    let days = "start_date=2026-03-07&end_date=2026-03-09&buckets=3&time_zone=America/New_York";
    let bars = items(&hourly().get(&format!("/v1/events/histogram?{days}")).ok());
    assert_eq!(
        column(&bars, "/start"),
        ["2026-03-07T05:00:00Z", "2026-03-08T05:00:00Z", "2026-03-09T04:00:00Z"]
    );
    assert_eq!(column(&bars, "/count"), ["24", "23", "24"]);
}

#[test]
fn a_csv_export_gains_the_local_time_and_keeps_utc() {
    let project = Project::fresh();
    project.send(json!({"timestamp": "2026-12-21T20:00:00Z"}));
    let zoned = project.get("/v1/events/export?format=csv&time_zone=Asia/Tokyo");
    zoned
        .expect(200)
        .mentions("local_time")
        .mentions("2026-12-22T05:00:00+09:00")
        .mentions("2026-12-21T20:00:00Z");
    assert!(!project.get("/v1/events/export?format=csv").text().contains("local_time"));
}

#[test]
fn bars_follow_the_calendar_of_a_zone_or_an_offset() {
    let project = Project::fresh();
    let times =
        ["2026-01-31T19:00:00Z", "2026-02-01T20:00:00Z", "2026-03-08T12:00:00Z", "2026-03-31T23:00:00Z"];
    project.send_all(times.map(|time| json!({"timestamp": time, "action": "a"})));
    let bars = |parameters: &str| {
        let bars = items(&project.get(&format!("/v1/events/histogram?{parameters}")).ok());
        let filled = bars.iter().filter(|bar| bar["count"] != 0);
        (
            bars.len(),
            filled
                .map(|bar| format!("{} {}", text(&bar["start"]), bar["count"]))
                .collect::<Vec<_>>()
                .join(", "),
        )
    };
    assert_eq!(
        bars("interval=month"),
        (3, "2026-01-01T00:00:00Z 1, 2026-02-01T00:00:00Z 1, 2026-03-01T00:00:00Z 2".into())
    );
    for offset in ["%2B05:30", "+05:30", "%2B0530", "UTC%2B05:30", "Asia/Kolkata"] {
        let expected = "2026-01-31T18:30:00Z 2, 2026-02-28T18:30:00Z 1, 2026-03-31T18:30:00Z 1";
        assert_eq!(bars(&format!("interval=month&by=action&time_zone={offset}")), (3, expected.into()));
    }
    let weeks = "2026-01-26T05:00:00Z 2, 2026-03-02T05:00:00Z 1, 2026-03-30T04:00:00Z 1";
    assert_eq!(bars("interval=week&time_zone=America/New_York"), (10, weeks.into()));
    assert_eq!(
        bars("interval=day&time_zone=-08:00&where=timestamp:2026-03"),
        (31, "2026-03-08T08:00:00Z 1, 2026-03-31T08:00:00Z 1".into())
    );
    assert_eq!(bars("interval=week&start_date=9999-12-20&end_date=9999-12-31").0, 2);
    assert_eq!(bars("interval=week&start_date=0000-01-01&end_date=0000-01-04").0, 2);
    project
        .get("/v1/events/histogram?interval=day&start_date=2020-01-01")
        .invalid("interval")
        .mentions("500 bars");
    project.get("/v1/events/histogram?interval=year").invalid("interval");
    project.get("/v1/events/histogram?time_zone=%2B25:00").invalid("time_zone");
}
