//! Counts of matches by the values of fields: one shard's part of an aggregation or of stacked bars.
//!
//! A value is known by its key in the index, so counting reads no event. `head/reads/aggregation.rs` merges the answers.

use std::cmp::Ordering;
use std::collections::HashMap;

use edge_audit_core::Result;
use edge_audit_core::event::{Event, Position, Sequence};
use edge_audit_core::search::expression::Field;
use edge_audit_core::search::histogram::Histogram;
use foldhash::fast::FixedState;
use serde::{Deserialize, Serialize};

use super::bounds::Bounds;
use super::collector::{Collector, Needs, Row, visit_combinations};
use super::search::Search;
use super::sketch::Sketch;
use super::{Question, Reader};
use crate::cache;
use crate::commands::Order;
use crate::ids::IndexKey;
use crate::value_keys::{KeyFormat, has_exact_text};

/// The smaller half of the groups is dropped once they take about this much memory.
const GROUPS_BYTES: usize = 8 << 20;
const BYTES_BESIDE_KEY: usize = 80;
/// An answer shows this much of a value.
const VALUE_CHARS: usize = 1024;
/// In place of a length, for a field that the event lacks.
const ABSENT: [u8; 2] = [0xff; 2];

/// The keys of one value for each field, each after its length.
#[derive(Clone, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Group(#[serde(with = "hex")] Vec<u8>);

impl Group {
    fn set(&mut self, values: &[Option<&[u8]>]) {
        self.0.clear();
        for value in values {
            self.0.extend(value.map_or(ABSENT, |key| (key.len() as u16).to_be_bytes()));
            self.0.extend_from_slice(value.unwrap_or_default());
        }
    }

    /// False if a value is so long that its key is a hash.
    pub fn has_exact_values(&self) -> bool {
        self.values().flatten().all(has_exact_text)
    }

    pub fn values(&self) -> impl Iterator<Item = Option<&[u8]>> {
        let mut rest = self.0.as_slice();
        std::iter::from_fn(move || {
            let (&length, after) = rest.split_first_chunk()?;
            let key_bytes = if length == ABSENT { 0 } else { u16::from_be_bytes(length).into() };
            let (value, after) = after.split_at_checked(key_bytes)?;
            rest = after;
            Some((length != ABSENT).then_some(value))
        })
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Counted {
    pub group: Group,
    pub count: u64,
    /// The group's first event, from which the values can be read if a key is only a hash.
    pub sample: Sequence,
}

pub fn sort_largest_first(groups: &mut [Counted]) {
    groups.sort_unstable_by(larger_first);
}

/// Groups of one size are in the order of their values.
fn larger_first(one: &Counted, other: &Counted) -> Ordering {
    other.count.cmp(&one.count).then_with(|| one.group.values().cmp(other.group.values()))
}

#[derive(Clone, Serialize, Deserialize)]
pub struct CountGroups {
    pub search: Search,
    pub fields: Vec<Field>,
    pub key: IndexKey,
    pub wanted: Wanted,
}

#[derive(Clone, Serialize, Deserialize)]
pub enum Wanted {
    /// This many of the largest groups.
    Largest(usize),
    /// The counts of these groups, in each bar if there are bars.
    Counts(Vec<Group>, Option<Histogram>),
    /// The different values of the last field in these groups of the other fields, in sketches of this size.
    Distinct(Vec<Group>, usize),
}

#[derive(Default, Serialize, Deserialize)]
pub struct GroupCounts {
    /// The matches in each bar. Without bars, all are in one.
    pub matches: Vec<u64>,
    /// The sum of all groups in each bar. An event with several values is in several groups.
    pub sums: Vec<u64>,
    pub largest: Vec<Counted>,
    /// A count in `largest` may be too low by this much.
    pub shortfall: u64,
    /// No group outside `largest` has more than this.
    pub most_unlisted: u64,
    /// For each group that was asked for, its count in each bar.
    pub counts: Vec<Vec<u64>>,
    pub sketches: Vec<Sketch>,
}

impl Question for CountGroups {
    type Answer = GroupCounts;

    fn answer(&self, reader: &Reader<'_>) -> Result<GroupCounts> {
        let mut grouper = Grouper::new(self, reader);
        reader.search(&self.search, &mut grouper)?;
        Ok(grouper.finish())
    }
}

struct Grouper<'a> {
    question: &'a CountGroups,
    reader: &'a Reader<'a>,
    bars: Option<&'a Histogram>,
    answer: GroupCounts,
    /// The index in the answer of each group that was asked for.
    indexes: HashMap<&'a Group, usize, FixedState>,
    /// Each group's count and sample, while the largest are sought.
    seen: HashMap<Group, (u64, Sequence), FixedState>,
    seen_bytes: usize,
    /// The group at hand. Its buffer is kept from row to row.
    group: Group,
}

impl<'a> Grouper<'a> {
    fn new(question: &'a CountGroups, reader: &'a Reader<'a>) -> Self {
        let (groups, bars) = match &question.wanted {
            Wanted::Largest(_) => (&[][..], None),
            Wanted::Counts(groups, bars) => (&groups[..], bars.as_ref()),
            Wanted::Distinct(groups, _) => (&groups[..], None),
        };
        let zeros = vec![0; bars.map_or(1, |bars| bars.counts.len())];
        let mut answer =
            GroupCounts { matches: zeros.clone(), sums: zeros.clone(), ..GroupCounts::default() };
        match question.wanted {
            Wanted::Distinct(_, size) => answer.sketches = vec![Sketch::new(size); groups.len()],
            _ => answer.counts = vec![zeros; groups.len()],
        }
        let seen = HashMap::with_hasher(question.key.map_hasher());
        let mut indexes = HashMap::with_hasher(question.key.map_hasher());
        indexes.extend(groups.iter().zip(0..));
        let group = Group::default();
        Self { question, reader, bars, answer, indexes, seen, seen_bytes: 0, group }
    }

