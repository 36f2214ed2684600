//! The search index: immutable tantivy segments, each over one range of a volume's entries.
//!
//! A segment has one document for each live event, in the order of the log, with two fields of terms:
//!
//! - [`words`], with their positions and the punctuation around them, answer searches for text;
//! - [`keys`] answer filters and facets.
//!
//! Both say enough to tell a match for certain, so counts need not read the events. Where they cannot,
//! [`plan`] says so, and the matcher decides. Everything here can be rebuilt from blocks.

pub mod builder;
pub mod bundle;
mod columns;
mod document;
mod evaluate;
mod keys;
mod lookups;
pub mod pages;
pub mod plan;
mod postings;
pub mod search;
pub mod segment;
mod words;

use edge_audit_core::Error;
use tantivy::schema::{BytesOptions, FAST, Field, IndexRecordOption, Schema, TextFieldIndexing, TextOptions};

/// Raise this with any change to the terms, to the word rules of `edge_audit_core::search::text`, or to tantivy's
/// version. Segments of another version are then rebuilt.
pub const INDEX_VERSION: u32 = 1;

const WORDS: Field = Field::from_field_id(0);
const KEYS: Field = Field::from_field_id(1);
const SEQUENCE: Field = Field::from_field_id(2);
const SECONDS: Field = Field::from_field_id(3);
const NANOS: Field = Field::from_field_id(4);

/// The fields above, in that order. Nothing is ranked by relevance, so there are no field norms.
fn schema() -> Schema {
    let indexing = TextFieldIndexing::default()
        .set_tokenizer(words::TOKENIZER)
        .set_fieldnorms(false)
        .set_index_option(IndexRecordOption::WithFreqsAndPositions);
    let mut schema = Schema::builder();
    schema.add_text_field("words", TextOptions::default().set_indexing_options(indexing));
    schema.add_bytes_field("keys", BytesOptions::default().set_indexed());
    schema.add_u64_field("sequence", FAST);
    schema.add_i64_field("seconds", FAST);
    schema.add_u64_field("nanos", FAST);
    schema.build()
}

/// tantivy's own message may quote a term, which is part of a payload, so it is dropped.
fn failed<E>(_: E) -> Error {
    Error::internal("a segment of the search index cannot be read or written")
}
