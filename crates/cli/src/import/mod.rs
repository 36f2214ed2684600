//! `import`: streams files of events into the log, so that running it again stores nothing twice.

mod csv_layout;
mod csv_rows;
mod dates;
mod json_values;
mod payload;
mod upload;
mod window;

use std::io::{self, BufReader, Read};
use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use encoding_rs::Encoding;
use serde::Serialize;

use self::csv_layout::CsvOptions;
use self::payload::{TimeOptions, Unfit};
use self::upload::Upload;
use crate::collector::Collector;
use crate::connection::Connection;
use crate::failure::{Exit, Failure, Result};
use crate::output::{Output, count, print_json, remark};
use crate::source::{Source, parse_encoding, peek, unreadable};

/// How much of a file's start is looked at to tell its format and layout.
const SAMPLE_BYTES: usize = 256 << 10;

#[derive(Args)]
#[command(after_long_help = "\
Run an interrupted import again with the same options: it stores nothing twice.

Examples:
  edge-audit import --dry-run events.csv    show what would be stored
  edge-audit import cloudtrail/*.json.gz
  edge-audit import --time-field Date --date-order dmy report.csv")]
pub struct Import {
    /// JSON, NDJSON or CSV files, gzipped or not; - is standard input
    #[arg(value_name = "FILE", default_value = "-")]
    files: Vec<PathBuf>,

    /// Print the events as NDJSON, and store nothing. It needs no collector
    #[arg(long)]
    dry_run: bool,

    /// The files' format [default: told from the name and the content]
    #[arg(long)]
    format: Option<Format>,

    /// The encoding of files that are neither UTF-8 nor UTF-16, as in windows-1252
    #[arg(long, value_name = "NAME", value_parser = parse_encoding)]
    encoding: Option<&'static Encoding>,

    /// Leave out the events that start before this line
    #[arg(long, value_name = "LINE")]
    from_line: Option<u64>,

    /// Keep this import apart from those under other labels, and so store the same events again
    #[arg(long, value_name = "TEXT")]
    label: Option<String>,

    #[command(flatten)]
    time: TimeOptions,

    #[command(flatten)]
    csv: CsvOptions,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
enum Format {
    #[value(alias = "ndjson")]
    Json,
    Csv,
}

/// One event's JSON without white space, or why it is refused.
#[derive(Debug, PartialEq, Eq)]
struct Record {
    line: u64,
    json: Result<String, String>,
}

/// Why a file is not read to its end.
enum Stop {
    Unreadable(io::Error),
    Failed(Failure),
}

impl From<io::Error> for Stop {
    fn from(error: io::Error) -> Self {
        Self::Unreadable(error)
    }
}

type Take<'a> = &'a mut dyn FnMut(Record) -> Result<(), Stop>;

#[derive(Default, Serialize)]
struct Tally {
    object: &'static str,
    file: String,
    /// In the log now, by this run or an earlier one.
    events: u64,
    refused: u64,
    without_time: u64,
    complete: bool,
}

impl Import {
    pub fn run(&self, connection: &Connection, output: Output) -> Result<()> {
        if self.from_line.is_some() && self.files.len() > 1 {
            return Err(Exit::Usage.because("--from-line is for one file. Import the others apart."));
        }
        let collector = (!self.dry_run).then(|| connection.with_key()).transpose()?;
        let mut refused = 0;
        for path in &self.files {
            let source = Source::open(path, self.encoding)?;
            let mut tally = Tally { object: "import", file: source.name.clone(), ..Tally::default() };
            let result = self.import(path, source, collector.as_ref(), &mut tally);
            tally.complete = result.is_ok();
            let told = self.tell(&tally, output);
            result.and(told)?;
            refused += tally.refused;
        }
        if refused == 0 {
            return Ok(());
        }
        let refused = count(refused, "event was", "events were");
        let mend = if self.dry_run { "" } else { " Mend them in a file of their own, and import that." };
        Err(Exit::Refused.because(format!("{refused} refused.{mend}")))
    }

    fn import(
        &self,
        path: &Path,
        source: Source,
        collector: Option<&Collector>,
        tally: &mut Tally,
    ) -> Result<()> {
        let Source { name, text, bar } = source;
        let mut upload = collector.map(|collector| Upload::new(collector, self.label.as_deref()));
        let refuse = |line: u64, why: &str| bar.suspend(|| remark(format!("{name}, line {line}: {why}")));
        let mut take = |Record { line, json }: Record| {
            if line < self.from_line.unwrap_or(0) {
                return Ok(());
            }
            match (json.map_err(Unfit::Refused).and_then(|json| self.time.prepare(json)), &mut upload) {
                (Ok(payload), Some(upload)) => upload.add(line, payload, tally, &refuse)?,
                (Ok(payload), None) => {
                    tally.events += 1;
                    tally.without_time += u64::from(!payload.has_time);
                    print_json(&payload.json)?;
                }
                (Err(Unfit::Refused(why)), _) => {
                    tally.refused += 1;
                    refuse(line, &why);
                }
                (Err(Unfit::Ambiguous(why)), _) => {
                    return Err(Exit::Refused.because(format!("{name}, line {line}: {why}")));
                }
            }
            Ok(())
        };
        // After a stop the unfinished batch is not sent, so that the mended file falls into the same batches.
        match self.read(path, text, &mut |record| take(record).map_err(Stop::Failed)) {
            Ok(()) => upload.map_or(Ok(()), |mut upload| upload.flush(tally, &refuse)),
            Err(Stop::Unreadable(error)) => Err(Source::failure(&name, &error)),
            Err(Stop::Failed(failure)) => Err(failure),
        }
    }

    fn read(&self, path: &Path, text: impl Read + 'static, take: Take<'_>) -> Result<(), Stop> {
        let (sample, text) = peek(text, SAMPLE_BYTES)?;
        let sample = String::from_utf8_lossy(&sample);
        if sample.len() < SAMPLE_BYTES && sample.trim().is_empty() {
            return Err(unreadable("The file is empty.").into());
        }
        let named = self.format.or_else(|| Format::of_name(path));
        match named.unwrap_or_else(|| Format::of_text(&sample)) {
            Format::Json => json_values::read(text, take),
            Format::Csv => {
                csv_rows::read(BufReader::new(text), self.csv.layout(&sample, named.is_some())?, take)
            }
        }
    }

    fn tell(&self, tally: &Tally, output: Output) -> Result<()> {
        let Tally { file, events, refused, without_time, complete, .. } = tally;
        if !complete && *events == 0 {
            return Ok(());
        }
        let mut sentences = match self.dry_run {
            true => format!("{file}: {} would be sent.", count(*events, "event", "events")),
            false => format!("{file}: {} in the log.", count(*events, "event is", "events are")),
        };
        if *refused > 0 {
            sentences += &format!(" {} refused.", count(*refused, "was", "were"));
        }
        if *without_time > 0 {
            let fate = if self.dry_run {
                "unless the project's fields find one"
            } else {
                "and took that of receipt"
            };
            let events = count(*without_time, "event", "events");
            remark(format!(
                "{file}: {events} had no usable time, {fate}. --time-field names where the time is."
            ));
        }
        if self.dry_run {
            remark(sentences);
            return Ok(());
        }
        output.outcome(tally, &sentences)
    }
}

impl Format {
    fn of_name(path: &Path) -> Option<Self> {
        let name = path.file_name()?.to_string_lossy().to_lowercase();
        match name.trim_end_matches(".gz").rsplit_once('.')?.1 {
            "json" | "ndjson" | "jsonl" => Some(Self::Json),
            "csv" | "tsv" => Some(Self::Csv),
            _ => None,
        }
    }

    /// A stray first line must not turn NDJSON into a table.
    fn of_text(sample: &str) -> Self {
        let has_objects =
            sample.lines().take(20).any(|line| line.starts_with("{\"") || line.trim_end() == "{");
        if has_objects || sample.trim_start().starts_with(['{', '[']) { Self::Json } else { Self::Csv }
    }
}

/// Runs a reader to its end, and gives each record as `line: text`, and then the stop if there was one.
#[cfg(test)]
fn records_of(read: impl FnOnce(Take<'_>) -> Result<(), Stop>) -> Vec<String> {
    let mut records = Vec::new();
    let ended = read(&mut |Record { line, json }| {
        records.push(format!("{line}: {}", json.unwrap_or_else(|why| why)));
        Ok(())
    });
    if let Err(Stop::Unreadable(error)) = ended {
        records.push(format!("stop: {error}"));
    }
    records
}
