//! Which rows have which of a column's values.
//!
//! If most rows have exactly one, there is a number for every row, and a search reads only those of the rows that it
//! needs. Otherwise there is a list of **cells**, each a row and the ordinal of a value.

use edge_audit_core::Result;
use fixedbitset::FixedBitSet;
use serde::{Deserialize, Serialize};

use super::numbers::{self, Numbers};
use super::pages::{PageWriter, Part};
use super::segment::Segment;

#[derive(Serialize, Deserialize)]
pub enum StoredCells {
    /// For each row, its value's ordinal plus one, or 0.
    Dense(Part),
    /// The gaps between the cells' rows, and their ordinals.
    Sparse { count: u32, gaps: Part, ordinals: Part },
}

impl StoredCells {
    /// The cells are in the order of their rows.
    pub fn write(
        mut rows: Vec<u32>,
        ordinals: &[u32],
        segment_rows: usize,
        pages: &mut PageWriter,
    ) -> Result<Self> {
        if 2 * rows.len() >= segment_rows && rows.is_sorted_by(|one, next| one < next) {
            let mut by_row = vec![0; segment_rows];
            rows.iter().zip(ordinals).for_each(|(&row, ordinal)| by_row[row as usize] = ordinal + 1);
            return pages.add(&numbers::pack(&by_row)).map(Self::Dense);
        }
        numbers::to_gaps(&mut rows);
        let (gaps, ordinals) = (pages.add(&numbers::pack(&rows))?, pages.add(&numbers::pack(ordinals))?);
        Ok(Self::Sparse { count: rows.len() as u32, gaps, ordinals })
    }

    pub fn read(&self, segment: &Segment) -> Result<Cells> {
        Ok(match *self {
            Self::Dense(by_row) => Cells { rows: None, ordinals: segment.numbers(by_row, segment.rows())? },
            Self::Sparse { count, gaps, ordinals } => Cells {
                rows: Some(segment.numbers(gaps, count as usize)?.running_sums()),
                ordinals: segment.numbers(ordinals, count as usize)?,
            },
        })
    }
}

pub struct Cells {
    /// None if they are dense.
    rows: Option<Vec<u32>>,
    ordinals: Numbers,
}

impl Cells {
    /// The cells of these rows.
    pub fn of(&self, wanted: &FixedBitSet) -> Vec<(u32, u32)> {
        let Some(rows) = &self.rows else {
            let cell = |row| Some((row as u32, self.ordinals.get(row).checked_sub(1)?));
            return wanted.ones().filter_map(cell).collect();
        };
        let cells = rows.iter().enumerate().filter(|(_, row)| wanted.contains(**row as usize));
        cells.map(|(at, &row)| (row, self.ordinals.get(at))).collect()
    }

    /// The rows that have this value. It is much quicker than a look at every cell.
    pub fn rows_with(&self, ordinal: u32) -> impl Iterator<Item = usize> {
        let found = self.ordinals.places_of(ordinal + u32::from(self.rows.is_none()));
        found.map(|at| self.rows.as_ref().map_or(at, |rows| rows[at] as usize))
    }
}
