//! Work that happens side by side, or later.

use std::panic::resume_unwind;
use std::thread;
use std::time::{Duration, Instant};

/// Far longer than anything takes: it ends a test that has failed, and measures nothing.
pub(crate) const TIMEOUT: Duration = Duration::from_secs(60);

/// Asks again and again until `holds` is true.
#[track_caller]
pub fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < TIMEOUT, "gave up waiting until {what}");
        thread::sleep(Duration::from_millis(40));
    }
}

/// Runs `work(0)` to `work(threads - 1)` at once, and gives their results in that order.
pub fn in_parallel<T: Send>(threads: usize, work: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let work = &work;
    thread::scope(|scope| {
        let running: Vec<_> = (0..threads).map(|n| scope.spawn(move || work(n))).collect();
        let joined = running.into_iter().map(|thread| thread.join());
        joined.map(|result| result.unwrap_or_else(|panic| resume_unwind(panic))).collect()
    })
}
