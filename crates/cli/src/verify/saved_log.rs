//! The file that `verify --save` writes: a header line, a line for each entry, and a line with the signed
//! checkpoint.

use std::path::Path;

use edge_audit_core::compliance::backup::SavedTree;
use edge_audit_core::json::to_text;
use edge_audit_core::proof::{Checkpoint, EntryKind};
use serde::{Deserialize, Serialize};

use super::entry::ClaimedEntry;
use super::log_reader::LogReader;
use super::validator::LogValidator;
use super::{fault, open_checkpoint};
use crate::failure::{Failure, Result};
use crate::whole_file;

pub const FORMAT: &str = "edge-audit/log/v1";

#[derive(Serialize, Deserialize)]
pub struct Header {
    pub format: String,
    pub verifier_key: String,
    pub pruned: SavedTree,
}

#[derive(Serialize, Deserialize)]
struct Footer {
    checkpoint: String,
}

pub fn save(path: &Path, pruned: &SavedTree, reader: &LogReader<'_>) -> Result<()> {
    let header =
        Header { format: FORMAT.into(), verifier_key: reader.verifier_key.into(), pruned: pruned.clone() };
    whole_file::write(path, |file| {
        let mut write =
            |line: String| writeln!(file, "{line}").map_err(|error| Failure::file(path.display(), error));
        write(to_text(&header))?;
        for entry in reader.spool.entries() {
            let mut entry = entry?;
            // An entry may have been erased after it was read. Its content must not be saved.
            if entry.kind != EntryKind::Erase && reader.validator.index.erasure_of(&entry)?.is_some() {
                (entry.salt, entry.content) = (None, None);
            }
            write(to_text(&entry))?;
        }
        write(to_text(&Footer { checkpoint: reader.note.clone() }))
    })
}

/// Validates the lines that follow the header, and returns the checkpoint that ends them.
pub fn read(
    validator: &mut LogValidator<'_>,
    lines: impl Iterator<Item = Result<String>>,
    verifier_key: &str,
) -> Result<Checkpoint> {
    let mut note = None;
    for (line, number) in lines.zip(2..) {
        let line = line?;
        let next = validator.size();
        if line.trim().is_empty() {
            continue;
        }
        if note.is_some() {
            return Err(fault(format!("Line {number} follows the checkpoint, so nothing vouches for it.")));
        }
        match serde_json::from_str::<ClaimedEntry>(&line) {
            Ok(entry) => validator.push(&entry)?,
            Err(_) => {
                let broken = |_| fault(format!("Entry {next} (line {number}) is malformed, or cut off."));
                note = Some(serde_json::from_str::<Footer>(&line).map_err(broken)?.checkpoint);
            }
        }
    }
    let cut_off = || fault(format!("The file ends before entry {}, with no checkpoint.", validator.size()));
    open_checkpoint(&note.ok_or_else(cut_off)?, verifier_key)
}
