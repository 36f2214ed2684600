//! The largest groups of a selection's events, over all shards.
//!
//! In a first pass, each shard lists its largest groups. If a shard had too many to list them all, a second pass
//! counts the leading candidates in every shard. So every count in the answer is exact, and only the choice of the
//! largest groups can be uncertain.

use std::collections::HashMap;
use std::ops::Range;

use edge_audit_core::Result;
use edge_audit_core::access::grant::Grant;
use edge_audit_core::event::Sequence;
use edge_audit_core::search::expression::Field;

use super::Reads;
use crate::commands::{Aggregate, Aggregation, CountByTimeAndValue, GroupCount, Series, StackedBars};
use crate::shard::groups::{
    CountGroups, Counted, Group, GroupCounts, ReadValues, Wanted, sort_largest_first,
};
use crate::shard::search::Search;
use crate::shard::sketch::Sketch;
use crate::value_keys::exact_text;

/// Each shard lists twice as many groups as were asked for, plus this many, which makes a second pass rare.
const SPARE_GROUPS: usize = 200;
/// The sketches of one answer share this many hashes. Each gets an equal part, within [`SKETCH_SIZES`].
const HASHES: usize = 1 << 18;
const SKETCH_SIZES: (usize, usize) = (256, 1 << 16);

impl Reads {
    pub async fn aggregate(&self, grant: &Grant, request: &Aggregate) -> Result<Aggregation> {
        let search = Search::of(grant.narrow(request.selection.clone()));
        let grouping =
            Grouping { reads: self, search, fields: &request.by, entries: 0..self.sequencer.size()? };
        let Largest { groups, total, sum, count_error } = grouping.largest(request.limit).await?;
        let sketches = match &request.distinct {
            Some(field) if !groups.is_empty() => grouping.distinct(&groups, field).await?,
            _ => Vec::new(),
        };
        let values = grouping.values_of(&groups).await?;
        let listed = |(at, (counted, values)): (usize, (&Counted, Option<_>))| {
            Some(GroupCount {
                values: values?,
                count: counted.count,
                distinct: sketches.get(at).map(Sketch::count),
            })
        };
        let data: Vec<_> = groups.iter().zip(values).enumerate().filter_map(listed).collect();
        Ok(Aggregation {
            total,
            other: sum - data.iter().map(|group| group.count).sum::<u64>(),
            data,
            count_error: Some(count_error).filter(|&count_error| count_error > 0),
            distinct_error: sketches.iter().find_map(Sketch::error),
        })
    }

    pub async fn stacked_bars(&self, grant: &Grant, request: &CountByTimeAndValue) -> Result<StackedBars> {
        let selection = grant.narrow(request.bars.selection.clone());
        let entries = 0..self.sequencer.size()?;
        let mut histogram = self.empty_bars(&selection, &request.bars).await?;
        let fields = std::slice::from_ref(&request.by);
        let grouping = Grouping { reads: self, search: Search::of(selection), fields, entries };
        let Largest { groups, count_error, .. } = grouping.largest(request.limit).await?;
        let values = grouping.values_of(&groups).await?;
        let counted = grouping.sum(Wanted::Counts(keys_of(&groups), Some(histogram.clone()))).await?;

        let to_series =
            |(values, counts): (Option<Vec<_>>, _)| Some(Series { value: values?.pop()?, counts });
        let series: Vec<_> = values.into_iter().zip(counted.counts).filter_map(to_series).collect();
        let mut other = counted.sums;
        for listed in &series {
            other.iter_mut().zip(&listed.counts).for_each(|(rest, count)| *rest -= count);
        }
        add(&mut histogram.counts, &counted.matches);
        other.resize(histogram.counts.len(), 0);
        Ok(StackedBars {
            histogram,
            series,
            other,
            count_error: Some(count_error).filter(|&count_error| count_error > 0),
        })
    }
}

/// One request's matches, which it may go over several times. Later writes are left out of every pass.
struct Grouping<'a> {
    reads: &'a Reads,
    search: Search,
    fields: &'a [Field],
    entries: Range<Sequence>,
}

struct Largest {
    groups: Vec<Counted>,
    /// The matches, and the sum of all groups.
    total: u64,
    sum: u64,
    /// A group that is left out may be larger than the last by this much.
    count_error: u64,
}

/// A group's count after the first pass, in which some shards may not have listed it.
struct PartialCount {
    so_far: Counted,
    /// The part of the shards' combined error bound that cannot apply to this group, because they listed it.
    ruled_out: u64,
}

