//! The cells of a CSV file, guarded against what a spreadsheet does to text when it opens one.

use std::borrow::Cow;
use std::net::IpAddr;

/// Excel's limit for a cell, in UTF-16 units.
const SPREADSHEET_CELL_UNITS: usize = 32_767;
/// Ends a cell that was cut to fit that limit.
pub const CUT_MARK: &str = "…[cut]";
/// A spreadsheet shows a longer number as `1.23457E+11`, and saves it so.
const SHOWN_DIGITS: usize = 11;
const MONTHS: &str = "january february march april may june july august september october november december";

/// Puts `'` before what a spreadsheet would run as a formula, or round to its 15 digits.
pub fn without_formula(cell: &str) -> Cow<'_, str> {
    const FORMULA: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];
    let is_formula = cell.starts_with(['\t', '\r', '\n']) || cell.trim_start().starts_with(FORMULA);
    let is_long_number = cell.len() > 15 && cell.bytes().all(|byte| byte.is_ascii_digit());
    if is_formula || is_long_number { format!("'{cell}").into() } else { cell.into() }
}

/// Puts `'` before all that a spreadsheet would show as other than it is, and cuts what it could not hold.
pub fn for_spreadsheet(cell: &str) -> Cow<'_, str> {
    match without_formula(cell) {
        Cow::Borrowed(_) if would_be_converted(cell) => cut(format!("'{cell}").into()),
        guarded => cut(guarded),
    }
}

/// Whether it may be read as a number, a date, a time, an amount, a truth value or an error, in some language.
fn would_be_converted(cell: &str) -> bool {
    let is_plain_integer =
        cell.len() <= SHOWN_DIGITS && cell.parse::<u64>().is_ok_and(|n| n.to_string() == cell);
    // Where a dot groups thousands, 192.168.100.100 is a number.
    let is_plain_address =
        cell.parse::<IpAddr>().is_ok() && !cell.split('.').skip(1).all(|part| part.len() == 3);
    if is_plain_integer || is_plain_address {
        return false;
    }
    let lower = cell.trim().to_lowercase();
    let is_part_of_a_value = |word: &str| {
        ["", "e", "t", "a", "p", "am", "pm"].contains(&word)
            || (word.len() >= 3 && MONTHS.split(' ').any(|month| month.starts_with(word)))
    };
    let is_value =
        lower.contains(char::is_numeric) && lower.split(|c: char| !c.is_alphabetic()).all(is_part_of_a_value);
    // Some spreadsheets drop a leading `'`, and the others would show it like a guard.
    is_value || ["true", "false"].contains(&lower.as_str()) || cell.starts_with(['\'', '#'])
}

pub fn cut(cell: Cow<'_, str>) -> Cow<'_, str> {
    if cell.len() <= SPREADSHEET_CELL_UNITS || cell.encode_utf16().count() <= SPREADSHEET_CELL_UNITS {
        return cell;
    }
    let mut units = CUT_MARK.encode_utf16().count();
    let fitting = cell.chars().take_while(|character| {
        units += character.len_utf16();
        units <= SPREADSHEET_CELL_UNITS
    });
    fitting.chain(CUT_MARK.chars()).collect()
}
