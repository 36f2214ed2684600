//! Tables of pages, which hold the bytes of segments and of filters.
//!
//! A page is compressed together with its own number, under one checksum. So neither damage nor a page in the wrong
//! place can go unnoticed.

use std::ops::{Deref, Range};
use std::rc::Rc;

use edge_audit_core::Result;
use edge_audit_core::event::Sequence;
use serde::{Deserialize, Serialize};

use super::unreadable;
use crate::cache::{self, CacheKind};
use crate::compression::{compress, decompress};
use crate::params;
use crate::sql::{Param, Sql, Zstd};

/// Small parts share a page of up to this size. Each page is one billed row.
pub const SHARED_PAGE_BYTES: usize = 32 << 10;
/// A larger part has pages of its own, of up to this size.
const OWN_PAGE_BYTES: usize = 1 << 20;
/// A page's number is its owner's first sequence times this, plus its own place.
const PAGES_PER_OWNER: u64 = 4096;

/// Where some bytes lie among their owner's pages.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Part {
    page: u32,
    start: u32,
    bytes: u32,
}

/// Gathers parts into pages, which it compresses as they fill.
pub struct PageWriter {
    zstd: &'static dyn Zstd,
    owner: Sequence,
    full: Vec<Vec<u8>>,
    open: Vec<u8>,
}

impl PageWriter {
    /// `owner` is the first sequence of the segment, or of the group of filters.
    pub fn new(zstd: &'static dyn Zstd, owner: Sequence) -> Self {
        Self { zstd, owner, full: Vec::new(), open: Vec::new() }
    }

    pub fn add(&mut self, bytes: &[u8]) -> Result<Part> {
        if self.open.len() + bytes.len() > SHARED_PAGE_BYTES {
            self.end_page()?;
        }
        let part =
            Part { page: self.full.len() as u32, start: self.open.len() as u32, bytes: bytes.len() as u32 };
        for piece in bytes.chunks(OWN_PAGE_BYTES) {
            self.open.extend_from_slice(piece);
            if bytes.len() > SHARED_PAGE_BYTES {
                self.end_page()?;
            }
        }
        Ok(part)
    }

    pub fn end_page(&mut self) -> Result<()> {
        if !self.open.is_empty() {
            self.open.extend(number_of(self.owner, self.full.len()).to_le_bytes());
            self.full.push(compress(self.zstd, &self.open)?);
            self.open.clear();
        }
        Ok(())
    }
}

/// A part's bytes, in the page that holds them.
#[derive(Default)]
pub struct Bytes {
    page: Rc<Vec<u8>>,
    range: Range<usize>,
}

impl Deref for Bytes {
    type Target = [u8];

    #[inline(always)]
    fn deref(&self) -> &[u8] {
        &self.page[self.range.clone()]
    }
}

#[derive(Clone)]
pub struct Pages {
    sql: Sql,
    table: &'static str,
    kind: CacheKind,
}

impl Pages {
    pub fn of_segments(sql: Sql) -> Self {
        Self { sql, table: "pages", kind: CacheKind::Page }
    }

    pub fn of_filters(sql: Sql) -> Self {
        Self { sql, table: "filter_pages", kind: CacheKind::FilterPage }
    }

    pub fn save(&self, mut pages: PageWriter) -> Result<()> {
        pages.end_page()?;
        let insert = format!("INSERT INTO {} (number, data) VALUES (?, ?)", self.table);
        pages.full.iter().enumerate().try_for_each(|(page, data)| {
            self.sql.run(&insert, params![number_of(pages.owner, page), Param::Bytes(data)])
        })
    }

    /// Deletes the pages of every owner that starts in a range.
    pub fn delete(&self, owners: &Range<Sequence>) -> Result<()> {
        let numbers = number_of(owners.start, 0)..number_of(owners.end, 0);
        cache::forget(&self.sql, self.kind, numbers.clone());
        let delete = format!("DELETE FROM {} WHERE number >= ? AND number < ?", self.table);
        self.sql.run(&delete, params![numbers.start, numbers.end])
    }

    pub fn part(&self, owner: Sequence, part: Part) -> Result<Bytes> {
        let (first, start, bytes) = (part.page as usize, part.start as usize, part.bytes as usize);
        let page = match bytes.div_ceil(OWN_PAGE_BYTES) {
            0 => return Ok(Bytes::default()),
            1 => self.page(owner, first)?,
            count => {
                let mut joined = Vec::new();
                for page in first..first + count {
                    joined.extend_from_slice(&self.page(owner, page)?);
                }
                Rc::new(joined)
            }
        };
        let end = start.checked_add(bytes).filter(|&end| end <= page.len()).ok_or_else(unreadable)?;
        Ok(Bytes { page, range: start..end })
    }

    pub fn page(&self, owner: Sequence, page: usize) -> Result<Rc<Vec<u8>>> {
        let number = number_of(owner, page);
        if let Some(page) = cache::get(&self.sql, self.kind, number) {
            return Ok(page);
        }
        let query = format!("SELECT data FROM {} WHERE number = ?", self.table);
        let stored = self.sql.blob(&query, params![number])?;
        let page = stored.and_then(|stored| decompress(self.sql.zstd, &stored));
        let mut page = page.filter(|page| page.ends_with(&number.to_le_bytes())).ok_or_else(unreadable)?;
        page.truncate(page.len() - size_of_val(&number));
        let bytes = page.len() + 256;
        Ok(cache::put(&self.sql, self.kind, number, page, bytes))
    }
}

fn number_of(owner: Sequence, page: usize) -> u64 {
    owner * PAGES_PER_OWNER + page as u64
}
