//! Searches the whole log: asks each shard that can hold a match, and merges the answers.
//!
//! The tail is read first, without an await, and the volumes only up to where the tail then began. So a search
//! sees each entry once, whatever is shipped meanwhile.

use std::cell::RefCell;
use std::ops::Range;

use edge_audit_core::event::{Position, Sequence};
use edge_audit_core::limits::PAGE_BYTES;
use edge_audit_core::{Error, Result};
use futures_util::stream::{self, TryStreamExt};

use super::Catalogue;
use super::outages::Outages;
use super::routing::ShardRange;
use crate::commands::Order;
use crate::shard::Question;
use crate::shard::bounds::Bounds;
use crate::shard::ranking::{FirstMatches, Hit, Hits, Sort};
use crate::shard::search::Search;
use crate::shard::tally::{Measure, Sums, Tallies};

/// Volumes that are asked side by side. Each answer may hold a page.
const FAN_OUT: usize = 4;

impl Catalogue {
    /// The first matches of the whole log.
    pub async fn first_matches(&self, question: &FirstMatches) -> Result<Vec<Hit>> {
        self.merge_first_matches(None, question).await
    }

    /// As [`Self::first_matches`], but a volume that fails is added to `outages`, and those in it are passed over.
    pub async fn first_matches_despite(
        &self,
        outages: &Outages,
        question: &FirstMatches,
    ) -> Result<Vec<Hit>> {
        loop {
            let failed = outages.count();
            let hits = self.merge_first_matches(Some(outages), question).await?;
            // A volume that failed midway may have added hits, in the place of others'.
            if outages.count() == failed {
                return Ok(hits);
            }
        }
    }

    async fn merge_first_matches(
        &self,
        outages: Option<&Outages>,
        question: &FirstMatches,
    ) -> Result<Vec<Hit>> {
        let mut page = MergedPage { question: question.clone(), hits: Vec::new() };
        let FirstMatches { search, sort, .. } = question;
        let (local, volumes) =
            self.ask_local_shards(question, &page.wanted().sequences, search.is_plain()).await?;
        local.into_iter().try_for_each(|hits| page.add(hits))?;

        let mut volumes = self.extents(volumes, search.for_erasure)?;
        volumes.retain(|(shard, _)| outages.is_none_or(|outages| !outages.contains(shard)));
        Bounds::sort_best_first(&mut volumes, sort.preferred_order(), |(_, extent)| extent.clone());
        let page = RefCell::new(page);
        let ask = async |(shard, extent): &(ShardRange, Bounds)| {
            let narrowed = || {
                Some(page.borrow())
                    .filter(|page| page.wanted().overlaps(extent))
                    .map(|page| page.question.clone())
            };
            let searched = self.search_volume(shard, narrowed, |hits| page.borrow_mut().add(hits)).await;
            match outages {
                Some(outages) => outages.note(shard, searched).map(drop),
                None => searched,
            }
        };
        // The most promising volume is asked first and alone. It often fills the page by itself, and otherwise narrows
        // what the others must search.
        let (first, others) = volumes.split_at(volumes.len().min(1));
        ask_concurrently(first, &ask).await?;
        ask_concurrently(others, &ask).await?;
        Ok(page.into_inner().hits)
    }

    /// Where the first match in an order lies, if there is one.
    pub async fn first_position(&self, search: Search, order: Order) -> Result<Option<Position>> {
        let first = FirstMatches::one(search, Sort::new(order));
        Ok(self.first_matches(&first).await?.first().map(|hit| hit.rank.position))
    }

    /// Sums over the matches among these entries, one for each search.
    pub async fn tally_all(&self, tallies: Tallies, within: Range<Sequence>) -> Result<Vec<Sums>> {
        let searches: Vec<_> = tallies.0.iter().map(|(search, _)| search).collect();
        let mut all = vec![Sums::default(); searches.len()];
        let merge = |answer: Vec<Sums>| all.iter_mut().zip(&answer).for_each(|(sums, more)| sums.merge(more));
        self.ask_all(&tallies, &searches, &within, merge).await?;
        Ok(all)
    }

