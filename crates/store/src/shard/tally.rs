//! Sums over all the matches of a search: one shard's part of a total, a histogram or a catalogue.

use std::collections::BTreeMap;

use edge_audit_core::Result;
use edge_audit_core::event::facet::Facet;
use edge_audit_core::event::{Position, Sequence};
use edge_audit_core::search::histogram::Histogram;
use serde::{Deserialize, Serialize};

use super::bounds::Bounds;
use super::collector::{Collector, Needs};
use super::search::Search;
use super::{Question, Reader};
use crate::commands::Order;

/// What a new group costs of the budget, besides its text. It holds the groups of one read to about 100,000.
const WORK_PER_GROUP: u64 = 4000;

/// The values of some facets, with `None` where an event lacks one.
pub type FacetValues = Vec<Option<String>>;

/// What to sum.
#[derive(Clone, Serialize, Deserialize)]
pub enum Measure {
    Count,
    /// The matches in each of these bars.
    Bars(Histogram),
    /// The matches with each combination of these facets' values.
    Groups(Vec<Facet>),
    /// For each of these sequences, the matches at or before it.
    UpTo(Vec<Sequence>),
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Sums {
    /// One count for [`Measure::Count`], and else one for each bar or sequence.
    pub counts: Vec<u64>,
    pub groups: Vec<(FacetValues, u64)>,
}

impl Sums {
    /// Adds another shard's sums. A group may then be listed twice.
    pub fn merge(&mut self, other: Self) {
        self.counts.resize(self.counts.len().max(other.counts.len()), 0);
        self.counts.iter_mut().zip(other.counts).for_each(|(sum, more)| *sum += more);
        self.groups.extend(other.groups);
    }

    pub fn count(&self, index: usize) -> u64 {
        self.counts.get(index).copied().unwrap_or(0)
    }
}

/// Several sums in one call.
#[derive(Clone, Serialize, Deserialize)]
pub struct Tallies(pub Vec<(Search, Measure)>);

impl Question for Tallies {
    type Answer = Vec<Sums>;

    fn answer(&self, reader: &Reader<'_>) -> Result<Vec<Sums>> {
        let tally = |(search, measure): &(Search, Measure)| {
            let slots = match measure {
                Measure::Count => 1,
                Measure::Bars(histogram) => histogram.counts.len(),
                Measure::Groups(_) => 0,
                Measure::UpTo(sequences) => sequences.len(),
            };
            let mut tally =
                Tally { reader, search, measure, counts: vec![0; slots], groups: BTreeMap::new() };
            reader.search(search, &mut tally)?;
            Ok(Sums { counts: tally.counts, groups: tally.groups.into_iter().collect() })
        };
        self.0.iter().map(tally).collect()
    }
}

struct Tally<'a> {
    reader: &'a Reader<'a>,
    search: &'a Search,
    measure: &'a Measure,
    counts: Vec<u64>,
    groups: BTreeMap<FacetValues, u64>,
}

impl Collector for Tally<'_> {
    fn preferred_order(&self) -> (Order, bool) {
        (Order::Oldest, false)
    }

    fn bounds(&self) -> Bounds {
        match self.measure {
            Measure::UpTo(sequences) => {
                Bounds { sequences: 0..sequences.iter().max().map_or(0, |last| last + 1), ..Bounds::ALL }
            }
            _ => Bounds::ALL,
        }
    }

    fn needs(&self) -> Needs<'_> {
        match self.measure {
            Measure::Count => Needs::Count,
            Measure::Bars(histogram) => Needs::Bars(histogram),
            Measure::Groups(facets) => Needs::Groups(facets),
            Measure::UpTo(_) => Needs::Each(&[]),
        }
    }

    fn add_match(&mut self, position: Position, values: &[Option<&str>]) -> Result<()> {
        let Measure::UpTo(sequences) = self.measure else {
            return self.add_group(position.timestamp.seconds(), values, 1);
        };
        for (count, &last) in self.counts.iter_mut().zip(sequences) {
            *count += u64::from(position.sequence <= last);
        }
        Ok(())
    }

    fn add_group(&mut self, seconds: i64, values: &[Option<&str>], count: u64) -> Result<()> {
        let slot = match self.measure {
            Measure::Count | Measure::UpTo(_) => Some(0),
            Measure::Bars(bars) => bars.bar_of(seconds),
            Measure::Groups(_) => {
                let sum = self
                    .groups
                    .entry(values.iter().map(|value| value.map(str::to_owned)).collect())
                    .or_default();
                if *sum == 0 {
                    let text: usize = values.iter().flatten().map(|value| value.len()).sum();
                    self.reader.budget.spend_on_bytes(WORK_PER_GROUP + 16 * text as u64);
                }
                *sum += count;
                return self.reader.budget.check();
            }
        };
        if let Some(sum) = slot.and_then(|slot| self.counts.get_mut(slot)) {
            *sum += count;
        }
        Ok(())
    }

    fn add_candidate(&mut self, position: Position) -> Result<()> {
        let event = self.search.check(self.reader, position.sequence, false)?;
        self.reader.budget.check()?;
        let Some(event) = event else { return Ok(()) };
        let values: Vec<_> = self.needs().facets().iter().map(|&facet| event.facet(facet)).collect();
        self.add_match(event.position(), &values.iter().map(Option::as_deref).collect::<Vec<_>>())
    }
}