impl Grouping<'_> {
    async fn largest(&self, limit: usize) -> Result<Largest> {
        let mut total = 0;
        let mut sum = 0;
        let mut most_unlisted = 0;
        let mut listed_groups: HashMap<Group, PartialCount> = HashMap::new();
        let take = |answer: GroupCounts| {
            total += answer.matches.iter().sum::<u64>();
            sum += answer.sums.iter().sum::<u64>();
            most_unlisted += answer.most_unlisted;
            for counted in answer.largest {
                let count = counted.count;
                let partial = listed_groups
                    .entry(counted.group.clone())
                    .or_insert(PartialCount { so_far: Counted { count: 0, ..counted }, ruled_out: 0 });
                partial.so_far.count += count;
                partial.ruled_out += answer.most_unlisted - answer.shortfall;
            }
        };
        self.ask(self.fields, Wanted::Largest(2 * limit + SPARE_GROUPS), take).await?;
        let missing = |counted: &Counted| {
            most_unlisted - listed_groups.get(&counted.group).map_or(0, |partial| partial.ruled_out)
        };
        let mut groups: Vec<_> = listed_groups.values().map(|partial| partial.so_far.clone()).collect();
        sort_largest_first(&mut groups);

        // An upper bound on the count of any group after the `first` largest.
        let most_after = |first: usize| {
            groups
                .iter()
                .skip(first)
                .map(|group| group.count + missing(group))
                .max()
                .unwrap_or(0)
                .max(most_unlisted)
        };
        let last_count = |groups: &[Counted]| groups.get(limit - 1).map_or(0, |last| last.count);
        let is_settled = groups.iter().take(limit).all(|group| missing(group) == 0)
            && most_after(limit) <= last_count(&groups);
        let mut count_error = 0;
        if !is_settled {
            let candidates = 4 * limit + SPARE_GROUPS;
            let most_of_rest = most_after(candidates);
            groups.truncate(candidates);
            let again = self.sum(Wanted::Counts(keys_of(&groups), None)).await?;
            groups.iter_mut().zip(again.counts).for_each(|(group, counts)| group.count = counts.iter().sum());
            groups.retain(|group| group.count > 0);
            sort_largest_first(&mut groups);
            total = again.matches.iter().sum();
            sum = again.sums.iter().sum();
            count_error = most_of_rest.saturating_sub(last_count(&groups));
        }
        groups.truncate(limit);
        Ok(Largest { groups, total, sum, count_error })
    }

    async fn distinct(&self, groups: &[Counted], field: &Field) -> Result<Vec<Sketch>> {
        let size = (HASHES / groups.len()).clamp(SKETCH_SIZES.0, SKETCH_SIZES.1);
        let mut sketches = vec![Sketch::new(size); groups.len()];
        let merge = |answer: GroupCounts| {
            sketches.iter_mut().zip(answer.sketches).for_each(|(all, more)| all.merge(more))
        };
        let fields = [self.fields, std::slice::from_ref(field)].concat();
        self.ask(&fields, Wanted::Distinct(keys_of(groups), size), merge).await?;
        Ok(sketches)
    }

    async fn sum(&self, wanted: Wanted) -> Result<GroupCounts> {
        let mut all = GroupCounts::default();
        let take = |answer: GroupCounts| {
            add(&mut all.matches, &answer.matches);
            add(&mut all.sums, &answer.sums);
            all.counts.resize(answer.counts.len(), Vec::new());
            all.counts.iter_mut().zip(&answer.counts).for_each(|(sums, more)| add(sums, more));
        };
        self.ask(self.fields, wanted, take).await?;
        Ok(all)
    }

    async fn ask(&self, fields: &[Field], wanted: Wanted, take: impl FnMut(GroupCounts)) -> Result<()> {
        let search = self.search.clone();
        let key = self.reads.project.index_key;
        let question = CountGroups { search, fields: fields.to_vec(), key, wanted };
        self.reads
            .catalogue
            .ask_all(&question, &[&self.search], &self.entries, &self.reads.env.budget(), take)
            .await
    }

    /// The values of each group. A long value's key is only a hash, so it is read from the group's sample event.
    /// None for a group whose sample was erased, changed or pruned before that.
    async fn values_of(&self, groups: &[Counted]) -> Result<Vec<Option<Vec<Option<String>>>>> {
        let from_keys = |counted: &Counted| {
            counted
                .group
                .has_exact_values()
                .then(|| counted.group.values().map(|key| exact_text(key?)).collect())
        };
        let mut values: Vec<_> = groups.iter().map(from_keys).collect();
        let budget = self.reads.env.budget();
        let mut unread: Vec<_> = (0..groups.len()).filter(|&at| values[at].is_none()).collect();
        unread.sort_by_key(|&at| groups[at].sample);
        while let Some(&first) = unread.first() {
            let Some(shard) = self.reads.catalogue.shard_of(groups[first].sample)? else {
                unread.remove(0);
                continue;
            };
            let here: Vec<_> =
                unread.extract_if(.., |at| shard.sequences.contains(&groups[*at].sample)).collect();
            let question = ReadValues {
                fields: self.fields.to_vec(),
                key: self.reads.project.index_key,
                groups: here.iter().map(|&at| groups[at].clone()).collect(),
            };
            let read = self.reads.catalogue.ask(&shard, &question, &budget).await?;
            here.into_iter().zip(read).for_each(|(at, read)| values[at] = read);
        }
        Ok(values)
    }
}

fn keys_of(groups: &[Counted]) -> Vec<Group> {
    groups.iter().map(|counted| counted.group.clone()).collect()
}

fn add(sums: &mut Vec<u64>, more: &[u64]) {
    sums.resize(sums.len().max(more.len()), 0);
    sums.iter_mut().zip(more).for_each(|(sum, more)| *sum += more);
}
