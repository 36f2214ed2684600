//! A block: a run of entries, packed into one blob. This is the storage format of the log itself.
//!
//! | bytes | hold |
//! | --- | --- |
//! | 1 | 1 if the records are plain, 2 if they are a zlib stream, 3 if they are [`compress`]ed |
//! | 8, 4 | the first sequence and the number of entries, little-endian |
//! | 64 for each entry | its id, digest and salt. They are random, so they are not compressed |
//! | the rest | for each entry, a 4-byte length and a [`PackedEntry`] in postcard's encoding |

use std::borrow::Cow;
use std::cell::OnceCell;
use std::io::Read;
use std::ops::Range;

use edge_audit_core::event::facet::Facets;
use edge_audit_core::event::{Position, Sequence, Uuid};
use edge_audit_core::proof::EntryKind;
use edge_audit_core::time::Timestamp;
use edge_audit_core::{Error, Result};
use flate2::bufread::ZlibDecoder;
use postcard::ser_flavors::Flavor;
use serde::{Deserialize, Serialize};

use crate::compression::{MAX_BYTES, compress, decompress};
use crate::damaged;
use crate::entry::{Body, Entry};
use crate::shard::bounds::{TimeSpan, widen};
use crate::sql::Zstd;

/// A block is closed once it has this much, before compression. Reading one event unpacks its whole block. With the
/// largest entry on top, a block stays under the platform's 2 MB for a row.
pub const BLOCK_BYTES: usize = 192 << 10;

const HEADER_BYTES: usize = 13;
const RANDOM_BYTES: usize = 64;
const PLAIN: u8 = 1;
/// Release 0.2.0 wrote these.
const ZLIB: u8 = 2;
const ZSTD: u8 = 3;

/// The first fields of a [`PackedEntry`]: its kind, whether it is open, and its time.
type EntryStart = (u8, bool, i64, u32);

#[derive(Serialize, Deserialize)]
struct PackedEntry<'a> {
    kind: u8,
    open: bool,
    seconds: i64,
    nanos: u32,
    received_millis: i64,
    key_id: Option<&'a str>,
    subject: Option<Sequence>,
    tree_hashes: &'a [u8],
    facets: Cow<'a, Facets>,
    content: Option<&'a str>,
}

/// A block in memory. An entry is decoded only when it is asked for.
#[derive(Default)]
pub struct Block {
    first: Sequence,
    random: Vec<u8>,
    records: Vec<u8>,
    /// Where each record lies in `records`.
    spans: Vec<Range<u32>>,
    event_times: OnceCell<TimeSpan>,
}

