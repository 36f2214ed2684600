//! Splits CSV text into rows, each with its line number. It adds to the `csv` crate a limit on a row's size, and
//! an error for a quote that is never closed.

use std::io::{self, BufRead, Chain, Read};

use csv::{Reader, ReaderBuilder, StringRecord};
use edge_audit_core::compliance::export::BROKEN_OFF;

use crate::source::unreadable;

/// The longest row. An event of 1 MiB is shorter, even with every quote doubled and its facets beside it.
const MAX_ROW_BYTES: usize = 16 << 20;
/// A sentinel row that is appended to the file, to detect a quote that is never closed. The `csv` crate reports
/// no error for one, but the sentinel then ends up inside the quoted cell instead of in a row of its own.
const SENTINEL_ROW: &str = "\n\u{ffff}end\n";

pub struct Row {
    pub line: u64,
    pub cells: StringRecord,
}

impl Row {
    /// The number of cells, less the empty ones at the end.
    pub fn used_width(&self) -> usize {
        self.cells.len() - self.cells.iter().rev().take_while(|cell| cell.trim().is_empty()).count()
    }
}

/// Iterates over the rows that are not empty, from `first_line` on.
pub struct RowReader<R>(Reader<LineFeeder<Chain<R, &'static [u8]>>>);

impl<R: BufRead> RowReader<R> {
    pub fn new(text: R, delimiter: u8, first_line: u64) -> Self {
        let lines = LineFeeder {
            text: text.chain(SENTINEL_ROW.as_bytes()),
            first_line,
            line: 0,
            last_byte: b'\n',
            row: None,
        };
        Self(ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(lines))
    }

    fn read(&mut self) -> io::Result<Option<Row>> {
        let mut cells = StringRecord::new();
        let found = self.0.read_record(&mut cells).map_err(|error| match error.into_kind() {
            csv::ErrorKind::Io(error) => error,
            _ => unreadable("The file is not text."),
        })?;
        let Some((line, _)) = self.0.get_mut().row.take().filter(|_| found) else { return Ok(None) };
        match cells.iter().next_back().unwrap_or_default() {
            last if last == SENTINEL_ROW.trim() => Ok(None),
            last if last.starts_with(&BROKEN_OFF[1..]) => Err(unreadable(format!(
                "Line {line}: The export failed here, and is incomplete. Export again."
            ))),
            last if last.ends_with(SENTINEL_ROW) => Err(open_quote(line)),
            _ => Ok(Some(Row { line, cells })),
        }
    }
}

impl<R: BufRead> Iterator for RowReader<R> {
    type Item = io::Result<Row>;

    fn next(&mut self) -> Option<Self::Item> {
        std::iter::from_fn(|| self.read().transpose())
            .find(|row| !row.as_ref().is_ok_and(|row| row.used_width() == 0))
    }
}

fn open_quote(line: u64) -> io::Error {
    unreadable(format!("Line {line}: A quote is opened and never closed. Close it, or write it as \"\"."))
}

/// Feeds the CSV parser one line at a time, in order to limit a row's size and to number lines as an editor
/// does. The parser's own count is wrong after CRLF and after blank lines.
struct LineFeeder<R> {
    text: R,
    first_line: u64,
    line: u64,
    last_byte: u8,
    /// The first line of the row being read, and its bytes so far.
    row: Option<(u64, usize)>,
}

impl<R: BufRead> Read for LineFeeder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let chunk = self.text.fill_buf()?;
            let Some(&first) = chunk.first() else { return Ok(0) };
            let ends_line = |byte: &u8| matches!(byte, b'\r' | b'\n');
            let length =
                chunk.iter().position(ends_line).map_or(chunk.len(), |end| end + 1).min(buffer.len());
            buffer[..length].copy_from_slice(&chunk[..length]);
            self.text.consume(length);
            let starts_line = self.last_byte == b'\n' || (self.last_byte == b'\r' && first != b'\n');
            self.line += u64::from(starts_line);
            self.last_byte = buffer[length - 1];
            if self.line < self.first_line {
                continue;
            }
            if self.row.is_some() || !ends_line(&first) {
                let (line, bytes) = self.row.get_or_insert((self.line, 0));
                *bytes += length;
                if *bytes > MAX_ROW_BYTES {
                    return Err(unreadable(format!(
                        "Line {line}: The row has more than 16 MiB. Is a quote left open?"
                    )));
                }
            }
            return Ok(length);
        }
    }
}
