//! The table of pages, which holds each segment's bytes.
//!
//! A page is a gzip stream, so it has a CRC-32. tantivy may panic on damaged bytes, and a panic restarts every
//! object in the isolate, so no byte reaches it unchecked.

use std::cell::{Cell, RefCell};
use std::io::{self, Read, Write};
use std::ops::Range;
use std::rc::Rc;

use edge_audit_core::event::Sequence;
use edge_audit_core::{Error, Result};
use flate2::Compression;
use flate2::bufread::GzDecoder;
use flate2::write::GzEncoder;

use crate::cache::{self, CacheKind};
use crate::params;
use crate::sql::{Param, Sql};

/// Before compression. Each page is one billed row, and each look-up of a term fetches one.
pub const PAGE_BYTES: usize = 32 << 10;
/// A page's number is its segment's first sequence times this, plus its own place. A segment has about 200.
const PAGES_PER_SEGMENT: u64 = 4096;

thread_local! {
    /// tantivy needs its files to be `Send` and `Sync`, which a handle on an object's storage is not. So a file
    /// holds only its position, and gets the database from here.
    static DATABASE: RefCell<Option<Sql>> = const { RefCell::new(None) };
    static MET_DAMAGE: Cell<bool> = const { Cell::new(false) };
    /// Why a page could not be fetched. tantivy would hide the cause, or might go on without the page.
    static SQL_FAILURE: RefCell<Option<Error>> = const { RefCell::new(None) };
}

pub fn save(sql: &Sql, segment: Sequence, bytes: &[u8]) -> Result<()> {
    for (number, page) in (segment * PAGES_PER_SEGMENT..).zip(bytes.chunks(PAGE_BYTES)) {
        // The fastest level already saves two fifths, and higher ones save no more.
        let mut encoder = GzEncoder::new(Vec::with_capacity(page.len()), Compression::fast());
        let packed = encoder.write_all(page).and_then(|()| encoder.finish()).map_err(Error::internal)?;
        sql.run("INSERT INTO pages (number, data) VALUES (?, ?)", params![number, Param::Bytes(&packed)])?;
    }
    Ok(())
}

/// Deletes the pages of every segment that starts in a range.
pub fn delete(sql: &Sql, segments: &Range<Sequence>) -> Result<()> {
    let pages = segments.start * PAGES_PER_SEGMENT..segments.end * PAGES_PER_SEGMENT;
    cache::forget(sql, CacheKind::Page, pages.clone());
    cache::forget(sql, CacheKind::Segment, segments.clone());
    sql.run("DELETE FROM pages WHERE number >= ? AND number < ?", params![pages.start, pages.end])
}

/// Runs work that reads segments of this database. Gives `None` if a page was missing or damaged.
pub fn reading<T>(sql: &Sql, work: impl FnOnce() -> Result<T>) -> Result<Option<T>> {
    DATABASE.set(Some(sql.clone()));
    let result = work();
    DATABASE.take();
    match (SQL_FAILURE.take(), MET_DAMAGE.take()) {
        (Some(failure), _) => Err(failure),
        (None, true) => Ok(None),
        (None, false) => result.map(Some),
    }
}

/// Some of a segment's bytes. Call it inside [`reading`].
pub fn read(segment: Sequence, range: Range<usize>) -> io::Result<Vec<u8>> {
    let mut at = range.start;
    let mut bytes = Vec::with_capacity(range.len());
    while at < range.end {
        let page =
            page(segment * PAGES_PER_SEGMENT + (at / PAGE_BYTES) as u64).ok_or(io::ErrorKind::InvalidData)?;
        let wanted = at % PAGE_BYTES..PAGE_BYTES.min(at % PAGE_BYTES + range.end - at);
        at += wanted.len();
        bytes.extend_from_slice(page.get(wanted).ok_or(io::ErrorKind::UnexpectedEof)?);
    }
    Ok(bytes)
}

fn page(number: u64) -> Option<Rc<Vec<u8>>> {
    let sql = DATABASE.with_borrow(Clone::clone)?;
    if let Some(page) = cache::get(&sql, CacheKind::Page, number) {
        return Some(page);
    }
    let stored = sql.blob("SELECT data FROM pages WHERE number = ?", params![number]);
    let stored = stored.map_err(|failure| SQL_FAILURE.set(Some(failure))).ok()?;
    let Some(page) = stored.and_then(|packed| unpack(&packed)) else {
        MET_DAMAGE.set(true);
        return None;
    };
    Some(cache::put(&sql, CacheKind::Page, number, page, PAGE_BYTES))
}

/// The checksum follows the last byte, so the decoder is asked for one byte more than a page can have.
fn unpack(packed: &[u8]) -> Option<Vec<u8>> {
    let mut page = Vec::with_capacity(PAGE_BYTES + 1);
    GzDecoder::new(packed).take(PAGE_BYTES as u64 + 1).read_to_end(&mut page).ok()?;
    (1..=PAGE_BYTES).contains(&page.len()).then_some(page)
}
