//! Bars over a range of time: of one round width, or the days, weeks or months of the calendar.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::time::clock::Zone;
use crate::time::{DAY_SECONDS, Timestamp};
use crate::{Error, Result};

const HOUR_SECONDS: i64 = 3600;
const WIDEST_SECONDS: i64 = 1 << 40;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Interval {
    Day,
    Week,
    Month,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Histogram {
    /// Seconds since 1970. In UTC, it is a multiple of the interval.
    pub start_seconds: i64,
    pub interval_seconds: i64,
    pub counts: Vec<u64>,
    /// Where the calendar or a time zone makes some bars longer than others: each bar's start, and then the last one's end.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    edges: Vec<i64>,
}

impl Histogram {
    pub fn empty() -> Self {
        Self { start_seconds: 0, interval_seconds: 1, counts: Vec::new(), edges: Vec::new() }
    }

    /// Empty bars of the finest round width that covers the range in at most `most_bars`.
    ///
    /// Bars start on multiples of their width, counted from 1970, so that instant is an edge at every width. A
    /// range that crosses it therefore has two bars even if one was asked for.
    pub fn over(from: Timestamp, to: Timestamp, most_bars: u64) -> Self {
        Self::in_zone(from, to, most_bars, &Zone::UTC)
    }

    /// As [`Self::over`], with bars that start when a zone's clocks show a round time.
    pub fn in_zone(from: Timestamp, to: Timestamp, most_bars: u64, zone: &Zone) -> Self {
        let over = |width| Self::of_width(from, to, width, zone, most_bars);
        widths().find_map(over).unwrap_or_else(|| Self::in_zone(from, to, most_bars + 1, zone))
    }

    /// Empty bars for the days, weeks or months that the range touches.
    pub fn of_calendar(
        from: Timestamp,
        to: Timestamp,
        most_bars: u64,
        zone: &Zone,
        interval: Interval,
    ) -> Result<Self> {
        let (unit, usual_days) = match interval {
            Interval::Day => ("d", 1),
            Interval::Week => ("w", 7),
            Interval::Month => ("M", 30),
        };
        let period = |time| zone.calendar_period(time, unit).unwrap_or(Timestamp::MIN..=Timestamp::MAX);
        let start_seconds = period(from).start().min(&from).seconds();
        let mut edges = vec![start_seconds];
        let mut next = from.seconds();
        while from <= to && next <= to.seconds() {
            if edges.len() as u64 > most_bars {
                let message = format!(
                    "This needs more than {most_bars} bars. Give a longer interval, or a narrower date range with \
                     start_date and end_date."
                );
                return Err(Error::invalid("interval", message));
            }
            next = period(Timestamp::new(next, 0)).end().seconds().max(next) + 1;
            edges.push(next);
        }
        Ok(Self {
            start_seconds,
            interval_seconds: usual_days * DAY_SECONDS,
            counts: vec![0; edges.len() - 1],
            edges,
        })
    }

    /// None if that takes more than `most_bars`.
    fn of_width(from: Timestamp, to: Timestamp, width: i64, zone: &Zone, most_bars: u64) -> Option<Self> {
        let offset = zone.offset_seconds(from);
        let last_offset = zone.offset_seconds(to);
        let bar_of = |time: Timestamp, offset: i64| (time.seconds() + offset).div_euclid(width);
        let first = bar_of(from, offset);
        let mut last = bar_of(to, offset);
        // Bars all have the same length unless the zone's offset changes. It mostly changes by a whole hour, which
        // leaves bars of up to an hour aligned. Otherwise each edge is computed from the local time.
        let is_even = *zone == Zone::UTC || (width <= HOUR_SECONDS && (last_offset - offset) % width == 0);
        if !is_even {
            last = bar_of(to, last_offset).max(first);
        }
        let bars = if from > to { 0 } else { (last - first + 1) as u64 };
        if bars > most_bars {
            return None;
        }
        let mut histogram =
            Self { start_seconds: first * width - offset, interval_seconds: width, ..Self::empty() };
        histogram.counts.resize(bars as usize, 0);
        if !is_even && bars > 0 {
            let edge = |bar: i64| zone.instant(Timestamp::new(bar * width, 0).civil()).seconds();
            let mut edges: Vec<_> = (first..=last + 1).map(edge).collect();
            // A range may end in an hour that the clocks repeat, or start in one that follows a gap.
            edges[0] = edges[0].min(from.seconds());
            edges[bars as usize] = edges[bars as usize].max(to.seconds() + 1);
            edges.sort_unstable();
            edges.dedup();
            histogram.counts.truncate(edges.len() - 1);
            histogram.start_seconds = edges[0];
            histogram.edges = edges;
        }
        Some(histogram)
    }

    /// The bar that holds a second, if one does.
    pub fn bar_of(&self, seconds: i64) -> Option<usize> {
        let bar = match self.edges.is_empty() {
            true => usize::try_from((seconds - self.start_seconds).div_euclid(self.interval_seconds)).ok()?,
            false => self.edges.partition_point(|&edge| edge <= seconds).checked_sub(1)?,
        };
        (bar < self.counts.len()).then_some(bar)
    }

    pub fn seconds_of(&self, bar: usize) -> Range<i64> {
        let edge = |bar: usize| {
            self.edges.get(bar).copied().unwrap_or(self.start_seconds + bar as i64 * self.interval_seconds)
        };
        edge(bar)..edge(bar + 1)
    }

    /// The bars' width, if each starts on a multiple of it.
    pub fn aligned_width(&self) -> Option<i64> {
        Some(self.interval_seconds).filter(|width| self.edges.is_empty() && self.start_seconds % width == 0)
    }

    pub fn add(&mut self, seconds: i64, count: u64) {
        if let Some(bar) = self.bar_of(seconds) {
            self.counts[bar] += count;
        }
    }

    /// Each bar's start, end and count.
    pub fn bars(&self) -> impl Iterator<Item = (Timestamp, Timestamp, u64)> {
        self.counts.iter().enumerate().map(|(bar, &count)| {
            let Range { start, end } = self.seconds_of(bar);
            (Timestamp::new(start, 0), Timestamp::new(end, 0), count)
        })
    }
}

fn widths() -> impl Iterator<Item = i64> {
    let parts_of_sixty = [1, 60].into_iter().flat_map(|unit| [1, 2, 5, 10, 15, 30].map(|count| count * unit));
    let hours = [1, 2, 3, 6, 12].map(|count| count * HOUR_SECONDS);
    let days = (0..7).flat_map(|power| [1, 2, 5].map(|count| count * 10_i64.pow(power) * DAY_SECONDS));
    parts_of_sixty.chain(hours).chain(days).chain([WIDEST_SECONDS])
}
