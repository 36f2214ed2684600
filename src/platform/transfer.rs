//! A large body or answer on its way from or to a caller, who decides how fast it moves.

use js_sys::Promise;
use wasm_bindgen::JsValue;

use super::js::Thrown;
use super::memory::{Claim, Role};
use super::timer::Deadline;

/// A transfer is too slow if it has not moved this much in this time.
const MIN_BYTES: usize = 1 << 20;
const PERIOD_MILLIS: u32 = 10_000;
pub const TOO_SLOW: &str = "the caller is too slow";

/// A Worker's caller may be as slow as it likes, unless other requests need the room that it holds. An object's
/// caller is our own code, which is slow only once it has given up.
pub struct Transfer {
    pub claim: Claim,
    deadline: Deadline,
    /// These two are of the current period.
    refusals_at_start: u64,
    moved_bytes: usize,
}

impl Transfer {
    pub fn new(claim: Claim) -> Self {
        Self {
            deadline: Deadline::after(PERIOD_MILLIS),
            refusals_at_start: claim.refusals(),
            moved_bytes: 0,
            claim,
        }
    }

    /// Awaits one read or write. Throws [`TOO_SLOW`] if it has to give way.
    pub async fn settle(&mut self, step: Thrown<Promise>) -> Thrown<JsValue> {
        let step = step?;
        loop {
            match self.deadline.settle(Ok(step.clone()), TOO_SLOW).await {
                Err(thrown) if thrown == TOO_SLOW && !self.must_yield() => self.begin_period(),
                outcome => return outcome,
            }
        }
    }

    pub fn note_moved(&mut self, bytes: usize) {
        self.moved_bytes += bytes;
        if self.moved_bytes >= MIN_BYTES {
            self.begin_period();
        }
    }

    /// Time that was spent waiting for room is not the caller's fault, so this follows each such wait too.
    pub fn begin_period(&mut self) {
        self.claim.resize(self.claim.bytes());
        (self.deadline, self.refusals_at_start) = (Deadline::after(PERIOD_MILLIS), self.claim.refusals());
        self.moved_bytes = 0;
    }

    fn must_yield(&self) -> bool {
        self.claim.requester.role == Role::Object
            || self.claim.is_awaited()
            || self.claim.refusals() > self.refusals_at_start
    }
}
