//! Tells a CSV file's delimiter and header row from its start, or asks for them.

use std::io;

use clap::Args;
use edge_audit_core::error::excerpt;
use edge_audit_core::time::written::WrittenZone;

use super::csv_reader::{Row, RowReader};
use super::dates::DateOptions;
use crate::source::unreadable;

const DELIMITERS: [u8; 3] = *b",;\t";
const SAMPLE_ROWS: usize = 200;

#[derive(Args, Default)]
#[command(next_help_heading = "CSV")]
pub struct CsvOptions {
    /// The character between cells, or "tab" [default: comma, semicolon or tab, as the file shows]
    #[arg(long, value_name = "CHAR", value_parser = parse_delimiter)]
    delimiter: Option<u8>,

    /// The line of the header row [default: the first row that is as wide as the table]
    #[arg(long, value_name = "LINE", value_parser = clap::value_parser!(u64).range(1..))]
    header_line: Option<u64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    pub delimiter: u8,
    pub header_line: u64,
}

fn parse_delimiter(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        [byte] if !b"\"\r\n".contains(byte) => Ok(*byte),
        _ => Err("give one character, or the word tab"),
    }
}

impl CsvOptions {
    /// Finds the layout from a sample of the file. Text of a single column is refused, unless the file
    /// `is_declared_csv` by its name or by `--format`.
    pub fn layout(&self, sample: &str, is_declared_csv: bool) -> io::Result<Layout> {
        // Excel names the delimiter in a first line such as `sep=;`.
        let stated = sample
            .lines()
            .next()
            .and_then(|line| parse_delimiter(line.trim_matches('"').strip_prefix("sep=")?).ok());
        let first_line = self.header_line.unwrap_or(1 + u64::from(stated.is_some()));
        let candidates = self.delimiter.or(stated).map_or(DELIMITERS.into(), |delimiter| vec![delimiter]);
        let mut tables: Vec<_> =
            candidates.into_iter().map(|delimiter| SplitSample::of(sample, delimiter, first_line)).collect();
        tables.sort_by_key(|table| std::cmp::Reverse(table.fit()));
        let table = &tables[0];
        let is_chosen = self.delimiter.or(stated).is_some();
        if !is_chosen && SplitSample::of(sample, b'|', first_line).fit().0 > table.fit().0 {
            return Err(unreadable(
                "The cells seem to be split at |. Pass --delimiter '|', or name another character.",
            ));
        }
        if table.width < 2 && !is_declared_csv {
            return Err(unreadable(
                "This is not JSON, and not a table either. For a table of one column, pass --format csv.",
            ));
        }
        if table.width > 1 && tables.get(1).is_some_and(|second| second.fit() == table.fit()) {
            return Err(unreadable(
                "The cells could be split at more than one character. Name it, as in --delimiter ';'.",
            ));
        }
        let header_line = self.header_line.map_or_else(|| table.header_line(), Ok)?;
        Ok(Layout { delimiter: table.delimiter, header_line })
    }
}

/// The start of a file, as one delimiter splits it.
struct SplitSample {
    delimiter: u8,
    rows: Vec<Row>,
    /// The commonest number of cells, in the rows that have several.
    width: usize,
}

impl SplitSample {
    fn of(sample: &str, delimiter: u8, first_line: u64) -> Self {
        let rows = RowReader::new(sample.as_bytes(), delimiter, first_line).map_while(Result::ok);
        let rows: Vec<_> = rows.take(SAMPLE_ROWS).collect();
        Self { delimiter, width: most_common(rows.iter().map(|row| row.cells.len())), rows }
    }

    /// How well the delimiter fits, for ranking: the number of rows that have the usual width, and then that
    /// width.
    fn fit(&self) -> (usize, usize) {
        let agreeing = self.rows.iter().filter(|row| row.cells.len() == self.width).count();
        // Enough rows must agree: a single line with a comma in it does not make a list into a table.
        if self.width > 1 && agreeing * 4 > self.rows.len().min(20) { (agreeing, self.width) } else { (0, 0) }
    }