    /// Adds to the current group's count. When the groups outgrow [`GROUPS_BYTES`], those at or under the median
    /// count are dropped, and the median is added to the answer's error bound, `shortfall`.
    fn count_among_all(&mut self, count: u64, sample: Sequence) {
        if let Some((sum, first)) = self.seen.get_mut(&self.group) {
            *sum += count;
            *first = sample.min(*first);
            return;
        }
        let sample = if self.group.has_exact_values() { 0 } else { sample };
        self.seen.insert(self.group.clone(), (count, sample));
        self.seen_bytes += self.group.0.len() + BYTES_BESIDE_KEY;
        if self.seen_bytes > GROUPS_BYTES {
            let mut counts: Vec<_> = self.seen.values().map(|&(count, _)| count).collect();
            let median = *counts.select_nth_unstable(self.seen.len() / 2).1;
            self.seen.retain(|_, (count, _)| *count > median);
            self.seen_bytes = self.seen.keys().map(|group| group.0.len() + BYTES_BESIDE_KEY).sum();
            self.answer.shortfall += median;
        }
    }

    fn finish(mut self) -> GroupCounts {
        if let Wanted::Largest(most) = self.question.wanted {
            let counted = |(group, (count, sample))| Counted { group, count, sample };
            let mut largest: Vec<_> = self.seen.into_iter().map(counted).collect();
            // Only those that are listed, and the next, need to be in order.
            if largest.len() > most {
                largest.select_nth_unstable_by(most, larger_first);
                largest.truncate(most + 1);
            }
            sort_largest_first(&mut largest);
            self.answer.most_unlisted =
                self.answer.shortfall + largest.get(most).map_or(0, |next| next.count);
            largest.truncate(most);
            self.answer.largest = largest;
        }
        self.answer
    }

    fn bar_of(&self, seconds: i64) -> usize {
        self.bars.map_or(Some(0), |bars| bars.bar_of(seconds)).unwrap_or(usize::MAX)
    }
}

impl Collector for Grouper<'_> {
    fn preferred_order(&self) -> (Order, bool) {
        (Order::Oldest, false)
    }

    fn bounds(&self) -> Bounds {
        Bounds::ALL
    }