impl Block {
    pub fn of<'a>(entries: impl IntoIterator<Item = &'a Entry>) -> Result<Self> {
        let mut block = Self::default();
        entries.into_iter().try_for_each(|entry| block.push(entry)).map(|()| block)
    }

    pub fn sequences(&self) -> Range<Sequence> {
        self.first..self.first + self.spans.len() as u64
    }

    pub fn is_empty(&self) -> bool {
        self.spans.is_empty()
    }

    /// Its size before compression.
    pub fn plain_bytes(&self) -> usize {
        HEADER_BYTES + self.random.len() + self.records.len()
    }

    pub fn shrink_to_fit(&mut self) {
        self.random.shrink_to_fit();
        self.records.shrink_to_fit();
        self.spans.shrink_to_fit();
    }

    /// Adds the entry that follows the last.
    pub fn push(&mut self, entry: &Entry) -> Result<()> {
        if self.is_empty() {
            self.first = entry.sequence;
        } else if entry.sequence != self.sequences().end {
            return Err(damaged(&format!("entry {}", self.sequences().end)));
        }
        let body = entry.body.as_ref();
        let record = PackedEntry {
            kind: entry.kind as u8,
            open: entry.open,
            seconds: entry.timestamp.seconds(),
            nanos: entry.timestamp.nanos(),
            received_millis: entry.received_at.millis(),
            key_id: entry.key_id.as_deref(),
            subject: entry.subject,
            tree_hashes: &entry.tree_hashes,
            facets: body.map_or_else(Cow::default, |body| Cow::Borrowed(&body.facets)),
            content: entry.content(),
        };
        let start = self.records.len() + 4;
        self.records.resize(start, 0);
        append_postcard(&record, &mut self.records)?;
        let span = start as u32..self.records.len() as u32;
        self.records[start - 4..start].copy_from_slice(&(span.end - span.start).to_le_bytes());
        self.spans.push(span);
        self.event_times.take();
        for part in [&entry.id.as_bytes()[..], &entry.digest, &body.map_or([0; 16], |body| body.salt)] {
            self.random.extend_from_slice(part);
        }
        Ok(())
    }

    pub fn entry(&self, sequence: Sequence) -> Result<Entry> {
        self.decode_entry(sequence).ok_or_else(|| damaged(&format!("entry {sequence}")))
    }

    pub fn entries(&self) -> impl Iterator<Item = Result<Entry>> {
        self.sequences().map(|sequence| self.entry(sequence))
    }

    /// Each entry's kind and place as it was written. It is much quicker than [`Self::entries`].
    pub fn positions(&self) -> impl Iterator<Item = Result<(EntryKind, Position)>> {
        self.sequences().zip(&self.spans).map(|(sequence, span)| {
            let start = postcard::from_bytes::<EntryStart>(self.record(span)).ok();
            let read = start.and_then(|(kind, _, seconds, nanos)| {
                let position = Position { timestamp: Timestamp::new(seconds, nanos), sequence };
                Some((*EntryKind::ALL.get(usize::from(kind))?, position))
            });
            read.ok_or_else(|| damaged(&format!("entry {sequence}")))
        })
    }

    /// Of its events as they were written.
    pub(crate) fn event_times(&self) -> Result<TimeSpan> {
        if let Some(&times) = self.event_times.get() {
            return Ok(times);
        }
        let mut times = None;
        for read in self.positions() {
            if let (EntryKind::Event, position) = read? {
                widen(&mut times, position.timestamp);
            }
        }
        Ok(*self.event_times.get_or_init(|| times))
    }

    fn record(&self, span: &Range<u32>) -> &[u8] {
        &self.records[span.start as usize..span.end as usize]
    }

    fn decode_entry(&self, sequence: Sequence) -> Option<Entry> {
        let index = usize::try_from(sequence.checked_sub(self.first)?).ok()?;
        let record: PackedEntry<'_> = postcard::from_bytes(self.record(self.spans.get(index)?)).ok()?;
        let (id, rest) = self.random.get(index * RANDOM_BYTES..)?.split_first_chunk()?;
        let (digest, rest) = rest.split_first_chunk()?;
        let salt = *rest.first_chunk()?;
        let facets = record.facets.into_owned();
        Some(Entry {
            sequence,
            kind: *EntryKind::ALL.get(usize::from(record.kind))?,
            id: Uuid::from_bytes(*id),
            timestamp: Timestamp::new(record.seconds, record.nanos),
            received_at: Timestamp::from_millis(record.received_millis),
            digest: *digest,
            key_id: record.key_id.map(str::to_owned),
            subject: record.subject,
            open: record.open,
            tree_hashes: record.tree_hashes.to_vec(),
            body: record.content.map(|content| Body { salt, content: content.to_owned(), facets }),
        })
    }

    pub fn encode_plain(&self) -> Vec<u8> {
        self.encode(PLAIN, &self.records)
    }

    pub fn encode_compressed(&self, zstd: &dyn Zstd) -> Result<Vec<u8>> {
        Ok(self.encode(ZSTD, &compress(zstd, &self.records)?))
    }

    pub fn is_compressed(encoded: &[u8]) -> bool {
        encoded.first() != Some(&PLAIN)
    }

    fn encode(&self, packing: u8, records: &[u8]) -> Vec<u8> {
        let count = (self.spans.len() as u32).to_le_bytes();
        [&[packing][..], &self.first.to_le_bytes(), &count, &self.random, records].concat()
    }

    pub fn decode(bytes: &[u8], zstd: &dyn Zstd) -> Result<Self> {
        Self::try_decode(bytes, zstd).ok_or_else(|| damaged("a block of entries"))
    }

    fn try_decode(bytes: &[u8], zstd: &dyn Zstd) -> Option<Self> {
        let (&packing, rest) = bytes.split_first()?;
        let (first, rest) = rest.split_first_chunk()?;
        let (count, rest) = rest.split_first_chunk()?;
        let first = u64::from_le_bytes(*first);
        let count = u32::from_le_bytes(*count);
        first.checked_add(count.into())?;
        let (random, packed) = rest.split_at_checked((count as usize).checked_mul(RANDOM_BYTES)?)?;
        let records = match packing {
            PLAIN => packed.to_vec(),
            ZSTD => decompress(zstd, packed)?,
            ZLIB => {
                let mut records = Vec::with_capacity(72 << 10);
                ZlibDecoder::new(packed).take(MAX_BYTES as u64).read_to_end(&mut records).ok()?;
                records
            }
            _ => return None,
        };
        let mut spans = Vec::with_capacity(count as usize);
        let mut end = 0_u32;
        for _ in 0..count {
            let length = u32::from_le_bytes(*records.get(end as usize..)?.first_chunk()?);
            let start = end + 4;
            end = start.checked_add(length)?;
            spans.push(start..end);
        }
        let random = random.to_vec();
        (end as usize == records.len()).then(|| Self { first, random, records, spans, ..Self::default() })
    }
}

