//! The options that settle a time which could be read in two ways, and the messages that name them.

use clap::builder::{EnumValueParser, TypedValueParser};
use clap::{Args, ValueEnum};
use edge_audit_core::error::excerpt;
use edge_audit_core::time::reader::{Ambiguity, ParsedTime, TimeReader};
use edge_audit_core::time::written::{DateOrder, WrittenZone};
use jiff::tz::{Offset, TimeZone};

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
enum OrderName {
    /// 01/02/2024 is 1 February
    Dmy,
    /// 01/02/2024 is 2 January
    Mdy,
    /// 24/01/02 is 2 January
    Ymd,
}

#[derive(Args, Clone, Default)]
pub struct DateOptions {
    /// How to read a date such as 01/02/2024 [default: stop at one]
    #[arg(long, value_name = "ORDER", value_parser = EnumValueParser::<OrderName>::new().map(order_named))]
    date_order: Option<DateOrder>,

    /// The zone of times without an offset, or with CST or the like, as in America/Chicago or +05:30 [default: UTC]
    #[arg(long, value_name = "NAME", value_parser = parse_zone, allow_hyphen_values = true)]
    time_zone: Option<TimeZone>,
}

/// A message that says what is ambiguous about a time, and which option settles it.
#[derive(Debug, PartialEq, Eq)]
pub struct AmbiguousTime(pub String);

fn order_named(name: OrderName) -> DateOrder {
    match name {
        OrderName::Dmy => DateOrder::Dmy,
        OrderName::Mdy => DateOrder::Mdy,
        OrderName::Ymd => DateOrder::Ymd,
    }
}

fn parse_zone(name: &str) -> Result<TimeZone, &'static str> {
    let fixed = match WrittenZone::parse(&name.to_lowercase()) {
        Some(WrittenZone::Offset(seconds)) => Offset::from_seconds(seconds).ok().map(TimeZone::fixed),
        _ => None,
    };
    fixed
        .or_else(|| TimeZone::get(name).ok())
        .ok_or("use a name such as Europe/Paris, or an offset such as +05:30")
}

impl DateOptions {
    /// These options, with a vendor's order of dates unless they name one.
    pub fn or_order(&self, order: DateOrder) -> Self {
        Self { date_order: self.date_order.or(Some(order)), ..self.clone() }
    }

    /// `None` if the text is no time. `column_zone` is what the column's heading states.
    pub fn read(&self, text: &str, column_zone: &WrittenZone) -> Result<Option<ParsedTime>, AmbiguousTime> {
        let reader = TimeReader { order: self.date_order, zone: self.time_zone.clone() };
        reader.read(text, column_zone).map_err(|ambiguity| {
            let text = excerpt(text.trim());
            AmbiguousTime(match ambiguity {
                Ambiguity::DateOrder => format!(
                    "The date {text} could be read in more than one way. Run this again with --date-order dmy, mdy or ymd."
                ),
                Ambiguity::Zone => format!(
                    "The zone of {text} is not known, or is the name of several. \
                     Run this again with --time-zone, as in --time-zone America/Chicago."
                ),
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn iso(text: &str, date_order: Option<DateOrder>) -> Result<Option<String>, AmbiguousTime> {
        let parsed = DateOptions { date_order, time_zone: None }.read(text, &WrittenZone::Unstated)?;
        Ok(parsed.map(|parsed| parsed.time.to_string()))
    }

    #[test]
    fn a_date_with_one_reading_is_read() {
        for text in [
            " 2024-12-25T21:05:00Z ",
            "2024-12-25 21:05:00 UTC",
            "25/12/2024 21:05",
            "12/25/2024 9:05:00\u{202f}PM",
            "25.12.2024, 22:05 +01:00",
            "2024/12/25 21:05:00.000",
            "Dec 25, 2024 9:05 pm",
            "Wed, 25 Dec 2024 21:05:00 GMT",
            "December 25th, 2024 at 1:05 p.m. PST",
            "2024-12-25T22:05:00[Europe/Paris]",
            "2024-12-25 16:05 America/Lima",
            "/Date(1735160700000)/",
            "1.7351607E9",
        ] {
            assert_eq!(iso(text, None), Ok(Some("2024-12-25T21:05:00Z".into())), "{text}");
        }
        assert_eq!(iso("3/3/2024 12:30 AM", None), Ok(Some("2024-03-03T00:30:00Z".into())));
    }

    #[test]
    fn a_date_with_two_readings_needs_the_order() {
        for text in ["01/02/2024", "1.2.2024 10:00", "25/12/24", "02-Jan-24"] {
            assert!(iso(text, None).unwrap_err().0.contains("--date-order"), "{text}");
        }
        assert_eq!(iso("01/02/2024", Some(DateOrder::Dmy)), Ok(Some("2024-02-01T00:00:00Z".into())));
        assert_eq!(iso("01/02/24", Some(DateOrder::Mdy)), Ok(Some("2024-01-02T00:00:00Z".into())));
        assert_eq!(iso("2024/01/02", Some(DateOrder::Dmy)), Ok(Some("2024-01-02T00:00:00Z".into())));
    }

    #[test]
    fn what_is_no_time_is_not_made_into_one() {
        for text in
            ["", "yesterday", "45293", "31/02/2024", "1.71041E+12", "1.2.3", "25/12/2024 13:00 pm", "é:é"]
        {
            assert_eq!(iso(text, None), Ok(None), "{text}");
        }
        assert_eq!(iso("25/12/2024", Some(DateOrder::Mdy)), Ok(None));
    }
}
