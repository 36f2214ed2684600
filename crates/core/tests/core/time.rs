//! Reading, printing and ordering times.

use edge_audit_core::time::Timestamp;
use edge_audit_core::time::written::WrittenTime;
use proptest::prelude::*;

use crate::seeded;

fn at(text: &str) -> Timestamp {
    Timestamp::parse(text).unwrap_or_else(|| panic!("{text} is refused"))
}

#[test]
fn every_documented_form_is_read() {
    for (text, printed) in [
        ("2019-12-26T00:57:24+02:00", "2019-12-25T22:57:24Z"),
        ("2019-12-25T17:27:24-0530", "2019-12-25T22:57:24Z"),
        ("2019-12-25 22:57:24", "2019-12-25T22:57:24Z"),
        ("20191225t225724,120z", "2019-12-25T22:57:24.12Z"),
        ("2019-12-25T22:57Z", "2019-12-25T22:57:00Z"),
        ("2019-12-25T23:57:24+01:00[Europe/Paris]", "2019-12-25T22:57:24Z"),
        ("2019-12-25T22:57:24.0000000019999Z", "2019-12-25T22:57:24.000000001Z"),
        ("2016-12-31T23:59:60Z", "2016-12-31T23:59:59Z"),
        ("1969-12-31T23:59:59.5Z", "1969-12-31T23:59:59.5Z"),
        ("0000-01-01", "0000-01-01T00:00:00Z"),
        ("9999-12-31T23:59:59.999999999Z", "9999-12-31T23:59:59.999999999Z"),
    ] {
        assert_eq!(at(text).to_string(), printed);
    }
}

#[test]
fn nothing_is_guessed() {
    let malformed = ["", "today", "01/02/2019", "2019-02-29", "2019-12-25T25:00Z", "1577314644", "2019-12"];
    let unplaced = ["2019-12-25T22:57[Europe/Paris]", "0000-01-01T00:00+00:01", "9999-12-31T23:59-00:01"];
    for text in malformed.into_iter().chain(unplaced) {
        assert_eq!(Timestamp::parse(text), None, "{text}");
    }
}

#[test]
fn a_bare_date_ends_a_range_at_its_last_instant() {
    assert_eq!(Timestamp::parse_end("2019-12-25"), Some(at("2019-12-26").previous()));
    assert_eq!(Timestamp::parse_end("2019-12-25T00:00:00Z"), Some(at("2019-12-25")));
}

#[test]
fn epoch_numbers_are_seconds_or_milliseconds() {
    assert_eq!(Timestamp::parse_epoch("1577314644.25"), Some(at("2019-12-25T22:57:24.25Z")));
    assert_eq!(Timestamp::parse_epoch("1577314644123.5"), Some(at("2019-12-25T22:57:24.1235Z")));
    for text in ["", "-1", "+1", "1e9", "1.2.3", "133548807000000000", "99999999999999999999"] {
        assert_eq!(Timestamp::parse_epoch(text), None, "{text}");
    }
}

#[test]
fn a_month_runs_to_the_first_instant_of_the_next() {
    assert_eq!(at("2024-02-29T23:59:59.9Z").month(), at("2024-02-01")..at("2024-03-01"));
    assert_eq!(at("2026-12-01").month(), at("2026-12-01")..at("2027-01-01"));
}

#[test]
fn arithmetic_stops_at_the_first_and_last_instants() {
    assert_eq!((Timestamp::MIN.previous(), Timestamp::MAX.next()), (Timestamp::MIN, Timestamp::MAX));
    assert_eq!(at("2019-12-25").plus_seconds(i64::MAX), Timestamp::MAX);
    assert_eq!(Timestamp::from_millis(i64::MIN), Timestamp::MIN);
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn any_written_time_that_is_read_prints_and_reads_back(
        text in "(2024|Mar|14|9|05|:|:05|[-/., T+(−é]|UTC|pm|00000){0,14}",
    ) {
        let times = [WrittenTime::parse(&text).and_then(|it| it.certain_instant()), Timestamp::parse_epoch(&text)];
        for time in times.into_iter().flatten() {
            prop_assert_eq!(at(&time.to_string()), time);
        }
    }

    #[test]
    fn times_print_as_jiff_prints_them_and_read_back(
        seconds in Timestamp::MIN.seconds()..253_402_000_000,
        digits in 0..1_000_000_000_u32,
        zeros in 0..10_u32,
    ) {
        let nanos = digits - digits % 10_u32.pow(zeros);
        let time = Timestamp::new(seconds, nanos);
        prop_assert_eq!(time.to_string(), jiff::Timestamp::new(seconds, nanos as i32).unwrap().to_string());
        prop_assert_eq!(at(&time.to_string()), time);
        prop_assert!(time.previous() < time && time.previous().next() == time);
        prop_assert_eq!(Timestamp::from_millis(time.millis()), Timestamp::new(seconds, nanos - nanos % 1_000_000));
    }
}
