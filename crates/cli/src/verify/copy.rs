//! A saved log: a line that opens it, a line for each entry, and a line with the signed checkpoint.

use std::path::Path;

use edge_audit_core::json::to_text;
use edge_audit_core::proof::EntryKind;
use serde::{Deserialize, Serialize};

use super::chain::Chain;
use super::entry::{Entry, Pruned};
use super::reading::Reading;
use super::{fault, open_checkpoint};
use crate::failure::{Failure, Result};
use crate::whole_file;

pub const FORMAT: &str = "edge-audit/log/v1";

#[derive(Serialize, Deserialize)]
pub struct Head {
    pub format: String,
    pub verifier_key: String,
    pub pruned: Pruned,
}

#[derive(Serialize, Deserialize)]
struct Tail {
    checkpoint: String,
}

pub fn save(path: &Path, pruned: &Pruned, reading: &Reading<'_>) -> Result<()> {
    let head =
        Head { format: FORMAT.into(), verifier_key: reading.verifier_key.into(), pruned: pruned.clone() };
    whole_file::write(path, |file| {
        let mut write =
            |line: String| writeln!(file, "{line}").map_err(|error| Failure::file(path.display(), error));
        write(to_text(&head))?;
        for entry in reading.spool.entries() {
            let mut entry = entry?;
            // What was erased after it had been read must not live on in the copy.
            if entry.kind != EntryKind::Erase && reading.chain.index.erasure_of(&entry)?.is_some() {
                (entry.salt, entry.content) = (None, None);
            }
            write(to_text(&entry))?;
        }
        write(to_text(&Tail { checkpoint: reading.note.clone() }))
    })
}

/// Checks the lines that follow the head.
pub fn check(
    chain: &mut Chain<'_>,
    lines: impl Iterator<Item = Result<String>>,
    verifier_key: &str,
) -> Result<()> {
    let mut note = None;
    for (line, number) in lines.zip(2..) {
        let (line, next) = (line?, chain.size());
        if line.trim().is_empty() {
            continue;
        }
        if note.is_some() {
            return Err(fault(format!("Line {number} follows the checkpoint, so nothing vouches for it.")));
        }
        match serde_json::from_str::<Entry>(&line) {
            Ok(entry) => chain.push(&entry)?,
            Err(_) => {
                let broken = |_| fault(format!("Entry {next} (line {number}) is malformed, or cut off."));
                note = Some(serde_json::from_str::<Tail>(&line).map_err(broken)?.checkpoint);
            }
        }
    }
    let cut_off = || fault(format!("The file ends before entry {}, with no checkpoint.", chain.size()));
    let checkpoint = open_checkpoint(&note.ok_or_else(cut_off)?, verifier_key)?;
    if chain.size() < checkpoint.size {
        return Err(chain.missing_up_to(checkpoint.size));
    }
    if !chain.is_signed_by(&checkpoint) {
        return Err(fault(
            "The entries do not give the signed root: a leaf was altered, added or moved. Only the collector, \
             or another copy, can show which.",
        ));
    }
    chain.check_gaps(u64::MAX).map(drop)
}
