//! The time and the time zone in which a request's dates are read.

use std::ops::RangeInclusive;

use jiff::civil::{Date, DateTime, Time};
use jiff::fmt::temporal::{DateTimeParser, Pieces};
use jiff::tz::TimeZone;
use jiff::{Span, ToSpan};
use serde::{Deserialize, Serialize};

use crate::error::excerpt;
use crate::protocols::params::Params;
use crate::time::Timestamp;
use crate::{Error, Result};

/// A zone of the IANA database, which is built in, or a fixed offset. It is sent and stored by its name.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Zone(TimeZone);

impl Zone {
    pub const UTC: Self = Self(TimeZone::UTC);

    pub fn named(name: &str) -> Result<Self> {
        let listed = TimeZone::get(name).ok().filter(|zone| !zone.is_unknown());
        listed.or_else(|| fixed_zone(name)).map(Self).ok_or_else(|| {
            let advice =
                "Give a name from the IANA database, such as Asia/Tokyo or UTC, or an offset such as +05:30.";
            Error::invalid("time_zone", format!("time_zone \"{}\" is not known. {advice}", excerpt(name)))
        })
    }

    /// How far its clocks are ahead of UTC at an instant.
    pub fn offset_seconds(&self, time: Timestamp) -> i64 {
        // jiff's range ends a day before ours.
        let instant = jiff::Timestamp::from_second(time.seconds()).unwrap_or(jiff::Timestamp::MAX);
        self.0.to_offset(instant).seconds().into()
    }

    /// What its clocks show at an instant.
    pub fn local(&self, time: Timestamp) -> DateTime {
        time.plus_seconds(self.offset_seconds(time)).civil()
    }

    /// The instant at which its clocks show `local`. Of a time that occurs twice, when the clocks go back, it is
    /// the first. A time that is skipped, when they go forward, is moved on by the length of the gap.
    pub fn instant(&self, local: DateTime) -> Timestamp {
        use jiff::tz::AmbiguousOffset::{Fold, Gap, Unambiguous};
        let (Unambiguous { offset } | Gap { before: offset, .. } | Fold { before: offset, .. }) =
            self.0.to_ambiguous_timestamp(local).offset();
        let as_utc = Timestamp::from_civil(local, 0).unwrap_or(Timestamp::MIN);
        as_utc.plus_seconds(-i64::from(offset.seconds()))
    }

    /// An instant as in `2026-12-21T18:00:00+09:00`.
    pub fn format(&self, time: Timestamp) -> String {
        // RFC 3339 has no place for the odd seconds of the offsets before standard time.
        let minutes = self.offset_seconds(time) / 60;
        let local = time.plus_seconds(minutes * 60).to_string();
        format!("{}{}", local.trim_end_matches('Z'), format_offset(minutes))
    }

    /// The instants that ISO 8601 text stands for: one for a time, and a whole day for a date. Text without an
    /// offset is in this zone.
    pub fn read(&self, text: &str) -> Option<RangeInclusive<Timestamp>> {
        let (first, last) = (Timestamp::parse(text)?, Timestamp::parse_end(text)?);
        if first != last {
            return Some(self.period(first.civil(), 1.day()));
        }
        // The fraction may have more digits than the library takes.
        let whole = text
            .split_once(['.', ','])
            .map(|(before, after)| [before, after.trim_start_matches(|c: char| c.is_ascii_digit())].concat());
        let has_offset = Pieces::parse(whole.as_deref().unwrap_or(text)).ok()?.offset().is_some();
        let instant = if has_offset { first } else { self.instant(first.civil()) };
        Some(instant..=instant)
    }

    /// The day, week, month or year that holds an instant. `unit` is `d`, `w`, `M` or `y`. A week starts on Monday.
    pub fn calendar_period(&self, time: Timestamp, unit: &str) -> Option<RangeInclusive<Timestamp>> {
        let day = self.local(time).date();
        let first_day = match unit {
            "w" => day.checked_sub(day.weekday().to_monday_zero_offset().days()).ok()?,
            "M" => day.first_of_month(),
            "y" => day.first_of_year(),
            _ => day,
        };
        Some(self.period(first_day.to_datetime(Time::MIN), calendar_unit(unit)?))
    }

    fn period(&self, start: DateTime, length: Span) -> RangeInclusive<Timestamp> {
        let end = start.checked_add(length).map_or(Timestamp::MAX, |end| self.instant(end).previous());
        self.instant(start)..=end
    }
}

