//! What the full-text index holds for an event, and what to ask it for a selection.
//!
//! An event is one row of terms: the words of its id and values, a hashed term for each facet and for each
//! other (path, value), and a few markers.
//! Our words never hold `_`, so no payload can spell a hash or a marker.
//! All of this is stored, and is deleted by being computed again: see [`crate::text`].

mod plan;
mod terms;

use std::hash::Hasher;

use siphasher::sip::SipHasher13;

pub use plan::Plan;

use crate::event::Sequence;
use crate::facet::Facet;

/// On an event that may sort before one of the same second that arrived earlier.
pub const LATE: &str = "_late";
/// On an event with more terms than a row takes. Any search must read it to know.
const BIG: &str = "_big";
/// Words are cut to this, in rows and in searches alike.
const WORD_BYTES: usize = 40;

/// Each event is marked with the blocks of 2^14 and 2^7 sequences that it lies in, which lets the index,
/// ordered by time, answer in order of arrival.
pub const BLOCK_BITS: [u32; 2] = [14, 7];

pub fn block_term(bits: u32, sequence: Sequence) -> String {
    let mut term = String::new();
    push_block(bits, sequence, &mut term);
    term
}

fn push_block(bits: u32, sequence: Sequence, out: &mut String) {
    for number in [bits.into(), sequence >> bits] {
        out.push('_');
        out.push_str(itoa::Buffer::new().format::<u64>(number));
    }
}

/// Hashes with one log's secret, so a term tells nothing of its value and a collision cannot be planned.
#[derive(Clone, Copy)]
pub struct Indexer(SipHasher13);

#[derive(Clone, Copy)]
enum Hashed<'a> {
    /// A facet's exact text. With 60 bits, a hit is taken as a match without reading the event.
    Facet(Facet),
    /// A facet's folded text, where folding changes it.
    FoldedFacet(Facet),
    /// A path's folded value. The matcher checks each hit, so 40 bits do.
    Path(&'a str),
}

impl Indexer {
    pub fn new(secret: &[u8; 16]) -> Self {
        Self(SipHasher13::new_with_key(secret))
    }

    fn push_hashed(&self, what: Hashed<'_>, value: &str, out: &mut String) {
        let mut hasher = self.0;
        let (name, letters) = match &what {
            Hashed::Facet(facet) => (&[0xfe, *facet as u8][..], 12),
            Hashed::FoldedFacet(facet) => (&[0xfd, *facet as u8][..], 12),
            Hashed::Path(path) => (path.as_bytes(), 8),
        };
        // These three bytes occur in no UTF-8 text, so the parts cannot run into each other.
        for part in [name, &[0xff], value.as_bytes()] {
            hasher.write(part);
        }
        let hash = hasher.finish();
        let mut term = [b'_'; 13];
        for (at, letter) in term[1..].iter_mut().enumerate() {
            *letter = b"0123456789abcdefghijklmnopqrstuv"[(hash >> (5 * at)) as usize & 31];
        }
        out.push_str(str::from_utf8(&term[..=letters]).unwrap_or_default());
    }
}

fn cut(word: &str) -> &str {
    &word[..word.floor_char_boundary(WORD_BYTES)]
}
