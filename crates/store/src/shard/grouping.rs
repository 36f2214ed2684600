//! Counts of matches by the values of fields: one shard's part of an aggregation, of stacked bars or of the catalogue.
//! `head/reads/aggregation.rs` merges the answers.

use std::collections::HashMap;

use edge_audit_core::Result;
use edge_audit_core::event::Position;
use edge_audit_core::search::expression::Field;
use edge_audit_core::search::histogram::Histogram;
use foldhash::fast::FixedState;
use serde::{Deserialize, Serialize};

use super::bounds::Bounds;
use super::collector::{MatchCollector, Needs, Row, bar_of, visit_combinations};
use super::group::{BYTES_BESIDE_KEY, Counted, Group, GroupTable, VALUE_CHARS};
use super::search::Search;
use super::sieve::Sieve;
use super::sketch::Sketch;
use super::tally::Sums;
use super::{Question, Reader};
use crate::commands::Order;
use crate::ids::IndexKey;

/// The smaller half of the groups is dropped once they take about this much memory.
pub const GROUPS_BYTES: usize = 8 << 20;
/// What a row costs of the budget, besides the bytes of its values.
const WORK_PER_ROW: u64 = 16;
const WORK_TO_SIFT_A_VALUE: u64 = 8;
/// A segment's values go through the sieve if they are more than this.
const MANY_VALUES: usize = 8192;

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
    /// Every group with its count, as far as they fit in memory.
    All,
    /// Every group, whatever its count.
    Every,
    /// The counts of these groups, in each bar if there are bars.
    Counts(Vec<Group>, Option<Histogram>),
    /// The different values of the last field in these groups of the other fields, in sketches of this size.
    Distinct(Vec<Group>, usize),
}

#[derive(Default, Serialize, Deserialize)]
pub struct GroupCounts {
    /// The matches in each bar. Without bars, all are in one.
    pub matches: Sums,
    /// The sum of all groups in each bar. An event with several values is in several groups.
    pub sums: Sums,
    pub largest: Vec<Counted>,
    /// A count in `largest` may be too low by this much.
    pub shortfall: u64,
    /// No group outside `largest` has more than this.
    pub most_unlisted: u64,
    /// About what it would take to list all groups.
    pub groups_bytes: usize,
    /// For each group that was asked for, its count in each bar.
    pub counts: Vec<Sums>,
    pub sketches: Vec<Sketch>,
}

impl Question for CountGroups {
    type Answer = GroupCounts;

    fn answer(&self, reader: &Reader<'_>) -> Result<GroupCounts> {
        let mut grouper = Grouper::new(self, reader);
        reader.search(0, &self.search, &mut grouper)?;
        let Grouper { mut answer, seen, sifted_bytes, .. } = grouper;
        answer.groups_bytes =
            if answer.shortfall > 0 { GROUPS_BYTES } else { seen.memory_bytes() + sifted_bytes };
        answer.shortfall += u64::from(sifted_bytes > 0);
        let (largest, next) =
            seen.into_largest(if let Wanted::Largest(most) = self.wanted { most } else { usize::MAX });
        Ok(GroupCounts { largest, most_unlisted: answer.shortfall + next, ..answer })
    }
}

struct Grouper<'a> {
    question: &'a CountGroups,
    reader: &'a Reader<'a>,
    bars: Option<&'a Histogram>,
    answer: GroupCounts,
    /// The index in the answer of each group that was asked for.
    indexes: HashMap<&'a Group, usize, FixedState>,
    /// Each group's count, while the largest are sought.
    seen: GroupTable,
    /// The group at hand. Its buffer is kept from row to row.
    group: Group,
    /// The values that have been met once, or those that were asked for.
    sieve: Option<Sieve>,
    /// What the values would take that were met once and not counted.
    sifted_bytes: usize,
}

impl<'a> Grouper<'a> {
    fn new(question: &'a CountGroups, reader: &'a Reader<'a>) -> Self {
        let (groups, bars) = match &question.wanted {
            Wanted::Largest(_) | Wanted::All | Wanted::Every => (&[][..], None),
            Wanted::Counts(groups, bars) => (&groups[..], bars.as_ref()),
            Wanted::Distinct(groups, _) => (&groups[..], None),
        };
        let zeros = Sums::zeros(bars.map_or(1, |bars| bars.counts.len()));
        let mut answer =
            GroupCounts { matches: zeros.clone(), sums: zeros.clone(), ..GroupCounts::default() };
        match question.wanted {
            Wanted::Distinct(_, size) => answer.sketches = vec![Sketch::new(size); groups.len()],
            _ => answer.counts = vec![zeros; groups.len()],
        }
        let mut indexes = HashMap::with_hasher(question.key.map_hasher());
        indexes.extend(groups.iter().zip(0..));
        Self {
            question,
            reader,
            bars,
            answer,
            indexes,
            seen: GroupTable::new(question.key),
            group: Group::default(),
            sieve: None,
            sifted_bytes: 0,
        }
    }

