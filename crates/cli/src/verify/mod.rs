//! `verify`: checks a collector's log, a saved copy of one, or a proof. `docs/proofs.md` gives the rules.

mod bisect;
mod chain;
mod copy;
mod entry;
mod index;
mod listing;
mod offline;
mod online;
mod reading;
mod spool;
mod state;

use std::path::PathBuf;

use clap::Args;
use edge_audit_core::event::Sequence;
use edge_audit_core::proof::{Checkpoint, Hash};
use serde::Serialize;

use crate::connection::Connection;
use crate::failure::{Exit, Failure, Result};
use crate::output::{Output, count};

#[derive(Args)]
#[command(after_long_help = "\
Examples:
  edge-audit verify                     check the log, and that it only grew since the last run
  edge-audit verify --save log.ndjson   also keep a copy
  edge-audit verify log.ndjson          check that copy, offline
  edge-audit verify event.tlog-proof    check one proof, offline")]
pub struct Verify {
    /// A saved log or a proof, to check offline instead of the collector's log
    file: Option<PathBuf>,

    /// Where the verifier key and the last checkpoint are kept [default: one file a log, in your state folder]
    #[arg(long, value_name = "FILE")]
    state: Option<PathBuf>,

    /// The key that must have signed the log, or a file that holds it [default: the one that was seen first]
    #[arg(long, value_name = "KEY", env = "EDGE_AUDIT_VERIFIER_KEY")]
    verifier_key: Option<String>,

    /// Write the verified log to this file
    #[arg(long, value_name = "FILE", conflicts_with = "file")]
    save: Option<PathBuf>,
}

impl Verify {
    pub fn run(mut self, connection: &Connection, output: Output) -> Result<()> {
        self.verifier_key = self.verifier_key.as_deref().map(read_key).transpose()?;
        match &self.file {
            Some(file) => offline::verify(file, &self, output),
            None => online::verify(&connection.with_key()?, &self).map_err(damage_is_a_fault)?.print(output),
        }
    }
}

/// A collector may find its storage altered before we do, and then cannot answer.
fn damage_is_a_fault(failure: Failure) -> Failure {
    let is_damage = failure.status == Some(500) && failure.message.contains("altered or damaged");
    if is_damage { fault(failure.message) } else { failure }
}

fn read_key(given: &str) -> Result<String> {
    if given.starts_with("edge-audit/") && given.contains('+') {
        return Ok(given.trim().into());
    }
    let text = std::fs::read_to_string(given).map_err(|error| {
        Exit::Usage.because(format!("--verifier-key is neither a verifier key nor a file of one: {error}."))
    })?;
    Ok(text.trim_start_matches('\u{feff}').trim().into())
}

/// What a verified log holds.
#[derive(Debug, Default, Serialize)]
struct Report {
    object: &'static str,
    verifier_key: String,
    /// Whether the key came from the log itself, and so proves only that the log agrees with itself.
    first_use: bool,
    size: u64,
    root: String,
    events: u64,
    changes: u64,
    erasures: u64,
    pruned: u64,
    /// The size of the remembered checkpoint, if the log was shown to start with it.
    grew_from: Option<u64>,
}

impl Report {
    fn print(&self, output: Output) -> Result<()> {
        let mut lines = vec![format!(
            "Verified {}: {}, {} and {}.",
            count(self.size - self.pruned, "entry", "entries"),
            count(self.events, "event", "events"),
            count(self.changes, "change", "changes"),
            count(self.erasures, "erasure", "erasures"),
        )];
        if self.pruned > 0 {
            lines.push(format!(
                "Retention has dropped {} before them.",
                count(self.pruned, "entry", "entries")
            ));
        }
        if let Some(size) = self.grew_from {
            lines.push(format!(
                "The log only grew since its checkpoint of {}.",
                count(size, "entry", "entries")
            ));
        }
        if self.first_use {
            lines.push(format!("This verifier key was taken on trust: {}", self.verifier_key));
        }
        output.outcome(self, &lines.join("\n"))
    }
}

fn fault(message: impl Into<String>) -> Failure {
    Exit::Fault.because(message)
}

/// "Entry 7 is" or "Entries 7 to 9 are", for `first..end`.
fn entries_are(first: Sequence, end: Sequence) -> String {
    if end - first == 1 { format!("Entry {first} is") } else { format!("Entries {first} to {} are", end - 1) }
}

fn open_checkpoint(note: &str, verifier_key: &str) -> Result<Checkpoint> {
    Checkpoint::verify(note, verifier_key).map_err(|error| fault(error.message))
}

fn parse_hashes(texts: &[String]) -> Option<Vec<Hash>> {
    texts.iter().map(|text| Hash::parse_hash(text).ok()).collect()
}
