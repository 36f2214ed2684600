//! The terms of the `keys` field. The first byte of each says what kind it is.

use std::hash::Hasher;
use std::net::IpAddr;
use std::ops::Range;

use edge_audit_core::event::facet::Facet;
use edge_audit_core::search::text::fold;
use siphasher::sip::SipHasher13;

use super::words::cut;
use crate::ids::IndexKey;
use crate::value_keys::{CAPITALS, HASHED, KeyFormat};

/// On an event with more terms than a document takes. A search of its text must read it to know.
pub const PARTLY_INDEXED: &[u8] = b"!";
/// On a document that is no live event: the note of a viewer token or an export, which only erasure looks for,
/// or an erased event that must still be found by its id.
pub const UNLISTED: &[u8] = b"n";
/// On an event that has been changed. It also has a [`past_word`] for each word that it ever held, or else
/// [`LONG_PAST`].
pub const CHANGED: &[u8] = b"c";
pub const LONG_PAST: &[u8] = b"l";
pub const FAILS_SCHEMA: &[u8] = b"v";
pub const RECORDS_READ: &[u8] = b"R";
/// On an event that has more targets than its target facets show. It has a [`target`] term for each.
pub const LISTS_TARGETS: &[u8] = b"m";
/// Starts the term that lists at which path each of an event's facets stands. Such a value has only the facet's
/// term and none for its path, since terms that occur once are most of an index.
pub const FACET_PATHS: &[u8] = b"s";

pub fn past_word(word: &str) -> Vec<u8> {
    [b"w", cut(word).as_bytes()].concat()
}

/// For an address that the `ip` facet holds in another spelling than the usual one.
pub fn address(address: IpAddr) -> Vec<u8> {
    Namespace::OtherSpelling.term_of(address.to_string().as_bytes())
}

/// A type and an id that belong to one target.
pub fn target(key: IndexKey, kind: &str, id: &str) -> Vec<u8> {
    let hash = |text: &str| key.hasher().hash(text.as_bytes()).to_be_bytes();
    [&b"t"[..], &hash(id), &hash(&fold(kind))].concat()
}

/// For the random ids of storage format 1, which do not encode their sequence.
pub fn first_id_group(group: u32) -> Vec<u8> {
    [&b"i"[..], &group.to_be_bytes()].concat()
}

pub fn last_id_group(group: u64) -> Vec<u8> {
    [&b"j"[..], &group.to_be_bytes()[2..]].concat()
}

/// The hash of a dotted path, step by step. A key that has dots in it gives the same hash as those steps.
#[derive(Clone, Copy)]
pub struct PathHasher(SipHasher13);

impl PathHasher {
    pub fn root(key: IndexKey) -> Self {
        Self(key.hasher())
    }

    #[must_use]
    pub fn step(mut self, name: &str) -> Self {
        self.0.write(name.as_bytes());
        self.0.write(b".");
        self
    }

    pub fn finish(self) -> u64 {
        self.0.finish()
    }
}

/// Whose value a term holds: a facet's, or a path's by its hash. Each namespace has its own prefix in the
/// dictionary.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Namespace {
    Facet(Facet),
    /// A target facet's values in an event's list of targets. They are kept apart from [`Self::Facet`], because
    /// sorting and grouping need one value for each event.
    Listed(Facet),
    Path(u64),
    /// The terms of [`address`].
    OtherSpelling,
}

impl Namespace {
    /// What all of its terms start with.
    pub fn push_prefix(self, out: &mut Vec<u8>) {
        match self {
            Self::Facet(facet) => out.extend([b'f', facet as u8]),
            Self::Listed(facet) => out.extend([b'g', facet as u8]),
            Self::OtherSpelling => out.push(b'a'),
            Self::Path(hash) => {
                out.push(b'p');
                out.extend(hash.to_be_bytes());
            }
        }
    }

    pub fn prefix(self) -> Vec<u8> {
        let mut prefix = Vec::new();
        self.push_prefix(&mut prefix);
        prefix
    }

    pub fn push_term(self, key: IndexKey, text: &str, folded: &str, out: &mut Vec<u8>) {
        let format = match self {
            Self::Facet(facet) | Self::Listed(facet) => KeyFormat::of_facet(facet),
            Self::Path(_) | Self::OtherSpelling => KeyFormat::OF_PATHS,
        };
        self.push_prefix(out);
        format.push_key(key, text, folded, out);
    }

    /// The term for a value's key.
    pub fn term_of(self, value: &[u8]) -> Vec<u8> {
        [&self.prefix(), value].concat()
    }

    pub fn term(self, key: IndexKey, text: &str) -> Vec<u8> {
        let mut term = Vec::new();
        self.push_term(key, text, &fold(text), &mut term);
        term
    }

    /// The term of a folded value, and where those of its other spellings lie.
    pub fn spellings(self, key: IndexKey, folded: &str) -> (Vec<u8>, Range<Vec<u8>>) {
        let mut term = Vec::new();
        self.push_term(key, folded, folded, &mut term);
        let others = [&term[..], &[CAPITALS]].concat()..[&term[..], &[0xff]].concat();
        (term, others)
    }

    /// Where the values that are kept as text, and whose folded form starts so, lie.
    pub fn starting_with(self, start: &str) -> Range<Vec<u8>> {
        let first = [&self.prefix(), start.as_bytes()].concat();
        let end = [&first[..], &[0xff]].concat();
        first..end
    }

    pub fn hashed_values(self) -> Range<Vec<u8>> {
        [&self.prefix()[..], &[HASHED]].concat()..[&self.prefix()[..], &[HASHED + 1]].concat()
    }
}

pub fn push_facet_path(facet: Facet, path: u64, out: &mut Vec<u8>) {
    out.push(facet as u8);
    out.extend(path.to_be_bytes());
}

/// The facets that a [`FACET_PATHS`] term puts at a path.
pub fn facets_at(term: &[u8], path: u64) -> impl Iterator<Item = Facet> {
    let pairs = term.get(FACET_PATHS.len()..).unwrap_or_default().as_chunks::<9>().0.iter();
    pairs
        .filter(move |pair| pair[1..] == path.to_be_bytes())
        .filter_map(|pair| Facet::ALL.get(usize::from(pair[0])).copied())
}
