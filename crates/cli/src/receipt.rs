//! The receipt of an erasure: a header line, and then the proof of each `erase` entry, all under one checkpoint.
//!
//! An `erase` entry has the erased event's id, the key's id and the reason. It has nothing of the event's content.

use std::io::Write;

use edge_audit_core::event::Sequence;
use edge_audit_core::json::to_text;
use edge_audit_core::proof::{Checkpoint, EntryKind, Inclusion};
use serde::{Deserialize, Serialize};

use crate::collector::{Call, Collector, List, escape};
use crate::failure::{Exit, Failure, Result};
use crate::output::progress;

pub const FORMAT: &str = "edge-audit/erasure-receipt/v1";

#[derive(Serialize, Deserialize)]
pub struct Header {
    pub format: String,
    pub verifier_key: String,
    pub checkpoint: String,
    /// How many lines follow.
    pub erasures: u64,
}

/// An entry's proof, less the checkpoint that the header has.
#[derive(Serialize, Deserialize)]
pub struct Line {
    pub index: Sequence,
    leaf: String,
    salt: Option<String>,
    content: Option<String>,
    hashes: Vec<String>,
}

impl Line {
    pub fn under(self, checkpoint: &str) -> Inclusion {
        let Self { index, leaf, salt, content, hashes } = self;
        Inclusion { index, leaf, salt, content, hashes, checkpoint: checkpoint.into() }
    }
}

/// The content of an `erase` entry.
#[derive(Deserialize)]
pub struct EraseContent {
    pub reason: Option<String>,
}

/// As `/v1/log` lists an entry. An event's history has the same members, but no `id` or `content`.
#[derive(Deserialize)]
struct ErasureEntry {
    sequence: Sequence,
    kind: EntryKind,
    #[serde(default)]
    id: String,
    content: Option<String>,
}

/// The `erase` entries that a receipt is to prove.
pub struct Receipt<'a> {
    collector: &'a Collector,
    verifier_key: String,
    /// The log's size before the erasure.
    first: Sequence,
    entries: Vec<ErasureEntry>,
}

impl<'a> Receipt<'a> {
    /// Call it before the erasure, so that a key which cannot read proofs erases nothing.
    pub fn begin(collector: &'a Collector) -> Result<Self> {
        let verifier_key = collector
            .text(&Call::get("/v1/checkpoint/key"))
            .map_err(|failure| failure.and("A receipt is made of proofs. Nothing was erased."))?;
        let mut receipt =
            Self { collector, verifier_key: verifier_key.trim().into(), first: 0, entries: Vec::new() };
        receipt.first = receipt.checkpoint()?.1;
        Ok(receipt)
    }

    pub fn len(&self) -> u64 {
        self.entries.len() as u64
    }

    /// Takes the erasures of these events, whenever they were made.
    pub fn add_events(&mut self, ids: &[String]) -> Result<()> {
        for id in ids {
            let history: List<ErasureEntry> =
                self.collector.json(&Call::get(format!("/v1/events/{}/history", escape(id))))?;
            let erasures = history.data.into_iter().filter(|entry| entry.kind == EntryKind::Erase);
            self.entries.extend(erasures.map(|entry| ErasureEntry { id: id.clone(), ..entry }));
        }
        self.entries.sort_by_key(|entry| entry.sequence);
        self.entries.dedup_by_key(|entry| entry.sequence);
        Ok(())
    }

    /// Takes the erasures with this reason that the log has gained since [`Self::begin`]. It asks the log, because the
    /// answer to a step may have been lost.
    pub fn add_new(&mut self, reason: Option<&str>) -> Result<()> {
        let has_reason = |entry: &ErasureEntry| {
            let content = serde_json::from_str::<EraseContent>(entry.content.as_deref().unwrap_or_default());
            entry.kind == EntryKind::Erase && content.is_ok_and(|content| content.reason.as_deref() == reason)
        };
        let (mut next, end) = (self.first, self.checkpoint()?.1);
        while next < end {
            let call = Call::get("/v1/log").with("limit", 1000).with_each("after", next.checked_sub(1));
            let page: List<ErasureEntry> = self.collector.json(&call)?;
            next = page.data.last().map_or(end, |last| last.sequence + 1);
            self.entries.extend(
                page.data.into_iter().filter(has_reason).map(|entry| ErasureEntry { content: None, ..entry }),
            );
        }
        Ok(())
    }

    /// Fetches each proof, and checks it before it is written.
    pub fn write(self, file: &mut dyn Write) -> Result<()> {
        let mut write =
            |line: String| writeln!(file, "{line}").map_err(|error| Failure::file("The receipt", error));
        let (checkpoint, size) = self.checkpoint()?;
        let header = Header {
            format: FORMAT.into(),
            verifier_key: self.verifier_key.clone(),
            checkpoint,
            erasures: self.len(),
        };
        write(to_text(&header))?;
        let bar = progress(Some(self.len()), "{human_pos}/{human_len}").with_message("Proving");
        for ErasureEntry { id, sequence, .. } in &self.entries {
            let call = Call::get(format!("/v1/events/{}/proof", escape(id)))
                .with("sequence", sequence)
                .with("size", size);
            let line: Line = self.collector.json(&call)?;
            let text = to_text(&line);
            let proved = line.under(&header.checkpoint).verify(&self.verifier_key);
            proved
                .map_err(|error| Exit::Fault.because(format!("Entry {sequence} is not proved. {error}")))?;
            write(text)?;
            bar.inc(1);
        }
        Ok(())
    }

    /// The newest checkpoint, and its size.
    fn checkpoint(&self) -> Result<(String, u64)> {
        let note = self.collector.text(&Call::get("/v1/checkpoint"))?;
        let opened = Checkpoint::verify(&note, &self.verifier_key)
            .map_err(|error| Exit::Fault.because(error.message))?;
        Ok((note, opened.size))
    }
}
