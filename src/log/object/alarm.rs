//! The object's one alarm, shared by retention, the index's scrubbing, sinks and expiring feeds.
//!
//! The runtime gives an alarm up after six failures, so nothing here fails: each error is
//! logged, and tried again later.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::rc::Rc;

use edge_audit_core::{Error, Result};

use super::Host;
use crate::log::store::Log;
use crate::platform::{now_millis, post, report, sleep};

/// New events wait this long for others to share their request to a sink.
const GATHER_MILLIS: i64 = 200;
/// Each pruning is an entry in the log, so once it has caught up it rests.
const PRUNE_REST_MILLIS: i64 = 600_000;
/// After a fault of ours; and for a delivery under way, in case the object dies during it.
const RETRY_MILLIS: u32 = 30_000;
/// Ten sinks then stay within the Free plan's 50 requests for one alarm.
const REQUESTS_PER_WAKE: usize = 4;

#[derive(Default)]
pub struct Schedule {
    /// When the alarm will ring, if this instance has set it.
    armed_for: Cell<Option<i64>>,
    scrub_not_before: Cell<i64>,
    prune_not_before: Cell<i64>,
    /// Sinks with a request in flight.
    sending: RefCell<BTreeSet<String>>,
}

impl Host {
    pub(super) fn wake(self: &Rc<Self>) {
        self.schedule.armed_for.set(None);
        if self.tend_feeds() {
            self.feed_soon();
        }
        self.upkeep();
        if let Err(error) = self.start_deliveries() {
            self.report("sinks", &error);
        }
        self.reschedule();
    }

    /// Sets the alarm for the earliest thing that is due.
    pub(super) fn reschedule(&self) {
        let next = self.next_wake().unwrap_or_else(|error| {
            self.report("schedule", &error);
            Some(now_millis() + i64::from(RETRY_MILLIS))
        });
        // An alarm that is about to ring stays, or a stream of commands could put a delivery off for ever.
        let imminent = self.schedule.armed_for.get().filter(|&armed| armed <= now_millis() + GATHER_MILLIS);
        self.arm(next.map(|next| imminent.map_or(next, |armed| armed.min(next))));
    }

    pub(super) fn wake_by(&self, latest: i64) {
        match self.schedule.armed_for.get() {
            // An earlier instance may have set it for sooner.
            None => self.reschedule(),
            Some(armed) if armed > latest => self.arm(Some(latest)),
            Some(_) => {}
        }
    }

    pub(super) fn deliver_soon(&self, log: &Log) {
        if self.schedule.armed_for.get().is_none_or(|armed| armed > now_millis() + GATHER_MILLIS) {
            match self.next_delivery(log) {
                Ok(due) => due.into_iter().for_each(|due| self.wake_by(due)),
                Err(_) => self.reschedule(),
            }
        }
    }

    fn arm(&self, at: Option<i64>) {
        let at = at.map(|at| at.max(now_millis()));
        match self.state.set_alarm(at) {
            Ok(()) => self.schedule.armed_for.set(at),
            Err(error) => self.report("schedule", &error),
        }
    }

    fn next_wake(&self) -> Result<Option<i64>> {
        let Some(log) = self.log()? else { return Ok(None) };
        let prune = log.prune_due()?.map(|due| due.max(self.schedule.prune_not_before.get()));
        let scrub = log.is_scrubbing()?.then(|| self.schedule.scrub_not_before.get());
        Ok([prune, scrub, self.next_delivery(&log)?, self.first_feed_expiry()].into_iter().flatten().min())
    }

    fn next_delivery(&self, log: &Log) -> Result<Option<i64>> {
        let (now, sending) = (now_millis(), self.schedule.sending.borrow());
        let when = |(id, due): (String, i64)| {
            due.max(now + if sending.contains(&id) { RETRY_MILLIS.into() } else { GATHER_MILLIS })
        };
        Ok(log.waiting_sinks()?.into_iter().map(when).min())
    }

    /// One step of each kind. Each backs off by itself, so a fault in one does not hold up the other.
    fn upkeep(&self) {
        let (now, schedule) = (now_millis(), &self.schedule);
        let attempt = |task, not_before: &Cell<i64>, step: &dyn Fn(&Log) -> Result<()>| {
            if not_before.get() > now {
                return;
            }
            if let Err(error) = self.log().and_then(|log| log.map_or(Ok(()), |log| step(&log))) {
                self.report(task, &error);
                not_before.set(now + i64::from(RETRY_MILLIS));
            }
        };
        attempt("retention", &schedule.prune_not_before, &|log| {
            let is_due = || Ok::<_, Error>(log.prune_due()?.is_some_and(|due| due <= now));
            if is_due()? {
                log.prune()?;
                schedule.prune_not_before.set(if is_due()? { now } else { now + PRUNE_REST_MILLIS });
            }
            Ok(())
        });
        attempt("index", &schedule.scrub_not_before, &Log::scrub);
    }

    /// Each sink gets a task of its own that the alarm does not wait for, so a slow one holds up nothing.
    fn start_deliveries(self: &Rc<Self>) -> Result<()> {
        let Some(log) = self.log()? else { return Ok(()) };
        for (id, due) in log.waiting_sinks()? {
            if due <= now_millis() && self.schedule.sending.borrow_mut().insert(id.clone()) {
                let host = Rc::clone(self);
                self.state.spawn(async move {
                    if let Err(error) = host.deliver(&id).await {
                        host.report("sinks", &error);
                        sleep(RETRY_MILLIS).await;
                    }
                    host.schedule.sending.borrow_mut().remove(&id);
                    host.reschedule();
                });
            }
        }
        Ok(())
    }

    async fn deliver(&self, sink: &str) -> Result<()> {
        for _ in 0..REQUESTS_PER_WAKE {
            let Some(mut dispatch) = self.log()?.map(|log| log.dispatch(sink)).transpose()?.flatten() else {
                break;
            };
            let failure = match dispatch.request.take() {
                Some(request) => failure_of(post(request).await),
                None => None,
            };
            // Other requests have run meanwhile, and may have deleted the project.
            let Some(log) = self.log()? else { break };
            log.settle(sink, &dispatch, failure.as_deref())?;
        }
        Ok(())
    }

    fn report(&self, task: &str, error: &Error) {
        let project = self.log.borrow().as_ref().map(|log| log.project.to_string()).unwrap_or_default();
        report(error, &[("task", task), ("project", &project)]);
    }
}

/// Nothing of the receiver's answer but its status is kept: it may repeat a secret or a payload.
fn failure_of(outcome: Result<u16, &str>) -> Option<String> {
    match outcome {
        Ok(200..=299) => None,
        Ok(status @ 300..=399) => {
            Some(format!("The receiver answered {status}, and redirects are not followed."))
        }
        Ok(status) => Some(format!("The receiver answered {status}.")),
        Err(why) => Some(why.into()),
    }
}
