//! Verifies the log that a collector serves, and remembers it for the next run.

use std::path::Path;

use super::chain::Chain;
use super::entry::Pruned;
use super::index::Index;
use super::reading::{self, Halt, Reading};
use super::spool::Spool;
use super::state::{self, Remembered, origin_of};
use super::{Report, Verify, copy, entries_are, fault, listing};
use crate::collector::{Call, Collector};
use crate::failure::{Exit, Result};
use crate::output::progress;

/// Each start lies further on than the last, and costs no more than what retention has dropped meanwhile.
const MOST_STARTS: usize = 1000;

struct Run<'a> {
    collector: &'a Collector,
    options: &'a Verify,
    verifier_key: &'a str,
    state_path: &'a Path,
    remembered: Option<&'a Remembered>,
}

pub fn verify(collector: &Collector, options: &Verify) -> Result<Report> {
    let served = collector.text(&Call::get("/v1/checkpoint/key"))?;
    let verifier_key = served.trim();
    if !verifier_key.starts_with("edge-audit/") {
        return Err(Exit::Collector.because("The answer is not a verifier key. Check the URL."));
    }
    let state_path = match &options.state {
        Some(path) => path.clone(),
        None => state::default_path(origin_of(verifier_key), Some(collector.credential()))?,
    };
    let remembered = Remembered::load(&state_path)?;
    match (&options.verifier_key, &remembered) {
        (Some(wanted), _) if wanted != verifier_key => {
            return Err(fault(format!("The collector signs with {verifier_key}, not with {wanted}.")));
        }
        (None, Some(remembered)) => remembered.check_key(verifier_key)?,
        _ => {}
    }
    let run =
        Run { collector, options, verifier_key, state_path: &state_path, remembered: remembered.as_ref() };
    for _ in 0..MOST_STARTS {
        let pruned = reading::pruned(collector)?;
        match Index::with(|index| Ok(run.from(&pruned, index)))? {
            Ok(report) => return Ok(report),
            Err(Halt::Failed(failure)) => return Err(failure),
            Err(Halt::Overtaken) => {}
        }
    }
    Err(Exit::Collector.because("The log is being pruned faster than it can be read. Try again later."))
}

impl<'a> Run<'a> {
    fn from(&self, pruned: &Pruned, index: Index<'a>) -> Result<Report, Halt> {
        let Self { collector, options, verifier_key, state_path, remembered } = *self;
        let bar = progress(Some(0), "{human_pos}/{human_len}").with_message("Reading the log");
        let (chain, spool) = (Chain::new(index, pruned, remembered)?, Spool::new()?);
        let mut reading = Reading { collector, verifier_key, chain, spool, note: String::new(), bar: &bar };
        let settled = reading.catch_up()?;
        remembered.map_or(Ok(()), |remembered| check_growth(&reading, remembered))?;

        bar.reset();
        bar.set_message("Comparing the list");
        listing::check(&mut reading, settled)?;

        state::save(state_path, (verifier_key, &reading.note), &reading.chain.tree, collector.credential())?;
        if let Some(path) = &options.save {
            copy::save(path, pruned, &reading)?;
        }
        let first_use = remembered.is_none() && options.verifier_key.is_none();
        Ok(reading.chain.report(verifier_key, first_use, remembered.map(|it| it.tree.size())))
    }
}

fn check_growth(reading: &Reading<'_>, remembered: &Remembered) -> Result<()> {
    let (now, then, path) = (reading.chain.size(), remembered.tree.size(), remembered.path.display());
    if now < then {
        return Err(fault(format!(
            "{} missing: the checkpoint in {path} covers {then} entries, and the log now has {now}.",
            entries_are(now, then)
        )));
    }
    if reading.chain.check_growth()? {
        return Ok(());
    }
    match reading.proves(&remembered.tree, &reading.chain.tree) {
        Ok(true) => Ok(()),
        Ok(false) => Err(remembered.rewritten()),
        Err(failure) if failure.status == Some(422) => Err(fault(format!(
            "The log cannot be shown to start with the checkpoint in {path}: all its {then} entries are pruned, \
             and the collector has no proof for it. To trust the log as it is now, remove that file."
        ))),
        Err(failure) => Err(failure),
    }
}
