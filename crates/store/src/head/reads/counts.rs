//! Answers about many events at once: counts, histograms, versions and the catalogue.

use std::collections::{BTreeMap, BTreeSet};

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
use crate::shard::budget::Budget;
use crate::shard::search::Search;
use crate::shard::tally::{Measure, Tallies};

/// The catalogue leaves out longer target types and actions, since nobody would pick one from a list.
const CATALOGUED_BYTES: usize = 1024;

impl Reads {
    pub async fn count(&self, grant: &Grant, Count { selection }: &Count) -> Result<u64> {
        self.catalogue.count(Search::of(grant.narrow(selection.clone())), &self.env.budget()).await
    }

    pub async fn histogram(&self, grant: &Grant, count: &CountByTime) -> Result<Histogram> {
        let selection = grant.narrow(count.selection.clone());
        let bars = self.empty_bars(&selection, count).await?;
        self.fill_bars(bars, &selection, &self.env.budget()).await
    }

    /// Bars of the kind that `wanted` asks for, which cover the selection's dates, or else its matches.
    pub async fn empty_bars(&self, selection: &Selection, wanted: &CountByTime) -> Result<Histogram> {
        let end = async |given: Option<Timestamp>, order| -> Result<_> {
            if given.is_some() {
                return Ok(given);
            }
            // The count reads these events again, so each of the two has a budget of its own.
            let first = self
                .catalogue
                .first_position(Search::of(selection.clone()), order, &self.env.budget())
                .await?;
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

    pub async fn fill_bars(
        &self,
        mut bars: Histogram,
        selection: &Selection,
        budget: &Budget,
    ) -> Result<Histogram> {
        if !bars.counts.is_empty() {
            let sums = self
                .catalogue
                .tally(Search::of(selection.clone()), Measure::Bars(bars.clone()), budget)
                .await?;
            bars.counts.iter_mut().enumerate().for_each(|(bar, count)| *count = sums.count(bar));
        }
        Ok(bars)
    }

    /// Each target type with its actions, among the live events that the grant may see.
    pub async fn types_and_actions(&self, grant: &Grant) -> Result<Vec<(String, Vec<String>)>> {
        let search = Search::of(grant.narrow(Selection::default()));
        let pairs = vec![Facet::TargetType, Facet::Action];
        let mut kinds: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
        for (group, _) in
            self.catalogue.tally(search, Measure::Groups(pairs), &self.env.budget()).await?.groups
        {
            if let Ok([Some(kind), action]) = <[_; 2]>::try_from(group)
                && kind.len().max(action.as_ref().map_or(0, String::len)) <= CATALOGUED_BYTES
            {
                kinds.entry(kind).or_default().extend(action);
            }
        }
        Ok(kinds.into_iter().map(|(kind, actions)| (kind, actions.into_iter().collect())).collect())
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
        let sums = self
            .catalogue
            .tally_all(Tallies(targets.iter().map(tally).collect()), 0..last + 1, &self.env.budget())
            .await?;
        let ranks = targets
            .into_values()
            .zip(sums)
            .flat_map(|(sequences, sums)| sequences.into_iter().zip(sums.counts));
        let ranks: BTreeMap<Sequence, u64> = ranks.collect();
        items.iter_mut().for_each(|found| found.version = ranks.get(&found.event.sequence).copied());
        Ok(())
    }
}
