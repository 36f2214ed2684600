//! Verifies a file of evidence, with no collector.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io::Read;
use std::path::Path;

use edge_audit_core::event::change::{Change, Replay};
use edge_audit_core::event::{Event, Uuid};
use edge_audit_core::json::minify_into;
use edge_audit_core::proof::{Checkpoint, EntryKind, Inclusion, Leaf};
use edge_audit_core::time::Timestamp;
use serde_json::json;
use serde_json::value::RawValue;

use super::state::origin_of;
use super::{Verify, fault, open_checkpoint, taken_on_trust};
use crate::evidence_archive::{self, CSV, EvidenceArchive, JSON, PROOFS};
use crate::failure::Result;
use crate::output::{Output, count};

const MAX_FAULTS_NAMED: usize = 20;

/// An event's proved entries, by sequence, each with its content.
type ProvedEntries = BTreeMap<u64, (Leaf, String)>;

pub(super) fn is_zip(path: &Path) -> bool {
    let mut start = [0; 2];
    path.is_file()
        && File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && start == *b"PK"
}

pub(super) fn verify(path: &Path, options: &Verify, output: Output) -> Result<()> {
    let quorum = options.quorum.read()?;
    let evidence = EvidenceArchive::read(path)?;
    let remembered = options.trust.remembered(origin_of(&evidence.verifier_key))?;
    let trusted = options.trust.key(remembered.as_ref());
    let verifier_key = trusted.unwrap_or(evidence.verifier_key.trim());
    let (checkpoint, events) = check(&evidence, verifier_key)?;
    let cosigned = quorum.map(|quorum| quorum.check(&evidence.checkpoint, checkpoint.size)).transpose()?;

    let mut lines = vec![format!(
        "Verified {}, as of a checkpoint of {} in {}.",
        count(events as u64, "event", "events"),
        count(checkpoint.size, "entry", "entries"),
        checkpoint.origin,
    )];
    lines.extend(cosigned.as_ref().map(|cosigned| cosigned.sentences(checkpoint.size)));
    lines.push("Other matching events, and later changes to these, may have been left out.".into());
    lines.extend(trusted.is_none().then(|| taken_on_trust(verifier_key)));
    let facts = json!({
        "object": "evidence_verification", "verifier_key": verifier_key, "first_use": trusted.is_none(),
        "size": checkpoint.size, "root": checkpoint.root.to_string(), "events": events, "cosigned": cosigned,
    });
    output.outcome(&facts, &lines.join("\n"))
}

/// Gives the checkpoint and the number of events, or a fault that names each event that is not as the log has it.
pub fn check(evidence: &EvidenceArchive, verifier_key: &str) -> Result<(Checkpoint, usize)> {
    let checkpoint = open_checkpoint(&evidence.checkpoint, verifier_key)?;
    let mut faults = Vec::new();
    let mut proved = check_proofs(&evidence.proofs, verifier_key, &checkpoint, &mut faults);

    let items: Vec<&RawValue> = serde_json::from_str(&evidence.json)
        .map_err(|error| fault(format!("{JSON} is not a list of events: {error}.")))?;
    let mut events = Vec::new();
    let mut seen = BTreeSet::new();
    for (item, number) in items.iter().zip(1..) {
        let mut text = String::new();
        minify_into(item.get(), &mut text);
        match evidence_archive::parse_event(&text) {
            Err(why) => faults.push(format!("Item {number} of {JSON} {why}.")),
            Ok(event) if !seen.insert(event.id) => {
                faults.push(format!("Event {} is listed twice.", event.id))
            }
            Ok(event) => {
                let why = difference(&event, proved.remove(&event.id).unwrap_or_default());
                faults.extend(why.map(|why| format!("Event {} in {JSON} {why}.", event.id)));
                events.push(event);
            }
        }
    }
    faults.extend(proved.keys().map(|id| format!("Event {id} has a proof, but is not in {JSON}.")));
    if faults.is_empty() {
        faults = check_csv(&evidence.csv, &events)?;
    }

    if faults.is_empty() {
        return Ok((checkpoint, events.len()));
    }
    let more = faults.len().saturating_sub(MAX_FAULTS_NAMED);
    faults.truncate(MAX_FAULTS_NAMED);
    if more > 0 {
        faults.push(format!("There are {more} more faults."));
    }
    Err(fault(faults.join(" ")))
}

