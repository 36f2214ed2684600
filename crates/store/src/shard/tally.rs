//! Sums over all the matches of a search: one shard's part of a total or a histogram.

use edge_audit_core::Result;
use edge_audit_core::event::{Position, Sequence};
use edge_audit_core::search::histogram::Histogram;
use serde::{Deserialize, Serialize};

use super::bounds::Bounds;
use super::collector::{MatchCollector, Needs, bar_of};
use super::search::Search;
use super::{Question, Reader};
use crate::commands::Order;

/// What to sum.
#[derive(Clone, Serialize, Deserialize)]
pub enum Measure {
    Count,
    /// The matches in each of these bars.
    Bars(Histogram),
    /// For each of these sequences, the matches at or before it.
    UpTo(Vec<Sequence>),
}

/// One count for [`Measure::Count`], and else one for each bar or sequence.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Sums(pub Vec<u64>);

impl Sums {
    pub fn zeros(count: usize) -> Self {
        Self(vec![0; count])
    }

    /// Adds another shard's sums.
    pub fn merge(&mut self, other: &Self) {
        self.0.resize(self.0.len().max(other.0.len()), 0);
        self.0.iter_mut().zip(&other.0).for_each(|(sum, more)| *sum += more);
    }

    /// It ignores an index that it does not have, such as that of a time outside every bar.
    pub fn add(&mut self, index: usize, count: u64) {
        self.0.get_mut(index).into_iter().for_each(|sum| *sum += count);
    }

    pub fn count(&self, index: usize) -> u64 {
        self.0.get(index).copied().unwrap_or(0)
    }

    pub fn total(&self) -> u64 {
        self.0.iter().sum()
    }
}

/// Several sums in one call.
#[derive(Clone, Serialize, Deserialize)]
pub struct Tallies(pub Vec<(Search, Measure)>);

impl Question for Tallies {
    type Answer = Vec<Sums>;

    fn answer(&self, reader: &Reader<'_>) -> Result<Vec<Sums>> {
        let tally = |(number, (search, measure)): (usize, &(Search, Measure))| {
            let slots = match measure {
                Measure::Count => 1,
                Measure::Bars(histogram) => histogram.counts.len(),
                Measure::UpTo(sequences) => sequences.len(),
            };
            let mut tally = Tally { reader, search, measure, sums: Sums::zeros(slots) };
            reader.search(number, search, &mut tally).map(|()| tally.sums)
        };
        self.0.iter().enumerate().map(tally).collect()
    }
}

struct Tally<'a> {
    reader: &'a Reader<'a>,
    search: &'a Search,
    measure: &'a Measure,
    sums: Sums,
}

impl MatchCollector for Tally<'_> {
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
            Measure::UpTo(_) => Needs::Each(None),
        }
    }

    fn add_match(&mut self, position: Position, _: Option<&str>) -> Result<()> {
        let Measure::UpTo(sequences) = self.measure else {
            return self.add_count(position.timestamp.seconds(), 1);
        };
        for (count, &last) in self.sums.0.iter_mut().zip(sequences) {
            *count += u64::from(position.sequence <= last);
        }
        Ok(())
    }

    fn add_count(&mut self, seconds: i64, count: u64) -> Result<()> {
        let bars = if let Measure::Bars(bars) = self.measure { Some(bars) } else { None };
        self.sums.add(bar_of(bars, seconds), count);
        Ok(())
    }

    fn add_candidate(&mut self, position: Position) -> Result<()> {
        let event = self.search.check(self.reader, position.sequence)?;
        event.map_or(Ok(()), |event| self.add_match(event.position(), None))
    }
}
