//! Searches the whole log: asks each shard that can hold a match, and merges the answers.
//!
//! The tail is read first, without an await, and the volumes only up to where the tail then began. So a search
//! sees each entry once, whatever is shipped meanwhile.

use std::ops::Range;

use edge_audit_core::Result;
use edge_audit_core::event::{Position, Sequence};
use edge_audit_core::limits::PAGE_BYTES;
use futures_util::future::try_join_all;

use super::Catalogue;
use super::outages::Outages;
use super::routing::{Location, ShardRange};
use crate::commands::Order;
use crate::index::plan::Plan;
use crate::shard::Question;
use crate::shard::bounds::Bounds;
use crate::shard::budget::Budget;
use crate::shard::ranking::{FirstMatches, Hits, Sort};
use crate::shard::search::Search;
use crate::shard::tally::{Measure, Sums, Tallies};

/// Volumes that are asked side by side. Each answer may hold a page.
const FAN_OUT: usize = 4;

impl Catalogue {
    /// The first matches of the whole log.
    pub async fn first_matches(&self, question: &FirstMatches, budget: &Budget) -> Result<Hits> {
        self.merge_first_matches(None, question, budget).await
    }

    /// As [`Self::first_matches`], but a volume that fails is added to `outages`, and those in it are passed over.
    pub async fn first_matches_despite(
        &self,
        outages: &Outages,
        question: &FirstMatches,
        budget: &Budget,
    ) -> Result<Hits> {
        self.merge_first_matches(Some(outages), question, budget).await
    }

    async fn merge_first_matches(
        &self,
        outages: Option<&Outages>,
        question: &FirstMatches,
        budget: &Budget,
    ) -> Result<Hits> {
        let mut question = question.clone();
        let sort = question.sort;
        let wanted = |question: &FirstMatches| {
            question
                .search
                .bounds()
                .intersect(&sort.bounds(question.after.as_ref(), question.before.as_ref()))
        };
        let plan = Plan::of(&question.search);
        let mut merged = Hits::default();
        let (local, volumes) =
            self.ask_local_shards(&question, &plan, &wanted(&question).sequences, budget).await?;
        local.into_iter().for_each(|hits| merge(&mut merged, hits, &mut question));

        // The most promising volume is asked first and alone. It often fills the page by itself, and otherwise narrows
        // what the others must search.
        let for_erasure = question.search.for_erasure;
        let mut remaining = self.extents(volumes, for_erasure)?;
        remaining.retain(|(shard, _)| outages.is_none_or(|outages| !outages.contains(shard)));
        Bounds::sort_best_first(&mut remaining, sort.preferred_order(), |(_, extent)| extent.clone());
        let mut at_once = 1;
        loop {
            remaining.retain(|(_, extent)| wanted(&question).overlaps(extent));
            if remaining.is_empty() {
                return Ok(merged);
            }
            let wave: Vec<_> = remaining.drain(..at_once.min(remaining.len())).collect();
            let ask = async |(shard, _): &(ShardRange, Bounds)| {
                // When the search may stop early, each volume gets a fresh budget. With a shared one, a volume that is
                // asked late could find it spent and stop at its first row, on every page.
                let own = question.may_stop_early.then(|| budget.unspent());
                let answer = self.ask(shard, &question, own.as_ref().unwrap_or(budget)).await;
                match outages {
                    Some(outages) => outages.note(shard, answer),
                    None => answer.map(Some),
                }
            };
            let answers = try_join_all(wave.iter().map(ask)).await?;
            answers.into_iter().flatten().for_each(|hits| merge(&mut merged, hits, &mut question));
            at_once = fan_out(&plan);
        }
    }

    /// Where the first match in an order lies, if there is one.
    pub async fn first_position(
        &self,
        search: Search,
        order: Order,
        budget: &Budget,
    ) -> Result<Option<Position>> {
        let first = FirstMatches::one(search, Sort::new(order));
        Ok(self.first_matches(&first, budget).await?.hits.first().map(|hit| hit.rank.position))
    }

    /// Sums over the matches among these entries, one for each search.
    pub async fn tally_all(
        &self,
        tallies: Tallies,
        within: Range<Sequence>,
        budget: &Budget,
    ) -> Result<Vec<Sums>> {
        let searches: Vec<_> = tallies.0.iter().map(|(search, _)| search).collect();
        let mut all = vec![Sums::default(); searches.len()];
        let merge = |answer: Vec<Sums>| all.iter_mut().zip(answer).for_each(|(sums, more)| sums.merge(more));
        self.ask_all(&tallies, &searches, &within, budget, merge).await?;
        Ok(all)
    }

