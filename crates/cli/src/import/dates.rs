//! Times as spreadsheets and people write them. One that could be read two ways is never guessed.

use clap::ValueEnum;
use edge_audit_core::time::Timestamp;

const MONTHS: &str = "january february march april may june july august september october november december";
const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday";

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum DateOrder {
    /// 01/02/2024 is 1 February
    Dmy,
    /// 01/02/2024 is 2 January
    Mdy,
    /// 24/01/02 is 2 January
    Ymd,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Ambiguous;

/// Tries the order given, or else every order, and gives the time if they agree on one.
pub fn read(text: &str, order: Option<DateOrder>) -> Result<Option<Timestamp>, Ambiguous> {
    if let Some(time) = Timestamp::parse(text.trim()) {
        return Ok(Some(time));
    }
    let text = text.trim().to_lowercase();
    let clock_start =
        text.find(':').map(|colon| text[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len());
    let (date, clock) = text.split_at(clock_start.unwrap_or(text.len()));
    let words = date.split([' ', '/', '-', '.', ',', '\u{a0}']);
    let words: Vec<_> = words.filter(|word| !word.is_empty() && place_in(WEEKDAYS, word).is_none()).collect();
    let (&[first, second, third], Some(clock)) = (&words[..], iso_clock(clock)) else { return Ok(None) };
    let time = |order: &DateOrder| {
        let (year, month, day) = match order {
            DateOrder::Dmy => (third, second, first),
            DateOrder::Mdy => (third, first, second),
            DateOrder::Ymd => (first, second, third),
        };
        Timestamp::parse(&format!("{}T{clock}", iso_date(year, month, day)?))
    };
    // A year of four digits or a month's name at the front says more than the option does.
    let order = order.filter(|_| first.len() <= 2);
    let orders = order.as_ref().map_or(DateOrder::value_variants(), std::slice::from_ref);
    let mut times = orders.iter().filter_map(time);
    let found = times.next();
    if times.all(|other| Some(other) == found) { Ok(found) } else { Err(Ambiguous) }
}

fn iso_date(year: &str, month: &str, day: &str) -> Option<String> {
    let small = |word: &str| word.parse::<usize>().ok().filter(|_| word.len() <= 2);
    let year = match (year.len(), year.parse::<usize>().ok()?) {
        (4, year) => year,
        // As POSIX reads them.
        (2, year) => year + if year < 69 { 2000 } else { 1900 },
        _ => return None,
    };
    Some(format!("{year:04}-{:02}-{:02}", place_in(MONTHS, month).or_else(|| small(month))?, small(day)?))
}

/// `9:05 pm +0100` as `21:05+0100`. A zone's name is not read: several places share most of them.
fn iso_clock(clock: &str) -> Option<String> {
    if clock.is_empty() {
        return Some("00:00".into());
    }
    let end = clock.find(|c: char| !c.is_ascii_digit() && !":.,".contains(c)).unwrap_or(clock.len());
    let (hour, minutes) = clock[..end].split_once(':')?;
    let (hour, rest): (u8, String) = (hour.parse().ok()?, clock[end..].split_whitespace().collect());
    let (hour, zone) = match rest.split_at_checked(2) {
        Some((half @ ("am" | "pm"), zone)) if (1..=12).contains(&hour) => {
            (hour % 12 + if half == "pm" { 12 } else { 0 }, zone)
        }
        _ => (hour, rest.as_str()),
    };
    Some(format!("{hour:02}:{minutes}{}", zone.trim_start_matches("utc").trim_start_matches("gmt")))
}

/// The place, from 1, of the name that starts with a word of three letters or more.
fn place_in(names: &str, word: &str) -> Option<usize> {
    names.split(' ').position(|name| word.len() >= 3 && name.starts_with(word)).map(|index| index + 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn iso(text: &str, order: Option<DateOrder>) -> Result<Option<String>, Ambiguous> {
        Ok(read(text, order)?.map(|time| time.to_string()))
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
        ] {
            assert_eq!(iso(text, None), Ok(Some("2024-12-25T21:05:00Z".into())), "{text}");
        }
        assert_eq!(iso("3/3/2024 12:30 AM", None), Ok(Some("2024-03-03T00:30:00Z".into())));
    }

    #[test]
    fn a_date_with_two_readings_needs_the_order() {
        for text in ["01/02/2024", "1.2.2024 10:00", "25/12/24", "02-Jan-24"] {
            assert_eq!(iso(text, None), Err(Ambiguous), "{text}");
        }
        assert_eq!(iso("01/02/2024", Some(DateOrder::Dmy)), Ok(Some("2024-02-01T00:00:00Z".into())));
        assert_eq!(iso("01/02/24", Some(DateOrder::Mdy)), Ok(Some("2024-01-02T00:00:00Z".into())));
        assert_eq!(iso("2024/01/02", Some(DateOrder::Dmy)), Ok(Some("2024-01-02T00:00:00Z".into())));
    }

    #[test]
    fn what_is_no_time_is_not_made_into_one() {
        for text in [
            "",
            "yesterday",
            "45293",
            "31/02/2024",
            "25/12/2024 10:00 IST",
            "1.2.3",
            "25/12/2024 13:00 pm",
            "é:é",
        ] {
            assert_eq!(iso(text, None), Ok(None), "{text}");
        }
        assert_eq!(iso("25/12/2024", Some(DateOrder::Mdy)), Ok(None));
    }
}
