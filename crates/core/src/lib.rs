//! The rules of edge-audit, with no runtime under them.
//!
//! Nothing here reads a clock, a random source, a socket or a table: callers pass those in. The Worker
//! and the command line both stand on this crate, so they cannot disagree.

pub mod address;
pub mod alert;
pub mod backup;
pub mod body;
pub mod change;
pub mod clock;
pub mod door;
pub mod erasure;
pub mod error;
pub mod event;
pub mod export;
pub mod expression;
pub mod facet;
pub mod fields;
pub mod grant;
pub mod histogram;
pub mod hold;
pub mod http;
pub mod intake;
pub mod json;
pub mod key;
pub mod limits;
pub mod matcher;
pub mod origin;
pub mod params;
pub mod preview;
pub mod proof;
pub mod query;
pub mod rate_limit;
pub mod read_audit;
pub mod redact;
pub mod review;
pub mod s3;
pub mod schema;
pub mod secret;
pub mod selection;
pub mod settings;
pub mod shorten;
pub mod sink;
mod targets;
pub mod text;
pub mod time;
pub mod time_names;
pub mod time_reader;
pub mod token;
pub mod vendor;
pub mod witness;
pub mod written_time;

pub use error::{Error, ErrorKind, ErrorType, Result};
