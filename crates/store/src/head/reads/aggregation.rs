//! The largest groups of a selection's events, over all shards.
//!
//! In a first pass, each slice of each shard lists its largest groups. If that leaves a doubt, a second pass has them
//! list all their groups, or if those are too many, count the leading candidates. So every count in the answer is
//! exact, and only the choice among very many groups can be uncertain.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ops::Range;

use edge_audit_core::access::grant::Grant;
use edge_audit_core::event::Sequence;
use edge_audit_core::event::facet::Facet;
use edge_audit_core::search::expression::Field;
use edge_audit_core::search::selection::Selection;
use edge_audit_core::{ErrorKind, Result};

use super::Reads;
use crate::commands::{Aggregate, Aggregation, CountByTimeAndValue, GroupCount, Series, StackedBars};
use crate::shard::group::{Counted, Group, sort_largest_first};
use crate::shard::grouping::{CountGroups, GROUPS_BYTES, GroupCounts, Wanted};
use crate::shard::search::Search;
use crate::shard::sketch::Sketch;

/// Each slice lists twice as many groups as were asked for, plus this many, which makes a second pass rare.
const SPARE_GROUPS: usize = 200;
/// A second pass lists all groups if those of each slice take no more than this.
const LISTED_BYTES: usize = 4 << 20;
/// About what a listed group takes in the head's memory besides its key.
const BYTES_BESIDE_KEY: usize = 64;
/// The sketches of one answer share this many hashes. Each gets an equal part, within [`SKETCH_SIZES`].
const HASHES: usize = 1 << 18;
const SKETCH_SIZES: (usize, usize) = (256, 1 << 16);
/// The catalogue leaves out longer target types and actions, since nobody would pick one from a list.
const CATALOGUED_BYTES: usize = 1024;

impl Reads {
    pub async fn aggregate(&self, grant: &Grant, request: &Aggregate) -> Result<Aggregation> {
        let grouping = Grouping::new(self, grant.narrow(request.selection.clone()), &request.by)?;
        let Largest { groups, total, sum, count_error } = grouping.largest(request.limit).await?;
        let sketches = match &request.distinct {
            Some(field) if !groups.is_empty() => grouping.distinct(&groups, field).await?,
            _ => Vec::new(),
        };
        let listed = |(at, Counted { group, count }): (usize, &Counted)| GroupCount {
            values: group.values(),
            count: *count,
            distinct: sketches.get(at).map(Sketch::count),
        };
        Ok(Aggregation {
            total,
            other: sum - groups.iter().map(|group| group.count).sum::<u64>(),
            data: groups.iter().enumerate().map(listed).collect(),
            count_error: Some(count_error).filter(|&count_error| count_error > 0),
            distinct_error: sketches.iter().find_map(Sketch::error),
        })
    }

    pub async fn stacked_bars(&self, grant: &Grant, request: &CountByTimeAndValue) -> Result<StackedBars> {
        let selection = grant.narrow(request.bars.selection.clone());
        let grouping = Grouping::new(self, selection.clone(), std::slice::from_ref(&request.by))?;
        let mut histogram = self.empty_bars(&selection, &request.bars).await?;
        let Largest { groups, count_error, .. } = grouping.largest(request.limit).await?;
        let counted = grouping.sum(Wanted::Counts(keys_of(&groups), Some(histogram.clone()))).await?;

        let mut other = counted.sums.0;
        let mut series = Vec::new();
        for (Counted { group, .. }, counts) in groups.iter().zip(counted.counts) {
            other.iter_mut().zip(&counts.0).for_each(|(rest, count)| *rest -= count);
            series.push(Series { value: group.values().pop().flatten(), counts: counts.0 });
        }
        histogram.counts.iter_mut().enumerate().for_each(|(bar, count)| *count = counted.matches.count(bar));
        other.resize(histogram.counts.len(), 0);
        Ok(StackedBars {
            histogram,
            series,
            other,
            count_error: Some(count_error).filter(|&count_error| count_error > 0),
        })
    }