/// `+05:30`, also after `UTC` or `GMT`. A `+` that was not escaped in a URL arrives as a space.
fn fixed_zone(name: &str) -> Option<TimeZone> {
    let offset = name.strip_prefix("UTC").or(name.strip_prefix("GMT")).unwrap_or(name).replacen(' ', "+", 1);
    let zone =
        DateTimeParser::new().parse_time_zone(Some(&offset).filter(|it| it.starts_with(['+', '-']))?).ok()?;
    let seconds = zone.to_fixed_offset().ok()?.seconds();
    (seconds % 60 == 0 && seconds.abs() <= 18 * 3600).then_some(zone)
}

fn format_offset(minutes: i64) -> String {
    let sign = if minutes < 0 { '-' } else { '+' };
    format!("{sign}{:02}:{:02}", minutes.abs() / 60, minutes.abs() % 60)
}

impl TryFrom<String> for Zone {
    type Error = Error;

    fn try_from(name: String) -> Result<Self> {
        Self::named(&name)
    }
}

impl From<Zone> for String {
    fn from(zone: Zone) -> Self {
        zone.0
            .iana_name()
            .map_or_else(|| format_offset(zone.offset_seconds(Timestamp::default()) / 60), str::to_owned)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Clock {
    pub now: Timestamp,
    /// UTC, unless one was named.
    pub time_zone: Option<Zone>,
}

impl Clock {
    pub fn utc(now: Timestamp) -> Self {
        Self { now, time_zone: None }
    }

    /// Takes `time_zone` out of a query string.
    pub fn take(params: &mut Params, now: Timestamp) -> Result<Self> {
        Ok(Self { now, time_zone: params.take("time_zone")?.map(Zone::try_from).transpose()? })
    }

    pub fn zone(&self) -> &Zone {
        static UTC: Zone = Zone::UTC;
        self.time_zone.as_ref().unwrap_or(&UTC)
    }

    /// As [`Zone::read`], but also a month (`2026-12`), a year, and `now` with Elasticsearch's date math:
    /// `now-24h` is an instant, and `now-1d/d` is all of yesterday.
    pub fn read(&self, text: &str) -> Option<RangeInclusive<Timestamp>> {
        if text.get(..3).is_some_and(|start| start.eq_ignore_ascii_case("now")) {
            return self.calculate(&text[3..]);
        }
        let first_day =
            |rest: &str| Some(format!("{text}{rest}").parse::<Date>().ok()?.to_datetime(Time::MIN));
        match text.len() {
            4 => Some(self.zone().period(first_day("-01-01")?, 1.year())),
            7 => Some(self.zone().period(first_day("-01")?, 1.month())),
            _ => self.zone().read(text),
        }
    }

    /// `steps` is what follows `now`, such as `-1d+2h/h`.
    fn calculate(&self, steps: &str) -> Option<RangeInclusive<Timestamp>> {
        let (mut steps, rounding) = match steps.split_once('/') {
            Some((steps, unit)) => (steps, Some(unit)),
            None => (steps, None),
        };
        let mut time = self.now;
        while !steps.is_empty() {
            let digits = steps.strip_prefix(['+', '-'])?.bytes().take_while(u8::is_ascii_digit).count();
            let count = steps[..=digits].parse().ok()?;
            let unit = steps.get(digits + 1..digits + 2)?;
            time = self.add(time, count, unit)?;
            steps = &steps[digits + 2..];
        }
        rounding.map_or(Some(time..=time), |unit| self.round(time, unit))
    }

    /// Days and longer units follow the calendar, so a day may have 23 hours.
    fn add(&self, time: Timestamp, count: i64, unit: &str) -> Option<Timestamp> {
        if let Some(seconds) = seconds_in(unit) {
            return Some(time.plus_seconds(count.checked_mul(seconds)?));
        }
        let length = calendar_unit(unit)?.checked_mul(count).ok()?;
        Some(self.zone().instant(self.zone().local(time).checked_add(length).ok()?))
    }

    fn round(&self, time: Timestamp, unit: &str) -> Option<RangeInclusive<Timestamp>> {
        if let Some(seconds) = seconds_in(unit) {
            let past = (time.seconds() + self.zone().offset_seconds(time)).rem_euclid(seconds);
            let start = Timestamp::new(time.seconds() - past, 0);
            return Some(start..=start.plus_seconds(seconds).previous());
        }
        self.zone().calendar_period(time, unit)
    }
}

fn seconds_in(unit: &str) -> Option<i64> {
    match unit {
        "s" => Some(1),
        "m" => Some(60),
        "h" | "H" => Some(3600),
        _ => None,
    }
}

fn calendar_unit(unit: &str) -> Option<Span> {
    match unit {
        "d" => Some(1.day()),
        "w" => Some(1.week()),
        "M" => Some(1.month()),
        "y" => Some(1.year()),
        _ => None,
    }
}
