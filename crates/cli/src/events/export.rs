//! `export`: fetches the collector's file part by part, and never passes a broken one off as whole.

use std::io::{IsTerminal, stdout};
use std::path::PathBuf;

use clap::{Args, ValueEnum};
use edge_audit_core::compliance::export::{BROKEN_OFF, EndMark};
use indicatif::ProgressBar;

use super::selection::{Selection, View};
use crate::collector::{Call, Collector};
use crate::failure::{Failure, Result};
use crate::output::{print_file_line, progress, warn};
use crate::whole_file;

#[derive(Args)]
pub struct Export {
    /// The file to write; it appears only once it is whole [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The file's format [default: csv for a file named so, or else ndjson]
    #[arg(long)]
    format: Option<Format>,
    /// Write CSV that a spreadsheet shows unaltered: with guards before numbers and dates, and long cells cut
    #[arg(long)]
    spreadsheet: bool,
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
        let is_csv = self.format.map_or(named_csv || self.spreadsheet, |format| format == Format::Csv);
        let call = Call::get("/v1/events/export").with("format", if is_csv { "csv" } else { "ndjson" });
        let call = call.with_each("spreadsheet", self.spreadsheet.then_some(true));
        let call = self.view.apply(self.selection.narrow(call), false).with("end_mark", true);
        let fills_the_screen = self.output.is_none() && stdout().is_terminal();
        let bar = if fills_the_screen { ProgressBar::hidden() } else { progress(None, "{bytes}") };
        let bar = bar.with_message("Exporting");
        let Some(path) = &self.output else { return copy_parts(collector, &call, &bar, print_file_line) };
        whole_file::write(path, |file| {
            copy_parts(collector, &call, &bar, |line| {
                file.write_all(line.as_bytes()).map_err(|error| Failure::file(path.display(), error))
            })
        })
    }
}

/// Fetches an export part by part, and passes each line to `write`. A part is written only once its end mark
/// has arrived, so fetching it again after a broken connection repeats no line.
pub fn copy_parts(
    collector: &Collector,
    call: &Call,
    bar: &ProgressBar,
    mut write: impl FnMut(&str) -> Result<()>,
) -> Result<()> {
    let mut cursor: Option<String> = None;
    loop {
        let part = collector.download(&call.clone().with_each("cursor", &cursor), |part| {
            EndMark::split(part).map(|(lines, mark)| (lines.to_owned(), mark))
        });
        let (lines, mark) = match part {
            Ok(part) => part,
            Err(refusal) if cursor.is_none() && refusal.status.is_some() => return Err(refusal),
            Err(failure) => {
                // Mark the output itself as incomplete, for a reader that does not see the exit code. If that fails
                // too, the first failure is still the one to report.
                write(BROKEN_OFF).ok();
                return Err(failure.and("The export is incomplete. Export again."));
            }
        };
        lines.split_inclusive('\n').try_for_each(&mut write)?;
        bar.inc(lines.len() as u64);
        bar.suspend(|| warn(&mark.warnings));
        cursor = mark.next_cursor;
        if cursor.is_none() {
            return Ok(());
        }
    }
}