    /// Where most values occur once, keeping a count for each would be most of the work. So the largest groups are
    /// sought among those that occur again, and a count may lack its first event. Other values than those that were
    /// asked for need no key either.
    #[inline(always)]
    fn skips_as_unique(&mut self, sieve: &mut Sieve, text: &str, count: u64) -> bool {
        let value = self.question.fields[0].counted_as(text);
        match self.question.wanted {
            Wanted::Largest(most) if count == 1 && self.seen.len() > most && !sieve.put(&value) => {
                self.sifted_bytes += value.len() + BYTES_BESIDE_KEY;
                true
            }
            Wanted::Counts(..) => value.len() <= VALUE_CHARS && !sieve.may_have(&value),
            _ => false,
        }
    }

    fn new_sieve(&self) -> Sieve {
        let mut sieve = Sieve::new(self.question.key);
        for value in self.indexes.keys().flat_map(|group| group.values()).flatten() {
            sieve.put(&value);
        }
        sieve
    }

    /// Makes the group at hand of these values, which are those of the first fields.
    #[inline(always)]
    fn set_group(&mut self, values: &[Option<&str>]) {
        self.group.clear();
        for (field, value) in self.question.fields.iter().zip(values) {
            self.group.push(value.map(|text| field.counted_as(text)).as_deref(), self.question.key);
        }
        self.reader.budget.spend(WORK_PER_ROW + self.group.bytes().len() as u64 / 4);
    }
}

impl MatchCollector for Grouper<'_> {
    fn preferred_order(&self) -> (Order, bool) {
        (Order::Oldest, false)
    }

    fn bounds(&self) -> Bounds {
        Bounds::ALL
    }

    fn needs(&self) -> Needs<'_> {
        match self.question.wanted {
            Wanted::Every => Needs::Values(&self.question.fields),
            _ => Needs::Rows(&self.question.fields, self.bars),
        }
    }

    /// Only a shard that cannot give rows offers single matches, so the event has to be read.
    fn add_match(&mut self, position: Position, _: Option<&str>) -> Result<()> {
        self.add_candidate(position)
    }

    fn add_count(&mut self, seconds: i64, count: u64) -> Result<()> {
        self.answer.matches.add(bar_of(self.bars, seconds), count);
        Ok(())
    }

    /// It runs for every value of every segment. With its parts inlined it is one loop, which the runtime optimises
    /// sooner than many small functions.
    fn add_values(&mut self, counts: &[(Option<&str>, u64)]) -> Result<()> {
        let mut sieve = self.sieve.take().or_else(|| (counts.len() > MANY_VALUES).then(|| self.new_sieve()));
        self.reader.budget.spend(WORK_TO_SIFT_A_VALUE * counts.len() as u64);
        let mut sifted = 0;
        for &(value, count) in counts {
            if let Some((sieve, text)) = sieve.as_mut().zip(value)
                && self.skips_as_unique(sieve, text, count)
            {
                sifted += count;
            } else {
                self.add_row(Row { values: &[value], bar: 0, count })?;
            }
        }
        self.answer.sums.add(0, sifted);
        self.sieve = sieve;
        Ok(())
    }

    #[inline(always)]
    fn add_row(&mut self, Row { values, bar, count }: Row<'_>) -> Result<()> {
        let CountGroups { wanted, fields, key, .. } = self.question;
        self.answer.sums.add(bar, count);
        match (wanted, values, fields.last()) {
            (Wanted::Largest(_) | Wanted::All | Wanted::Every, ..) => {
                self.set_group(values);
                self.seen.add(self.group.bytes(), count);
                if self.seen.memory_bytes() > GROUPS_BYTES {
                    self.answer.shortfall += self.seen.drop_smaller_half();
                }
            }
            (Wanted::Counts(..), ..) => {
                self.set_group(values);
                self.indexes
                    .get(&self.group)
                    .into_iter()
                    .for_each(|&at| self.answer.counts[at].add(bar, count));
            }
            (Wanted::Distinct(..), [others @ .., Some(last)], Some(field)) => {
                self.set_group(others);
                if let Some(&at) = self.indexes.get(&self.group) {
                    self.answer.sketches[at].insert(key.hasher().hash(field.counted_as(last).as_bytes()));
                }
            }
            (Wanted::Distinct(..), ..) => {}
        }
        Ok(())
    }

    fn add_candidate(&mut self, position: Position) -> Result<()> {
        let CountGroups { search, fields, .. } = self.question;
        let Some(event) = search.check(self.reader, position.sequence)? else { return Ok(()) };
        let values: Vec<_> = fields.iter().map(|field| field.values(&event)).collect();
        let lists: Vec<Vec<_>> = values
            .iter()
            .map(|texts| {
                texts.iter().map(|text| Some(text.as_str())).chain(texts.is_empty().then_some(None)).collect()
            })
            .collect();
        let seconds = event.timestamp.seconds();
        let bar = bar_of(self.bars, seconds);
        self.add_count(seconds, 1)?;
        visit_combinations(&lists, self.reader.budget, &mut |values| {
            self.add_row(Row { values, bar, count: 1 })
        })
    }
}