    fn needs(&self) -> Needs<'_> {
        Needs::Rows(&self.question.fields, self.bars)
    }

    /// Only a shard that cannot give rows offers single matches, so the event has to be read.
    fn add_match(&mut self, position: Position, _: &[Option<&str>]) -> Result<()> {
        self.add_candidate(position)
    }

    fn add_group(&mut self, seconds: i64, _: &[Option<&str>], count: u64) -> Result<()> {
        let bar = self.bar_of(seconds);
        self.answer.matches.get_mut(bar).into_iter().for_each(|sum| *sum += count);
        Ok(())
    }

    fn add_row(&mut self, Row { values, bar, count, sample }: Row<'_>) -> Result<()> {
        let Some(sum) = self.answer.sums.get_mut(bar) else { return Ok(()) };
        *sum += count;
        match (&self.question.wanted, values) {
            (Wanted::Largest(_), _) => {
                self.group.set(values);
                self.count_among_all(count, sample);
            }
            (Wanted::Counts(..), _) => {
                self.group.set(values);
                self.indexes
                    .get(&self.group)
                    .into_iter()
                    .for_each(|&at| self.answer.counts[at][bar] += count);
            }
            (Wanted::Distinct(..), [others @ .., Some(last)]) => {
                self.group.set(others);
                if let Some(&at) = self.indexes.get(&self.group) {
                    self.answer.sketches[at].insert(self.question.key.hasher().hash(last));
                }
            }
            (Wanted::Distinct(..), _) => {}
        }
        Ok(())
    }

    fn add_candidate(&mut self, position: Position) -> Result<()> {
        let CountGroups { search, fields, key, .. } = self.question;
        let budget = self.reader.budget;
        let event = search.check(self.reader, position.sequence, false)?;
        budget.check()?;
        let Some(event) = event else { return Ok(()) };
        let keys_of = |field: &Field| -> Vec<_> {
            field.values(&event).iter().map(|text| KeyFormat::of_field(field).key(*key, text)).collect()
        };
        let keys: Vec<_> = fields.iter().map(keys_of).collect();
        let lists: Vec<Vec<_>> =
            keys.iter()
                .map(|keys| {
                    if keys.is_empty() { vec![None] } else { keys.iter().map(|key| Some(&key[..])).collect() }
                })
                .collect();
        let seconds = event.timestamp.seconds();
        let sample = event.sequence;
        let bar = self.bar_of(seconds);
        self.add_group(seconds, &[], 1)?;
        visit_combinations(&lists, budget, &mut |values| self.add_row(Row { values, bar, count: 1, sample }))
    }
}

/// The values of groups whose keys are hashes, read from each one's sample.
#[derive(Clone, Serialize, Deserialize)]
pub struct ReadValues {
    pub fields: Vec<Field>,
    pub key: IndexKey,
    pub groups: Vec<Counted>,
}

impl Question for ReadValues {
    /// None for a group whose sample has been erased or changed since it was counted.
    type Answer = Vec<Option<Vec<Option<String>>>>;

    fn answer(&self, reader: &Reader<'_>) -> Result<Self::Answer> {
        let read = |counted: &Counted| {
            let loaded_before = cache::bytes_loaded();
            let event = reader.event(counted.sample)?;
            let parsed = event.as_ref().map_or(0, |event| event.payload.len() * self.fields.len());
            reader.budget.spend_on_bytes(cache::bytes_loaded() - loaded_before + parsed as u64);
            reader.budget.check().map(|()| self.values_in(&event?, &counted.group))
        };
        self.groups.iter().map(read).collect()
    }
}

impl ReadValues {
    fn values_in(&self, event: &Event, group: &Group) -> Option<Vec<Option<String>>> {
        let value = |(field, wanted): (&Field, Option<&[u8]>)| {
            let Some(wanted) = wanted else { return Some(None) };
            let text = field
                .values(event)
                .into_iter()
                .find(|text| KeyFormat::of_field(field).key(self.key, text) == wanted)?;
            Some(Some(shorten(text)))
        };
        self.fields.iter().zip(group.values()).map(value).collect()
    }
}

fn shorten(text: String) -> String {
    match text.char_indices().nth(VALUE_CHARS) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text,
    }
}
