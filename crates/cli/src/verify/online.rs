//! Verifies the log that a collector serves, and remembers it for the next run.

use std::path::Path;

use edge_audit_core::compliance::backup::SavedTree;
use edge_audit_core::proof::{Checkpoint, is_consistent};

use super::index::Index;
use super::log_reader::{self, LogReader, ReadError};
use super::quorum::{Cosigned, Quorum};
use super::spool::Spool;
use super::state::{self, RememberedState, State, origin_of};
use super::validator::LogValidator;
use super::{Report, Verify, consistency, entries_are, fault, listing, open_checkpoint, saved_log};
use crate::collector::{Call, Collector};
use crate::failure::{Exit, Result};
use crate::output::progress;

/// How often to start reading when retention drops entries before they are read. The limit can be high: each
/// attempt starts further on than the last, and wastes no more than the entries dropped meanwhile.
const MAX_ATTEMPTS: usize = 1000;

struct OnlineVerification<'a> {
    collector: &'a Collector,
    options: &'a Verify,
    verifier_key: &'a str,
    state_path: &'a Path,
    remembered: Option<&'a RememberedState>,
    quorum: Option<&'a Quorum>,
}

pub fn verify(collector: &Collector, options: &Verify) -> Result<Report> {
    let quorum = options.quorum.read()?;
    let served = collector.text(&Call::get("/v1/checkpoint/key"))?;
    let verifier_key = served.trim();
    if !verifier_key.starts_with("edge-audit/") {
        return Err(Exit::Collector.because("The answer is not a verifier key. Check the URL."));
    }
    let state_path = match &options.trust.state {
        Some(path) => path.clone(),
        None => state::default_path(origin_of(verifier_key), Some(collector.credential()))?,
    };
    let remembered = RememberedState::load(&state_path)?;
    match (&options.trust.verifier_key, &remembered) {
        (Some(wanted), _) if wanted != verifier_key => {
            return Err(fault(format!("The collector signs with {verifier_key}, not with {wanted}.")));
        }
        (None, Some(remembered)) => remembered.check_key(verifier_key)?,
        _ => {}
    }
    let verification = OnlineVerification {
        collector,
        options,
        verifier_key,
        state_path: &state_path,
        remembered: remembered.as_ref(),
        quorum: quorum.as_ref(),
    };
    for _ in 0..MAX_ATTEMPTS {
        let pruned = log_reader::fetch_pruned_tree(collector)?;
        match Index::with(|index| Ok(verification.attempt(&pruned, index)))? {
            Ok(report) => return Ok(report),
            Err(ReadError::Failed(failure)) => return Err(failure),
            Err(ReadError::PrunedWhileReading) => {}
        }
    }
    Err(Exit::Collector.because("The log is being pruned faster than it can be read. Try again later."))
}

impl<'a> OnlineVerification<'a> {
    /// Verifies the log from the end of its `pruned` part on.
    fn attempt(&self, pruned: &SavedTree, index: Index<'a>) -> Result<Report, ReadError> {
        let Self { collector, options, verifier_key, state_path, remembered, quorum } = *self;
        // Fetched first, so that the entries which are read cover it.
        let cosigned = quorum.map(|quorum| fetch_cosigned(collector, verifier_key, quorum)).transpose()?;
        let bar = progress(Some(0), "{human_pos}/{human_len}").with_message("Reading the log");
        let validator = LogValidator::new(index, pruned, remembered)?;
        let spool = Spool::new()?;
        let mut reader =
            LogReader { collector, verifier_key, validator, spool, note: String::new(), bar: &bar };
        let settled_size = reader.catch_up()?;
        if let Some(remembered) = remembered {
            check_growth(&reader, remembered)?;
        }
        if let Some((checkpoint, _)) = &cosigned {
            check_extends_cosigned(&reader, checkpoint)?;
        }

        bar.reset();
        bar.set_message("Comparing the list");
        listing::check(&mut reader, settled_size)?;

        let state = State::new(verifier_key, &reader.note, &reader.validator.tree);
        state.save(state_path, collector.credential())?;
        if let Some(path) = &options.save {
            saved_log::save(path, pruned, &reader)?;
        }
        let first_use = remembered.is_none() && options.trust.verifier_key.is_none();
        let grew_from = remembered.map(|remembered| remembered.tree.size());
        let report = reader.validator.report(verifier_key, first_use, grew_from);
        Ok(Report { cosigned: cosigned.map(|(_, cosigned)| cosigned), ..report })
    }
}

fn fetch_cosigned(
    collector: &Collector,
    verifier_key: &str,
    quorum: &Quorum,
) -> Result<(Checkpoint, Cosigned)> {
    let note = match collector.text(&Call::get("/v1/checkpoint").with("cosigned", true)) {
        Err(failure) if failure.status == Some(404) => return Err(fault(failure.message)),
        note => note?,
    };
    let checkpoint = open_checkpoint(&note, verifier_key)?;
    quorum.check(&note, checkpoint.size).map(|cosigned| (checkpoint, cosigned))
}

/// Checks that the log which was read starts with the one that the witnesses saw.
fn check_extends_cosigned(reader: &LogReader<'_>, cosigned: &Checkpoint) -> Result<()> {
    let tree = &reader.validator.tree;
    if cosigned.size <= tree.size() {
        let proof = consistency::fetch_proof(reader.collector, cosigned.size, tree.size())?;
        if is_consistent(&proof, (cosigned.size, cosigned.root), (tree.size(), tree.root())) {
            return Ok(());
        }
    }
    Err(fault(format!(
        "The log does not start with the {} entries that the witnesses cosigned.",
        cosigned.size
    )))
}

/// Checks that the log starts with the remembered checkpoint: from the entries if they can show it, or else
/// with a consistency proof.
fn check_growth(reader: &LogReader<'_>, remembered: &RememberedState) -> Result<()> {
    let now = reader.validator.size();
    let then = remembered.tree.size();
    let path = remembered.path.display();
    if now < then {
        return Err(fault(format!(
            "{} missing: the checkpoint in {path} covers {then} entries, and the log now has {now}.",
            entries_are(now, then)
        )));
    }
    if reader.validator.check_growth()? {
        return Ok(());
    }
    match consistency::is_proved(reader.collector, &remembered.tree, &reader.validator.tree) {
        Ok(true) => Ok(()),
        Ok(false) => Err(remembered.rewritten()),
        Err(failure) if failure.status == Some(422) => Err(fault(format!(
            "The log cannot be shown to start with the checkpoint in {path}: all its {then} entries are pruned, \
             and the collector has no proof for it. To trust the log as it is now, remove that file."
        ))),
        Err(failure) => Err(failure),
    }
}
