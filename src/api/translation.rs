//! What the other vendors' APIs have in common: integer ids, short fields in long
//! lists, and forgiving parameters.

use std::borrow::Cow;

use edge_audit_core::event::Event;
use edge_audit_core::event::facet::Facet;
use edge_audit_core::limits::MAX_SAFE_INTEGER;
use edge_audit_core::protocols::params::Params;
use edge_audit_core::time::Timestamp;
use edge_audit_core::{Error, Result};

use super::handler::{Argument, Inputs};
use crate::log::commands::Locator;

/// The id of the entry with this sequence, in an API whose ids are integers.
pub fn integer_id(sequence: u64) -> u64 {
    sequence + 1
}

/// The event whose integer id is the path's `:id`. Text that is no such id gets the same "not found" as an unknown id.
pub struct IntegerId(pub Locator);

impl Argument for IntegerId {
    async fn take(inputs: &mut Inputs) -> Result<Self> {
        let sequence = whole_number(inputs.call.argument("id")).and_then(|number| number.checked_sub(1));
        sequence.map(Locator::Sequence).map(Self).ok_or_else(|| Error::not_found("event"))
    }
}

/// Parses text that has only digits. A number too large for the log to compare becomes `MAX_SAFE_INTEGER`.
pub fn whole_number(text: &str) -> Option<u64> {
    let is_digits = !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    is_digits.then(|| text.parse().unwrap_or(MAX_SAFE_INTEGER).min(MAX_SAFE_INTEGER))
}

pub fn take_at_least(params: &mut Params, name: &str, least: u64) -> Result<Option<u64>> {
    let wrong = || Error::invalid(name, format!("{name} must be a whole number, {least} or more."));
    let read = |text: String| whole_number(&text).filter(|&number| number >= least).ok_or_else(wrong);
    params.take(name)?.map(read).transpose()
}

/// How many events come before a page, where the first page is 0.
pub fn page_offset(page: u64, size: u64) -> u64 {
    page.saturating_mul(size).min(MAX_SAFE_INTEGER)
}

pub fn rfc3339(name: &str, text: &str) -> Result<Timestamp> {
    Timestamp::parse_rfc3339(text).ok_or_else(|| {
        let hint = if text.contains(' ') { " In a URL, write + as %2B." } else { "" };
        Error::invalid(name, format!("{name} must be an RFC 3339 time, as in 2026-12-21T09:00:00Z.{hint}"))
    })
}

/// Whether an event is shown by itself, or in a list, where long fields are truncated.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum View {
    Alone,
    /// These APIs cannot end a page early, and 1,000 fields of a megabyte would not fit in memory.
    Listed,
}

impl View {
    const LISTED_BYTES: usize = 1024;

    pub fn facet(self, event: &Event, facet: Facet) -> Option<String> {
        event.facet(facet).map(|text| self.truncate(text))
    }

    pub fn truncate(self, text: Cow<'_, str>) -> String {
        match self {
            Self::Alone => text.into_owned(),
            Self::Listed => text[..text.floor_char_boundary(Self::LISTED_BYTES)].to_owned(),
        }
    }
}
