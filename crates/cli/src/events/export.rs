//! `export`: streams the collector's file, and never passes a broken one off as whole.

use std::io::{BufRead, BufReader, IsTerminal, Read, stdout};
use std::path::PathBuf;

use clap::{Args, ValueEnum};
use edge_audit_core::export::BROKEN_OFF;
use indicatif::ProgressBar;

use super::selection::{Selection, View};
use crate::collector::{Call, Collector};
use crate::failure::{Exit, Failure, Result};
use crate::output::{print_file_line, progress};
use crate::whole_file;

#[derive(Args)]
pub struct Export {
    /// The file to write; it appears only once it is whole [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The file's format [default: csv for a file named so, or else ndjson]
    #[arg(long)]
    format: Option<Format>,
    #[command(flatten)]
    view: View,
    #[command(flatten)]
    selection: Selection,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Format {
    Csv,
    Ndjson,
}

impl Export {
    pub fn run(self, collector: &Collector) -> Result<()> {
        let extension = self.output.as_ref().and_then(|path| path.extension());
        let named_csv = extension.is_some_and(|extension| extension.eq_ignore_ascii_case("csv"));
        let is_csv = self.format.map_or(named_csv, |format| format == Format::Csv);
        let call = Call::get("/v1/events/export").with("format", if is_csv { "csv" } else { "ndjson" });
        let body = collector.stream(&self.view.apply(self.selection.narrow(call), false))?;
        let fills_the_screen = self.output.is_none() && stdout().is_terminal();
        let bar = if fills_the_screen { ProgressBar::hidden() } else { progress(None, "{bytes}") };
        let body = bar.with_message("Exporting").wrap_read(body);
        let Some(path) = &self.output else { return copy_lines(body, print_file_line) };
        whole_file::write(path, |file| {
            copy_lines(body, |line| {
                file.write_all(line.as_bytes()).map_err(|it| Failure::file(path.display(), it))
            })
        })
    }
}

/// A broken export keeps the last line that says so, for whoever reads the output without the exit code.
fn copy_lines(body: impl Read, mut write: impl FnMut(&str) -> Result<()>) -> Result<()> {
    let (mut body, mut line, mut last) = (BufReader::new(body), String::new(), String::new());
    loop {
        line.clear();
        match body.read_line(&mut line) {
            Ok(0) if last != BROKEN_OFF => return Ok(()),
            Ok(1..) if line.ends_with('\n') => write(&line)?,
            _ => break,
        }
        std::mem::swap(&mut line, &mut last);
    }
    if last != BROKEN_OFF {
        write(BROKEN_OFF)?;
    }
    Err(Exit::Collector.because("The export broke off, and is incomplete. Export again."))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn copied(body: &str) -> (String, bool) {
        let mut copy = String::new();
        let result = copy_lines(body.as_bytes(), |line| {
            copy.push_str(line);
            Ok(())
        });
        (copy, result.is_ok())
    }

    #[test]
    fn an_export_that_ends_badly_fails_and_says_so_once() {
        let broken = (format!("a\r\n{BROKEN_OFF}"), false);
        assert_eq!(copied("a\r\nb\r\n"), ("a\r\nb\r\n".into(), true));
        assert_eq!(copied(&broken.0), broken);
        assert_eq!(copied("a\r\nhalf a li"), broken);
    }
}
