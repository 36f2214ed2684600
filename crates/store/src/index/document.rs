//! The terms of one event.

use std::collections::BTreeSet;
use std::ops::ControlFlow::{Break, Continue};

use edge_audit_core::Result;
use edge_audit_core::event::facet::{Facet, Facets};
use edge_audit_core::event::{Event, Position, Sequence, Uuid};
use edge_audit_core::json::{Document, Kind, Value};
use edge_audit_core::search::address::addresses_in;
use edge_audit_core::search::text::{fold, words};
use tantivy::TantivyDocument;

use super::keys::{self, Namespace, PathHasher};
use super::{KEYS, NANOS, SECONDS, SEQUENCE, WORDS};
use crate::entry::Entry;
use crate::ids::{self, IndexKey};
use crate::shard::{Reader, history};
use crate::value_keys::{NULL, OBJECT};

/// Each new term takes about 100 bytes of memory until its segment is written, and a payload can have 300,000.
const MOST_TERMS: usize = 65_536;
/// The words of an event's past are indexed if its first payload and its changes have no more than this many bytes.
const MOST_PAST_BYTES: usize = 256 << 10;

/// Builds documents, one after another, in buffers that it keeps.
pub struct DocumentBuilder {
    key: IndexKey,
    document: TantivyDocument,
    words: String,
    term: Vec<u8>,
    facet_paths: Vec<u8>,
    /// The hashes of the members of each object that is being walked.
    member_paths: Vec<u64>,
    room: usize,
}

impl DocumentBuilder {
    pub fn new(key: IndexKey) -> Self {
        Self {
            key,
            document: TantivyDocument::default(),
            words: String::new(),
            term: Vec::new(),
            facet_paths: Vec::new(),
            member_paths: Vec::new(),
            room: 0,
        }
    }

    pub fn event(&mut self, reader: &Reader<'_>, event: &Event) -> Result<TantivyDocument> {
        self.start(event)?;
        if event.updated_at.is_some() {
            self.add_past(reader, event)?;
        }
        Ok(std::mem::take(&mut self.document))
    }

    pub fn note(&mut self, note: &Event) -> Result<TantivyDocument> {
        self.start(note)?;
        self.document.add_bytes(KEYS, keys::UNLISTED);
        Ok(std::mem::take(&mut self.document))
    }

    /// The document by which an erased event's random id can still be found. None if the id encodes its sequence,
    /// since that needs no document.
    pub fn tombstone(&mut self, erased: &Entry) -> Option<TantivyDocument> {
        self.document = TantivyDocument::default();
        self.add_random_id(erased.id, erased.sequence).then(|| {
            self.document.add_bytes(KEYS, keys::UNLISTED);
            self.add_position(erased.position());
            std::mem::take(&mut self.document)
        })
    }

    fn add_random_id(&mut self, id: Uuid, sequence: Sequence) -> bool {
        let is_random = self.key.sequence_of(id) != Some(sequence);
        if is_random {
            let (first, last) = ids::groups(id);
            self.document.add_bytes(KEYS, &keys::first_id_group(first));
            self.document.add_bytes(KEYS, &keys::last_id_group(last));
        }
        is_random
    }

    fn add_position(&mut self, Position { timestamp, sequence }: Position) {
        self.document.add_u64(SEQUENCE, sequence);
        self.document.add_i64(SECONDS, timestamp.seconds());
        self.document.add_u64(NANOS, timestamp.nanos().into());
    }

    fn start(&mut self, event: &Event) -> Result<()> {
        self.document = TantivyDocument::with_capacity(2 * event.payload.len() + 256);
        self.room = MOST_TERMS;
        self.words.clear();
        self.facet_paths.clear();
        self.facet_paths.extend(keys::FACET_PATHS);

        self.add_facets(event);
        self.add_targets(event);
        if event.facets.fails_schema() {
            self.document.add_bytes(KEYS, keys::FAILS_SCHEMA);
        }
        if event.facets.records_read() {
            self.document.add_bytes(KEYS, keys::RECORDS_READ);
        }
        self.add_random_id(event.id, event.sequence);
        let payload = Document::parse(&event.payload)?;
        self.add_value(payload.root(), Some(PathHasher::root(self.key)), 0, &event.facets);
        if self.room == 0 {
            self.document.add_bytes(KEYS, keys::PARTLY_INDEXED);
        }
        self.document.add_bytes(KEYS, &self.facet_paths);
        self.document.add_text(WORDS, &self.words);
        self.add_position(event.position());
        Ok(())
    }