    /// Puts a question to every shard that can hold a match of its searches, and hands over each slice's answer.
    pub async fn ask_all<Q: Question>(
        &self,
        question: &Q,
        searches: &[&Search],
        within: &Range<Sequence>,
        mut take: impl FnMut(Q::Answer),
    ) -> Result<()> {
        let (answers, volumes) = self.ask_local_shards(question, within, false).await?;
        answers.into_iter().for_each(&mut take);
        let mut volumes = self.extents(volumes, searches.iter().any(|search| search.for_erasure))?;
        volumes.retain(|(_, extent)| searches.iter().any(|search| search.bounds().overlaps(extent)));
        let take = RefCell::new(take);
        let take = |answer| {
            take.borrow_mut()(answer);
            Ok(())
        };
        let ask = async |(shard, _): &(ShardRange, Bounds)| {
            self.search_volume(shard, || Some(question.clone()), take).await
        };
        ask_concurrently(&volumes, &ask).await
    }

    pub async fn tally(&self, search: Search, measure: Measure) -> Result<Sums> {
        Ok(self
            .tally_all(Tallies(vec![(search, measure)]), 0..Sequence::MAX)
            .await?
            .pop()
            .unwrap_or_default())
    }

    pub async fn count(&self, search: Search) -> Result<u64> {
        Ok(self.tally(search, Measure::Count).await?.count(0))
    }

    /// Asks a volume slice by slice, until it has searched all of its entries or there is no more `question` for it.
    async fn search_volume<Q: Question>(
        &self,
        shard: &ShardRange,
        question: impl Fn() -> Option<Q>,
        take: impl Fn(Q::Answer) -> Result<()>,
    ) -> Result<()> {
        let mut unsearched = None;
        while let Some(question) = question() {
            // Retention may drop entries in the course of a long search.
            let shard = shard.within(&(self.sequencer.floor()?..Sequence::MAX));
            if shard.sequences.is_empty() {
                break;
            }
            self.deliver_amendments(&shard.sequences).await?;
            let (answer, left) = self.ask_slice(&shard, &question, unsearched.clone()).await?;
            take(answer)?;
            if left.is_empty() {
                break;
            }
            if unsearched.replace(left.clone()) == Some(left) {
                return Err(Error::internal("a slice of a search got no further"));
            }
            self.yield_now().await;
        }
        Ok(())
    }

    /// Gives the answers of the shards in the head, and the volumes that hold the rest of these entries.
    async fn ask_local_shards<Q: Question>(
        &self,
        question: &Q,
        within: &Range<Sequence>,
        is_plain_page: bool,
    ) -> Result<(Vec<Q::Answer>, Vec<ShardRange>)> {
        let size = self.sequencer.size()?;
        self.shorten_tail_for_search(size.min(within.end), is_plain_page).await?;
        // What was written during that wait is left out, or a busy log's tail would be long again.
        let shards =
            self.shards()?.into_iter().map(|shard| shard.within(&(within.start..within.end.min(size))));
        let (local, volumes): (Vec<_>, Vec<_>) =
            shards.filter(|shard| !shard.sequences.is_empty()).partition(ShardRange::is_local);
        let answers = local.iter().map(|shard| self.ask_local(shard, question)).collect::<Result<_>>()?;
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

async fn ask_concurrently<T>(volumes: &[T], ask: &impl AsyncFn(&T) -> Result<()>) -> Result<()> {
    stream::iter(volumes.iter().map(Ok)).try_for_each_concurrent(FAN_OUT, |volume| ask(volume)).await
}

/// The hits so far that can still be on the page, and the question for those that would displace one.
struct MergedPage {
    question: FirstMatches,
    hits: Vec<Hit>,
}

impl MergedPage {
    fn wanted(&self) -> Bounds {
        let FirstMatches { search, sort, after, before, .. } = &self.question;
        search.bounds().intersect(&sort.bounds(after.as_ref(), before.as_ref()))
    }

    fn add(&mut self, more: Hits) -> Result<()> {
        let Self { question, hits } = self;
        hits.extend(more.unpack()?);
        hits.sort_by(|one, other| question.sort.compare(&one.rank, &other.rank));
        let mut bytes = 0;
        for (index, hit) in hits.iter_mut().enumerate() {
            let is_past_bytes = question.with_events && bytes >= PAGE_BYTES;
            if is_past_bytes || index + 1 == question.limit {
                hit.event.take_if(|_| is_past_bytes);
                question.before = Some(hit.rank.clone());
                hits.truncate(index + 1);
                break;
            }
            bytes += hit.event.as_ref().map_or(0, |event| event.payload.len());
        }
        Ok(())
    }
}
