//! Answers about many events at once: counts, histograms, versions and the catalogue.

use std::collections::BTreeMap;

use edge_audit_core::Result;
use edge_audit_core::access::grant::Grant;
use edge_audit_core::event::Sequence;
use edge_audit_core::event::facet::Facet;
use edge_audit_core::search::histogram::Histogram;
use edge_audit_core::search::selection::{Condition, Resource, Selection};
use edge_audit_core::time::Timestamp;
use edge_audit_core::time::clock::Zone;

use super::Reads;
use crate::commands::{Count, CountByTime, Found, Order};
use crate::shard::search::Search;
use crate::shard::tally::{Measure, Tallies};

impl Reads {
    pub async fn count(&self, grant: &Grant, Count { selection }: &Count) -> Result<u64> {
        self.catalogue.count(Search::of(grant.narrow(selection.clone()))).await
    }

    pub async fn histogram(&self, grant: &Grant, count: &CountByTime) -> Result<Histogram> {
        let selection = grant.narrow(count.selection.clone());
        let bars = self.empty_bars(&selection, count).await?;
        self.fill_bars(bars, &selection).await
    }

    /// Bars of the kind that `wanted` asks for, which cover the selection's dates, or else its matches.
    pub async fn empty_bars(&self, selection: &Selection, wanted: &CountByTime) -> Result<Histogram> {
        let end = async |given: Option<Timestamp>, order| -> Result<_> {
            if given.is_some() {
                return Ok(given);
            }
            let first = self.catalogue.first_position(Search::of(selection.clone()), order).await?;
            Ok(first.map(|position| position.timestamp))
        };
        let (from, to) = selection.bounds();
        let Some(from) = end(from, Order::Oldest).await? else { return Ok(Histogram::empty()) };
        let Some(to) = end(to, Order::Newest).await? else { return Ok(Histogram::empty()) };
        let zone = wanted.time_zone.clone().unwrap_or(Zone::UTC);
        match wanted.interval {
            Some(interval) => Histogram::of_calendar(from, to, wanted.most_bars, &zone, interval),
            None => Ok(Histogram::in_zone(from, to, wanted.most_bars, &zone)),
        }
    }

    pub async fn fill_bars(&self, mut bars: Histogram, selection: &Selection) -> Result<Histogram> {
        if !bars.counts.is_empty() {
            let sums =
                self.catalogue.tally(Search::of(selection.clone()), Measure::Bars(bars.clone())).await?;
            bars.counts.iter_mut().enumerate().for_each(|(bar, count)| *count = sums.count(bar));
        }
        Ok(bars)
    }

    /// Sets each event's version: its rank by arrival among the events with the same target. Only events that the grant
    /// may see are counted, so a version reveals nothing of the others.
    pub async fn add_versions(&self, grant: &Grant, items: &mut [Found]) -> Result<()> {
        let mut targets: BTreeMap<(String, String), Vec<Sequence>> = BTreeMap::new();
        for Found { event, .. } in items.iter() {
            if let Some((kind, id)) = event.facet(Facet::TargetType).zip(event.facet(Facet::TargetId)) {
                targets.entry((kind.into(), id.into())).or_default().push(event.sequence);
            }
        }
        let Some(&last) = targets.values().flatten().max() else { return Ok(()) };
        let tally = |((kind, id), sequences): (&(String, String), &Vec<Sequence>)| {
            let target = Condition::Target(Resource { kind: kind.clone(), id: id.clone() });
            (Search::of(grant.narrow(Selection::of(vec![target]))), Measure::UpTo(sequences.clone()))
        };
        let sums =
            self.catalogue.tally_all(Tallies(targets.iter().map(tally).collect()), 0..last + 1).await?;
        let ranks =
            targets.into_values().zip(sums).flat_map(|(sequences, sums)| sequences.into_iter().zip(sums.0));
        let ranks: BTreeMap<Sequence, u64> = ranks.collect();
        items.iter_mut().for_each(|found| found.version = ranks.get(&found.event.sequence).copied());
        Ok(())
    }
}
