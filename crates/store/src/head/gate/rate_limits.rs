//! A project's rate limits. They live only in memory, so losing them costs no more than a fuller bucket.

use std::collections::BTreeMap;

use edge_audit_core::Result;
use edge_audit_core::access::grant::{Grant, Holder};
use edge_audit_core::access::rate_limit::{Bucket, RateLimit, Throttle};
use edge_audit_core::json::to_text;

use crate::commands::Lane;

/// About a megabyte. Past this many, the readers' buckets start afresh.
const MAX_BUCKETS: usize = 10_000;

/// Who draws on one bucket. Keys have theirs, and viewer tokens one for each restriction, so that one tenant's
/// readers cannot use up another's.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Share {
    Keys(Lane),
    /// By the restriction, as JSON.
    Viewers(String),
}

impl Share {
    pub fn of(grant: &Grant, lane: Lane) -> Self {
        if grant.holder == Holder::Viewer {
            Self::Viewers(to_text(&grant.restriction))
        } else {
            Self::Keys(lane)
        }
    }
}

#[derive(Default)]
pub struct RateLimits(BTreeMap<Share, Bucket>);

impl RateLimits {
    pub fn take(&mut self, share: Share, limit: RateLimit, now_millis: i64) -> Result<(), Throttle> {
        if self.0.len() >= MAX_BUCKETS {
            self.0.retain(|share, _| matches!(share, Share::Keys(_)));
        }
        self.0.entry(share).or_default().take(limit, now_millis)
    }
}
