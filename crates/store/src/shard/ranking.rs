//! The first matches of a search in some order: one shard's part of a page.

use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};

use edge_audit_core::Result;
use edge_audit_core::event::facet::Facet;
use edge_audit_core::event::{Event, Position};
use edge_audit_core::limits::PAGE_BYTES;
use edge_audit_core::time::Timestamp;
use serde::{Deserialize, Serialize};

use super::bounds::Bounds;
use super::collector::{Collector, Needs};
use super::search::Search;
use super::{Question, Reader};
use crate::commands::Order;

/// Events are ordered by this many characters of a facet.
const FACET_CHARS: usize = 256;
/// The most candidates that one round takes from the index beyond those needed.
const LARGEST_ROUND: usize = 32_768;

/// An event's place in one [`Sort`], from the start of that sort's ascending order.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Rank {
    /// Empty unless the order is by a facet.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    facet: String,
    /// In order of arrival, the time is the same for all.
    pub position: Position,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Sort {
    order: Order,
    descending: bool,
}

impl Sort {
    pub fn new(order: Order) -> Self {
        Self { order, descending: order == Order::Newest }
    }

    #[must_use]
    pub fn reversed(self) -> Self {
        Self { descending: !self.descending, ..self }
    }

    pub fn preferred_order(self) -> (Order, bool) {
        (self.order, self.descending)
    }

    pub fn rank(self, mut position: Position, facet: Option<&str>) -> Rank {
        if self.order == Order::Arrival {
            position.timestamp = Timestamp::MIN;
        }
        Rank {
            facet: facet.map_or_else(String::new, |text| text.chars().take(FACET_CHARS).collect()),
            position,
        }
    }

    /// `Less` if the first comes first.
    pub fn compare(self, one: &Rank, other: &Rank) -> Ordering {
        if self.descending { other.cmp(one) } else { one.cmp(other) }
    }

    /// Where the events between two ranks lie.
    pub fn bounds(self, after: Option<&Rank>, before: Option<&Rank>) -> Bounds {
        let (low, high) = if self.descending { (before, after) } else { (after, before) };
        let (low, high) = (low.map(|rank| rank.position), high.map(|rank| rank.position));
        match self.order {
            Order::Newest | Order::Oldest => Bounds {
                times: low.map_or(Timestamp::MIN, |position| position.timestamp)
                    ..=high.map_or(Timestamp::MAX, |position| position.timestamp),
                ..Bounds::ALL
            },
            Order::Arrival => Bounds {
                sequences: low.map_or(0, |position| position.sequence.saturating_add(1))
                    ..high.map_or(u64::MAX, |position| position.sequence),
                ..Bounds::ALL
            },
            Order::Facet(_) => Bounds::ALL,
        }
    }

