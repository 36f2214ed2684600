//! `erase`: by id, or everything that a selection matches.

use std::io::{IsTerminal, stdin};
use std::path::{Path, PathBuf};

use clap::Args;
use edge_audit_core::compliance::erasure::SampledEvent;
use serde::{Deserialize, Serialize};

use super::selection::Selection;
use crate::collector::{Call, Collector, escape};
use crate::failure::{Exit, Failure, Result};
use crate::output::{Output, count, progress, remark, warn};
use crate::receipt::Receipt;
use crate::whole_file;

#[derive(Args)]
#[command(after_long_help = "\
Erasure needs a key with manage, and a project with allow_delete.

Examples:
  edge-audit erase 289e11ff-d84b-446d-92ef-faf79fb4cb2f --reason 'sent by mistake'
  edge-audit erase --actor-id 7 --dry-run
  edge-audit erase --actor-id 7 --reason 'request 1234' --receipt 1234.receipt --yes")]
pub struct Erase {
    /// The events to erase, instead of a selection
    #[arg(value_name = "ID", conflicts_with_all = ["Selection", "dry_run"])]
    ids: Vec<String>,
    /// Why. It stays in the log, so keep personal data out of it
    #[arg(long, value_name = "TEXT")]
    reason: Option<String>,
    /// Write the proofs of the erasures to this new file, for `verify`. It needs a key that also has read
    #[arg(long, value_name = "FILE", conflicts_with = "dry_run")]
    receipt: Option<PathBuf>,
    /// Count the selected events and show some, and erase none
    #[arg(long)]
    dry_run: bool,
    /// Erase the selected events without asking
    #[arg(short, long)]
    yes: bool,
    #[command(flatten)]
    selection: Selection,
}

#[derive(Deserialize)]
struct EraseProgress {
    count: u64,
    has_more: bool,
    #[serde(default)]
    sample: Vec<SampledEvent>,
    #[serde(default)]
    warnings: Vec<String>,
}

#[derive(Serialize)]
struct Erasure {
    object: &'static str,
    dry_run: bool,
    count: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    sample: Option<Vec<SampledEvent>>,
}

impl Erase {
    pub fn run(self, collector: &Collector, output: Output) -> Result<()> {
        if self.ids.is_empty() && self.selection.is_empty() {
            return Err(Exit::Usage.because("Name the events to erase, by their ids or by a selection."));
        }
        if let Some(path) = self.receipt.as_ref().filter(|path| path.is_file()) {
            return Err(Failure::file(
                path.display(),
                "it exists, and a receipt cannot be made again. Name a new file.",
            ));
        }
        let matches = if self.ids.is_empty() {
            let EraseProgress { count, sample, .. } = self.try_selection(collector, output)?;
            if self.dry_run || count == 0 {
                return self.report(count, self.dry_run.then_some(sample), output);
            }
            if !self.yes {
                confirm(count)?;
            }
            count
        } else {
            self.ids.len() as u64
        };
        let mut erased = 0;
        let ended = match &self.receipt {
            Some(path) => self.erase_with_receipt(collector, matches, &mut erased, path),
            None => self.erase(collector, matches, &mut erased),
        };
        let events = count(erased, "event", "events");
        ended.map_err(|failure| {
            if erased > 0 { failure.and(format!("Before that, it erased {events}.")) } else { failure }
        })?;
        self.report(erased, None, output)
    }

    fn report(&self, erased: u64, sample: Option<Vec<SampledEvent>>, output: Output) -> Result<()> {
        if erased == 0 && self.receipt.is_some() {
            remark("Nothing was erased, so there is no receipt.");
        }
        let events = count(erased, "event", "events");
        let sentence =
            if self.dry_run { format!("This would erase {events}.") } else { format!("Erased {events}.") };
        output
            .outcome(&Erasure { object: "erasure", dry_run: self.dry_run, count: erased, sample }, &sentence)
    }

    fn selection_call(&self) -> Call {
        self.selection.narrow(Call::post("/v1/events/erase")).repeatable()
    }

