//! Parses times as databases, consoles and people write them, and keeps any ambiguity for the caller to resolve.
//!
//! [`crate::time::reader`] settles the order of a date's numbers and the name of a zone.

use jiff::civil::{Date, DateTime, Time};
use jiff::fmt::temporal::Pieces;

use crate::time::Timestamp;

const MONTHS: &str = "january february march april may june july august september october november december";
const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday";
/// JavaScript's form, with a weekday and a zone's full name, is the longest at about 75.
const MAX_BYTES: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DateOrder {
    Dmy,
    Mdy,
    Ymd,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum WrittenZone {
    Unstated,
    /// Seconds ahead of UTC.
    Offset(i32),
    /// An abbreviation or a place, in lower case.
    Named(String),
}

/// ```
/// use edge_audit_core::time::written::WrittenTime;
///
/// let written = WrittenTime::parse("March 14, 2024, 09:05:00 (UTC-07:00)").unwrap();
/// assert_eq!(written.certain_instant().unwrap().to_string(), "2024-03-14T16:05:00Z");
/// ```
#[derive(Debug)]
pub struct WrittenTime {
    /// The year, the month and the day, in the order written.
    date: [String; 3],
    clock: Option<Time>,
    pub zone: WrittenZone,
}

impl WrittenTime {
    pub fn parse(text: &str) -> Option<Self> {
        let text = Some(text.trim()).filter(|text| text.len() <= MAX_BYTES)?;
        Self::parse_iso(text).or_else(|| Self::parse_words(&text.to_ascii_lowercase().replace('−', "-")))
    }

    /// The instant, if the date starts with its year or names its month, and the zone needs no look-up.
    /// A time without a zone is UTC.
    pub fn certain_instant(&self) -> Option<Timestamp> {
        let is_year = |word: &String| word.len() == 4 && word.bytes().all(|byte| byte.is_ascii_digit());
        let names_month = self.date.iter().any(|word| place_in(MONTHS, word).is_some());
        if !(is_year(&self.date[0]) || (names_month && is_year(&self.date[2]))) {
            return None;
        }
        match (&self.readings(None)[..], &self.zone) {
            ([civil], WrittenZone::Unstated) => Timestamp::from_civil(*civil, 0),
            ([civil], WrittenZone::Offset(seconds)) => Timestamp::from_civil(*civil, *seconds),
            _ => None,
        }
    }

    /// The distinct dates and times that it can mean: in the order given, or else in any.
    pub fn readings(&self, order: Option<DateOrder>) -> Vec<DateTime> {
        let [first, second, third] = &self.date;
        // A date that starts with a four-digit year or a month's name shows its own order, which overrides the one
        // given.
        let order = order.filter(|_| first.len() <= 2);
        let orders = [
            (DateOrder::Dmy, [third, second, first]),
            (DateOrder::Mdy, [third, first, second]),
            (DateOrder::Ymd, [first, second, third]),
        ];
        let allowed = orders.into_iter().filter(|(this, _)| order.is_none_or(|order| order == *this));
        let dates = allowed.filter_map(|(_, [year, month, day])| date_of(year, month, day));
        let mut readings: Vec<_> =
            dates.map(|date| date.to_datetime(self.clock.unwrap_or(Time::MIN))).collect();
        readings.dedup();
        readings
    }

    pub fn has_clock(&self) -> bool {
        self.clock.is_some()
    }

    fn parse_iso(text: &str) -> Option<Self> {
        let pieces = Pieces::parse(text).ok()?;
        let zone = match (pieces.to_numeric_offset(), pieces.time_zone_annotation()) {
            (Some(offset), _) => WrittenZone::Offset(offset.seconds()),
            (None, None) => WrittenZone::Unstated,
            (None, Some(_)) => return None,
        };
        let day = pieces.date();
        let date = [format!("{:04}", day.year()), day.month().to_string(), day.day().to_string()];
        Some(Self { date, clock: pieces.time(), zone })
    }

    fn parse_words(text: &str) -> Option<Self> {
        let (date, mut rest) = split_at_clock(text);
        let words = date.split(|c: char| c.is_whitespace() || "/-.,@".contains(c));
        let is_filler = |word: &&str| matches!(*word, "" | "at") || place_in(WEEKDAYS, word).is_some();
        let mut words: Vec<_> = words.filter(|word| !is_filler(word)).map(without_suffix).collect();
        // Unix's `date` puts the year last: Thu Mar 14 09:05:00 UTC 2024.
        if let ([_, _], Some((before, year))) = (&words[..], rest.rsplit_once(' ')) {
            words.push(year);
            rest = before;
        }
        let date = <[&str; 3]>::try_from(words).ok()?.map(str::to_owned);
        if rest.is_empty() {
            return Some(Self { date, clock: None, zone: WrittenZone::Unstated });
        }
        let (clock, zone) = parse_clock(rest)?;
        Some(Self { date, clock: Some(clock), zone: WrittenZone::parse(zone)? })
    }
}

impl WrittenZone {
    /// Reads lower-case text such as `utc`, `+0100`, `(utc-07:00)`, `+0000 utc`, `pdt` or `europe/paris`.
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.trim_matches(|c: char| c.is_whitespace() || "()[],".contains(c));
        let offset = text.trim_start_matches("utc").trim_start_matches("gmt").trim_start();
        let is_name = |text: &str| text.chars().all(|c| c.is_ascii_alphabetic() || " /_-(".contains(c));
        let sign = match offset.bytes().next() {
            None if text.is_empty() => return Some(Self::Unstated),
            None => return Some(Self::Offset(0)),
            Some(b'+') => 1,
            Some(b'-') => -1,
            _ if text == "z" => return Some(Self::Offset(0)),
            _ => return is_name(text).then(|| Self::Named(text.into())),
        };
        let (digits, name) = offset[1..].split_once(' ').unwrap_or((&offset[1..], ""));
        let (hours, minutes) = match digits.split_once(':') {
            Some(parts) => parts,
            None if digits.len() > 2 => digits.split_at_checked(digits.len() - 2)?,
            None => (digits, "0"),
        };
        let (hours, minutes) = (small_number(hours)?, small_number(minutes)?);
        let seconds = sign * (i32::from(hours) * 3600 + i32::from(minutes) * 60);
        (hours < 24 && minutes < 60 && is_name(name)).then_some(Self::Offset(seconds))
    }
}

