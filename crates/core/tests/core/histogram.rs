//! The bars of a histogram.

use edge_audit_core::search::histogram::Histogram;
use edge_audit_core::time::Timestamp;
use proptest::prelude::*;

use crate::seeded;

#[test]
fn a_day_gets_the_finest_round_bars_that_fit() {
    let (from, to) = (Timestamp::parse("2026-12-21").unwrap(), Timestamp::parse_end("2026-12-21").unwrap());
    let widths = [1, 23, 24, 60, 500].map(|most| Histogram::over(from, to, most).interval_seconds);
    assert_eq!(widths, [86_400, 7200, 3600, 1800, 300]);
}

#[test]
fn all_of_time_fits_in_two_bars() {
    let bars: Vec<_> = Histogram::over(Timestamp::MIN, Timestamp::MAX, 1).bars().collect();
    assert_eq!(bars, [(Timestamp::MIN, Timestamp::default(), 0), (Timestamp::default(), Timestamp::MAX, 0)]);
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn bars_are_aligned_cover_the_range_and_count_only_what_they_cover(
        start in -10_000_000_000..10_000_000_000_i64,
        span in (0..35_u32).prop_flat_map(|bits| 0..1_i64 << bits),
        most in 2..=500_u64,
    ) {
        let (from, to) = (Timestamp::new(start, 1), Timestamp::new(start + span, 2));
        let mut histogram = Histogram::over(from, to, most);
        let (edge, width) = (histogram.start_seconds, histogram.interval_seconds);
        let past = edge + width * histogram.counts.len() as i64;
        for (seconds, count) in [(start, 1), (start + span, 2), (edge - 1, 4), (past, 8)] {
            histogram.add(seconds, count);
        }
        let bars: Vec<_> = histogram.bars().collect();
        let (first, last) = (bars[0], bars[bars.len() - 1]);
        prop_assert!(bars.len() as u64 <= most && edge % width == 0);
        prop_assert!((first.0..first.1).contains(&from) && (last.0..last.1).contains(&to));
        prop_assert_eq!((first.2 & 1, last.2 & 2, histogram.counts.iter().sum::<u64>()), (1, 2, 3));
    }
}