    /// Each target type with its actions, among the live events that the grant may see.
    pub async fn types_and_actions(&self, grant: &Grant) -> Result<Vec<(String, Vec<String>)>> {
        let fields = [Facet::TargetType, Facet::Action].map(Field::Facet);
        let listing =
            Grouping::new(self, grant.narrow(Selection::default()), &fields)?.list(Wanted::Every).await?;
        if listing.most_unlisted > 0 {
            let message = "The events have too many different target types and actions to list them all.";
            return Err(ErrorKind::ScanBudgetExceeded.because(message));
        }
        let mut kinds: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
        for group in listing.groups.keys() {
            if let Ok([Some(kind), action]) = <[_; 2]>::try_from(group.values())
                && kind.len().max(action.as_ref().map_or(0, String::len)) <= CATALOGUED_BYTES
            {
                kinds.entry(kind).or_default().extend(action);
            }
        }
        Ok(kinds.into_iter().map(|(kind, actions)| (kind, actions.into_iter().collect())).collect())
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

impl<'a> Grouping<'a> {
    fn new(reads: &'a Reads, selection: Selection, fields: &'a [Field]) -> Result<Self> {
        Ok(Self { reads, search: Search::of(selection), fields, entries: 0..reads.sequencer.size()? })
    }

    async fn largest(&self, limit: usize) -> Result<Largest> {
        let mut listing = self.list(Wanted::Largest(2 * limit + SPARE_GROUPS)).await?;
        let mut groups = listing.sorted();
        if !listing.is_settled(&groups, limit) && listing.most_groups_bytes <= LISTED_BYTES {
            listing = self.list(Wanted::All).await?;
            groups = listing.sorted();
        }
        let (mut total, mut sum, mut count_error) = (listing.total, listing.sum, 0);
        if !listing.is_settled(&groups, limit) {
            let candidates = 4 * limit + SPARE_GROUPS;
            let most_of_rest = listing.most_after(&groups, candidates);
            drop(listing);
            groups.truncate(candidates);
            let again = self.sum(Wanted::Counts(keys_of(&groups), None)).await?;
            groups.iter_mut().zip(again.counts).for_each(|(group, counts)| group.count = counts.total());
            groups.retain(|group| group.count > 0);
            sort_largest_first(&mut groups);
            (total, sum) = (again.matches.total(), again.sums.total());
            count_error = most_of_rest.saturating_sub(count_at(&groups, limit));
        }
        groups.truncate(limit);
        Ok(Largest { groups, total, sum, count_error })
    }

    async fn list(&self, wanted: Wanted) -> Result<Listing> {
        let mut listing = Listing::default();
        self.ask(self.fields, wanted, |answer| listing.add(answer)).await.map(|()| listing)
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
            all.matches.merge(&answer.matches);
            all.sums.merge(&answer.sums);
            all.counts.resize(answer.counts.len(), Default::default());
            all.counts.iter_mut().zip(&answer.counts).for_each(|(sums, more)| sums.merge(more));
        };
        self.ask(self.fields, wanted, take).await?;
        Ok(all)
    }

    async fn ask(&self, fields: &[Field], wanted: Wanted, take: impl FnMut(GroupCounts)) -> Result<()> {
        let search = self.search.clone();
        let key = self.reads.project.index_key;
        let question = CountGroups { search, fields: fields.to_vec(), key, wanted };
        self.reads.catalogue.ask_all(&question, &[&self.search], &self.entries, take).await
    }
}

/// The groups that the slices of one pass have listed.
#[derive(Default)]
struct Listing {
    groups: HashMap<Group, PartialCount>,
    bytes: usize,
    total: u64,
    sum: u64,
    /// The most that any group can have in the slices which did not list it.
    most_unlisted: u64,
    most_groups_bytes: usize,
}

#[derive(Default)]
struct PartialCount {
    so_far: u64,
    /// The part of `most_unlisted` that cannot apply to this group, because those slices listed it.
    ruled_out: u64,
}

impl Listing {
    fn add(&mut self, answer: GroupCounts) {
        self.total += answer.matches.total();
        self.sum += answer.sums.total();
        self.most_unlisted += answer.most_unlisted;
        self.most_groups_bytes = self.most_groups_bytes.max(answer.groups_bytes);
        for Counted { group, count } in answer.largest {
            let bytes = group.bytes().len() + BYTES_BESIDE_KEY;
            let partial = self.groups.entry(group).or_default();
            self.bytes += if partial.so_far == 0 { bytes } else { 0 };
            partial.so_far += count;
            partial.ruled_out += answer.most_unlisted - answer.shortfall;
        }
        while self.bytes > GROUPS_BYTES {
            self.drop_smaller_half();
        }
    }

    /// The dropped groups then count as unlisted.
    fn drop_smaller_half(&mut self) {
        let mut counts: Vec<_> = self.groups.values().map(|partial| partial.so_far).collect();
        let median = *counts.select_nth_unstable(self.groups.len() / 2).1;
        self.groups.retain(|_, partial| partial.so_far > median);
        self.groups.values_mut().for_each(|partial| partial.ruled_out += median);
        self.most_unlisted += median;
        self.bytes = self.groups.keys().map(|group| group.bytes().len() + BYTES_BESIDE_KEY).sum();
    }

    fn sorted(&self) -> Vec<Counted> {
        let counted = |(group, partial): (&Group, &PartialCount)| Counted {
            group: group.clone(),
            count: partial.so_far,
        };
        let mut groups: Vec<_> = self.groups.iter().map(counted).collect();
        sort_largest_first(&mut groups);
        groups
    }

    /// Whether the first of the sorted groups have their whole counts, and no other can be larger.
    fn is_settled(&self, sorted: &[Counted], limit: usize) -> bool {
        sorted.iter().take(limit).all(|counted| self.missing(counted) == 0)
            && self.most_after(sorted, limit) <= count_at(sorted, limit)
    }

    /// An upper bound on the count of any group after the `first` of the sorted ones.
    fn most_after(&self, sorted: &[Counted], first: usize) -> u64 {
        sorted
            .iter()
            .skip(first)
            .map(|counted| counted.count + self.missing(counted))
            .fold(self.most_unlisted, u64::max)
    }

    fn missing(&self, counted: &Counted) -> u64 {
        self.most_unlisted - self.groups.get(&counted.group).map_or(0, |partial| partial.ruled_out)
    }
}

/// The count of the last group that is listed, or 0 if the list is not full.
fn count_at(sorted: &[Counted], limit: usize) -> u64 {
    sorted.get(limit - 1).map_or(0, |last| last.count)
}

fn keys_of(groups: &[Counted]) -> Vec<Group> {
    groups.iter().map(|counted| counted.group.clone()).collect()
}