/// The text before the time of day, and the text from it on.
fn split_at_clock(text: &str) -> (&str, &str) {
    let Some(colon) = text.find(':') else { return (text, "") };
    let date = text[..colon].trim_end_matches(|c: char| c.is_ascii_digit());
    // In a web server's log a colon follows the year: 14/Mar/2024:09:05:00.
    if colon - date.len() == 4 { (&text[..colon], &text[colon + 1..]) } else { text.split_at(date.len()) }
}

/// The time of day at the start of lower-case text such as `9:05 pm +0100`, and what follows it.
pub fn parse_clock(text: &str) -> Option<(Time, &str)> {
    let end = text.find(|c: char| !c.is_ascii_digit() && !":.,".contains(c)).unwrap_or(text.len());
    let (hour, minutes) = text[..end].trim_end_matches(',').split_once(':')?;
    let mut hour = small_number(hour)?;
    let mut rest = text[end..].trim_start();
    for (half, hours) in [("am", 0), ("a.m.", 0), ("pm", 12), ("p.m.", 12)] {
        // A zone's name may start in the same way: America/Lima.
        if let Some(after) = rest.strip_prefix(half).filter(|after| !after.starts_with(char::is_alphabetic)) {
            if !(1..=12).contains(&hour) {
                return None;
            }
            hour = hour % 12 + hours;
            rest = after;
        }
    }
    // Digits past the ninth are finer than we keep.
    let minutes = &minutes[..minutes.len().min("00:00.000000000".len())];
    Some((format!("{hour:02}:{minutes}").parse().ok()?, rest))
}

/// A day without its `th`, or the `t` that joins it to a time.
fn without_suffix(word: &str) -> &str {
    let digits = word.trim_end_matches(|c: char| c.is_ascii_alphabetic());
    if !digits.is_empty() && ["st", "nd", "rd", "th", "t"].contains(&&word[digits.len()..]) {
        digits
    } else {
        word
    }
}

fn date_of(year: &str, month: &str, day: &str) -> Option<Date> {
    let year = match (year.len(), year.parse::<i16>().ok()?) {
        (4, year) => year,
        // As POSIX reads them.
        (2, year) => year + if year < 69 { 2000 } else { 1900 },
        _ => return None,
    };
    Date::new(year, place_in(MONTHS, month).or_else(|| small_number(month))?, small_number(day)?).ok()
}

fn small_number(word: &str) -> Option<i8> {
    word.parse().ok().filter(|_| word.len() <= 2 && word.bytes().all(|byte| byte.is_ascii_digit()))
}

/// The place, from 1, of the name that starts with a word of three letters or more.
fn place_in(names: &str, word: &str) -> Option<i8> {
    names
        .split(' ')
        .zip(1..)
        .find(|(name, _)| word.len() >= 3 && name.starts_with(word))
        .map(|(_, place)| place)
}
