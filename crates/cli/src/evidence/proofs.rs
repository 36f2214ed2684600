//! Fetches the proofs of a piece of evidence: those of events many at a time, and those of changes one by one.

use std::collections::HashMap;

use edge_audit_core::event::{Event, Sequence};
use edge_audit_core::json::to_text;
use edge_audit_core::limits::PROOFS_AT_ONCE;
use edge_audit_core::proof::Inclusion;
use indicatif::ProgressBar;

use super::too_large;
use crate::collector::{Call, Collector, List};
use crate::evidence_archive::MAX_FILE_BYTES;
use crate::failure::Result;
use crate::output::progress;
use crate::read_ahead::read_ahead;

/// A line for each of each event's `entries`, proved against the checkpoint of this size.
pub fn fetch(
    collector: &Collector,
    events: &[Event],
    entries: &[Vec<Sequence>],
    size: u64,
) -> Result<String> {
    let count = entries.iter().flatten().count();
    let bar = progress(Some(count as u64), "{human_pos}/{human_len}").with_message("Fetching proofs");
    let mut fetched = fetch_in_bulk(collector, events, size, &bar)?;
    let mut lines = String::new();
    for (event, entries) in events.iter().zip(entries) {
        for sequence in entries {
            let line = match fetched.remove(sequence) {
                Some(line) => line,
                None => fetch_one(collector, event, *sequence, size).inspect(|_| bar.inc(1))?,
            };
            lines.extend([&line, "\n"]);
        }
        if lines.len() > MAX_FILE_BYTES {
            return Err(too_large());
        }
    }
    Ok(lines)
}

fn fetch_one(collector: &Collector, event: &Event, sequence: Sequence, size: u64) -> Result<String> {
    let call =
        Call::get(format!("/v1/events/{}/proof", event.id)).with("sequence", sequence).with("size", size);
    let proof = collector.json::<Inclusion>(&call);
    proof.map(|proof| to_text(&proof)).map_err(|failure| failure.and(format!("(Event {})", event.id)))
}

/// The proofs of the events' own entries, by sequence. A 404 ends it early: the collector is too old to have the
/// route, or one of the events has gone, and asking for each in turn then shows which.
fn fetch_in_bulk(
    collector: &Collector,
    events: &[Event],
    size: u64,
    bar: &ProgressBar,
) -> Result<HashMap<Sequence, String>> {
    let mut sequences: Vec<_> = events.iter().map(|event| event.sequence).collect();
    sequences.sort_unstable();
    sequences.dedup();
    let (mut left, mut at_once) = (&sequences[..], PROOFS_AT_ONCE);
    let fetch_page = || {
        if left.is_empty() {
            return Ok(None);
        }
        let asked: Vec<_> = left.iter().take(at_once).map(Sequence::to_string).collect();
        let call = Call::get("/v1/proofs").with("sequences", asked.join(",")).with("size", size);
        let proofs = match collector.json::<List<Inclusion>>(&call) {
            Err(failure) if failure.status == Some(404) => return Ok(None),
            page => page?.data,
        };
        left = left.get(proofs.len()..).unwrap_or_default();
        // Events that lie far apart come in short pages, and `audit_reads` records all that a request names.
        at_once = PROOFS_AT_ONCE.min(2 * proofs.len());
        Ok(Some(proofs).filter(|proofs| !proofs.is_empty()))
    };
    read_ahead(fetch_page, |pages| {
        let (mut lines, mut bytes) = (HashMap::new(), 0);
        for page in pages {
            for proof in page? {
                let line = to_text(&proof);
                bytes += line.len();
                lines.insert(proof.index, line);
                bar.inc(1);
            }
            if bytes > MAX_FILE_BYTES {
                return Err(too_large());
            }
        }
        Ok(lines)
    })
}
