//! Selecting events: the two search languages, the one tree that both become, and the matcher that runs it.

pub mod address;
pub mod expression;
pub mod histogram;
pub mod matcher;
pub mod pattern;
pub mod query;
pub mod selection;
pub mod text;
