//! The search index: segments of columns, each over one range of a volume's entries.
//!
//! A segment has a [`column`] for each path of its payloads: the distinct values, and which events have which. So a
//! search tests each value once, with the matcher's own code, and conditions combine sets of events. Each segment also
//! has a [`filter`] of its words, by which a search skips it. Everything here can be rebuilt from blocks.
//!
//! Within a segment, an entry is known by its **row**: its sequence, less the segment's first.

pub mod builder;
mod cells;
mod column;
mod dictionary;
pub mod filter;
pub mod keys;
mod numbers;
pub mod offer;
pub mod pages;
mod probe;
pub mod segment;
pub mod select;
mod values;
mod words;

use edge_audit_core::Error;

/// Raise this with any change to a segment's bytes, or to the word rules of `edge_audit_core::search::text`.
/// Segments of another version are then rebuilt, newest first, or as soon as a search needs them.
pub const INDEX_VERSION: u32 = 2;

/// A volume that meets this error builds the segment again.
fn unreadable() -> Error {
    crate::damaged("a segment of the search index")
}
