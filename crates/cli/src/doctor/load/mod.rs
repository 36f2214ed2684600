//! `doctor --load`: writes and reads side by side in the trial project, and then verifies its log.

mod figures;
mod streams;

use std::sync::{Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use self::figures::Figures;
use self::streams::{STREAMS, Stream};
use super::report::Finding;
use crate::collector::{Call, Collector};
use crate::failure::{Exit, Result};
use crate::verify;

const PAUSE_AFTER_ERROR: Duration = Duration::from_secs(1);

/// How one connection ended.
struct Sent {
    acknowledged_events: u64,
    /// A write that got an error, and may or may not be stored.
    in_doubt: Option<(Call, u64)>,
}

/// The findings, by the name of their check.
pub fn run(key: &Collector, duration: Duration) -> Vec<(&'static str, Finding)> {
    let events_before = key.json::<serde_json::Value>(&Call::get("/v1/usage"));
    let events_before = match events_before {
        Ok(usage) => usage["events"]["used"].as_u64().unwrap_or(0),
        Err(failure) => return vec![("load", failure.into())],
    };
    let figures = STREAMS.each_ref().map(|_| Mutex::new(Figures::default()));
    let start = Instant::now();
    let sent: Vec<Sent> = thread::scope(|scope| {
        let mut connections = Vec::new();
        for (stream, figures) in STREAMS.iter().zip(&figures) {
            let spawn = |first| scope.spawn(move || send(key, stream, first, start, duration, figures));
            connections.extend((0..stream.connections).map(spawn));
        }
        connections.into_iter().filter_map(|connection| connection.join().ok()).collect()
    });
    let elapsed = start.elapsed().max(duration);

    let finding = |(stream, figures): (&Stream, Mutex<Figures>)| {
        let figures = figures.into_inner().unwrap_or_else(PoisonError::into_inner);
        (stream.name, figures.finding(elapsed, stream.events_in_a_request()))
    };
    let mut findings: Vec<_> = STREAMS.iter().zip(figures).map(finding).collect();
    findings.push(("verification", check_log(key, events_before, sent).unwrap_or_else(Finding::from)));
    findings
}

/// One connection's share of a stream: every request whose number is `first` more than a multiple of the connections.
fn send(
    key: &Collector,
    stream: &Stream,
    first: u32,
    start: Instant,
    duration: Duration,
    figures: &Mutex<Figures>,
) -> Sent {
    let events = stream.events_in_a_request();
    let mut sent = Sent { acknowledged_events: 0, in_doubt: None };
    let mut number = first;
    loop {
        let due = Duration::from_secs(60) * number / stream.per_minute;
        // Each stream makes its first request, however short the load.
        if due.max(start.elapsed()) >= duration && (number > 0 || sent.in_doubt.is_some()) {
            return sent;
        }
        thread::sleep(due.saturating_sub(start.elapsed()));
        let call = stream.call(number);
        let began = Instant::now();
        let outcome = key.once(&call);
        let mut figures = figures.lock().unwrap_or_else(PoisonError::into_inner);
        match outcome {
            Ok(_) => {
                figures.add_success(began.elapsed());
                sent = Sent { acknowledged_events: sent.acknowledged_events + events, in_doubt: None };
                number += stream.connections;
            }
            Err(error) => {
                figures.add_error(error);
                drop(figures);
                sent.in_doubt = Some((call, events));
                thread::sleep(PAUSE_AFTER_ERROR);
            }
        }
    }
}

/// The log must verify, and hold each acknowledged event once.
fn check_log(key: &Collector, events_before: u64, sent: Vec<Sent>) -> Result<Finding> {
    let (mut acknowledged, mut in_doubt) = (events_before, 0);
    for Sent { acknowledged_events, in_doubt: last } in sent {
        acknowledged += acknowledged_events;
        match last.filter(|(_, events)| *events > 0) {
            Some((call, events)) if key.once(&call).is_ok() => acknowledged += events,
            Some((_, events)) => in_doubt += events,
            None => {}
        }
    }
    let stored = verify::events_of_new_log(key)?;
    if !(acknowledged..=acknowledged + in_doubt).contains(&stored) {
        return Err(Exit::Fault
            .because(format!("{acknowledged} events were acknowledged, and the log has {stored}.")));
    }
    Ok(Finding::ok(format!(
        "The log verifies. {acknowledged} events were acknowledged, and it has {stored}."
    )))
}
