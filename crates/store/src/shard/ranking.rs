//! The first matches of a search in some order: one shard's part of a page.

use std::cmp::Ordering;
use std::collections::BTreeSet;

use edge_audit_core::Result;
use edge_audit_core::event::facet::Facet;
use edge_audit_core::event::{Event, Position, Sequence};
use edge_audit_core::limits::PAGE_BYTES;
use edge_audit_core::time::Timestamp;
use serde::{Deserialize, Serialize};

use super::bounds::Bounds;
use super::collector::{MatchCollector, Needs};
use super::search::Search;
use super::{Question, Reader};
use crate::commands::Order;
use crate::packed_events::PackedEvents;

/// Events are ordered by this many characters of a facet.
const FACET_CHARS: usize = 256;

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

    fn facet(self) -> Option<Facet> {
        if let Order::Facet(facet) = self.order { Some(facet) } else { None }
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
}

pub struct Hit {
    pub rank: Rank,
    pub event: Option<Event>,
}

/// One shard's hits. The first few have an event each.
#[derive(Serialize, Deserialize)]
pub struct Hits {
    ranks: Vec<Rank>,
    events: PackedEvents,
}

impl Hits {
    pub fn unpack(self) -> Result<Vec<Hit>> {
        let mut events = self.events.unpack()?.into_iter();
        Ok(self.ranks.into_iter().map(|rank| Hit { rank, event: events.next() }).collect())
    }
}

impl FirstMatches {
    /// Asks only where the first match lies.
    pub fn one(search: Search, sort: Sort) -> Self {
        Self { search, sort, after: None, before: None, limit: 1, with_events: false }
    }
}

impl Question for FirstMatches {
    type Answer = Hits;

    fn answer(&self, reader: &Reader<'_>) -> Result<Hits> {
        // An index names an event that does not match only if its block has been altered. It is then searched again.
        let mut rejected = BTreeSet::new();
        loop {
            let mut top = TopMatches { question: self, reader, rejected: &rejected, ranks: BTreeSet::new() };
            reader.search(0, &self.search, &mut top)?;
            let mut ranks = Vec::from_iter(top.ranks);
            if self.sort.descending {
                ranks.reverse();
            }
            let (known, mut events, mut bytes) = (rejected.len(), Vec::new(), 0);
            // Every event that is shown has passed the matcher, whatever the index said.
            for sequence in ranks.iter().filter(|_| self.with_events).map(|rank| rank.position.sequence) {
                if bytes >= PAGE_BYTES {
                    break;
                }
                let event = self.search.read_match(reader, sequence)?;
                rejected.extend(event.is_none().then_some(sequence));
                bytes += event.as_ref().map_or(0, |event| event.payload.len());
                events.extend(event);
            }
            if rejected.len() == known {
                ranks.truncate(if self.with_events { events.len() + 1 } else { self.limit });
                return Ok(Hits { ranks, events: PackedEvents::of(events)? });
            }
        }
    }
}

/// Keeps the ranks of the best matches so far.
struct TopMatches<'a> {
    question: &'a FirstMatches,
    reader: &'a Reader<'a>,
    rejected: &'a BTreeSet<Sequence>,
    ranks: BTreeSet<Rank>,
}

impl TopMatches<'_> {
    /// The rank that a new match must come before.
    fn cutoff(&self) -> Option<&Rank> {
        if self.ranks.len() < self.question.limit {
            return self.question.before.as_ref();
        }
        if self.question.sort.descending { self.ranks.first() } else { self.ranks.last() }
    }

    fn wants(&self, rank: &Rank) -> bool {
        let FirstMatches { sort, after, .. } = self.question;
        after.as_ref().is_none_or(|after| sort.compare(rank, after).is_gt())
            && self.cutoff().is_none_or(|cutoff| sort.compare(rank, cutoff).is_lt())
    }
}

impl MatchCollector for TopMatches<'_> {
    fn preferred_order(&self) -> (Order, bool) {
        self.question.sort.preferred_order()
    }

    fn bounds(&self) -> Bounds {
        self.question.sort.bounds(self.question.after.as_ref(), self.cutoff())
    }

    fn needs(&self) -> Needs<'_> {
        Needs::Each(self.question.sort.facet())
    }

    fn add_match(&mut self, position: Position, facet: Option<&str>) -> Result<()> {
        let sort = self.question.sort;
        let rank = sort.rank(position, facet);
        if self.wants(&rank) && !self.rejected.contains(&position.sequence) {
            self.ranks.insert(rank);
        }
        if self.ranks.len() > self.question.limit {
            let _worst = if sort.descending { self.ranks.pop_first() } else { self.ranks.pop_last() };
        }
        Ok(())
    }

    fn add_candidate(&mut self, position: Position) -> Result<()> {
        let FirstMatches { search, sort, .. } = self.question;
        // In an order by a facet, its rank depends on its payload.
        if sort.facet().is_none() && !self.wants(&sort.rank(position, None)) {
            return Ok(());
        }
        let Some(event) = search.check(self.reader, position.sequence)? else { return Ok(()) };
        self.add_match(position, sort.facet().and_then(|facet| event.facet(facet)).as_deref())
    }
}
