//! Runs one search on an open segment, and hands the documents that it finds to a collector.

use std::collections::BTreeMap;

use edge_audit_core::Result;
use edge_audit_core::event::Sequence;
use edge_audit_core::search::histogram::Histogram;
use fixedbitset::FixedBitSet;

use super::columns::{BarFinder, FacetColumn, offer_rows};
use super::evaluate::{Evaluator, Matches};
use super::plan::Plan;
use super::segment::Segment;
use crate::ids::IndexKey;
use crate::shard::bounds::Bounds;
use crate::shard::collector::{Collector, Needs};
use crate::shard::search::SearchScope;

/// One search, as each segment of a volume takes it.
pub struct SegmentSearch<'a> {
    pub scope: &'a SearchScope<'a>,
    pub key: IndexKey,
    pub plan: Plan,
    /// Under erasure, the plan for changed events' earlier states.
    pub past: Option<Plan>,
}

impl SegmentSearch<'_> {
    /// Whether every event in `extent` matches, so that the index need not be asked which do.
    pub fn takes_all(&self, bounds: &Bounds, extent: &Bounds) -> bool {
        self.plan.is_everything() && self.past.is_none() && bounds.covers(extent)
    }

    /// Searches one segment, all of whose events lie in `extent`. It skips `outdated`: the events that were changed
    /// or erased after their documents were made, or that the caller offers itself.
    pub fn run(
        &self,
        segment: &Segment,
        extent: &Bounds,
        outdated: &[Sequence],
        collector: &mut dyn Collector,
    ) -> Result<()> {
        let scope = self.scope;
        let evaluator = Evaluator::new(segment, self.key, self.scope.budget);
        let Matches { mut certain, mut possible } = evaluator.search(&self.plan)?;
        certain.difference_with(&segment.unlisted);
        if !scope.search.reaches_notes() {
            possible.difference_with(&segment.unlisted);
        }
        let mut past =
            self.past.as_ref().map(|past| evaluator.search(past)).transpose()?.map(|found| found.possible);
        possible.union_with(past.get_or_insert_default());
        if possible.is_clear() {
            return Ok(());
        }

        // Drop the documents that are outside the bounds, or out of date.
        let times = Bounds { times: scope.search.selection.times(), ..Bounds::ALL };
        let bounds = scope.bounds.intersect(&times).intersect(&collector.bounds());
        segment.keep_within(&bounds.sequences, &mut possible)?;
        for &sequence in outdated {
            segment.document_of(sequence)?.into_iter().for_each(|document| possible.remove(document));
        }
        certain.intersect_with(&possible);
        if !bounds.covers(&Bounds { sequences: bounds.sequences.clone(), ..extent.clone() }) {
            let columns = segment.columns()?;
            let past = past.unwrap_or_default();
            for document in possible.clone().ones().filter(|&document| !columns.is_within(document, &bounds))
            {
                certain.remove(document);
                // An earlier state may have had another time.
                possible.set(document, past.contains(document));
            }
        }

        // A facet value that is too long for the index must be read from the event, so such a match is only a
        // candidate.
        let facets = collector.needs().facets().to_vec();
        let facets: Vec<_> =
            facets.into_iter().map(|facet| FacetColumn::read(&evaluator, facet)).collect::<Result<_>>()?;
        for column in facets.iter().filter(|column| column.values.contains(&None)) {
            let is_unknown =
                |&document: &usize| column.values.get(column.indexes[document] as usize) == Some(&None);
            possible.ones().filter(is_unknown).for_each(|document| certain.remove(document));
        }
        // Certain matches go to the collector in bulk where it allows that, and the other candidates one by one.
        match collector.needs() {
            Needs::Each(_) => return offer_each(segment, &certain, &possible, &facets, collector),
            Needs::Count => collector.add_group(0, &[], certain.count_ones(..) as u64)?,
            Needs::Bars(bars) => offer_bars(segment, &certain, &bars.clone(), collector)?,
            Needs::Groups(_) => offer_groups(&certain, &facets, collector)?,
            Needs::Rows(fields, bars) => {
                let fields = fields.to_vec();
                let bars = bars.cloned();
                if fields.iter().any(|field| field.paths().next().is_some()) {
                    certain.difference_with(&segment.partly_indexed);
                }
                match &bars {
                    Some(bars) => offer_bars(segment, &certain, bars, collector)?,
                    None => collector.add_group(0, &[], certain.count_ones(..) as u64)?,
                }
                if !certain.is_clear() {
                    offer_rows(&evaluator, &certain, &fields, bars.as_ref(), collector)?;
                }
            }
        }
        possible
            .difference(&certain)
            .try_for_each(|document| collector.add_candidate(segment.columns()?.position(document)))
    }
}

fn offer_each(
    segment: &Segment,
    certain: &FixedBitSet,
    possible: &FixedBitSet,
    facets: &[FacetColumn],
    collector: &mut dyn Collector,
) -> Result<()> {
    let columns = segment.columns()?;
    let (_, from_end) = collector.preferred_order();
    let mut bounds = collector.bounds();
    let mut documents = possible.ones();
    let mut values = Vec::new();
    while let Some(document) = if from_end { documents.next_back() } else { documents.next() } {
        if !columns.is_within(document, &bounds) {
            continue;
        }
        let position = columns.position(document);
        if !bounds.sequences.contains(&position.sequence) {
            // The bounds covered all these documents at first, and shrink only from the far end, so the rest are out too.
            break;
        }
        if certain.contains(document) {
            values.clear();
            values.extend(facets.iter().map(|column| text_of(column, column.indexes[document])));
            collector.add_match(position, &values)?;
        } else {
            collector.add_candidate(position)?;
        }
        bounds = collector.bounds();
    }
    Ok(())
}

/// Offers each stretch of documents that share a bar as one group.
fn offer_bars(
    segment: &Segment,
    documents: &FixedBitSet,
    bars: &Histogram,
    collector: &mut dyn Collector,
) -> Result<()> {
    let columns = segment.columns()?;
    let mut finder = BarFinder::new(bars);
    let (mut bar, mut first_seconds, mut count) = (None, 0, 0);
    for seconds in documents.ones().map(|document| columns.seconds(document)) {
        let next_bar = finder.bar_of(seconds);
        if next_bar != bar || count == 0 {
            collector.add_group(first_seconds, &[], count)?;
            (bar, first_seconds, count) = (next_bar, seconds, 0);
        }
        count += 1;
    }
    collector.add_group(first_seconds, &[], count)
}

fn offer_groups(
    documents: &FixedBitSet,
    facets: &[FacetColumn],
    collector: &mut dyn Collector,
) -> Result<()> {
    let mut groups = BTreeMap::<Vec<u32>, u64>::new();
    let mut group = Vec::new();
    for document in documents.ones() {
        group.clear();
        group.extend(facets.iter().map(|column| column.indexes[document]));
        match groups.get_mut(&group) {
            Some(count) => *count += 1,
            None => drop(groups.insert(group.clone(), 1)),
        }
    }
    groups.into_iter().try_for_each(|(group, count)| {
        let values: Vec<_> = facets.iter().zip(group).map(|(column, index)| text_of(column, index)).collect();
        collector.add_group(0, &values, count)
    })
}

fn text_of(column: &FacetColumn, index: u32) -> Option<&str> {
    column.values.get(index as usize)?.as_deref()
}
