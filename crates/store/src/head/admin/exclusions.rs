//! Warns of a pattern in a token's `exclude_actions` that hides nothing, as a misspelt one does.

use std::cell::RefCell;
use std::collections::BTreeMap;

use edge_audit_core::Result;
use edge_audit_core::error::excerpt;
use edge_audit_core::event::Sequence;
use edge_audit_core::search::expression::quote;
use edge_audit_core::search::selection::{Condition, Selection};
use edge_audit_core::time::Timestamp;
use edge_audit_core::time::clock::Clock;

use crate::head::reads::Reads;

/// A pattern is first looked for among this many of the newest entries.
const RECENT_ENTRIES: u64 = 100_000;
const MAX_REMEMBERED: usize = 256;

#[derive(Clone, Copy)]
enum Finding {
    Matches,
    NoMatchBefore(Sequence),
}

/// Tokens are minted often, and with the same patterns. So it looks through each entry once for a pattern, and not at
/// all after a match.
#[derive(Default)]
pub struct ExclusionReview(RefCell<BTreeMap<String, Finding>>);

impl ExclusionReview {
    /// One warning for all the patterns, and none while the log has no event. It names no action of the log, since a
    /// backend may pass it on with the token.
    pub async fn warning(&self, reads: &Reads, size: u64, patterns: &[String]) -> Result<Option<String>> {
        let mut unmatched = Vec::new();
        for pattern in patterns {
            if !self.matches(reads, size, pattern).await? {
                unmatched.push(format!("\"{}\"", excerpt(pattern)));
            }
        }
        if unmatched.is_empty() || reads.newest_events(Selection::default(), 1).await?.is_empty() {
            return Ok(None);
        }
        Ok(Some(format!(
            "exclude_actions has {}, which no recent event's action fits. Check the spelling. A pattern is the whole \
             action, with * for any text, as in staff.*.",
            unmatched.join(" and ")
        )))
    }

    async fn matches(&self, reads: &Reads, size: u64, pattern: &str) -> Result<bool> {
        let searched = match self.0.borrow().get(pattern) {
            Some(Finding::Matches) => return Ok(true),
            Some(&Finding::NoMatchBefore(sequence)) => sequence,
            None => 0,
        };
        let first = searched.max(size.saturating_sub(RECENT_ENTRIES));
        let source = format!("action:{} AND _sequence:>={first}", quote(pattern).replace(r"\*", "*"));
        let condition = Condition::parse_where(&source, &Clock::utc(Timestamp::default()))?;
        let matches = !reads.newest_events(Selection::of(vec![condition]), 1).await?.is_empty();

        let mut findings = self.0.borrow_mut();
        if findings.len() >= MAX_REMEMBERED {
            findings.clear();
        }
        findings
            .insert(pattern.into(), if matches { Finding::Matches } else { Finding::NoMatchBefore(size) });
        Ok(matches)
    }
}
