//! Finds the field that holds an event's time.

use clap::Args;
use edge_audit_core::error::excerpt;
use edge_audit_core::intake::vendor::{Shape, plain_name};
use edge_audit_core::json::{Kind, Value};
use edge_audit_core::time::Timestamp;
use edge_audit_core::time::names::{is_likely_time, is_time_name, split_note};
use edge_audit_core::time::reader::{ParsedTime, time_text};
use edge_audit_core::time::written::{DateOrder, WrittenTime, WrittenZone, parse_clock};
use jiff::tz::TimeZone;

use super::dates::{AmbiguousTime, DateOptions};

#[derive(Args, Default)]
#[command(next_help_heading = "Times")]
pub struct TimeOptions {
    /// The column or dotted path of each event's time [default: timestamp, the vendor's, or the only likely one]
    #[arg(long, value_name = "PATH")]
    pub time_field: Option<String>,

    #[command(flatten)]
    dates: DateOptions,
}

#[derive(Debug)]
pub struct FoundTime {
    pub field: String,
    pub parsed: ParsedTime,
}

/// Whether an object has a member that is named like a time.
pub fn has_time_member(object: Value<'_>) -> bool {
    object.members().any(|(name, _)| is_time_name(&name))
}

/// The zone that a field's name states, as `Time (UTC+02:00)`, `Date (PDT)` and `created_utc` do.
fn zone_in_name(field: &str) -> WrittenZone {
    let note = split_note(field).1.trim().to_lowercase();
    // Any other note, such as `ms` or `dd/mm/yyyy`, is a unit or a format.
    let names_a_zone = |name: &str| {
        let is_abbreviation = (3..=4).contains(&name.len()) && name.ends_with('t') && name != "text";
        is_abbreviation || name.ends_with(" time") || name == "local" || TimeZone::get(name).is_ok()
    };
    match WrittenZone::parse(&note) {
        Some(offset @ WrittenZone::Offset(_)) => offset,
        _ if ["utc", "gmt"].iter().any(|zone| plain_name(field).ends_with(zone)) => WrittenZone::Offset(0),
        Some(WrittenZone::Named(name)) if names_a_zone(&name) => WrittenZone::Named(name),
        _ => WrittenZone::Unstated,
    }
}

impl TimeOptions {
    pub fn or_order(&self, order: DateOrder) -> Self {
        Self { time_field: self.time_field.clone(), dates: self.dates.or_order(order) }
    }

    /// The time in `--time-field`; or else in `timestamp`, the vendor's field, or the only candidate.
    pub fn find(&self, event: Value<'_>, shape: Option<&Shape>) -> Result<Option<FoundTime>, AmbiguousTime> {
        let named = self.time_field.as_deref().map(|path| self.at(event, path)).transpose()?.flatten();
        if named.is_some() {
            return Ok(named);
        }
        if self.time_field.is_some() {
            let stated = event
                .get("timestamp")
                .and_then(Value::as_str)
                .filter(|text| Timestamp::parse(text).is_some());
            return stated.map_or(Ok(None), |text| self.read("timestamp", &text));
        }
        for path in ["timestamp"].into_iter().chain(shape.into_iter().flat_map(Shape::time_paths)) {
            if let Some(found) = self.at(event, path)? {
                return Ok(Some(found));
            }
        }
        let envelope = shape.and_then(|shape| event.get(shape.envelope?));
        self.sole_candidate(envelope.unwrap_or(event))
    }

    /// The time at `path`, or else in a member whose name differs from `path` only in letter case.
    fn at(&self, event: Value<'_>, path: &str) -> Result<Option<FoundTime>, AmbiguousTime> {
        let exact = event.find(path, &mut Some).map(|value| (path.into(), value));
        let member = exact.or_else(|| event.members().find(|(name, _)| name.eq_ignore_ascii_case(path)));
        match member.and_then(|(name, value)| Some((name, time_text(value)?))) {
            Some((name, text)) => self.read(&name, &text),
            None => Ok(None),
        }
    }

    fn read(&self, field: &str, text: &str) -> Result<Option<FoundTime>, AmbiguousTime> {
        let parsed = self.dates.read(text, &zone_in_name(field))?;
        Ok(parsed.map(|parsed| FoundTime { field: field.into(), parsed }))
    }

    /// The time in the members that are named like a time. It is ambiguous if they do not all give the same
    /// instant.
    fn sole_candidate(&self, event: Value<'_>) -> Result<Option<FoundTime>, AmbiguousTime> {
        let members =
            event.members().filter(|(name, value)| is_time_name(name) && value.kind() != Kind::Null);
        let mut candidates: Vec<_> = members
            .filter_map(|(name, value)| Some((name.into_owned(), time_text(value)?.into_owned())))
            .collect();
        join_date_and_clock(&mut candidates);
        let mut times = Vec::new();
        for (name, text) in &candidates {
            let is_likely = |found: &FoundTime| is_likely_time(text, found.parsed.time);
            if let Some(time) = self.read(name, text).map(|found| found.filter(is_likely)).transpose() {
                times.push((name, time));
            }
        }
        let serial_day = candidates.iter().find(|(name, text)| is_serial_day(name, text));
        if let (Some((name, text)), []) = (serial_day, &times[..]) {
            return Err(AmbiguousTime(format!(
                "{} is {}, which looks like a spreadsheet's number for a day. Format the column as a date and \
                 save it again, or name the time's column with --time-field.",
                excerpt(name),
                excerpt(text)
            )));
        }
        let instant =
            |found: &Result<FoundTime, AmbiguousTime>| found.as_ref().ok().map(|found| found.parsed.time);
        if times.iter().any(|(_, found)| instant(found) != instant(&times[0].1)) {
            let names: Vec<_> = times.iter().map(|(name, _)| excerpt(name)).collect();
            return Err(AmbiguousTime(format!(
                "The time could be in {}. Run this again with --time-field and one of them.",
                names.join(" or ")
            )));
        }
        times.into_iter().next().map(|(_, found)| found).transpose()
    }
}

/// Whether this looks like a spreadsheet's serial day between 1990 and 2050. Such a number cannot be converted:
/// spreadsheets count days from 1900 or from 1904, and a CSV file does not say which.
fn is_serial_day(name: &str, text: &str) -> bool {
    plain_name(name).contains("date")
        && text.trim().parse().is_ok_and(|days: f64| (32_874.0..54_789.0).contains(&days))
}

/// Where one column holds the time of day, appends it to each column that holds only a date.
fn join_date_and_clock(candidates: &mut Vec<(String, String)>) {
    let is_clock = |text: &str| parse_clock(&text.trim().to_lowercase()).is_some();
    let Some(clock) = candidates.iter().position(|(_, text)| is_clock(text)) else { return };
    let (clock_name, clock) = candidates.remove(clock);
    for (name, text) in candidates {
        if WrittenTime::parse(text).is_some_and(|written| !written.has_clock()) {
            (*name, *text) = (format!("{name} and {clock_name}"), format!("{text} {clock}"));
        }
    }
}
