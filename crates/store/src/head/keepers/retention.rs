//! Retention: raises the floor, under which nothing is read, and keeps the hashes that proofs still need.
//! The volumes drop those entries afterwards.

use std::ops::Range;

use edge_audit_core::Result;
use edge_audit_core::event::Sequence;
use edge_audit_core::proof::{Hash, Subtree};
use edge_audit_core::time::{DAY_SECONDS, Timestamp};

use super::holds::protection;
use crate::head::Head;
use crate::head::catalogue::{routing, search, tree};
use crate::head::sequencer::writer::write;
use crate::shard::lookup::{ReadReceiptTimes, ReceiptTime};
use crate::shard::search::Search;
use crate::shard::tally::{Measure, Tallies};

/// One step drops a sixteenth of the log, but at least and at most this many entries.
const LEAST_STEP: u64 = 1000;
const LARGEST_STEP: u64 = 32_768;
/// What one shard may unpack to learn when entries were received.
const STEP_BYTES: usize = 32 << 20;
/// The log's own notes, such as those of earlier prunings, are pruned by themselves only once more than this many
/// have expired. Each pruning writes a new note, so otherwise an idle log would prune for ever.
const MOST_OWN_NOTES: usize = 100;

/// When the oldest entry will have outlived the retention period.
pub fn due_millis(head: &Head) -> Result<Option<i64>> {
    let progress = head.progress.get()?;
    let days = head.rules()?.settings.retention_days;
    let expiry = |days| progress.oldest_received_millis + i64::from(days) * DAY_SECONDS * 1000 + 1;
    let is_whole = progress.upgrade.is_none() && !head.is_being_restored()?;
    Ok(days.filter(|_| is_whole).map(expiry))
}

/// One bounded step.
pub async fn prune(head: &Head) -> Result<()> {
    let _editing = head.editing.lock().await;
    let Some(days) = head.rules()?.settings.retention_days else { return Ok(()) };
    let floor = head.floor()?;
    let size = head.size()?;
    let now = head.now()?;
    let cut_off = now.plus_seconds(-i64::from(days) * DAY_SECONDS);
    let step = ((size - floor) / 16).clamp(LEAST_STEP, LARGEST_STEP);
    let times = receipt_times(head, floor..size.min(floor + step + 1), cut_off).await?;

    let expired =
        times.iter().take(step as usize).take_while(|time| time.millis() < cut_off.millis()).count();
    let unheld_end = protection::end_of_prunable(head, floor..floor + expired as u64).await?;
    let expired = (unheld_end - floor) as usize;
    let is_worth_pruning =
        expired > MOST_OWN_NOTES || times[..expired].iter().any(|time| time.is_by_caller());
    let (expired, kept) = times.split_at(if is_worth_pruning { expired } else { 0 });
    // The next pruning is due when the next entry worth pruning expires. If there is none, it is scheduled as if
    // one were written now, so that later writes need not set the alarm.
    let next = kept.iter().enumerate().find(|(index, time)| time.is_by_caller() || *index >= MOST_OWN_NOTES);
    let fallback_millis =
        times.last().filter(|last| last.sequence() + 1 < size).map_or(now.millis(), |last| last.millis());
    let oldest_received_millis = next.map_or(fallback_millis, |(_, time)| time.millis());
    let Some(&ReceiptTime(last, ..)) = expired.last() else {
        return head.progress.update(|progress| progress.oldest_received_millis = oldest_received_millis);
    };

    let pruned = floor..last + 1;
    let lost_to_sinks = events_lost_to_sinks(head, pruned.end).await?;
    // A checkpoint that is given out from here on is no smaller than the new floor, and needs no pruned hash of its own.
    let needed = head.kept_hashes.needed_among(&pruned, &head.witnesses.sizes_to_prove()?)?;
    let hashes: Vec<_> =
        tree::hashes(head, &needed).await?.into_iter().zip(needed).map(|(hash, of)| (of, hash)).collect();
    let _shipping = head.shipping.lock().await;
    // The period may have been lengthened during those waits.
    if head.rules()?.settings.retention_days != Some(days) {
        return Ok(());
    }
    write(head, |writer| {
        drop_before(head, pruned.end, &hashes)?;
        head.progress.update(|progress| progress.oldest_received_millis = oldest_received_millis)?;
        for sink in head.sinks.all()? {
            let lost = lost_to_sinks.iter().find(|(id, _)| *id == sink.id).map_or(0, |(_, events)| *events);
            head.sinks.record_pruning(&sink.id, pruned.end, lost)?;
        }
        let details =
            format!(r#"{{"size":{},"received_before":"{cut_off}","retention_days":{days}}}"#, pruned.end);
        writer.note_json("log.pruned", None, &details).map(drop)
    })
}

/// The receipt times of these entries, from the first on. It stops after a shard that ran out of bytes, or whose
/// last entry is a caller's and has not expired.
async fn receipt_times(
    head: &Head,
    mut entries: Range<Sequence>,
    cut_off: Timestamp,
) -> Result<Vec<ReceiptTime>> {
    let mut times: Vec<ReceiptTime> = Vec::new();
    while let Some(shard) = routing::shard_of(head, entries.start)?.filter(|_| !entries.is_empty()) {
        let shard = shard.within(&entries);
        let question = ReadReceiptTimes { most_bytes: STEP_BYTES };
        times.extend(routing::ask(head, &shard, &question, &head.budget()).await?);
        let Some(last) = times.last() else { break };
        let is_cut_short = last.sequence() + 1 < shard.sequences.end;
        let has_passed_cut_off = last.millis() >= cut_off.millis() && last.is_by_caller();
        if is_cut_short || has_passed_cut_off {
            break;
        }
        entries.start = shard.sequences.end;
    }
    Ok(times)
}

/// For each sink that is behind the new floor, the events that it will never get.
async fn events_lost_to_sinks(head: &Head, floor: Sequence) -> Result<Vec<(String, u64)>> {
    let mut lost = Vec::new();
    for sink in head.sinks.all()?.into_iter().filter(|sink| sink.next_sequence < floor) {
        let all = Tallies(vec![(Search::default(), Measure::Count)]);
        let sums = search::tally_all(head, all, sink.next_sequence..floor, &head.budget()).await?;
        lost.push((sink.id, sums.first().map_or(0, |sums| sums.count(0))));
    }
    Ok(lost)
}

fn drop_before(head: &Head, floor: Sequence, needed_hashes: &[(Subtree, Hash)]) -> Result<()> {
    for &(Subtree { level, index }, hash) in needed_hashes {
        head.kept_hashes.insert((level, index), hash)?;
    }
    head.kept_hashes.drop_unneeded(floor, &head.witnesses.sizes_to_prove()?)?;
    head.outbox.drop_before(floor)?;
    head.sender_ids.drop_before(floor)?;
    head.tail.drop_before(floor)?;
    let keys = head.idempotency_keys.drop_before(floor)?;
    head.progress.update(|progress| {
        progress.floor = floor;
        progress.tail_start = progress.tail_start.max(floor);
        progress.idempotency_keys_dropped += keys;
    })
}