    /// The line of the first row that fills more than half of the table's width. That skips a title, even one
    /// that a spreadsheet has padded with empty cells.
    fn header_line(&self) -> io::Result<u64> {
        let used_width =
            if self.fit().0 == 0 { 1 } else { most_common(self.rows.iter().map(Row::used_width)) };
        let filled = |row: &Row| row.cells.iter().filter(|cell| !cell.trim().is_empty()).count();
        let ask = |why: String| unreadable(format!("{why} Name the header row with --header-line."));
        let header = self
            .rows
            .iter()
            .find(|row| filled(row) * 2 > used_width)
            .ok_or_else(|| ask("No row looks like a header.".into()))?;
        let line = header.line;
        if header.used_width() < used_width {
            return Err(ask(format!(
                "Line {line} could be a title, or a header that names too few columns."
            )));
        }
        match header.cells.iter().find(|cell| holds_a_time(cell)) {
            Some(time) => {
                Err(ask(format!("Line {line} holds the time {}, so it is no header.", excerpt(time))))
            }
            None => Ok(line),
        }
    }
}

/// Whether a cell is a time in any form, or has a time of day in it, as a line of syslog has.
fn holds_a_time(cell: &str) -> bool {
    let shape = cell.replace(|c: char| c.is_ascii_digit(), "0");
    shape.contains("00:00:00") || DateOptions::default().read(cell, &WrittenZone::Unstated) != Ok(None)
}

/// The most common of the numbers above 1, and the greater one in a tie. It is 1 if there is none.
fn most_common(numbers: impl Iterator<Item = usize>) -> usize {
    let numbers: Vec<_> = numbers.filter(|&number| number > 1).collect();
    let rank = |number: &usize| (numbers.iter().filter(|&other| other == number).count(), *number);
    numbers.iter().copied().max_by_key(rank).unwrap_or(1)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn layout(text: &str) -> Result<(char, u64), String> {
        let layout = CsvOptions::default().layout(text, false).map_err(|error| error.to_string())?;
        Ok((layout.delimiter.into(), layout.header_line))
    }

    #[test]
    fn the_delimiter_and_the_header_are_found_under_a_title() {
        for (text, expected) in [
            ("a,b\n1,2\n", (',', 1)),
            ("a;b\n1,5;2,5\n3,5;4,5\n", (';', 1)),
            ("a\tb\r\n\"x,y;z\"\t2\r\n", ('\t', 1)),
            ("Audit report, March\n\na;b;c\n1;2;3\n", (';', 3)),
            ("Audit report,,\r\n,,\r\na,b,c\r\n1,2,3\r\n", (',', 3)),
            ("The \"March report\nby: us\na,b\n1,2\n", (',', 3)),
            ("sep=|\na|b\n1|2\n", ('|', 2)),
            ("a,b,note\n1,2,\n3,4,\n", (',', 1)),
            ("a,b\n1,2,\n3,4,\n", (',', 1)),
            ("user,Time (UTC+02:00)\nauth0|1,2\nauth0|3,4\n", (',', 1)),
        ] {
            assert_eq!(layout(text), Ok(expected), "{text:?}");
        }
    }

    #[test]
    fn a_layout_that_could_be_read_two_ways_is_not_guessed() {
        for (text, option) in [
            ("a,b;c\n1,2;3\n", "--delimiter"),
            ("a,b\n1,2,3\n4,5,6\n", "--header-line"),
            ("2024-01-02,login\n2024-01-03,logout\n", "--header-line"),
            ("01/02/2024 10:00,login\n01/02/2024 11:00,logout\n", "--header-line"),
            ("1710407100,login\n1710407101,logout\n", "--header-line"),
            ("Mar 14 09:05:00 sshd: in, root\nMar 14 09:05:01 sshd: out, root\n", "--header-line"),
            ("time|action\n1|login\n2|logout, late\n", "--delimiter '|'"),
            ("just some\nwords\n", "--format csv"),
        ] {
            assert!(layout(text).unwrap_err().contains(option), "{text:?}");
        }
    }
}
