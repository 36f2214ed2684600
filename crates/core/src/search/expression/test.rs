//! What `where` can ask of one value.

use std::ops::{Bound, RangeBounds, RangeInclusive};

use ipnet::IpNet;

use super::Decimal;
use crate::search::address::addresses_in;
use crate::search::pattern::Pattern;
use crate::time::Timestamp;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Test {
    /// The field has any value but null.
    Exists,
    /// The pattern is the whole value.
    Fits(Pattern),
    /// The value is this text and then zeros, if any. `10.5` thus finds `10.50`.
    ZeroPadded(String),
    Numbers(Bound<Decimal>, Bound<Decimal>),
    /// The value is an ISO 8601 or an epoch time.
    Times(RangeInclusive<Timestamp>),
    Network(IpNet),
}

impl Test {
    pub fn passes(&self, folded: &str) -> bool {
        let comparable = || Some(folded).filter(|text| is_number_or_time(text));
        match self {
            Self::Exists => true,
            Self::Fits(pattern) => pattern.is_all_of(folded),
            Self::ZeroPadded(start) => {
                let rest = comparable().and_then(|text| text.strip_prefix(start.as_str()));
                rest.is_some_and(|rest| rest.bytes().all(|byte| byte == b'0'))
            }
            Self::Numbers(low, high) => comparable()
                .and_then(Decimal::parse)
                .is_some_and(|number| (low.as_ref(), high.as_ref()).contains(&number)),
            Self::Times(times) => {
                let time = comparable()
                    .and_then(|text| Timestamp::parse(text).or_else(|| Timestamp::parse_epoch(text)));
                time.is_some_and(|time| times.contains(&time))
            }
            Self::Network(network) => addresses_in(folded).any(|address| network.contains(&address)),
        }
    }
}

/// Whether a folded value could be a number or a time.
fn is_number_or_time(folded: &str) -> bool {
    folded.len() <= 48
        && folded.starts_with(|first: char| first.is_ascii_digit() || first == '-')
        && folded
            .bytes()
            .all(|byte| matches!(byte, b'0'..=b'9' | b'+'..=b'.' | b':' | b' ' | b'e' | b't' | b'z'))
}
