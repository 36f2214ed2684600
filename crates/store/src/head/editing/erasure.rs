//! Erasure: drops an entry's content wherever it lies, and keeps its leaf.

use std::collections::BTreeSet;

use edge_audit_core::access::grant::Grant;
use edge_audit_core::compliance::erasure::{SAMPLE_EVENTS, SampledEvent, seeks_address};
use edge_audit_core::event::Sequence;
use edge_audit_core::json::{quote, to_text};
use edge_audit_core::proof::EntryKind;
use edge_audit_core::{ErrorKind, Result};

use crate::amendments::Amendment;
use crate::commands::{Erase, EraseMatching, Erasure, Order};
use crate::entry::State;
use crate::head::Head;
use crate::head::catalogue::{routing, search, shipping, upgrade};
use crate::head::keepers::holds::protection::{self, Act};
use crate::head::keepers::read_audit;
use crate::head::reads::events;
use crate::head::sequencer::writer::{self, NewEntry};
use crate::shard::lookup::{DescribeForErasure, Erasable};
use crate::shard::ranking::{FirstMatches, Sort};
use crate::shard::search::Search;

/// The most events that one call of an erasure by selection erases.
const STEP_EVENTS: usize = 1000;

pub async fn erase(head: &Head, grant: &Grant, Erase { event, reason }: &Erase) -> Result<()> {
    check_erasure_is_allowed(head)?;
    let _editing = head.editing.lock().await;
    let found = events::find(head, grant, *event).await?.ok_or_else(events::no_event)?;
    let live = Vec::from_iter(found.entry.body.map(|_| found.entry.sequence));
    erase_all(head, grant, &describe(head, live).await?, reason.as_deref()).await
}

pub async fn erase_matching(head: &Head, grant: &Grant, erase: &EraseMatching) -> Result<Erasure> {
    check_erasure_is_allowed(head)?;
    let selection = grant.narrow(erase.selection.clone());
    let search =
        Search { for_erasure: true, whole_addresses: selection.conditions.len(), ..Search::of(selection) };
    if erase.dry_run {
        return dry_run(head, search).await;
    }
    let _editing = head.editing.lock().await;
    read_audit::end_all_windows(head)?;
    protection::check_selection(head, &search).await?;
    let misses_notes = search.reaches_notes() && upgrade::skips_old_notes(head)?;
    let newest = FirstMatches::one(search, Sort::new(Order::Arrival).reversed());
    let question = FirstMatches { limit: STEP_EVENTS + 1, ..newest };
    let hits = search::first_matches(head, &question, &head.budget()).await?.hits;
    if hits.is_empty() && misses_notes {
        return Err(ErrorKind::NotReady.because(
            "Every matching event is erased. The notes of viewer tokens and exports can be searched only once the \
             log has moved to its new storage. Try again when storage.backlog in /v1/usage has fallen.",
        ));
    }
    let events =
        describe(head, hits.iter().take(STEP_EVENTS).map(|hit| hit.rank.position.sequence).collect()).await?;
    erase_all(head, grant, &events, erase.reason.as_deref()).await?;
    let has_more = hits.len() > events.len() || misses_notes;
    Ok(Erasure { count: events.len() as u64, has_more, ..Erasure::default() })
}

async fn dry_run(head: &Head, search: Search) -> Result<Erasure> {
    protection::check_selection(head, &search).await?;
    let count = search::count(head, search.clone(), &head.budget()).await?;
    let mut in_longer_addresses = 0;
    if seeks_address(&search.selection) {
        let wider = Search { whole_addresses: 0, ..search.clone() };
        in_longer_addresses = search::count(head, wider, &head.budget()).await?.saturating_sub(count);
    }
    Ok(Erasure { count, has_more: false, sample: sample(head, search).await?, in_longer_addresses })
}

