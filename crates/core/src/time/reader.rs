//! Reads a time in any form that logs have, for the import and the collector alike. A time that could be read in
//! two ways is an error, and is never guessed.

use std::borrow::Cow;

use jiff::civil::DateTime;
use jiff::tz::{AmbiguousOffset, TimeZone};

use crate::json::{Kind, Value};
use crate::search::expression::Decimal;
use crate::time::Timestamp;
use crate::time::names::{is_likely_time, is_time_name};
use crate::time::written::{DateOrder, WrittenTime, WrittenZone};

/// The fewest digits of a Unix time. Nine digits of seconds start in 1973; a shorter number is more likely a
/// year, a count or a spreadsheet's serial day.
const EPOCH_DIGITS: usize = 9;

/// Zones' abbreviations that have only one meaning in logs, by their minutes ahead of UTC. Those with several are
/// left out: `CST` (Chicago, Shanghai), `IST` (Kolkata, Dublin, Jerusalem), `BST` (London, Dhaka) and `AST`
/// (Halifax, Riyadh).
const ABBREVIATIONS: [(i32, &str); 20] = [
    (-600, "hst"),
    (-540, "akst"),
    (-480, "pst akdt"),
    (-420, "pdt mst"),
    (-360, "mdt"),
    (-300, "est cdt"),
    (-240, "edt"),
    (-180, "brt"),
    (0, "wet ut"),
    (60, "cet mez west wat"),
    (120, "cest mesz eet sast"),
    (180, "eest msk eat"),
    (480, "awst hkt sgt"),
    (540, "jst kst"),
    (570, "acst"),
    (600, "aest"),
    (630, "acdt"),
    (660, "aedt"),
    (720, "nzst"),
    (780, "nzdt"),
];