    /// Puts a question to every shard that can hold a match of its searches, and hands over each answer.
    pub async fn ask_all<Q: Question>(
        &self,
        question: &Q,
        searches: &[&Search],
        within: &Range<Sequence>,
        budget: &Budget,
        mut take: impl FnMut(Q::Answer),
    ) -> Result<()> {
        let plan = Plan::Or(searches.iter().map(|search| Plan::of(search)).collect());
        let (answers, volumes) = self.ask_local_shards(question, &plan, within, budget).await?;
        answers.into_iter().for_each(&mut take);
        let mut volumes = self.extents(volumes, searches.iter().any(|search| search.for_erasure))?;
        volumes.retain(|(_, extent)| searches.iter().any(|search| search.bounds().overlaps(extent)));
        for wave in volumes.chunks(fan_out(&plan)) {
            let asked = wave.iter().map(|(shard, _)| self.ask(shard, question, budget));
            try_join_all(asked).await?.into_iter().for_each(&mut take);
        }
        Ok(())
    }

    pub async fn tally(&self, search: Search, measure: Measure, budget: &Budget) -> Result<Sums> {
        Ok(self
            .tally_all(Tallies(vec![(search, measure)]), 0..Sequence::MAX, budget)
            .await?
            .pop()
            .unwrap_or_default())
    }

    pub async fn count(&self, search: Search, budget: &Budget) -> Result<u64> {
        Ok(self.tally(search, Measure::Count, budget).await?.count(0))
    }

    /// Gives the answers of the shards in the head, and the volumes that hold the rest of these entries.
    async fn ask_local_shards<Q: Question>(
        &self,
        question: &Q,
        plan: &Plan,
        within: &Range<Sequence>,
        budget: &Budget,
    ) -> Result<(Vec<Q::Answer>, Vec<ShardRange>)> {
        let size = self.sequencer.size()?;
        self.shorten_tail_for_search(size.min(within.end)).await?;
        // What was written during that wait is left out, or a busy log's tail would be long again.
        let shards =
            self.shards()?.into_iter().map(|shard| shard.within(&(within.start..within.end.min(size))));
        let (local, volumes): (Vec<_>, Vec<_>) =
            shards.filter(|shard| !shard.sequences.is_empty()).partition(ShardRange::is_local);
        // The tail has no index, so it is always scanned. It is also short, so that scan is not charged to a search
        // that an index would serve.
        let for_tail =
            if plan.narrows() || plan.is_everything() { Budget::new(u64::MAX) } else { budget.unspent() };
        let ask = |shard: &ShardRange| {
            self.ask_local(shard, question, if shard.location == Location::Tail { &for_tail } else { budget })
        };
        let answers = local.iter().map(ask).collect::<Result<_>>()?;
        Ok((answers, volumes))
    }

    /// Pairs each volume with the bounds of its events, and leaves out those that have none. A search for erasure keeps
    /// them all, because it also looks for notes, which may be in a volume without events.
    fn extents(&self, volumes: Vec<ShardRange>, for_erasure: bool) -> Result<Vec<(ShardRange, Bounds)>> {
        let mut extents = Vec::new();
        for shard in volumes {
            let any_time = for_erasure.then(|| Bounds { sequences: shard.sequences.clone(), ..Bounds::ALL });
            extents.extend(any_time.or(self.extent_of(&shard)?).map(|extent| (shard, extent)));
        }
        Ok(extents)
    }
}

/// Adds one shard's hits, keeps those that can still be on the page, and narrows the question to match.
fn merge(merged: &mut Hits, more: Hits, question: &mut FirstMatches) {
    let sort = question.sort;
    merged.hits.extend(more.hits);
    merged.hits.sort_by(|one, other| sort.compare(&one.rank, &other.rank));
    merged.stopped_at =
        merged.stopped_at.take().into_iter().chain(more.stopped_at).min_by(|a, b| sort.compare(a, b));
    if let Some(stop) = &merged.stopped_at {
        merged.hits.retain(|hit| sort.compare(&hit.rank, stop).is_le());
        question.before = Some(stop.clone());
    }
    let mut bytes = 0;
    for (index, hit) in merged.hits.iter_mut().enumerate() {
        let is_past_bytes = question.with_events && bytes >= PAGE_BYTES;
        if is_past_bytes || index + 1 == question.limit {
            hit.event.take_if(|_| is_past_bytes);
            question.before = Some(hit.rank.clone());
            merged.hits.truncate(index + 1);
            merged.stopped_at = None;
            return;
        }
        bytes += hit.event.as_ref().map_or(0, |event| event.payload.len());
    }
}

/// How many volumes to ask at once. If the plan makes them scan events, they are asked one at a time, so that each
/// gets only the budget that the others have left.
fn fan_out(plan: &Plan) -> usize {
    if plan.is_exact() { FAN_OUT } else { 1 }
}
