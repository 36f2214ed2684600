//! Instants in UTC, to the nanosecond, from the year 0000 to 9999.

pub mod clock;
pub mod names;
pub mod reader;
pub mod written;

use std::fmt;

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime, Time, date};
use jiff::fmt::temporal::Pieces;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

pub const DAY_SECONDS: i64 = 86_400;
const NANOS: u32 = 1_000_000_000;
const EPOCH: DateTime = date(1970, 1, 1).at(0, 0, 0, 0);

/// Prints as the API does: a fraction only where there is one, and no trailing zeros.
///
/// ```
/// use edge_audit_core::time::Timestamp;
///
/// let time = Timestamp::parse("2019-12-25 23:57:24,50+01").unwrap();
/// assert_eq!(time.to_string(), "2019-12-25T22:57:24.5Z");
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Timestamp {
    seconds: i64,
    nanos: u32,
}

impl Timestamp {
    pub const MIN: Self = Self { seconds: -62_167_219_200, nanos: 0 };
    pub const MAX: Self = Self { seconds: 253_402_300_799, nanos: NANOS - 1 };

    /// From seconds since 1970, held within the years that can be printed.
    pub fn new(seconds: i64, nanos: u32) -> Self {
        Self { seconds, nanos: nanos.min(NANOS - 1) }.clamp(Self::MIN, Self::MAX)
    }

    pub fn from_millis(millis: i64) -> Self {
        Self::new(millis.div_euclid(1000), millis.rem_euclid(1000) as u32 * 1_000_000)
    }

    pub fn seconds(self) -> i64 {
        self.seconds
    }

    pub fn nanos(self) -> u32 {
        self.nanos
    }

    pub fn millis(self) -> i64 {
        self.seconds * 1000 + i64::from(self.nanos / 1_000_000)
    }

    /// Reads ISO 8601. A time without an offset is UTC, and a bare date is its first instant.
    pub fn parse(text: &str) -> Option<Self> {
        Self::read(text, Time::MIN)
    }

    /// As [`Self::parse`], but a bare date is its last instant: for the end of a range.
    pub fn parse_end(text: &str) -> Option<Self> {
        Self::read(text, Time::MAX)
    }

    /// Reads only RFC 3339: a date, `T`, a time with its seconds, and `Z` or an offset.
    pub fn parse_rfc3339(text: &str) -> Option<Self> {
        let shape = text.to_ascii_uppercase().replace(|c: char| c.is_ascii_digit(), "0");
        let rest = shape.strip_prefix("0000-00-00T00:00:00")?;
        let zone = rest.strip_prefix(".0").map_or(rest, |fraction| fraction.trim_start_matches('0'));
        Self::parse(text).filter(|_| ["Z", "+00:00", "-00:00"].contains(&zone))
    }

    /// Reads a time that is all digits, with or without a fraction.
    ///
    /// Digits that spell a date of the years 1970 to 2099, as `20240314090500` does, are that date in UTC. Any
    /// others count from 1970, in the unit that their size shows: seconds below 10^11, which as seconds is the
    /// year 5138 and as milliseconds is 1973; then milliseconds, microseconds and nanoseconds.
    pub fn parse_epoch(text: &str) -> Option<Self> {
        let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
        if !whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        if let Some(time) = Self::parse_compact(whole, fraction) {
            return Some(time);
        }
        let count: i64 = whole.parse().ok()?;
        let billionths: i64 = format!("{fraction:0<9.9}").parse().ok()?;
        let per_second = match count.checked_ilog10().unwrap_or(0) {
            ..11 => 1,
            11..14 => 1_000,
            14..17 => 1_000_000,
            // Read as nanoseconds, 18 digits give a time no later than 2001. They are more likely the ticks of
            // Windows or .NET.
            17 => return None,
            _ => 1_000_000_000,
        };
        let nanos = (count % per_second * i64::from(NANOS) + billionths) / per_second;
        Self::exact(count / per_second, nanos as u32)
    }

    /// A date and a time on the clocks of a place that is `offset_seconds` ahead of UTC.
    pub fn from_civil(civil: DateTime, offset_seconds: i32) -> Option<Self> {
        let midnight = civil.date().duration_since(EPOCH.date()).as_secs();
        let seconds = midnight + civil.time().duration_since(Time::MIN).as_secs() - i64::from(offset_seconds);
        Self::exact(seconds, civil.subsec_nanosecond() as u32)
    }

