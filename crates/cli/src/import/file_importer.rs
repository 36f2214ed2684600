//! Takes one file's records: turns each into a payload, counts it, and uploads or prints it.

use indicatif::ProgressBar;

use super::exported::{self, Exported};
use super::facet_check::FacetCheck;
use super::payload::{Payload, PayloadError, PayloadRules};
use super::record::{Content, Record};
use super::tally::Tally;
use super::upload::Upload;
use crate::failure::{Exit, Result};
use crate::output::{print_json, remark};

/// The events of a file whose facets a dry run shows.
const EVENTS_DESCRIBED: u64 = 3;

pub struct FileImporter<'a, 'c> {
    pub remarks: Remarks<'a>,
    pub rules: PayloadRules<'a>,
    /// `None` in a dry run, which prints the events instead.
    pub upload: Option<Upload<'a>>,
    pub facets: &'a mut FacetCheck<'c>,
    pub tally: &'a mut Tally,
}

impl FileImporter<'_, '_> {
    pub fn add(&mut self, Record { line, content }: Record) -> Result<()> {
        let content = match content {
            Content::Json(json) => (Exported::of_json(&json).map(Content::Exported))
                .or_else(|| exported::end_mark(&json))
                .unwrap_or(Content::Json(json)),
            other => other,
        };
        let prepared = match content {
            Content::Exported(exported) => {
                let (json, remark) = exported.into_event();
                remark.iter().for_each(|remark| self.remarks.on_line(line, remark));
                self.rules.prepare(json, None)
            }
            Content::Json(json) => self.rules.prepare(json, None),
            Content::Row { json, plain } => self.rules.prepare(json, Some(plain)),
            Content::Refused(why) => Err(PayloadError::Refused(why)),
            Content::PassedOver(why) => {
                self.tally.passed_over += 1;
                self.remarks.on_line(line, why);
                return Ok(());
            }
            Content::Remark(message) => {
                self.remarks.on_line(line, &message);
                return Ok(());
            }
        };
        match prepared {
            Ok(payload) => self.add_payload(line, payload),
            Err(PayloadError::Refused(why)) => {
                self.tally.refused += 1;
                self.remarks.on_line(line, &why);
                Ok(())
            }
            Err(PayloadError::Ambiguous(why)) => {
                Err(Exit::Refused.because(format!("{}, line {line}: {why}", self.remarks.file)))
            }
        }
    }

    /// Sends the last batch.
    pub fn finish(mut self) -> Result<()> {
        self.flush()
    }

    fn flush(&mut self) -> Result<()> {
        let Some(upload) = self.upload.as_mut().filter(|upload| !upload.is_empty()) else { return Ok(()) };
        if upload.is_at_first_batch() {
            self.remarks.bar.suspend(|| self.facets.confirm(self.remarks.file, &self.tally.missing))?;
        }
        upload.flush(self.tally, &|line, why| self.remarks.on_line(line, why))
    }

    fn add_payload(&mut self, line: u64, payload: Payload) -> Result<()> {
        self.tally.note(&payload, |message| self.remarks.on_file(message));
        if let Some(found) = &payload.time
            && found.parsed.is_at_clock_change
        {
            let time = found.parsed.time;
            self.remarks.on_line(line, &format!("The clocks changed at this time. It is taken as {time}."));
        }
        if self.upload.as_ref().is_some_and(|upload| !upload.has_room_for(&payload)) {
            self.flush()?;
        }
        let describes = self.upload.is_none() && self.tally.events < EVENTS_DESCRIBED;
        if let Some(facets) = self.facets.note(&payload, &mut self.tally.missing, describes) {
            self.remarks.on_line(line, &facets);
        }
        if let Some(upload) = &mut self.upload {
            upload.add(line, payload);
            return if upload.is_full() { self.flush() } else { Ok(()) };
        }
        self.tally.events += 1;
        self.tally.without_time += u64::from(payload.time.is_none());
        print_json(&payload.json)
    }
}

/// Prints messages about a file on standard error, without breaking up its progress bar.
pub struct Remarks<'a> {
    pub file: &'a str,
    pub bar: &'a ProgressBar,
}

impl Remarks<'_> {
    fn on_file(&self, message: &str) {
        self.bar.suspend(|| remark(format!("{}: {message}", self.file)));
    }

    fn on_line(&self, line: u64, message: &str) {
        self.bar.suspend(|| remark(format!("{}, line {line}: {message}", self.file)));
    }
}