/// Most of a record's fields have one byte or two, and in wasm a copy of so few takes far longer than a push.
struct Appender<'a>(&'a mut Vec<u8>);

impl Flavor for Appender<'_> {
    type Output = ();

    #[inline(always)]
    fn try_push(&mut self, byte: u8) -> postcard::Result<()> {
        self.0.push(byte);
        Ok(())
    }

    #[inline(always)]
    fn try_extend(&mut self, bytes: &[u8]) -> postcard::Result<()> {
        match *bytes {
            [only] => self.0.push(only),
            [first, second] => self.0.extend([first, second]),
            _ => self.0.extend_from_slice(bytes),
        }
        Ok(())
    }

    fn finalize(self) -> postcard::Result<()> {
        Ok(())
    }
}

pub(crate) fn append_postcard(value: &impl Serialize, out: &mut Vec<u8>) -> Result<()> {
    postcard::serialize_with_flavor(value, Appender(out)).map_err(Error::internal)
}

#[cfg(test)]
mod tests {
    use edge_audit_core::event::facet::{Facet, Facets, Target};

    #[track_caller]
    fn assert_stored_as(facets: &Facets, json: &str, bytes: &[u8]) {
        assert_eq!(serde_json::to_string(facets).unwrap(), json);
        assert_eq!(postcard::to_allocvec(facets).unwrap(), bytes);
        assert_eq!(&serde_json::from_str::<Facets>(json).unwrap(), facets);
        assert_eq!(&postcard::from_bytes::<Facets>(bytes).unwrap(), facets);
    }

    #[test]
    fn facets_keep_their_released_bytes() {
        let mut facets = Facets::default();
        assert_stored_as(&facets, "[]", &[0]);
        facets.set(Facet::ActorId, 300..305);
        assert_stored_as(&facets, "[0,0,300,5]", &[4, 0, 0, 0xac, 2, 5]);

        let json = |end: &str| format!("[0,0,300,5,{}{end}]", "0,".repeat(20));
        let bytes = |length: u8, end: &[u8]| [&[length, 0, 0, 0xac, 2, 5][..], &[0; 20], end].concat();
        facets.mark_records_read();
        assert_stored_as(&facets, &json("2"), &bytes(25, &[2]));
        facets.set_targets(&[
            Target { kind: Some(7..10), id: Some(20..24) },
            Target { kind: None, id: Some(30..31) },
        ]);
        facets.mark_failed_schema();
        assert_stored_as(&facets, &json("3,7,3,20,4,0,0,30,1"), &bytes(33, &[3, 7, 3, 20, 4, 0, 0, 30, 1]));
    }

    #[test]
    fn a_list_of_any_length_is_kept_and_only_a_whole_one_fits() {
        for length in 0..40_usize {
            let numbers: Vec<_> = (1..=length).collect();
            let json = serde_json::to_string(&numbers).unwrap();
            let facets: Facets = serde_json::from_str(&json).unwrap();
            assert_stored_as(&facets, &json, &postcard::to_allocvec(&numbers).unwrap());
            // Any run of these digits is a JSON value.
            let is_whole = if length <= 24 { length % 2 == 0 } else { length % 4 == 1 };
            assert_eq!(facets.fit(&"1".repeat(100)), is_whole, "{length}");
            assert_eq!(facets.fit("{}"), length == 0, "{length}");
        }
    }
}