    #[must_use]
    pub fn plus_seconds(self, seconds: i64) -> Self {
        Self::new(self.seconds.saturating_add(seconds), self.nanos)
    }

    /// One nanosecond later, to make an exclusive start inclusive.
    #[must_use]
    pub fn next(self) -> Self {
        Self::new(self.seconds + i64::from(self.nanos == NANOS - 1), (self.nanos + 1) % NANOS)
    }

    /// One nanosecond earlier, to make an exclusive end inclusive.
    #[must_use]
    pub fn previous(self) -> Self {
        Self::new(self.seconds - i64::from(self.nanos == 0), self.nanos.checked_sub(1).unwrap_or(NANOS - 1))
    }

    /// The first instant of this UTC month, and that of the next.
    pub fn month(self) -> std::ops::Range<Self> {
        let day = self.civil().date();
        let start = |day: Date| Self::new(day.to_datetime(Time::MIN).duration_since(EPOCH).as_secs(), 0);
        start(day.first_of_month())..start(day.last_of_month()).plus_seconds(DAY_SECONDS)
    }

    /// `YYYY-MM-DDTHH:MM:SS`, with no fraction and no zone.
    pub fn to_the_second(self) -> String {
        format!("{:.0}", self.civil())
    }

    fn exact(seconds: i64, nanos: u32) -> Option<Self> {
        Some(Self { seconds, nanos }).filter(|time| (Self::MIN..=Self::MAX).contains(time))
    }

    fn read(text: &str, time_of_bare_date: Time) -> Option<Self> {
        // Digits past the ninth are valid ISO 8601, but finer than we keep.
        if let Some(point) = text.find(['.', ',']) {
            let digits = text[point + 1..].bytes().take_while(u8::is_ascii_digit).count();
            if digits > 9 {
                return Self::read(
                    &[&text[..point + 10], &text[point + 1 + digits..]].concat(),
                    time_of_bare_date,
                );
            }
        }
        let pieces = Pieces::parse(text).ok()?;
        let offset = match pieces.to_numeric_offset() {
            Some(offset) => offset.seconds(),
            // A zone's name alone would need the time zone database.
            None if pieces.time_zone_annotation().is_some() => return None,
            None => 0,
        };
        Self::from_civil(pieces.date().to_datetime(pieces.time().unwrap_or(time_of_bare_date)), offset)
    }

    /// `YYYYMMDD`, alone or followed by `hhmm`, `hhmmss` or `hhmmss` and milliseconds.
    fn parse_compact(digits: &str, fraction: &str) -> Option<Self> {
        let (day, clock) = digits.split_at_checked(8).filter(|(day, _)| ("1970".."2100").contains(day))?;
        match (clock.len(), fraction) {
            (0, "") => Self::parse(day),
            (4 | 6, "") => Self::parse(&format!("{day}T{clock}")),
            (6, _) => Self::parse(&format!("{day}T{clock}.{fraction}")),
            (9, "") => Self::parse(&format!("{day}T{}.{}", &clock[..6], &clock[6..])),
            _ => None,
        }
    }

    /// What a clock in UTC shows.
    pub fn civil(self) -> DateTime {
        EPOCH.checked_add(SignedDuration::new(self.seconds, self.nanos as i32)).unwrap_or(EPOCH)
    }
}

impl fmt::Display for Timestamp {
    /// RFC 3339 in UTC, with no zeros at the end of the fraction. Leaves are hashed with it, so it never changes.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}Z", self.civil())
    }
}

impl Serialize for Timestamp {
    fn serialize<S: Serializer>(&self, writer: S) -> Result<S::Ok, S::Error> {
        writer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Timestamp {
    fn deserialize<D: Deserializer<'de>>(reader: D) -> Result<Self, D::Error> {
        Self::parse(&String::deserialize(reader)?).ok_or_else(|| {
            serde::de::Error::custom("expected an ISO 8601 time, such as 2026-12-21T09:00:00Z")
        })
    }
}

impl schemars::JsonSchema for Timestamp {
    fn schema_name() -> std::borrow::Cow<'static, str> {
        "Timestamp".into()
    }

    fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
        schemars::json_schema!({"type": "string", "format": "date-time"})
    }
}