/// What settles a time that does not say all by itself.
#[derive(Default)]
pub struct TimeReader {
    pub order: Option<DateOrder>,
    /// Without one, a time that states no zone is UTC.
    pub zone: Option<TimeZone>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ParsedTime {
    pub time: Timestamp,
    /// The zone's clocks showed this time twice, or skipped it. The offset before the change was taken.
    pub is_at_clock_change: bool,
}

/// What a time leaves open.
#[derive(Debug, PartialEq, Eq)]
pub enum Ambiguity {
    DateOrder,
    Zone,
}

/// The text of a value that may hold a time. MongoDB puts one inside `{"$date": …}`, and Java splits one into
/// `{"epochSecond": …, "nano": …}`.
pub fn time_text(value: Value<'_>) -> Option<Cow<'_, str>> {
    if let Some(seconds) = value.get("epochSecond") {
        let nanos: u32 = value.get("nano").map_or(Some(0), |nanos| nanos.scalar()?.parse().ok())?;
        let seconds = seconds.scalar()?;
        return (nanos < 1_000_000_000).then(|| format!("{seconds}.{nanos:09}").into());
    }
    let date = value.get("$date").unwrap_or(value);
    let date = date.get("$numberLong").unwrap_or(date);
    if date.kind() == Kind::Number && date.raw().contains(['e', 'E']) {
        return Decimal::parse(date.raw())?.to_plain().map(Cow::Owned);
    }
    date.scalar()
}

/// The time in a value, if it is in a form that needs no [`TimeReader`]: ISO 8601, a number, or a written time
/// that starts with its year or names its month.
pub fn time_in(value: Value<'_>) -> Option<Timestamp> {
    let text = time_text(value)?;
    (value.as_str().and_then(|text| Timestamp::parse(&text)))
        .or_else(|| Timestamp::parse_epoch(&text))
        .or_else(|| Timestamp::parse_epoch(&without_exponent(&text)?))
        .or_else(|| WrittenTime::parse(&text)?.certain_instant())
}

impl TimeReader {
    /// The time in a value, unless it is ambiguous.
    pub fn time_in(&self, value: Value<'_>) -> Option<Timestamp> {
        Some(self.read(&time_text(value)?, &WrittenZone::Unstated).ok()??.time)
    }

    /// The time in the members that are named like one, if they all agree.
    pub fn named_time(&self, object: Value<'_>) -> Option<Timestamp> {
        let likely = |value| {
            self.time_in(value).filter(|&time| is_likely_time(&time_text(value).unwrap_or_default(), time))
        };
        let mut times =
            object.members().filter(|(name, _)| is_time_name(name)).filter_map(|(_, value)| likely(value));
        times.next().filter(|&first| times.all(|time| time == first))
    }

    /// `None` if the text is no time. `column_zone` is what the column's heading states.
    pub fn read(&self, text: &str, column_zone: &WrittenZone) -> Result<Option<ParsedTime>, Ambiguity> {
        let text = text.trim();
        let exact = |time| ParsedTime { time, is_at_clock_change: false };
        let Some(written) = WrittenTime::parse(text).or_else(|| parse_compact(text)) else {
            return Ok(parse_unix_time(text).or_else(|| Timestamp::parse(text)).map(exact));
        };
        let civil = match written.readings(self.order)[..] {
            [] => return Ok(None),
            [only] => only,
            _ => return Err(Ambiguity::DateOrder),
        };
        let at_offset = |seconds| Timestamp::from_civil(civil, seconds).map(exact);
        let zone = match (&written.zone, column_zone) {
            // A heading that says PST also stands over the summer's rows, so a zone that was given knows better.
            (WrittenZone::Unstated, WrittenZone::Named(_)) if self.zone.is_some() => &written.zone,
            (WrittenZone::Unstated, _) => column_zone,
            (own, _) => own,
        };
        match (zone, &self.zone) {
            (WrittenZone::Offset(seconds), _) => Ok(at_offset(*seconds)),
            (WrittenZone::Unstated, Some(zone)) => Ok(in_zone(civil, zone)),
            (WrittenZone::Unstated, None) => Ok(at_offset(0)),
            (WrittenZone::Named(name), given) => {
                let of_given = given.as_ref().and_then(|zone| offset_named(name, zone, civil));
                if let Some(seconds) = of_given.or_else(|| usual_offset(name)) {
                    return Ok(at_offset(seconds));
                }
                let place =
                    Some(name).filter(|name| name.contains('/')).and_then(|name| TimeZone::get(name).ok());
                let zone = place.as_ref().or(given.as_ref()).ok_or(Ambiguity::Zone)?;
                Ok(in_zone(civil, zone))
            }
        }
    }
}

/// Parses digits such as `20240314090500`. Unlike a Unix time they are a local time, so a zone applies.
fn parse_compact(text: &str) -> Option<WrittenTime> {
    let digits = text.split('.').next()?;
    let iso = Timestamp::parse_epoch(text)?.to_string();
    let spells_its_time = digits.len() >= 12 && iso.replace(['-', 'T', ':'], "").starts_with(&digits[..12]);
    WrittenTime::parse(iso.trim_end_matches('Z')).filter(|_| spells_its_time)
}

/// Parses a Unix time: bare, with an exponent as Java prints it, or as PowerShell's `/Date(1710407100000)/`.
fn parse_unix_time(text: &str) -> Option<Timestamp> {
    let wrapped = text.strip_prefix("/Date(").and_then(|rest| rest.split(['+', '-', ')']).next());
    let number = wrapped.map(str::to_owned).or_else(|| without_exponent(text)).unwrap_or_else(|| text.into());
    let digits = number.bytes().take_while(u8::is_ascii_digit).count();
    Timestamp::parse_epoch(&number).filter(|_| digits >= EPOCH_DIGITS)
}

/// Writes out a text such as `1.7351607E9`. `None` if it has no exponent, or if a spreadsheet has rounded the
/// seconds away, as in `1.71041E+12`.
fn without_exponent(text: &str) -> Option<String> {
    let (mantissa, exponent) = text.split_once(['e', 'E'])?;
    let is_rounded = exponent.starts_with('+') && mantissa.len() < "1.7351607".len();
    Decimal::parse(text).filter(|_| !is_rounded)?.to_plain()
}

fn usual_offset(abbreviation: &str) -> Option<i32> {
    let row = ABBREVIATIONS.iter().find(|(_, names)| names.split(' ').any(|name| name == abbreviation));
    row.map(|(minutes, _)| minutes * 60)
}

/// The offset that the zone itself calls by this abbreviation, within a day of the time.
fn offset_named(abbreviation: &str, zone: &TimeZone, civil: DateTime) -> Option<i32> {
    let seconds = Timestamp::from_civil(civil, 0)?.seconds();
    [0, -86_400, 86_400].into_iter().find_map(|shift| {
        let info = zone.to_offset_info(jiff::Timestamp::from_second(seconds + shift).ok()?);
        info.abbreviation().eq_ignore_ascii_case(abbreviation).then(|| info.offset().seconds())
    })
}

fn in_zone(civil: DateTime, zone: &TimeZone) -> Option<ParsedTime> {
    let (offset, is_at_clock_change) = match zone.to_ambiguous_timestamp(civil).offset() {
        AmbiguousOffset::Unambiguous { offset } => (offset, false),
        AmbiguousOffset::Gap { before, .. } | AmbiguousOffset::Fold { before, .. } => (before, true),
    };
    Timestamp::from_civil(civil, offset.seconds()).map(|time| ParsedTime { time, is_at_clock_change })
}
