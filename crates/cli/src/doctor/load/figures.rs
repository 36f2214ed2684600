//! What became of one stream's requests.

use std::collections::BTreeMap;
use std::time::Duration;

use serde_json::json;

use crate::collector::AttemptError;
use crate::doctor::report::Finding;

const BUSY_ADVICE: &str = "The collector was at a limit, and said so. Senders that retry lose nothing.";
const FAILED_ADVICE: &str = "`npx wrangler tail` shows the collector's own log. On the Free plan, Cloudflare ends \
    large requests for their CPU time: use the Paid plan.";

#[derive(Default)]
pub struct Figures {
    /// Of the requests that succeeded.
    latencies: Vec<Duration>,
    /// By the collector's status. `None` is an answer that was not the collector's, or no answer.
    errors: BTreeMap<Option<u16>, u64>,
    first_fault: Option<String>,
}

impl Figures {
    pub fn add_success(&mut self, latency: Duration) {
        self.latencies.push(latency);
    }

    pub fn add_error(&mut self, error: AttemptError) {
        let status = match error {
            AttemptError::Throttled(_) => Some(429),
            AttemptError::Transient(failure) | AttemptError::Final(failure) => {
                // Its other 503s are of an object that was reset, or did not answer.
                let is_busy =
                    ["is busy", "are not keeping up"].iter().any(|words| failure.message.contains(words));
                if failure.status != Some(503) || !is_busy {
                    self.first_fault.get_or_insert(failure.message);
                }
                failure.status
            }
        };
        *self.errors.entry(status).or_default() += 1;
    }

    /// A 429, or a 503 that says that the collector is busy, is a warning. Any other error is a failure, and so is no success at all.
    pub fn finding(mut self, elapsed: Duration, events_in_a_request: u64) -> Finding {
        self.latencies.sort();
        let succeeded = self.latencies.len();
        let per_second = succeeded as f64 / elapsed.as_secs_f64();
        let events_per_second = (events_in_a_request > 0).then_some(per_second * events_in_a_request as f64);
        let millis = |percent: usize| {
            let rank = (succeeded * percent).div_ceil(100).checked_sub(1)?;
            self.latencies.get(rank).map(Duration::as_millis)
        };
        let name = |status: &Option<u16>| status.map_or("other".into(), |status| status.to_string());
        let errors: BTreeMap<String, u64> =
            self.errors.iter().map(|(status, count)| (name(status), *count)).collect();

        let mut detail = format!("{succeeded} succeeded, {per_second:.1} a second");
        if let Some(events) = events_per_second.filter(|_| events_in_a_request > 1) {
            detail += &format!(" ({events:.0} events)");
        }
        if let (Some(median), Some(p99), Some(longest)) = (millis(50), millis(99), millis(100)) {
            detail += &format!(". Median {median} ms, p99 {p99} ms, longest {longest} ms");
        }
        let listed: Vec<_> = errors.iter().map(|(status, count)| format!("{count} × {status}")).collect();
        detail += &if errors.is_empty() {
            ". No errors.".into()
        } else {
            format!(". Errors: {}.", listed.join(", "))
        };

        let finding = match &self.first_fault {
            Some(fault) => Finding::failed(format!("{detail} {fault}"), FAILED_ADVICE),
            None if succeeded == 0 => Finding::failed(detail, FAILED_ADVICE),
            None if errors.is_empty() => Finding::ok(detail),
            None => Finding::warning(detail, BUSY_ADVICE),
        };
        finding.with_figures(json!({
            "succeeded": succeeded, "per_second": per_second, "events_per_second": events_per_second,
            "median_ms": millis(50), "p99_ms": millis(99), "longest_ms": millis(100), "errors": errors,
        }))
    }
}

#[test]
fn percentiles_are_by_nearest_rank_and_rates_count_only_successes() {
    let mut figures = Figures::default();
    (1..=200).rev().for_each(|millis| figures.add_success(Duration::from_millis(millis)));
    figures.add_error(AttemptError::Throttled(Duration::ZERO));
    let finding = json!(figures.finding(Duration::from_secs(10), 500));
    assert_eq!(finding["status"], "warning");
    assert_eq!(
        finding["detail"],
        "200 succeeded, 20.0 a second (10000 events). Median 100 ms, p99 198 ms, longest 200 ms. Errors: 1 × 429."
    );
}
