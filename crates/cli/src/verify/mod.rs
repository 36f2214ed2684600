//! `verify`: checks a collector's log, a copy or a backup of one, a proof, or evidence. `docs/proofs.md` gives the rules.

pub mod backup;
mod bisect;
mod consistency;
mod entry;
pub mod evidence;
mod index;
mod list_reader;
mod listing;
mod log_reader;
mod offline;
mod online;
mod quorum;
mod receipt;
mod saved_log;
mod spool;
mod state;
mod trust;
mod validator;

use std::path::PathBuf;

use clap::Args;
use edge_audit_core::event::Sequence;
use edge_audit_core::proof::{Checkpoint, Hash};
use serde::Serialize;

use self::quorum::{Cosigned, QuorumOptions};
pub use self::trust::Trust;
use crate::collector::Collector;
use crate::connection::Connection;
use crate::failure::{Exit, Failure, Result};
use crate::output::{Output, count, remark};

#[derive(Args)]
#[command(after_long_help = "\
Examples:
  edge-audit verify                     check the log, and that it only grew since the last run
  edge-audit verify --witness KEY       also demand that a witness has cosigned it
  edge-audit verify --save log.ndjson   also keep a copy
  edge-audit verify log.ndjson          check that copy, offline
  edge-audit verify event.tlog-proof    check one proof, offline
  edge-audit verify backups/audit       check a backup, offline
  edge-audit verify case.zip            check evidence, offline")]
pub struct Verify {
    /// A saved log, a proof, a receipt, evidence, or the folder or URL of a backup, to check offline instead of the collector's log
    file: Option<PathBuf>,

    #[command(flatten)]
    trust: Trust,

    /// Write the verified log to this file
    #[arg(long, value_name = "FILE", conflicts_with = "file")]
    save: Option<PathBuf>,

    #[command(flatten)]
    quorum: QuorumOptions,
}

impl Verify {
    pub fn run(mut self, connection: &Connection, output: Output) -> Result<()> {
        self.trust = self.trust.load_key_file()?;
        match &self.file {
            Some(file) => offline::verify(file, &self, output),
            None => online::verify(&connection.with_key()?, &self).map_err(damage_as_fault)?.print(output),
        }
    }
}

/// Verifies a log without remembering it, and gives the number of its events.
pub fn events_of_new_log(collector: &Collector) -> Result<u64> {
    let folder = tempfile::tempdir().map_err(|error| Failure::file("A temporary folder", error))?;
    let trust = Trust { state: Some(folder.path().join("state.json")), verifier_key: None };
    let options = Verify { file: None, trust, save: None, quorum: QuorumOptions::default() };
    online::verify(collector, &options).map(|report| report.events)
}

/// Reports damaged storage as a fault (exit code 1), and not as a failure of the collector. A collector that
/// notices the damage itself answers with HTTP 500, so there are no entries in which we could find it.
fn damage_as_fault(failure: Failure) -> Failure {
    let is_damage = failure.status == Some(500) && failure.message.contains("altered or damaged");
    if is_damage { fault(failure.message) } else { failure }
}

/// What a verified log holds.
#[derive(Debug, Default, Serialize)]
pub struct Report {
    object: &'static str,
    verifier_key: String,
    /// Whether the key came from the log itself, and so proves only that the log agrees with itself.
    first_use: bool,
    size: u64,
    pub root: String,
    events: u64,
    changes: u64,
    erasures: u64,
    pruned: u64,
    /// The size of the remembered checkpoint, if the log was shown to start with it.
    grew_from: Option<u64>,
    /// Only if witnesses were demanded.
    #[serde(skip_serializing_if = "Option::is_none")]
    cosigned: Option<Cosigned>,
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
        lines.extend(self.cosigned.as_ref().map(|cosigned| cosigned.sentences(self.size)));
        if self.first_use {
            lines.push(taken_on_trust(&self.verifier_key));
        }
        output.outcome(self, &lines.join("\n"))
    }

    /// Warns on standard error if the key was taken on trust. It is for `restore`, which does not print the
    /// report.
    pub fn remark_on_trust(&self) {
        if self.first_use {
            remark(taken_on_trust(&self.verifier_key));
        }
    }
}

fn taken_on_trust(verifier_key: &str) -> String {
    format!("This verifier key was taken on trust: {verifier_key}")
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
