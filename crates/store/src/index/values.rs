//! Sorts the values of events into columns.

use std::collections::{BTreeSet, HashMap};
use std::hash::Hasher;
use std::ops::ControlFlow::{Break, Continue};

use edge_audit_core::Result;
use edge_audit_core::event::facet::Facet;
use edge_audit_core::event::{Event, Sequence};
use edge_audit_core::json::{Document, Kind, Value};
use edge_audit_core::search::text::{fold, words};
use foldhash::fast::FixedState;
use siphasher::sip::SipHasher13;

use super::column::{ColumnBuilder, Heading, Path, ValueKind};
use super::keys::{LONG_PAST, path_key};
use crate::ids::IndexKey;
use crate::shard::{Reader, history};

/// Some payloads use ids as keys. The paths that come after a segment has this many columns share a few more.
const MAX_COLUMNS: usize = 1024;
/// The words of an event's past are indexed if its first payload and its changes have no more than this many bytes.
const MAX_PAST_BYTES: usize = 256 << 10;

/// The hash of a dotted path, step by step. A key that has dots in it gives the same hash as those steps.
#[derive(Clone, Copy)]
pub struct PathHasher(SipHasher13);

impl PathHasher {
    pub fn of(key: IndexKey, path: &str) -> u64 {
        Self(key.hasher()).step(path).0.finish()
    }

    fn step(mut self, name: &str) -> Self {
        self.0.write(name.as_bytes());
        self.0.write(b".");
        self
    }
}

pub struct Columns {
    key: IndexKey,
    pub all: Vec<ColumnBuilder>,
    places: HashMap<Heading, usize, FixedState>,
    /// About what it takes to build them.
    pub memory_bytes: usize,
    /// The row that values are added to.
    pub row: u32,
    /// Where the event's facets start and end, until their values are met.
    facets: Vec<(usize, usize, Facet)>,
    /// The path of each member of the objects that are being walked, and its hash.
    member_paths: Vec<PathHasher>,
    member_hashes: Vec<u64>,
}

impl Columns {
    pub fn new(key: IndexKey) -> Self {
        Self {
            key,
            all: Vec::new(),
            places: HashMap::with_hasher(key.map_hasher()),
            memory_bytes: 0,
            row: 0,
            facets: Vec::new(),
            member_paths: Vec::new(),
            member_hashes: Vec::new(),
        }
    }

    pub fn add(&mut self, heading: Heading, text: &str) {
        let place = match (self.places.get(&heading), heading) {
            (Some(&place), _) => place,
            (None, Heading::Payload { path: Path::Hashed(hash), kind, facet })
                if self.all.len() >= MAX_COLUMNS =>
            {
                let further = Heading::Payload { path: Path::Further, kind, facet };
                return self.add(further, &[&path_key(hash), " ", text].concat());
            }
            (None, _) => {
                self.places.insert(heading, self.all.len());
                self.all.push(ColumnBuilder::new(heading, self.places.hasher().clone()));
                self.all.len() - 1
            }
        };
        self.memory_bytes += self.all[place].add(self.row, text);
    }

    pub fn add_event(&mut self, event: &Event) -> Result<()> {
        let spans = Facet::textual().filter_map(|facet| Some((event.facets.span(facet)?, facet)));
        self.facets.extend(spans.map(|(span, facet)| (span.start, span.end, facet)));
        let payload = Document::parse(&event.payload)?;
        self.add_members(payload.root(), PathHasher(self.key.hasher()));
        while let Some((.., facet)) = self.facets.pop() {
            event.facet(facet).iter().for_each(|text| self.add(Heading::Facet(facet), text));
        }
        for facet in [Facet::Action, Facet::TargetType, Facet::TargetId] {
            event
                .facets
                .listed_texts(facet, &event.payload)
                .for_each(|text| self.add(Heading::Listed(facet), &text));
        }
        Ok(())
    }

    /// Lets erasure by selection find an event by what it used to hold. Gives the bytes of history that it read.
    pub fn add_past(&mut self, reader: &Reader<'_>, event: Sequence) -> Result<usize> {
        let mut contents = Vec::from_iter(reader.existing_entry(event)?.body.map(|body| body.content));
        let mut bytes = contents.iter().map(String::len).sum::<usize>();
        reader.shard.visit_amendments(event, &mut |change| {
            bytes += change.content_bytes();
            contents.extend(change.body.map(|body| body.content));
            Ok(if bytes > MAX_PAST_BYTES { Break(()) } else { Continue(()) })
        })?;
        if bytes > MAX_PAST_BYTES {
            self.add(Heading::PastWords, LONG_PAST);
            return Ok(bytes);
        }
        // A word may run across two appended chunks.
        let mut texts = history::replay_all(reader, event)?.appended_text();
        for content in &contents {
            texts.extend(Document::parse(content)?.root().scalars().map(|text| fold(&text).into_owned()));
        }
        texts.iter().flat_map(|text| words(text)).for_each(|word| self.add(Heading::PastWords, word));
        Ok(bytes)
    }

    fn add_members(&mut self, object: Value<'_>, path: PathHasher) {
        let start = self.member_paths.len();
        self.member_paths.extend(object.members().map(|(name, _)| path.step(&name)));
        self.member_hashes.extend(self.member_paths[start..].iter().map(|path| path.0.finish()));
        let repeated = repeated_later(&self.member_hashes[start..]);
        for (index, (_, member)) in object.pairs().enumerate() {
            if repeated.contains(&index) {
                let pathless = Heading::Payload { path: Path::None, kind: ValueKind::Text, facet: None };
                member.scalars().for_each(|text| self.add(pathless, &text));
            } else {
                self.add_value(member, start + index);
            }
        }
        self.member_paths.truncate(start);
        self.member_hashes.truncate(start);
    }

    /// `member` says which of the `member_paths` leads to it.
    fn add_value(&mut self, value: Value<'_>, member: usize) {
        let path = Path::Hashed(self.member_hashes[member]);
        match value.kind() {
            Kind::Array => value.elements().for_each(|element| self.add_value(element, member)),
            Kind::Object => {
                self.add(Heading::Payload { path, kind: ValueKind::Object, facet: None }, "");
                self.add_members(value, self.member_paths[member]);
            }
            Kind::Null => self.add(Heading::Payload { path, kind: ValueKind::Null, facet: None }, "null"),
            _ => {
                let span = value.span();
                let at = self.facets.iter().position(|&(start, end, _)| span == (start..end));
                let facet = at.map(|at| self.facets.swap_remove(at).2);
                self.add(
                    Heading::Payload { path, kind: ValueKind::Text, facet },
                    &value.scalar().unwrap_or_default(),
                );
            }
        }
    }
}

/// The indexes of the hashes that occur again later.
fn repeated_later(hashes: &[u64]) -> BTreeSet<usize> {
    if hashes.len() <= 32 {
        return (0..hashes.len()).filter(|&index| hashes[index + 1..].contains(&hashes[index])).collect();
    }
    let mut seen = BTreeSet::new();
    (0..hashes.len()).rev().filter(|&index| !seen.insert(hashes[index])).collect()
}