/// The matches that arrived last. A page ends at 4 MiB, so large events take several.
async fn sample(head: &Head, search: Search) -> Result<Vec<SampledEvent>> {
    let mut question =
        FirstMatches { with_events: true, ..FirstMatches::one(search, Sort::new(Order::Arrival).reversed()) };
    let mut sample = Vec::new();
    loop {
        question.limit = SAMPLE_EVENTS - sample.len();
        let hits = search::first_matches(head, &question, &head.budget()).await?.hits;
        let is_cut_short = hits.iter().any(|hit| hit.event.is_none());
        for (rank, event) in hits.into_iter().map_while(|hit| Some((hit.rank, hit.event?))) {
            sample.push(SampledEvent::of(&event, &question.search.selection));
            question.after = Some(rank);
        }
        if !is_cut_short || question.limit == SAMPLE_EVENTS - sample.len() {
            return Ok(sample);
        }
    }
}

fn check_erasure_is_allowed(head: &Head) -> Result<()> {
    if head.rules()?.settings.allow_delete.unwrap_or(head.policy.allow_delete) {
        return Ok(());
    }
    Err(ErrorKind::OperationDisabled
        .because("Erasure is disabled for this project. Its allow_delete setting enables it."))
}

/// Asks each entry's shard about it. Entries with very many changes may leave some others for the next call.
async fn describe(head: &Head, mut sequences: Vec<Sequence>) -> Result<Vec<Erasable>> {
    let mut described = Vec::new();
    sequences.sort_unstable();
    while let Some(&next) = sequences.first() {
        let Some(shard) = routing::shard_of(head, next)? else { break };
        let here: Vec<_> = sequences.extract_if(.., |sequence| shard.sequences.contains(sequence)).collect();
        let count = here.len();
        let answer = routing::ask(head, &shard, &DescribeForErasure(here), &head.budget()).await?;
        let is_cut_short = answer.len() < count;
        described.extend(answer);
        if is_cut_short {
            break;
        }
    }
    Ok(described)
}

/// The erasure is logged first, and answered only once every copy is blank. The quota and the storage limit are not
/// checked, because an erasure may be required by law.
async fn erase_all(head: &Head, grant: &Grant, events: &[Erasable], reason: Option<&str>) -> Result<()> {
    let sequences = events.iter().map(|event| event.position.sequence).collect();
    protection::check_entries(head, Act::Erasure, sequences).await?;
    head.check_credential(grant)?;
    let size = head.size()?;
    let may_be_in_a_volume = shipping::is_too_long_to_search(head)?;
    if !events.is_empty() {
        commit(head, grant, events, reason)?;
    }
    // An unanswered shipment may have copied these entries to a volume. Finishing it moves them out of the tail, so
    // that the amendments below are delivered to that copy too.
    if may_be_in_a_volume {
        shipping::shorten_tail(head, size).await?;
    }
    routing::deliver_amendments(head, &(0..size)).await
}

fn commit(head: &Head, grant: &Grant, events: &[Erasable], reason: Option<&str>) -> Result<()> {
    let content = format!(r#"{{"key_id":{},"reason":{}}}"#, quote(&grant.key_id), to_text(&reason));
    let with_changes = |event: &Erasable| event.changes.clone().into_iter().chain([event.position.sequence]);
    let blanked: BTreeSet<Sequence> = events.iter().flat_map(with_changes).collect();
    writer::write(head, |writer| {
        for event in events {
            let subject = Some(event.position.sequence);
            let key_id = Some(grant.key_id.as_str());
            let entry = writer.add(NewEntry {
                subject,
                key_id,
                ..writer.entry(EntryKind::Erase, event.id, content.clone())
            })?;
            for &target in &event.changes {
                head.outbox.record(&Amendment { target, entry: entry.clone(), state: None })?;
            }
            let state = event.has_moved.then(|| State::erased(event.position, &entry));
            head.outbox.record(&Amendment { target: event.position.sequence, entry, state })?;
        }
        let tail_start = head.progress.get()?.tail_start;
        head.tail.blank(&blanked.range(tail_start..).copied().collect())?;
        head.bucket.mark_erased(&blanked, writer.next_sequence())?;
        upgrade::blank_old_entries(head, &blanked)?;
        head.idempotency_keys.forget_fingerprints(&Vec::from_iter(blanked.iter().copied()))?;
        head.sender_ids.forget_content(&head.tail, &blanked)
    })
}
