//! Finds the rows in which some value passes a test. It runs the test once for each distinct value, at most.

use std::cell::OnceCell;

use edge_audit_core::Result;
use edge_audit_core::event::facet::Facet;
use edge_audit_core::search::pattern::Pattern;
use fixedbitset::FixedBitSet;

use super::cells::Cells;
use super::column::{Alphabet, Column, Heading, Path, ValueKind};
use super::dictionary::Dictionary;
use super::keys::path_key;
use super::segment::Segment;
use crate::shard::budget::Budget;

/// What a test of one value costs of the budget, besides its bytes.
const WORK_PER_TEST: u64 = 50;
/// Up to this many values are sought one by one among a column's cells.
const FEW_VALUES: usize = 8;

/// Where the values are that a test is for.
#[derive(Clone, Copy)]
pub enum Source {
    /// Every string, number, boolean and null of the payload.
    Anywhere,
    /// The values of these kinds at the path with this hash.
    Path(u64, &'static [ValueKind]),
    Facet(Facet),
    Column(Heading),
}

impl Source {
    fn includes(self, heading: Heading) -> bool {
        match (self, heading) {
            (Self::Anywhere, Heading::Payload { kind, .. }) => kind != ValueKind::Object,
            (Self::Path(hash, kinds), Heading::Payload { path, kind, .. }) => {
                kinds.contains(&kind) && [Path::Hashed(hash), Path::Further].contains(&path)
            }
            (Self::Facet(facet), _) => heading.facet() == Some(facet),
            (Self::Column(wanted), _) => heading == wanted,
            _ => false,
        }
    }
}

pub struct Probe<'a> {
    /// Folded text that every passing value holds. It may be empty.
    pub needle: &'a str,
    /// Set if the test is whether this lies within a value.
    pub pattern: Option<&'a Pattern>,
    pub passes: &'a dyn Fn(&str) -> bool,
}

/// Those parts of a column that have been read.
#[derive(Default)]
struct LoadedParts {
    cells: OnceCell<Cells>,
    values: OnceCell<Dictionary>,
    folded: OnceCell<Dictionary>,
}

/// A segment's columns, for the time of one search.
pub struct OpenColumns<'a> {
    segment: &'a Segment,
    budget: &'a Budget,
    opened: Vec<LoadedParts>,
}

/// One of them, as a source has it.
pub struct OpenColumn<'a> {
    all: &'a OpenColumns<'a>,
    column: &'a Column,
    opened: &'a LoadedParts,
    /// In a column of further paths, the key of the one that is wanted.
    path: Option<String>,
}

impl<'a> OpenColumns<'a> {
    pub fn new(segment: &'a Segment, budget: &'a Budget) -> Self {
        Self { segment, budget, opened: segment.columns.iter().map(|_| LoadedParts::default()).collect() }
    }

    pub fn of(&self, source: Source) -> impl Iterator<Item = OpenColumn<'_>> {
        let all = self.segment.columns.iter().zip(&self.opened);
        all.filter(move |(column, _)| source.includes(column.heading)).map(move |(column, opened)| {
            let path = match (source, column.heading) {
                (Source::Path(hash, _), Heading::Payload { path: Path::Further, .. }) => Some(path_key(hash)),
                _ => None,
            };
            OpenColumn { all: self, column, opened, path }
        })
    }

    /// Those of the rows that have a passing value. Unless it `may_scan`, it looks at no value that only other rows
    /// have, so its time does not depend on them.
    pub fn find(
        &self,
        source: Source,
        probe: &Probe<'_>,
        among: &FixedBitSet,
        may_scan: bool,
    ) -> Result<FixedBitSet> {
        let mut found = self.segment.no_rows();
        let (count, alphabet) = (among.count_ones(..), Alphabet::of(probe.needle.as_bytes()));
        for open in self.of(source).filter(|_| count > 0) {
            let in_a_word = probe.pattern.filter(|pattern| pattern.is_inside_a_word());
            if !may_scan || probe.needle.is_empty() {
                open.test_cells(probe, among, None, &mut found)?;
            } else if !open.column.alphabet.covers(alphabet) {
                continue;
            } else if let Some((words, pattern)) = open.column.words.as_ref().zip(in_a_word) {
                self.budget.spend(self.segment.rows() as u64);
                found.union_with(&words.rows_with(self.segment, pattern)?);
            } else if count < open.values() as usize / 16 {
                // It is quicker to test the few values that these rows have.
                open.test_cells(probe, among, None, &mut found)?;
            } else {
                open.scan(probe, among, &mut found)?;
            }
        }
        found.intersect_with(among);
        Ok(found)
    }
}

impl<'a> OpenColumn<'a> {
    pub fn values(&self) -> u32 {
        self.column.values.len
    }

