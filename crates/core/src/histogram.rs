//! Bars of one round width over a range of time.

use serde::{Deserialize, Serialize};

use crate::time::{DAY_SECONDS, Timestamp};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Histogram {
    /// Seconds since 1970; a multiple of the interval.
    pub start_seconds: i64,
    pub interval_seconds: i64,
    pub counts: Vec<u64>,
}

impl Histogram {
    pub fn empty() -> Self {
        Self { start_seconds: 0, interval_seconds: 1, counts: Vec::new() }
    }

    /// Empty bars of the finest round width that covers the range in at most `most_bars`.
    /// No width joins 1969 to 1970, so a range across that has two bars even if one was asked for.
    pub fn over(from: Timestamp, to: Timestamp, most_bars: u64) -> Self {
        let bars = |width: i64| {
            (to.seconds().div_euclid(width) - from.seconds().div_euclid(width) + 1).max(0) as u64
        };
        let most_bars = most_bars.max(bars(1 << 40));
        let width = widths().find(|&width| bars(width) <= most_bars).unwrap_or(1 << 40);
        let start_seconds = from.seconds().div_euclid(width) * width;
        Self { start_seconds, interval_seconds: width, counts: vec![0; bars(width) as usize] }
    }

    pub fn add(&mut self, seconds: i64, count: u64) {
        let bar = usize::try_from((seconds - self.start_seconds).div_euclid(self.interval_seconds));
        if let Some(total) = bar.ok().and_then(|bar| self.counts.get_mut(bar)) {
            *total += count;
        }
    }

    /// Each bar's start, end and count.
    pub fn bars(&self) -> impl Iterator<Item = (Timestamp, Timestamp, u64)> {
        let edge = |bar: usize| Timestamp::new(self.start_seconds + bar as i64 * self.interval_seconds, 0);
        self.counts.iter().enumerate().map(move |(bar, &count)| (edge(bar), edge(bar + 1), count))
    }
}

fn widths() -> impl Iterator<Item = i64> {
    let parts_of_sixty = [1, 60].into_iter().flat_map(|unit| [1, 2, 5, 10, 15, 30].map(|count| count * unit));
    let hours = [1, 2, 3, 6, 12].map(|count| count * 3600);
    let days = (0..7).flat_map(|power| [1, 2, 5].map(|count| count * 10_i64.pow(power) * DAY_SECONDS));
    parts_of_sixty.chain(hours).chain(days)
}
