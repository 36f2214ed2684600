//! The rules of edge-audit, with no runtime under them.
//!
//! Nothing here reads a clock, a random source, a socket or a table: callers pass those in. The Worker
//! and the command line both stand on this crate, so they cannot disagree.

pub mod body;
pub mod change;
pub mod error;
pub mod event;
pub mod export;
pub mod facet;
pub mod fields;
pub mod grant;
pub mod histogram;
pub mod index;
pub mod json;
pub mod key;
pub mod limits;
pub mod params;
pub mod proof;
pub mod query;
pub mod rate_limit;
pub mod redact;
pub mod secret;
pub mod selection;
pub mod settings;
pub mod sink;
pub mod text;
pub mod time;
pub mod token;

pub use error::{Error, ErrorKind, Result};