/// Returns the entries whose proofs hold, by event, and adds a message to `faults` for each other line.
fn check_proofs(
    lines: &str,
    verifier_key: &str,
    checkpoint: &Checkpoint,
    faults: &mut Vec<String>,
) -> BTreeMap<Uuid, ProvedEntries> {
    let mut proved = BTreeMap::<_, ProvedEntries>::new();
    // The proofs repeat one note, and its signature costs more to check than all the rest of a proof.
    let mut checked_note = None;
    for (line, number) in lines.lines().zip(1..).filter(|(line, _)| !line.trim().is_empty()) {
        let Ok(proof) = serde_json::from_str::<Inclusion>(line) else {
            faults.push(format!("Line {number} of {PROOFS} is no proof."));
            continue;
        };
        let verified = if checked_note.as_ref() == Some(&proof.checkpoint) {
            proof.verify_against(checkpoint).map(|leaf| (leaf, true))
        } else {
            proof.verify(verifier_key).map(|(leaf, own)| (leaf, own == *checkpoint))
        };
        let why = match (verified, proof.content) {
            (Ok((leaf, true)), Some(content)) => {
                proved.entry(leaf.id).or_default().insert(proof.index, (leaf, content));
                checked_note = Some(proof.checkpoint);
                continue;
            }
            (Ok(_), Some(_)) => "It is of another checkpoint.".into(),
            (Ok(_), None) => "It holds no content.".into(),
            (Err(error), _) => error.message,
        };
        let event = Leaf::parse(&proof.leaf).map(|leaf| format!(" (event {})", leaf.id)).unwrap_or_default();
        faults.push(format!("The proof of entry {}{event} fails. {why}", proof.index));
    }
    proved
}

/// How an event differs from the result of replaying its proved entries, if it does.
fn difference(event: &Event, mut entries: ProvedEntries) -> Option<String> {
    let original = entries.pop_first().filter(|(_, (leaf, _))| leaf.kind == EntryKind::Event);
    let Some((sequence, (first, payload))) = original else { return Some("has no valid proof".into()) };
    let Some((payload, timestamp)) = apply_changes(payload, first.timestamp, &entries) else {
        return Some("has a change that cannot be applied".into());
    };
    let parts = [
        ("payload", payload == event.payload),
        ("timestamp", timestamp == event.timestamp),
        ("sequence", sequence == event.sequence),
        ("received_at", first.received_at == event.received_at),
        ("updated_at", entries.values().next_back().map(|(leaf, _)| leaf.received_at) == event.updated_at),
    ];
    let (part, _) = parts.into_iter().find(|(_, is_same)| !is_same)?;
    Some(format!("was altered: its {part} is not the one that the log proves"))
}

/// An event's payload and timestamp after these changes. `None` if one of them cannot be applied.
fn apply_changes(
    payload: String,
    timestamp: Timestamp,
    changes: &ProvedEntries,
) -> Option<(String, Timestamp)> {
    if changes.is_empty() {
        return Some((payload, timestamp));
    }
    let mut replay = Replay::new(&payload, timestamp).ok()?;
    for (leaf, content) in changes.values() {
        if leaf.kind != EntryKind::Change {
            return None;
        }
        let change = Change::from_content(content).ok()?;
        replay.apply(change).ok()?;
    }
    let state = replay.state();
    Some((state.payload, state.timestamp))
}

/// Compares the CSV file with the one that these events give, and returns a message for each difference.
fn check_csv(csv: &str, events: &[Event]) -> Result<Vec<String>> {
    let rows = |text: &str| -> Vec<Vec<String>> {
        let mut reader =
            csv::ReaderBuilder::new().has_headers(false).flexible(true).from_reader(text.as_bytes());
        reader.records().flatten().map(|row| row.iter().map(str::to_owned).collect()).collect()
    };
    let expected = rows(&evidence_archive::to_csv(events)?);
    let found = rows(csv);
    if expected.first() != found.first() {
        return Ok(vec![format!("The first row of {CSV} was altered.")]);
    }
    let mut unmatched: BTreeMap<_, _> = expected[1..].iter().map(|row| (&row[0], row)).collect();
    let mut faults = Vec::new();
    for (row, number) in found.iter().zip(1..).skip(1) {
        match row.first().and_then(|id| unmatched.remove(id)) {
            Some(right) if right == row => {}
            Some(right) => faults.push(format!("Event {} was altered in row {number} of {CSV}.", right[0])),
            None => faults.push(format!("Row {number} of {CSV} is no proved event, or repeats one.")),
        }
    }
    faults.extend(unmatched.keys().map(|id| format!("Event {id} is missing from {CSV}.")));
    Ok(faults)
}