    fn add_facets(&mut self, event: &Event) {
        for facet in Facet::textual() {
            let Some(text) = event.facet(facet) else { continue };
            self.add_key(Namespace::Facet(facet), &text, &fold(&text));
            // An IPv4 address has only one spelling that parses, and it is by far the most common value.
            if facet == Facet::Ip && text.parse::<std::net::Ipv4Addr>().is_err() {
                for address in addresses_in(&text).filter(|address| address.to_string() != text) {
                    self.document.add_bytes(KEYS, &keys::address(address));
                }
            }
        }
    }

    fn add_targets(&mut self, event: &Event) {
        if !event.facets.lists_targets() {
            return;
        }
        self.document.add_bytes(KEYS, keys::LISTS_TARGETS);
        for facet in [Facet::TargetType, Facet::TargetId] {
            for text in event.facets.listed_texts(facet, &event.payload) {
                self.add_key(Namespace::Listed(facet), &text, &fold(&text));
            }
        }
        for (kind, id) in event.facets.targets(&event.payload).filter_map(|target| target.kind.zip(target.id))
        {
            self.document.add_bytes(KEYS, &keys::target(self.key, &kind, &id));
        }
    }

    /// `path` is `None` inside a member whose name is repeated later in the same object. Such a value's words are
    /// indexed, but not its path, which refers to the later member.
    fn add_value(&mut self, value: Value<'_>, path: Option<PathHasher>, path_hash: u64, facets: &Facets) {
        match value.kind() {
            _ if self.room == 0 => {}
            Kind::Array => {
                value.elements().for_each(|element| self.add_value(element, path, path_hash, facets))
            }
            Kind::Object => {
                // The payload itself has no path.
                if path.is_some() && path_hash != 0 {
                    self.room -= 1;
                    self.add_mark(path_hash, OBJECT);
                }
                self.add_members(value, path, facets);
            }
            kind => {
                let text = value.scalar().unwrap_or_default();
                let folded = fold(&text);
                self.room -= 1;
                self.room -= super::words::push_terms(&folded, self.room, &mut self.words);
                match (path, facets.starting_at(value.span().start)) {
                    (Some(_), Some(facet)) => keys::push_facet_path(facet, path_hash, &mut self.facet_paths),
                    (Some(_), None) if kind == Kind::Null => self.add_mark(path_hash, NULL),
                    (Some(_), None) => self.add_key(Namespace::Path(path_hash), &text, &folded),
                    (None, _) => {}
                }
            }
        }
    }

    fn add_members(&mut self, object: Value<'_>, path: Option<PathHasher>, facets: &Facets) {
        let Some(path) = path else {
            return object.pairs().for_each(|(_, member)| self.add_value(member, None, 0, facets));
        };
        let start = self.member_paths.len();
        self.member_paths.extend(object.members().map(|(name, _)| path.step(&name).finish()));
        let hidden = repeated_later(&self.member_paths[start..]);
        for (index, (name, member)) in object.members().enumerate() {
            let is_container = matches!(member.kind(), Kind::Object | Kind::Array);
            let own = if is_container { path.step(&name) } else { path };
            let own = Some(own).filter(|_| !hidden.contains(&index));
            self.add_value(member, own, self.member_paths[start + index], facets);
        }
        self.member_paths.truncate(start);
    }

    fn add_key(&mut self, namespace: Namespace, text: &str, folded: &str) {
        self.term.clear();
        namespace.push_term(self.key, text, folded, &mut self.term);
        self.document.add_bytes(KEYS, &self.term);
    }

    fn add_mark(&mut self, path_hash: u64, mark: u8) {
        self.term.clear();
        Namespace::Path(path_hash).push_prefix(&mut self.term);
        self.term.push(mark);
        self.document.add_bytes(KEYS, &self.term);
    }

    /// Lets erasure by selection find an event by what it used to hold.
    fn add_past(&mut self, reader: &Reader<'_>, event: &Event) -> Result<()> {
        let mut contents =
            Vec::from_iter(reader.existing_entry(event.sequence)?.body.map(|body| body.content));
        let mut bytes = contents.iter().map(String::len).sum::<usize>();
        reader.shard.visit_amendments(event.sequence, &mut |change| {
            bytes += change.content_bytes();
            contents.extend(change.body.map(|body| body.content));
            Ok(if bytes > MOST_PAST_BYTES { Break(()) } else { Continue(()) })
        })?;
        self.document.add_bytes(KEYS, keys::CHANGED);
        if bytes > MOST_PAST_BYTES {
            self.document.add_bytes(KEYS, keys::LONG_PAST);
            return Ok(());
        }
        // A word may run across two appended chunks.
        let mut texts = history::replay_all(reader, event.sequence)?.appended_text();
        for content in &contents {
            texts.extend(Document::parse(content)?.root().scalars().map(|text| fold(&text).into_owned()));
        }
        for word in texts.iter().flat_map(|text| words(text)).collect::<BTreeSet<_>>() {
            self.document.add_bytes(KEYS, &keys::past_word(word));
        }
        Ok(())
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
