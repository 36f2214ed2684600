//! Hands a segment's matches to a collector, in bulk where that will do.

use std::collections::HashMap;
use std::ops::Range;

use edge_audit_core::Result;
use edge_audit_core::event::{Position, Sequence};
use edge_audit_core::search::expression::Field;
use edge_audit_core::search::histogram::Histogram;
use fixedbitset::FixedBitSet;

use super::column::ValueKind;
use super::probe::{OpenColumn, OpenColumns, Source};
use super::segment::Segment;
use super::select::{Plan, without};
use super::values::PathHasher;
use crate::ids::IndexKey;
use crate::shard::bounds::Bounds;
use crate::shard::budget::Budget;
use crate::shard::collector::{MAX_FIELDS, MatchCollector, Needs, Row, bar_of, visit_combinations};

/// In place of a value, for a row that has none.
const ABSENT: u32 = u32::MAX;
const UNSEEN: u32 = ABSENT - 1;

/// Offers the certain matches among the entries of `extent`, and gives the places of the doubtful ones. It skips
/// `outdated`: the events that were changed or erased after the segment was built, or that the caller offers itself.
pub fn offer(
    plan: &Plan<'_>,
    segment: &Segment,
    extent: &Bounds,
    outdated: &[Sequence],
    budget: &Budget,
    collector: &mut dyn MatchCollector,
) -> Result<Vec<Position>> {
    let matches = plan.matches(segment, &extent.sequences, budget)?;
    let first = segment.sequences.start;
    let outdated = outdated.iter().map(|sequence| (sequence - first) as usize).collect();
    let (mut certain, doubtful) =
        (without(&matches.certain, &outdated), without(&matches.doubtful, &outdated));
    let dates = Bounds { times: plan.search.selection.times(), ..Bounds::ALL };
    if !dates.covers(extent) {
        certain = segment.within(&certain, &dates.times)?;
    }
    if !certain.is_clear() {
        let columns = OpenColumns::new(segment, budget);
        Offer { segment, columns, key: plan.key, rows: &certain, budget }.to(collector)?;
    }
    if doubtful.is_clear() {
        return Ok(Vec::new());
    }
    let time_of = segment.times()?;
    Ok(doubtful
        .ones()
        .map(|row| Position { timestamp: time_of(row), sequence: first + row as u64 })
        .collect())
}

struct Offer<'a> {
    segment: &'a Segment,
    columns: OpenColumns<'a>,
    key: IndexKey,
    rows: &'a FixedBitSet,
    budget: &'a Budget,
}

/// One field's values in some rows.
#[derive(Default)]
struct FieldValues<'a> {
    texts: Vec<&'a str>,
    /// A row and an index into `texts`, in order and without repeats.
    cells: Vec<(u32, u32)>,
}

