//! Tells the field that holds an event's time by its name.

use crate::intake::vendor::plain_name;
use crate::time::Timestamp;

/// The names under which logs keep an event's time, as `plain_name` gives them.
const TIME_NAMES: &str = "\
    time date datetime dateandtime timestamp ts when published created createdat createdon createdtime \
    createddate createddatetime creationdate creationtime datecreated eventtime eventdate eventdatetime \
    eventtimestamp occurred occurredat occurredon happenedat loggedat logtime recordedat performedat \
    activitydate activitytime activitydatetime timegenerated timecreated insertedat updatedat";

/// The start of 1990 as a Unix time. A smaller number under a name like `time` is more likely a duration.
const EARLIEST_LIKELY_SECONDS: i64 = 631_152_000;

pub fn is_time_name(name: &str) -> bool {
    let name = plain_name(split_note(name).0);
    let name = ["utc", "gmt", "ms"].iter().find_map(|unit| name.strip_suffix(unit)).unwrap_or(&name);
    TIME_NAMES.split(' ').any(|candidate| candidate == name)
}

/// A heading such as `Time (PST)` without its note in brackets, and that note.
pub fn split_note(heading: &str) -> (&str, &str) {
    heading
        .trim_end()
        .strip_suffix([')', ']'])
        .and_then(|rest| rest.split_once(['(', '[']))
        .unwrap_or((heading, ""))
}

/// Whether a field that is only named like a time holds one, given its text and the time that this reads as.
pub fn is_likely_time(text: &str, time: Timestamp) -> bool {
    text.trim().parse::<f64>().is_err() || time.seconds() >= EARLIEST_LIKELY_SECONDS
}
