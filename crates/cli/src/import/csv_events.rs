//! Turns the rows of a CSV file into events. A cell stays text, unless it holds JSON objects.

use std::io::BufRead;

use edge_audit_core::json::quote;

use super::csv_extras::{is_totals, is_units};
use super::csv_layout::Layout;
use super::csv_reader::{Row, RowReader};
use super::exported::{self, Exported};
use super::payload::embedded_json;
use super::record::{Content, Emit, ImportError, Record};
use crate::source::unreadable;

pub fn read(text: impl BufRead, layout: Layout, emit: Emit<'_>) -> Result<(), ImportError> {
    let mut rows = RowReader::new(text, layout.delimiter, layout.header_line);
    let header = rows.next().transpose()?.ok_or_else(|| unreadable("There is no header row."))?;
    let columns = Columns::of(&header);
    // Files that were joined repeat their header, and so may have units and totals in the middle.
    let is_header =
        |row: &Row| row.cells.iter().map(|cell| cell.trim_start_matches('\u{feff}')).eq(&header.cells);
    let mut rows = rows.peekable();
    let mut is_under_header = true;
    while let Some(row) = rows.next().transpose()? {
        let below = rows.peek().and_then(|below| below.as_ref().ok());
        let is_at_end = below.is_none_or(|below| is_header(below) || is_totals(below));
        if is_header(&row) {
            is_under_header = true;
            continue;
        }
        let content = if std::mem::take(&mut is_under_header) && is_units(&row, below) {
            Content::PassedOver("A row of units is passed over.")
        } else if is_at_end && is_totals(&row) {
            Content::PassedOver("A row of totals is passed over.")
        } else {
            columns.event(&row).unwrap_or_else(Content::Refused)
        };
        emit(Record { line: row.line, content })?;
    }
    Ok(())
}

struct Columns {
    /// Empty where the header has no name.
    names: Vec<String>,
    /// The names for `Content::Row::plain`: the same, but with `Timestamp` in lower case.
    plain_names: Vec<String>,
    /// Whether these are the columns of our own CSV export.
    is_export: bool,
    /// Whether a space follows each delimiter of the header, and so belongs to the delimiter.
    is_spaced: bool,
}

impl Columns {
    fn of(header: &Row) -> Self {
        let names: Vec<_> =
            header.cells.iter().take(header.used_width()).map(|name| name.trim().to_owned()).collect();
        let mut plain_names = names.clone();
        if !names.iter().any(|name| name == "timestamp")
            && let Some(name) = plain_names.iter_mut().find(|name| name.eq_ignore_ascii_case("timestamp"))
        {
            name.make_ascii_lowercase();
        }
        let is_spaced = header.cells.iter().skip(1).all(|cell| cell.starts_with(' '));
        Self { is_export: exported::is_header(&plain_names), is_spaced, names, plain_names }
    }

    fn event(&self, row: &Row) -> Result<Content, String> {
        let columns = self.names.len();
        if let Some(mark) =
            self.is_export.then(|| exported::end_mark(&Vec::from_iter(&row.cells).join(","))).flatten()
        {
            return Ok(mark);
        }
        if row.used_width() > columns {
            return Err(format!(
                "The row has {} cells, and the header {columns}. Quote a cell that holds the delimiter.",
                row.used_width()
            ));
        }
        if row.cells.len() < columns {
            return Err(format!(
                "The row has {} of the header's {columns} cells, as if it was cut off.",
                row.cells.len()
            ));
        }
        if self.is_export {
            return Exported::of_row(&row.cells).map(Content::Exported);
        }
        Ok(Content::Row {
            json: self.object(&self.names, row, |cell| embedded_json(cell).unwrap_or_else(|| quote(cell))),
            plain: self.object(&self.plain_names, row, quote),
        })
    }

    fn object(&self, names: &[String], row: &Row, value: fn(&str) -> String) -> String {
        let members = names.iter().zip(&row.cells).zip(1..).filter_map(|((name, cell), number)| {
            if name.is_empty() && cell.is_empty() {
                return None;
            }
            let name = if name.is_empty() { format!("column_{number}") } else { name.clone() };
            let cell = cell.strip_prefix(' ').filter(|_| self.is_spaced && number > 1).unwrap_or(cell);
            Some(format!("{}:{}", quote(&name), value(cell)))
        });
        format!("{{{}}}", members.collect::<Vec<_>>().join(","))
    }
}

#[cfg(test)]
mod tests {
    use edge_audit_core::compliance::export::BROKEN_OFF;

    use super::*;
    use crate::import::record::records_of;

    fn read(text: &str) -> Vec<String> {
        records_of(|emit| super::read(text.as_bytes(), Layout { delimiter: b',', header_line: 1 }, emit))
    }

    #[test]
    fn cells_stay_text_and_lines_are_numbered_as_in_an_editor() {
        for end in ["\n", "\r\n", "\r"] {
            let text = " id ,Timestamp,\n007,\n\n,,\n\"a,\"\"b\"\"|c\",1e3,\n id ,Timestamp,\n=1, x"
                .replace('\n', end);
            let expected = [
                r#"2: {"id":"007","Timestamp":""}"#,
                r#"5: {"id":"a,\"b\"\nc","Timestamp":"1e3"}"#,
                r#"8: {"id":"=1","Timestamp":" x"}"#,
            ];
            assert_eq!(read(&text.replace('|', "\n")), expected, "{end:?}");
        }
    }

    #[test]
    fn a_space_that_the_header_puts_after_each_delimiter_is_no_part_of_a_cell() {
        assert_eq!(read("a, b\n 1,  2\n"), [r#"2: {"a":" 1","b":" 2"}"#]);
    }

    #[test]
    fn a_row_that_does_not_fit_the_header_is_refused() {
        let records = read("a,b\n1,2,3\n4\n5,6\n");
        assert!(
            records[0].starts_with("2: The row has 3 cells") && records[1].starts_with("3: The row has 1 of")
        );
        assert_eq!(records[2], r#"4: {"a":"5","b":"6"}"#);
    }

    #[test]
    fn an_open_quote_stops_the_file_instead_of_swallowing_it() {
        assert!(read("a,b\n1,\"2\n3,4\n")[0].starts_with("stop: Line 2: A quote is opened"));
        assert!(read(&format!("a,b\n{BROKEN_OFF}"))[0].starts_with("stop: Line 2: The export failed"));
    }
}