    /// The cells of these rows.
    pub fn cells_of(&self, rows: &FixedBitSet) -> Result<Vec<(u32, u32)>> {
        let cells = self.cells()?.of(rows);
        self.all.budget.spend(4 * cells.len() as u64);
        Ok(cells)
    }

    /// Each value that these rows have, with how many have it. For a facet, of which no row has two.
    pub fn count_values(&self, rows: &FixedBitSet, counted: &mut Vec<(Option<&'a str>, u64)>) -> Result<()> {
        // Where they are most of the segment, it is quicker to take the others from the stored counts.
        let is_most = 2 * rows.count_ones(..) > rows.len();
        let (mut counts, mut read) = (vec![0; self.values() as usize], rows.clone());
        if is_most {
            counts = self.all.segment.numbers(self.column.counts, counts.len())?.to_vec();
            read.toggle_range(..);
        }
        for (_, ordinal) in if read.is_clear() { Vec::new() } else { self.cells_of(&read)? } {
            let Some(count) = counts.get_mut(ordinal as usize) else { continue };
            *count = if is_most { count.saturating_sub(1) } else { *count + 1 };
        }
        if counts.iter().all(|&count| count == 0) {
            return Ok(());
        }
        let (text_of, heading) = (self.dictionary()?.texts()?, self.column.heading);
        for (ordinal, count) in (0..).zip(counts).filter(|&(_, count)| count > 0) {
            counted.push((Some(heading.split(text_of(ordinal)).1), count.into()));
        }
        Ok(())
    }

    /// Gives a value by its ordinal, or `None` if it is that of another path.
    pub fn texts(&self) -> Result<impl Fn(u32) -> Option<&'a str>> {
        let (text_of, heading, wanted) =
            (self.dictionary()?.texts()?, self.column.heading, self.path.as_deref());
        Ok(move |ordinal| {
            let (path, text) = heading.split(text_of(ordinal));
            wanted.is_none_or(|wanted| wanted == path).then_some(text)
        })
    }

    /// Tests only the values that hold the needle. It may also find rows that are not `among` those asked for.
    fn scan(&self, probe: &Probe<'_>, among: &FixedBitSet, found: &mut FixedBitSet) -> Result<()> {
        let holding = self.holding(probe.needle)?;
        if holding.count_ones(..) > FEW_VALUES {
            return self.test_cells(probe, among, Some(holding), found);
        }
        if !holding.is_clear() {
            let text_of = self.texts()?;
            for ordinal in holding.ones().filter(|&ordinal| text_of(ordinal as u32).is_some_and(probe.passes))
            {
                found.extend(self.cells()?.rows_with(ordinal as u32));
            }
        }
        Ok(())
    }

    /// Tests the values of these rows, or those of them that are `candidates`.
    fn test_cells(
        &self,
        probe: &Probe<'_>,
        among: &FixedBitSet,
        candidates: Option<FixedBitSet>,
        found: &mut FixedBitSet,
    ) -> Result<()> {
        let cells = self.cells_of(among)?;
        if cells.is_empty() {
            return Ok(());
        }
        let mut passing = FixedBitSet::with_capacity(self.values() as usize);
        let mut untested = candidates
            .unwrap_or_else(|| FixedBitSet::with_capacity_and_blocks(passing.len(), std::iter::repeat(!0)));
        let text_of = self.texts()?;
        for (row, ordinal) in cells {
            if untested.contains(ordinal as usize) {
                untested.remove(ordinal as usize);
                let text = text_of(ordinal);
                self.all.budget.spend(WORK_PER_TEST + text.map_or(0, str::len) as u64);
                passing.set(ordinal as usize, text.is_some_and(probe.passes));
            }
            if passing.contains(ordinal as usize) {
                found.insert(row as usize);
            }
        }
        Ok(())
    }

    /// The values that may hold this text, once folded.
    fn holding(&self, needle: &str) -> Result<FixedBitSet> {
        let values = self.dictionary()?;
        self.all.budget.spend(values.bytes() as u64 / 8);
        let mut found = values.holding(needle);
        if let Some(folded) = &self.column.folded {
            let folded = get_or_read(&self.opened.folded, || Dictionary::read(self.all.segment, folded))?;
            self.all.budget.spend(folded.bytes() as u64 / 8);
            found.union_with(&folded.holding(needle));
        }
        Ok(found)
    }

    fn cells(&self) -> Result<&'a Cells> {
        get_or_read(&self.opened.cells, || self.column.cells.read(self.all.segment))
    }

    fn dictionary(&self) -> Result<&'a Dictionary> {
        get_or_read(&self.opened.values, || Dictionary::read(self.all.segment, &self.column.values))
    }
}

fn get_or_read<T>(cell: &OnceCell<T>, read: impl FnOnce() -> Result<T>) -> Result<&T> {
    match cell.get() {
        Some(value) => Ok(value),
        None => read().map(|value| cell.get_or_init(|| value)),
    }
}
