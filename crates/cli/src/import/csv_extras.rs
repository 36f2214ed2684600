//! The rows of a report that are no events: units under the header, and totals at the end.

use edge_audit_core::time::written::WrittenTime;

use super::csv_reader::Row;

/// What a row of units or types says, in lower case.
const UNITS: &str = "\
    # % $ € £ b boolean bytes count date datetime day days email epoch eur gb gbp gmt h hours id int integer ip \
    iso iso8601 json kb mb min minutes ms n ns number s sec seconds str string text time timestamp unit units \
    us usd utc uuid µs";

const TOTALS: [&str; 9] =
    ["total", "totals", "grand total", "subtotal", "sum", "count", "summe", "gesamt", "totaal"];
const COUNTED: [&str; 7] = ["rows", "row", "records", "events", "entries", "results", "items"];

/// Whether a row under the header gives the units or types of its columns. The sign of that is that it has
/// words where the row `below` has numbers and times.
pub fn is_units(row: &Row, below: Option<&Row>) -> bool {
    let cells = row.cells.iter().map(str::trim).enumerate().filter(|(_, cell)| !is_blank(cell));
    let cells: Vec<_> = cells.map(|(column, cell)| (cell.to_lowercase(), column)).collect();
    let under = |column: &usize| below.and_then(|below| below.cells.get(*column)).unwrap_or_default();
    let has_number_or_time_below = |column: &usize| is_number(under(column)) || is_time(under(column));
    let has_values =
        cells.iter().any(|(cell, _)| !is_unit(cell) && cell.contains(|c: char| c.is_ascii_digit()));
    let is_below_dated = below.is_some_and(|below| below.cells.iter().any(is_time));
    let all_are_units = cells.iter().all(|(cell, _)| is_unit(cell));

    let describes_a_time = cells.iter().any(|(cell, column)| is_unit(cell) && is_time(under(column)));
    let describes_only_numbers = (all_are_units || is_below_dated)
        && cells.iter().all(|(cell, column)| {
            has_number_or_time_below(column) && (is_unit(cell) || !is_time(under(column)))
        });
    let describes_most = all_are_units
        && cells.len() * 2 >= row.cells.len()
        && cells.iter().any(|(_, column)| has_number_or_time_below(column));
    !has_values && (describes_a_time || describes_only_numbers || describes_most)
}

/// Whether the row starts with `Total` or `12 rows`, and holds nothing else but numbers.
pub fn is_totals(row: &Row) -> bool {
    let is_label = |cell: &str| {
        let words = words_of(cell);
        let after_total = TOTALS.iter().filter_map(|total| words.strip_prefix(total)).map(str::trim);
        after_total.clone().any(str::is_empty)
            || after_total.chain([&*words]).any(|noun| COUNTED.contains(&noun))
    };
    let mut filled = row.cells.iter().map(str::trim).filter(|cell| !is_blank(cell));
    filled.next().is_some_and(is_label)
        && filled.all(|cell| is_label(cell) || (is_number(cell) && !is_time(cell)))
}

fn is_blank(cell: &str) -> bool {
    cell.chars().all(|c| "-–—=".contains(c))
}

fn is_unit(cell: &str) -> bool {
    let in_brackets =
        cell.starts_with(['(', '[']) && cell.ends_with([')', ']']) && !cell.contains(['{', '"']);
    let is_pattern = cell.contains("yy") || cell.contains("hh:mm");
    in_brackets || is_pattern || UNITS.split(' ').any(|unit| unit == cell.replace([' ', '-'], ""))
}

fn is_number(cell: &str) -> bool {
    cell.contains(|c: char| c.is_ascii_digit()) && !cell.contains(char::is_alphabetic)
}

fn is_time(cell: &str) -> bool {
    WrittenTime::parse(cell).is_some_and(|written| !written.readings(None).is_empty())
}

/// The words of a cell in lower case, without its numbers and punctuation.
fn words_of(cell: &str) -> String {
    let words: Vec<_> = cell.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty()).collect();
    words.join(" ").to_lowercase()
}
