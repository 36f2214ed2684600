//! How near a project is to its quota and to the storage limit, whether a volume fails, and whether its events lose
//! their tenants.

use indicatif::{DecimalBytes, HumanCount};
use serde::Deserialize;

use super::report::{Finding, Report};
use crate::collector::{Call, Collector};
use crate::failure::Result;

const WARNING_PERCENT: u128 = 80;

#[derive(Deserialize)]
struct Usage {
    events: Events,
    storage: Storage,
    #[serde(default)]
    warnings: Vec<String>,
}

#[derive(Deserialize)]
struct Events {
    used: u64,
    limit: Option<u64>,
}

#[derive(Deserialize)]
struct Storage {
    bytes: u64,
    limit: Option<u64>,
    #[serde(default)]
    failing_volumes: Vec<FailingVolume>,
}

#[derive(Deserialize)]
struct FailingVolume {
    number: u64,
    problem: String,
    since: String,
    first_sequence: Option<u64>,
    last_sequence: Option<u64>,
}

pub fn check(collector: &Collector, path: &str, report: &mut Report) -> Result<()> {
    let Usage { events, storage, warnings } = match collector.json(&Call::get(path)) {
        Ok(usage) => usage,
        Err(failure) => return report.add("usage", failure.into()),
    };
    for warning in warnings {
        let advice =
            "Until then, no tenant's token shows such events. Those that are stored stay without a tenant.";
        report.add("tenants", Finding::warning(warning, advice))?;
    }
    storage.failing_volumes.iter().try_for_each(|volume| report.add("volume", describe(volume)))?;
    let detail = format!("Events this month: {}.", used_of(HumanCount, events.used, events.limit));
    let advice = "At the quota, writes get 402. Raise it with `edge-audit projects update ID --quota N`.";
    report.add("quota", grade(events.used, events.limit, detail, advice))?;

    let detail = format!("Stored: {}.", used_of(DecimalBytes, storage.bytes, storage.limit));
    let advice =
        "At the limit, writes get 402. Raise STORAGE_LIMIT_BYTES in wrangler.toml, or set retention_days.";
    report.add("storage", grade(storage.bytes, storage.limit, detail, advice))
}

fn describe(
    FailingVolume { number, problem, since, first_sequence, last_sequence }: &FailingVolume,
) -> Finding {
    let entries = match first_sequence.zip(*last_sequence) {
        Some((first, last)) => format!("the entries {first} to {last}"),
        None => "no entries".into(),
    };
    let advice = if problem == "damaged" {
        "Reads that meet the damage fail, and so do erasures by selection. Run `edge-audit verify`, and restore from a backup."
    } else {
        "Reads that need it get 503, and so do erasures by selection. The collector tries it again by itself."
    };
    Finding::failed(format!("Volume {number} has been {problem} since {since}. It holds {entries}."), advice)
}

fn used_of<T: std::fmt::Display>(show: fn(u64) -> T, used: u64, limit: Option<u64>) -> String {
    match limit {
        Some(limit) => format!("{} of {}", show(used), show(limit)),
        None => format!("{}, with no limit", show(used)),
    }
}

fn grade(used: u64, limit: Option<u64>, detail: String, advice: &str) -> Finding {
    match limit {
        Some(limit) if used >= limit => Finding::failed(detail, advice),
        Some(limit) if u128::from(used) * 100 >= u128::from(limit) * WARNING_PERCENT => {
            Finding::warning(detail, advice)
        }
        _ => Finding::ok(detail),
    }
}
