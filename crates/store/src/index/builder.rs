//! Builds one segment from a volume's entries.

use std::ops::ControlFlow::{Break, Continue};
use std::ops::Range;

use edge_audit_core::event::{Event, Sequence};
use edge_audit_core::proof::EntryKind;
use edge_audit_core::time::Timestamp;
use edge_audit_core::{Error, Result};

use super::column::Heading;
use super::filter;
use super::keys::KeySet;
use super::pages::{PageWriter, Part};
use super::segment::{Directory, Flag, StoredTimes};
use super::values::Columns;
use crate::entry::Entry;
use crate::ids::IndexKey;
use crate::shard::Reader;
use crate::shard::bounds::{TimeSpan, widen};
use crate::sql::Zstd;

/// A segment ends early once building it takes about this much memory.
const MAX_MEMORY_BYTES: usize = 16 << 20;
/// About what a block holds of an entry besides its content.
const BYTES_BESIDE_CONTENT: u64 = 128;

pub struct Built {
    /// The entries that it covers, which may be fewer than were asked for.
    pub sequences: Range<Sequence>,
    /// None if it has nothing to find.
    pub times: TimeSpan,
    /// The live ones.
    pub events: u32,
    pub pages: PageWriter,
    pub directory: Part,
    pub filter: Vec<u8>,
}

/// Indexes the reader's entries, and stops once they have `most_bytes`.
pub fn build(reader: &Reader<'_>, key: IndexKey, zstd: &'static dyn Zstd, most_bytes: u64) -> Result<Built> {
    let mut sequences = reader.sequences.clone();
    let mut rows = Rows {
        reader,
        key,
        columns: Columns::new(key),
        times: Vec::new(),
        flags: Default::default(),
        events: 0,
        bytes: 0,
    };
    reader.shard.visit_entries(sequences.clone(), &mut |entry| {
        if rows.bytes >= most_bytes || rows.columns.memory_bytes >= MAX_MEMORY_BYTES {
            sequences.end = entry.sequence;
            return Ok(Break(()));
        }
        rows.add(entry).map(Continue)
    })?;
    rows.skip_to(sequences.end);

    let Rows { columns, times, flags, events, .. } = rows;
    let mut span = None;
    times.iter().flatten().for_each(|&time| widen(&mut span, time));
    let (mut pages, mut keys) = (PageWriter::new(zstd, sequences.start), KeySet::new(key));
    let directory = Directory {
        times: StoredTimes::write(&times, &mut pages)?,
        columns: columns
            .all
            .into_iter()
            .map(|column| column.write(times.len(), &mut pages, &mut keys))
            .collect::<Result<_>>()?,
        flags,
    };
    let directory = pages.add(&postcard::to_allocvec(&directory).map_err(Error::internal)?)?;
    Ok(Built { sequences, times: span, events, pages, directory, filter: filter::build(&keys) })
}

struct Rows<'a> {
    reader: &'a Reader<'a>,
    key: IndexKey,
    columns: Columns,
    /// One for each row so far. None for an entry that has no value in any column.
    times: Vec<Option<Timestamp>>,
    flags: [Vec<u32>; Flag::COUNT],
    events: u32,
    bytes: u64,
}

impl Rows<'_> {
    fn add(&mut self, entry: Entry) -> Result<()> {
        self.skip_to(entry.sequence);
        self.columns.row = self.times.len() as u32;
        self.bytes += entry.content_bytes() as u64 + BYTES_BESIDE_CONTENT;
        let note = entry.personal_note();
        let mut time = None;
        if (entry.kind == EntryKind::Event || note.is_some())
            && self.key.sequence_of(entry.id) != Some(entry.sequence)
        {
            self.columns.add(Heading::RandomIds, &entry.id.to_string());
            time = Some(entry.timestamp);
        }
        let state = if entry.body.is_some() { self.reader.shard.state(entry.sequence)? } else { None };
        let event = state.map_or_else(|| entry.into_event(), |state| state.into_event());
        self.flag(Flag::NoEvent, event.is_none());
        self.flag(Flag::Note, note.is_some());
        self.events += u32::from(event.is_some());
        if let Some(event) = event.or(note) {
            self.add_event(&event)?;
            time = Some(event.timestamp);
        }
        self.times.push(time);
        Ok(())
    }

    fn add_event(&mut self, event: &Event) -> Result<()> {
        self.flag(Flag::FailsSchema, event.facets.fails_schema());
        self.flag(Flag::RecordsRead, event.facets.records_read());
        self.flag(Flag::ListsTargets, event.facets.lists_targets());
        self.flag(Flag::Changed, event.updated_at.is_some());
        if event.updated_at.is_some() {
            // Its history takes a query to fetch, and is then read twice.
            self.bytes += 4096 + 2 * self.columns.add_past(self.reader, event.sequence)? as u64;
        }
        self.columns.add_event(event)
    }

    /// Entries are missing only from storage that has been altered.
    fn skip_to(&mut self, sequence: Sequence) {
        while self.reader.sequences.start + (self.times.len() as u64) < sequence {
            self.flag(Flag::NoEvent, true);
            self.times.push(None);
        }
    }

    /// For the next row.
    fn flag(&mut self, flag: Flag, is_set: bool) {
        if is_set {
            self.flags[flag as usize].push(self.times.len() as u32);
        }
    }
}
