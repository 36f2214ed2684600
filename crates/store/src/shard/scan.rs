//! Searching blocks that have no index: every event is a candidate.

use std::ops::Range;

use edge_audit_core::Result;
use edge_audit_core::event::Sequence;
use edge_audit_core::proof::EntryKind;

use super::bounds::Bounds;
use super::collector::MatchCollector;
use super::search::SearchScope;
use crate::amendments::Amendments;
use crate::blocks::Blocks;

/// The most promising come first. A page is then soon full, and most of the others are not even read.
pub fn offer_every_event(
    blocks: &Blocks,
    amendments: &Amendments,
    scope: &SearchScope<'_>,
    sequences: &Range<Sequence>,
    collector: &mut dyn MatchCollector,
) -> Result<()> {
    let wanted = Bounds { sequences: sequences.clone(), ..Bounds::ALL }.intersect(&collector.bounds());
    let mut changed = amendments.changed_since(0, &wanted.sequences)?;
    changed.sort_unstable();
    for &event in &changed {
        amendments.state(event)?.map_or(Ok(()), |state| scope.offer(state.position(), collector))?;
    }

    let reaches_notes = scope.search.reaches_notes();
    let mut extents = Vec::new();
    for block in blocks.blocks(wanted.sequences.clone()) {
        let block = block?;
        let times = if reaches_notes { Some(Bounds::ALL.times.into_inner()) } else { block.event_times()? };
        extents.extend(Bounds::of(times, block.sequences()).map(|extent| (block, extent)));
    }
    let order @ (_, from_end) = collector.preferred_order();
    Bounds::sort_best_first(&mut extents, order, |(_, extent)| extent.clone());
    for (block, extent) in extents {
        if !extent.overlaps(&scope.bounds.intersect(&collector.bounds())) {
            continue;
        }
        let mut entries = block.positions().collect::<Result<Vec<_>>>()?;
        if from_end {
            entries.reverse();
        }
        for (kind, position) in entries {
            let is_candidate = kind == EntryKind::Event || (reaches_notes && kind == EntryKind::Admin);
            if is_candidate && wanted.contains(position) && changed.binary_search(&position.sequence).is_err()
            {
                scope.offer(position, collector)?;
            }
        }
    }
    Ok(())
}