    /// A dry run. Its sample is shown to whoever is to decide.
    fn try_selection(&self, collector: &Collector, output: Output) -> Result<EraseProgress> {
        let found: EraseProgress = collector.json(&self.selection_call().with("dry_run", true))?;
        warn(&found.warnings);
        let is_wanted = if self.dry_run { output.is_for_people() } else { !self.yes };
        if is_wanted {
            show_sample(&found.sample, found.count);
        }
        Ok(found)
    }

    /// The file is opened first, so that one which cannot be written stops the erasure. An erasure that fails midway
    /// still gets the receipt for what it did.
    fn erase_with_receipt(
        &self,
        collector: &Collector,
        matches: u64,
        erased: &mut u64,
        path: &Path,
    ) -> Result<()> {
        let mut receipt = Receipt::begin(collector)?;
        let mut ended = Ok(());
        whole_file::write(path, |file| {
            match self.erase(collector, matches, erased) {
                Err(failure) if *erased == 0 => return Err(failure),
                outcome => ended = outcome,
            }
            match &self.ids[..] {
                [] => receipt.add_new(self.reason.as_deref())?,
                ids => receipt.add_events(&ids[..*erased as usize])?,
            }
            if self.ids.is_empty() && receipt.len() != *erased {
                let proved = count(receipt.len(), "erasure", "erasures");
                remark(format!(
                    "The receipt has {proved}: all that the log recorded with this reason meanwhile."
                ));
            }
            receipt.write(file)
        })?;
        ended
    }

    fn erase(&self, collector: &Collector, matches: u64, erased: &mut u64) -> Result<()> {
        for id in &self.ids {
            let call = Call::delete(format!("/v1/events/{}", escape(id))).with_each("reason", &self.reason);
            collector.text(&call.repeatable()).map_err(|failure| failure.and(format!("({id})")))?;
            *erased += 1;
        }
        if !self.ids.is_empty() {
            return Ok(());
        }
        let bar = progress(Some(matches), "{human_pos}/{human_len}").with_message("Erasing");
        let call = self.selection_call().with_each("reason", &self.reason);
        loop {
            let step: EraseProgress = collector.json(&call)?;
            *erased += step.count;
            bar.inc(step.count);
            if !step.has_more {
                return Ok(());
            }
        }
    }
}

/// On standard error, beside the question, and with no cell cut short.
fn show_sample(sample: &[SampledEvent], matches: u64) {
    let cell = |text: &Option<String>| text.clone().unwrap_or_else(|| "-".into());
    let rows = sample.iter().map(|event| {
        let matched = Some(event.matched.join(", ")).filter(|paths| !paths.is_empty());
        let matched = matched.unwrap_or_else(|| "(its time, its id or an earlier state)".into());
        [
            event.timestamp.to_string(),
            cell(&event.tenant),
            cell(&event.actor_id),
            cell(&event.action),
            matched,
        ]
    });
    let headings =
        (!sample.is_empty()).then(|| ["TIME", "TENANT", "ACTOR", "ACTION", "MATCHED"].map(String::from));
    let rows: Vec<_> = headings.into_iter().chain(rows).collect();
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    for row in &rows {
        let cells: Vec<_> =
            row.iter().enumerate().map(|(at, text)| format!("{text:0$}", width(at))).collect();
        remark(cells.join("  ").trim_end());
    }
    if !sample.is_empty() && matches > sample.len() as u64 {
        remark(format!("These are the last {} to arrive.", sample.len()));
    }
}

fn confirm(matches: u64) -> Result<()> {
    let events = count(matches, "event", "events");
    if !stdin().is_terminal() {
        return Err(Exit::Usage.because(format!("This would erase {events} for good. Pass --yes to do it.")));
    }
    remark(format!("Erase {events} for good? Type yes to go on."));
    let mut answer = String::new();
    stdin().read_line(&mut answer).map_err(|error| Failure::file("Standard input", error))?;
    if answer.trim() == "yes" { Ok(()) } else { Err(Exit::Usage.because("Nothing was erased.")) }
}
