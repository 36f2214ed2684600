//! `evidence`: some events with their proofs, in one file that a third party can check offline.

mod page;
mod proofs;

use std::path::PathBuf;

use clap::Args;
use edge_audit_core::event::{Event, Sequence};
use edge_audit_core::json::to_text;
use edge_audit_core::proof::Checkpoint;
use edge_audit_core::protocols::params::Params;
use indicatif::ProgressBar;
use serde::Deserialize;
use serde_json::json;

use crate::clock;
use crate::collector::{Call, Collector, List};
use crate::events::{Selection, copy_parts};
use crate::evidence_archive::{self, EvidenceArchive, MAX_FILE_BYTES};
use crate::failure::{Exit, Failure, Result};
use crate::output::{Output, count, remark};
use crate::verify;

/// The most events in one archive. It is made in memory.
const MAX_EVENTS: usize = 100_000;

#[derive(Args)]
#[command(after_long_help = "\
Example:
  edge-audit evidence --actor-id ada --since 2026-11-01 -o case.zip
  edge-audit verify case.zip")]
pub struct Evidence {
    /// The zip file to write; it appears only once it is whole
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    #[command(flatten)]
    selection: Selection,
}

impl Evidence {
    pub fn run(self, collector: &Collector, output: Output) -> Result<()> {
        let verifier_key = collector.text(&Call::get("/v1/checkpoint/key"))?.trim().to_owned();
        let events = fetch_events(collector, &self.selection)?;
        let entries =
            events.iter().map(|event| fetch_entry_sequences(collector, event)).collect::<Result<Vec<_>>>()?;
        let newest = entries.iter().flatten().max().copied().unwrap_or(0);
        let (note, checkpoint) = fetch_checkpoint_covering(collector, newest, &verifier_key)?;
        let proofs = proofs::fetch(collector, &events, &entries, checkpoint.size)?;

        let parameters = self.selection.narrow(Call::get(""));
        let selection =
            Vec::from(Params::parse(parameters.target().trim_start_matches('?')).unwrap_or_default());
        let made_at = clock::now();
        let lines: Vec<_> = events.iter().map(|event| event.to_json(true)).collect();
        let evidence = EvidenceArchive {
            page: page::render(&page::PageData {
                events: events.len(),
                made_at,
                selection: &selection,
                checkpoint: &checkpoint,
                note: &note,
                verifier_key: &verifier_key,
            }),
            about: to_text(
                &json!({"format": evidence_archive::FORMAT, "created_at": made_at, "selection": selection}),
            ) + "\n",
            csv: evidence_archive::to_csv(&events)?,
            json: format!("[\n{}\n]\n", lines.join(",\n")),
            proofs,
            checkpoint: note,
            verifier_key: format!("{verifier_key}\n"),
        };
        if evidence.csv.len().max(evidence.json.len()) > MAX_FILE_BYTES {
            return Err(too_large());
        }
        verify::evidence::check(&evidence, &verifier_key)
            .map_err(|fault| fault.and("If it was changed or erased just now, run this again."))?;
        evidence.write(&self.output, made_at)?;

        let facts = json!({"object": "evidence", "events": events.len(), "size": checkpoint.size, "verifier_key": verifier_key});
        let events = count(events.len() as u64, "event", "events");
        let file = self.output.display();
        output.outcome(
            &facts,
            &format!("Wrote {events} to {file}. Send its reader this key by another way: {verifier_key}"),
        )
    }
}

fn fetch_events(collector: &Collector, selection: &Selection) -> Result<Vec<Event>> {
    let call = selection.narrow(Call::get("/v1/events/export"));
    let call = call.with("order", "oldest").with("expand", "facets").with("end_mark", true);
    let mut events = Vec::new();
    let mut bytes = 0;
    copy_parts(collector, &call, &ProgressBar::hidden(), |line| {
        bytes += line.len();
        if events.len() == MAX_EVENTS || bytes > MAX_FILE_BYTES {
            return Err(too_large());
        }
        let broken =
            |why| Exit::Collector.because(format!("The export broke off, or has a line that {why}."));
        evidence_archive::parse_event(line).map(|event| events.push(event)).map_err(broken)
    })?;
    if events.is_empty() {
        return Err(
            Exit::Refused.because("No event matches, and no proof can show that. Check the selection.")
        );
    }
    Ok(events)
}

/// The event's own entry, and those of the changes that it shows.
fn fetch_entry_sequences(collector: &Collector, event: &Event) -> Result<Vec<Sequence>> {
    #[derive(Deserialize)]
    struct State {
        sequence: Sequence,
    }
    let mut entries = vec![event.sequence];
    let mut has_more = event.updated_at.is_some();
    while has_more {
        let call = Call::get(format!("/v1/events/{}/history", event.id)).with_each("after", entries.last());
        let page: List<State> = collector.json(&call)?;
        has_more = page.has_more && !page.data.is_empty();
        entries.extend(page.data.iter().map(|state| state.sequence));
    }
    Ok(entries)
}

/// A checkpoint that covers this entry: the cosigned one if it does, or else the newest.
fn fetch_checkpoint_covering(
    collector: &Collector,
    entry: Sequence,
    verifier_key: &str,
) -> Result<(String, Checkpoint)> {
    let fetch = |cosigned: bool| {
        let note = collector.text(&Call::get("/v1/checkpoint").with("cosigned", cosigned))?;
        let checkpoint =
            Checkpoint::verify(&note, verifier_key).map_err(|error| Exit::Fault.because(error.message))?;
        Ok::<_, Failure>((note, checkpoint))
    };
    match fetch(true) {
        Ok((note, checkpoint)) if checkpoint.size > entry => return Ok((note, checkpoint)),
        Ok(_) => remark(
            "No witness has cosigned the newest of these events yet. To include cosignatures, try again soon.",
        ),
        Err(failure) if failure.status == Some(404) => {}
        Err(failure) => return Err(failure),
    }
    fetch(false)
}

fn too_large() -> Failure {
    Exit::Refused.because("Evidence may have 100,000 events and 512 MiB. Narrow the selection, or save the log with verify --save.")
}