impl Offer<'_> {
    fn to(&self, collector: &mut dyn MatchCollector) -> Result<()> {
        match collector.needs() {
            Needs::Each(facet) => self.each(facet.map(Field::Facet).as_ref(), collector),
            Needs::Count => self.counts(None, collector),
            Needs::Bars(bars) => self.counts(Some(&bars.clone()), collector),
            Needs::Values(fields) => self.groups(&Vec::from(fields), None, collector),
            Needs::Rows(fields, bars) => self.groups(&Vec::from(fields), bars.cloned().as_ref(), collector),
        }
    }

    fn each(&self, field: Option<&Field>, collector: &mut dyn MatchCollector) -> Result<()> {
        let time_of = self.segment.times()?;
        let values = field.map(|field| self.values(field)).transpose()?.unwrap_or_default();
        let (_, from_end) = collector.preferred_order();
        let (mut rows, mut bounds) = (self.rows.ones(), collector.bounds());
        while let Some(row) = if from_end { rows.next_back() } else { rows.next() } {
            let position =
                Position { timestamp: time_of(row), sequence: self.segment.sequences.start + row as u64 };
            if bounds.contains(position) {
                let cell = values.cells.binary_search_by_key(&(row as u32), |&(row, _)| row).ok();
                collector.add_match(position, cell.and_then(|at| values.text(values.cells[at].1)))?;
                bounds = collector.bounds();
            }
        }
        Ok(())
    }

    /// Offers each stretch of rows that share a bar as one count.
    fn counts(&self, bars: Option<&Histogram>, collector: &mut dyn MatchCollector) -> Result<()> {
        let Some(bars) = bars else { return collector.add_count(0, self.rows.count_ones(..) as u64) };
        let (mut bar, mut count): (Range<i64>, _) = (0..0, 0);
        for seconds in self.rows.ones().map(self.segment.seconds()?) {
            if !bar.contains(&seconds) {
                collector.add_count(bar.start, count)?;
                (bar, count) = (bars.bar_of(seconds).map_or(seconds..seconds, |bar| bars.seconds_of(bar)), 0);
            }
            count += 1;
        }
        collector.add_count(bar.start, count)
    }

    /// Offers each combination of the fields' values with its count.
    fn groups(
        &self,
        fields: &[Field],
        bars: Option<&Histogram>,
        collector: &mut dyn MatchCollector,
    ) -> Result<()> {
        self.counts(bars, collector)?;
        if let (&[Field::Facet(facet)], None) = (fields, bars) {
            let columns: Vec<_> = self.columns.of(Source::Facet(facet)).collect();
            let mut counts = Vec::new();
            columns.iter().try_for_each(|column| column.count_values(self.rows, &mut counts))?;
            let present: u64 = counts.iter().map(|(_, count)| count).sum();
            return self.offer_values(counts, present as usize, collector);
        }
        let fields = fields.iter().map(|field| self.values(field)).collect::<Result<Vec<_>>>()?;
        if let ([field], None) = (&fields[..], bars) {
            let mut counts: Vec<_> = field.texts.iter().map(|&text| (Some(text), 0)).collect();
            field.cells.iter().for_each(|&(_, index)| counts[index as usize].1 += 1);
            let present = field.cells.chunk_by(|one, next| one.0 == next.0).count();
            return self.offer_values(counts, present, collector);
        }

        let mut offer = |indexes: &[u32], bar, count| {
            let mut texts = [None; MAX_FIELDS];
            texts
                .iter_mut()
                .zip(fields.iter().zip(indexes))
                .for_each(|(text, (field, &index))| *text = field.text(index));
            collector.add_row(Row { values: &texts[..fields.len()], bar, count })
        };
        let seconds_of = self.segment.seconds()?;
        let mut unread: Vec<_> = fields.iter().map(|field| &field.cells[..]).collect();
        let mut lists = vec![Vec::new(); fields.len()];
        let mut combinations: Vec<([u32; MAX_FIELDS], usize, u64)> = Vec::new();
        let mut places = HashMap::with_hasher(self.key.map_hasher());
        for row in self.rows.ones() {
            let bar = bar_of(bars, seconds_of(row));
            for (list, cells) in lists.iter_mut().zip(&mut unread) {
                list.clear();
                list.extend(cells.iter().take_while(|cell| cell.0 as usize == row).map(|cell| cell.1));
                *cells = &cells[list.len()..];
                list.extend(list.is_empty().then_some(ABSENT));
            }
            if lists.iter().any(|list| list.len() > 1) {
                visit_combinations(&lists, self.budget, &mut |indexes| offer(indexes, bar, 1))?;
                continue;
            }
            let indexes = std::array::from_fn(|at| lists.get(at).map_or(ABSENT, |list| list[0]));
            let place = *places.entry((indexes, bar)).or_insert(combinations.len());
            match combinations.get_mut(place) {
                Some((.., count)) => *count += 1,
                None => combinations.push((indexes, bar, 1)),
            }
        }
        combinations.into_iter().try_for_each(|(indexes, bar, count)| offer(&indexes, bar, count))
    }

    /// `present` rows have one of these values, and the others none.
    fn offer_values(
        &self,
        mut counts: Vec<(Option<&str>, u64)>,
        present: usize,
        collector: &mut dyn MatchCollector,
    ) -> Result<()> {
        let absent = self.rows.count_ones(..).saturating_sub(present);
        counts.extend((absent > 0).then_some((None, absent as u64)));
        collector.add_values(&counts)
    }

    fn values(&self, field: &Field) -> Result<FieldValues<'_>> {
        let sources =
            field.paths().map(|path| Source::Path(PathHasher::of(self.key, path), &[ValueKind::Text]));
        let facet = if let Field::Facet(facet) = field { Some(Source::Facet(*facet)) } else { None };
        let columns: Vec<OpenColumn<'_>> =
            sources.chain(facet).flat_map(|source| self.columns.of(source)).collect();
        let mut values = FieldValues::default();
        // One row may have the same value in two columns.
        let mut shared = (columns.len() > 1 || field.paths().count() > 1)
            .then(|| HashMap::with_hasher(self.key.map_hasher()));
        for column in &columns {
            let mut cells = column.cells_of(self.rows)?;
            if cells.is_empty() {
                continue;
            }
            let (text_of, mut indexes) = (column.texts()?, vec![UNSEEN; column.values() as usize]);
            cells.retain_mut(|(_, value)| {
                let Some(index) = indexes.get_mut(*value as usize) else { return false };
                if *index == UNSEEN {
                    let (text, next) = (text_of(*value), values.texts.len() as u32);
                    *index = text.map_or(ABSENT, |text| {
                        shared.as_mut().map_or(next, |shared| *shared.entry(text).or_insert(next))
                    });
                    values.texts.extend(text.filter(|_| *index == next));
                }
                *value = *index;
                *index != ABSENT
            });
            values.cells.append(&mut cells);
        }
        if shared.is_some() {
            values.cells.sort();
            values.cells.dedup();
        }
        Ok(values)
    }
}

impl<'a> FieldValues<'a> {
    fn text(&self, index: u32) -> Option<&'a str> {
        self.texts.get(index as usize).copied()
    }
}
