//! Dates in a time zone, and times relative to now.

use edge_audit_core::ErrorType::ValidationError;
use edge_audit_core::time::Timestamp;
use edge_audit_core::time::clock::{Clock, Zone};

use crate::assert_refused;

/// The first instant that `text` stands for, and the first after it, at noon on the day that New York's clocks
/// go forward.
fn period(zone: &str, text: &str) -> Option<String> {
    let now = Timestamp::parse("2026-03-08T16:00:00Z").unwrap();
    let period = Clock { now, time_zone: Some(Zone::named(zone).unwrap()) }.read(text)?;
    let is_instant = period.start() == period.end();
    Some(if is_instant {
        period.start().to_string()
    } else {
        format!("{} {}", period.start(), period.end().next())
    })
}

#[test]
fn a_date_is_the_whole_day_of_its_zone() {
    let days = [
        ("Asia/Tokyo", "2026-12-21", "2026-12-20T15:00:00Z 2026-12-21T15:00:00Z"),
        ("America/New_York", "2026-03-08", "2026-03-08T05:00:00Z 2026-03-09T04:00:00Z"),
        ("America/New_York", "2026-11-01", "2026-11-01T04:00:00Z 2026-11-02T05:00:00Z"),
        // This day had no midnight.
        ("America/Sao_Paulo", "2018-11-04", "2018-11-04T03:00:00Z 2018-11-05T02:00:00Z"),
        ("Asia/Kathmandu", "2026-02", "2026-01-31T18:15:00Z 2026-02-28T18:15:00Z"),
    ];
    for (zone, text, expected) in days {
        assert_eq!(period(zone, text).unwrap(), expected, "{zone} {text}");
    }
}

#[test]
fn a_time_is_in_the_zone_only_if_it_has_no_offset() {
    assert_eq!(period("Asia/Tokyo", "2026-12-21T09:00:00").unwrap(), "2026-12-21T00:00:00Z");
    assert_eq!(period("Asia/Tokyo", "2026-12-21T09:00:00Z").unwrap(), "2026-12-21T09:00:00Z");
}

#[test]
fn a_day_ago_follows_the_calendar_and_24_hours_ago_does_not() {
    let read = |text| period("America/New_York", text);
    assert_eq!(read("now-24h").unwrap(), "2026-03-07T16:00:00Z");
    assert_eq!(read("now-1d").unwrap(), "2026-03-07T17:00:00Z");
    assert_eq!(read("now-1d/d").unwrap(), "2026-03-07T05:00:00Z 2026-03-08T05:00:00Z");
    for text in ["now-", "now-1", "now-1x", "now1h", "now/", "now-1é", "now-99999999999999999999s"] {
        assert_eq!(read(text), None, "{text}");
    }
}

#[test]
fn an_unknown_zone_is_refused() {
    for name in ["Tokyo", "", "+25:00", "Etc/Unknown"] {
        assert_refused(Zone::named(name), ValidationError, "Asia/Tokyo");
    }
}