    fn facets(&self) -> &[Facet] {
        match &self.order {
            Order::Facet(facet) => std::slice::from_ref(facet),
            _ => &[],
        }
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub struct FirstMatches {
    pub search: Search,
    pub sort: Sort,
    /// Exclusive bounds on the ranks of the hits.
    pub after: Option<Rank>,
    pub before: Option<Rank>,
    pub limit: usize,
    /// With events, the hits also end once they hold a page's bytes. One more then follows, without its event.
    pub with_events: bool,
    /// Whether a spent budget ends the hits early, rather than failing.
    pub may_stop_early: bool,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Hits {
    pub hits: Vec<Hit>,
    /// Where the search stopped early. Every event up to and including this rank has been checked.
    pub stopped_at: Option<Rank>,
}

#[derive(Serialize, Deserialize)]
pub struct Hit {
    pub rank: Rank,
    pub event: Option<Event>,
}

impl FirstMatches {
    /// Asks only where the first match lies.
    pub fn one(search: Search, sort: Sort) -> Self {
        Self { search, sort, after: None, before: None, limit: 1, with_events: false, may_stop_early: false }
    }
}

impl Question for FirstMatches {
    type Answer = Hits;

    /// Takes the best candidates from the index and checks them in order. If too few match, takes more.
    fn answer(&self, reader: &Reader<'_>) -> Result<Hits> {
        let mut found = Hits::default();
        let mut bytes = 0;
        let mut after = self.after.clone();
        let mut round_size = self.limit;
        loop {
            let mut top = TopCandidates {
                question: self,
                reader,
                after,
                size: round_size,
                candidates: BTreeMap::new(),
            };
            reader.search(&self.search, &mut top)?;
            let candidates = top.into_sorted();
            let rejected =
                if round_size > self.limit { self.rejected(reader, &candidates)? } else { BTreeSet::new() };
            after = candidates.last().map(|(rank, _)| rank.clone());
            let is_last_round = candidates.len() < round_size;

            for (rank, is_certain) in candidates {
                let sequence = rank.position.sequence;
                let wants_event = self.with_events && bytes < PAGE_BYTES;
                if rejected.contains(&sequence) {
                    continue;
                }
                // Every event that is shown has passed the matcher, whatever the index said.
                let is_read = wants_event || !is_certain;
                let event = if is_read { self.search.check(reader, sequence, true)? } else { None };
                if event.is_some() || !is_read {
                    bytes += event.as_ref().map_or(0, |event| event.payload.len());
                    found.hits.push(Hit { rank, event: event.filter(|_| wants_event) });
                    if found.hits.len() == self.limit || (self.with_events && !wants_event) {
                        return Ok(found);
                    }
                } else if reader.budget.is_spent() {
                    found.stopped_at = Some(rank);
                    return if self.may_stop_early { Ok(found) } else { Err(reader.budget.refusal()) };
                }
            }
            if is_last_round {
                return Ok(found);
            }
            round_size = (round_size * 8).min(LARGEST_ROUND + self.limit);
        }
    }
}

impl FirstMatches {
    /// Finds the candidates of a large round that do not match. It checks them in the order of storage, which
    /// unpacks each block once. It stops as soon as matches prove common, or once half of the budget is spent, so
    /// that the pass in list order can still make progress.
    fn rejected(&self, reader: &Reader<'_>, candidates: &[(Rank, bool)]) -> Result<BTreeSet<u64>> {
        let unsure = candidates.iter().filter(|(_, is_certain)| !is_certain);
        let unsure: BTreeSet<_> = unsure.map(|(rank, _)| rank.position.sequence).collect();
        let mut rejected = BTreeSet::new();
        let mut matches = 0;
        for sequence in unsure {
            if matches > self.limit || reader.budget.is_half_spent() {
                break;
            }
            match self.search.check(reader, sequence, true)? {
                Some(_) => matches += 1,
                None => drop(rejected.insert(sequence)),
            }
        }
        Ok(rejected)
    }
}

/// Keeps the best candidates of one round, each with whether it is known to match.
struct TopCandidates<'a> {
    question: &'a FirstMatches,
    reader: &'a Reader<'a>,
    after: Option<Rank>,
    size: usize,
    candidates: BTreeMap<Rank, bool>,
}

impl TopCandidates<'_> {
    /// The rank that a new candidate must come before.
    fn cutoff(&self) -> Option<&Rank> {
        if self.candidates.len() < self.size {
            return self.question.before.as_ref();
        }
        let mut ranks = self.candidates.keys();
        if self.question.sort.descending { ranks.next() } else { ranks.next_back() }
    }

    fn add(&mut self, rank: Rank, is_certain: bool) {
        let sort = self.question.sort;
        let is_too_early = self.after.as_ref().is_some_and(|after| sort.compare(&rank, after).is_le());
        if is_too_early || self.cutoff().is_some_and(|cutoff| sort.compare(&rank, cutoff).is_ge()) {
            return;
        }
        self.candidates.insert(rank, is_certain);
        if self.candidates.len() > self.size {
            let _worst =
                if sort.descending { self.candidates.pop_first() } else { self.candidates.pop_last() };
        }
    }

    fn into_sorted(self) -> Vec<(Rank, bool)> {
        let ascending = self.candidates.into_iter();
        if self.question.sort.descending { ascending.rev().collect() } else { ascending.collect() }
    }
}

impl Collector for TopCandidates<'_> {
    fn preferred_order(&self) -> (Order, bool) {
        self.question.sort.preferred_order()
    }

    fn bounds(&self) -> Bounds {
        self.question.sort.bounds(self.after.as_ref(), self.cutoff())
    }

    fn needs(&self) -> Needs<'_> {
        Needs::Each(self.question.sort.facets())
    }

    fn add_match(&mut self, position: Position, values: &[Option<&str>]) -> Result<()> {
        self.add(self.question.sort.rank(position, values.first().copied().flatten()), true);
        Ok(())
    }

    fn add_group(&mut self, _: i64, _: &[Option<&str>], _: u64) -> Result<()> {
        Err(edge_audit_core::Error::internal("a page was offered a group"))
    }

    fn add_candidate(&mut self, position: Position) -> Result<()> {
        let &[facet] = self.question.sort.facets() else {
            self.add(self.question.sort.rank(position, None), false);
            return Ok(());
        };
        // Its rank depends on its payload, so the check cannot wait.
        let event = self.question.search.check(self.reader, position.sequence, false)?;
        self.reader.budget.check()?;
        event.map_or(Ok(()), |event| self.add_match(position, &[event.facet(facet).as_deref()]))
    }
}
