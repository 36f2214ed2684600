//! Spawns the head's background tasks, and sets the one alarm that they share.
//!
//! The runtime gives an alarm up after six failures, so nothing here fails: each error is logged, and tried again later.
//! In case it is given up all the same, every request checks that overdue work has an alarm.

use std::cell::Cell;
use std::pin::pin;
use std::rc::Rc;

use edge_audit_core::Result;
use edge_audit_core::access::grant::Address;
use edge_audit_core::compliance::backup::ListedProject;
use edge_audit_store::head::tasks::{FALLBACK_MILLIS, GATHER_MILLIS, Task, Trigger};
use futures_channel::oneshot;
use futures_util::future::{join_all, select};

use super::alarm::Alarm;
use super::host::Host;
use super::listing;
use crate::platform::{now_millis, sleep};

/// The alarm's handler waits this long for its tasks, so that it usually sets the next alarm once for all of them. It
/// cannot wait for a task that hangs, because no other alarm rings until it has ended.
const HANDLER_MILLIS: u32 = 1000;

pub struct Scheduler {
    host: Rc<Host>,
    alarm: Alarm,
    /// While the handler runs, the runtime repeats it after a crash, so no other alarm is needed.
    is_handling_alarm: Cell<bool>,
}

/// The tasks that have just started, each with the news of its end, and when the alarm must ring.
#[derive(Default)]
struct Spawned {
    ends: Vec<(Task, oneshot::Receiver<()>)>,
    next_due: Option<i64>,
}

impl Scheduler {
    pub fn new(host: Rc<Host>) -> Self {
        Self { alarm: Alarm::new(Rc::clone(&host)), is_handling_alarm: Cell::new(false), host }
    }

    /// Handles the alarm.
    pub async fn run_due_work(self: &Rc<Self>) {
        self.alarm.note_fired();
        self.is_handling_alarm.set(true);
        let outcome = Box::pin(self.work()).await;
        self.is_handling_alarm.set(false);
        match outcome {
            Ok(()) => self.reschedule(),
            Err(error) => {
                self.host.report("alarm", &error);
                self.alarm.set(Some(now_millis() + FALLBACK_MILLIS));
            }
        }
    }

    /// Costs nothing unless the object has just woken, or its alarm is overdue.
    pub async fn restore_lost_alarm(self: &Rc<Self>) {
        if self.alarm.load().await || self.alarm.is_overdue() {
            self.reschedule();
        }
    }

    /// Starts what is due, and brings the alarm forward if need be. It is never put off here, which would cost a row.
    pub fn wake(self: &Rc<Self>, trigger: Trigger<'_>) {
        if let Some(due) = self.spawn(trigger).next_due.filter(|_| !self.is_handling_alarm.get()) {
            self.alarm.fire_by(due);
        }
    }

    /// As [`Self::wake`], and sets the alarm for exactly the next thing that is due.
    pub fn reschedule(self: &Rc<Self>) {
        let next = self.spawn(Trigger::Command).next_due;
        // An alarm that is about to ring stays, or a stream of commands could put its work off for ever.
        let imminent = self.alarm.time().filter(|&time| time <= now_millis() + GATHER_MILLIS);
        self.alarm.set(next.map(|next| imminent.unwrap_or(next)));
    }

    async fn work(self: &Rc<Self>) -> Result<()> {
        let Some(head) = self.host.head().inspect_err(|error| self.host.close_feeds(error))? else {
            return Ok(());
        };
        if let Some(address) = head.unfinished_deletion()? {
            return self.host.destroy(&address).await;
        }
        // A log of storage format 1 learns its address from its first request, unless the alarm rings first.
        if head.needs_address()? {
            let ListedProject { id, jurisdiction, location_hint, .. } =
                listing::project(&self.host.env, head.project_id()).await?;
            head.set_address(&Address { id, jurisdiction, location_hint })?;
        }
        let ends = self.spawn(Trigger::Alarm).ends.into_iter();
        let awaited =
            ends.filter(|(task, _)| !task.calls_other_hosts() && *task != Task::Feeds).map(|(_, end)| end);
        select(join_all(awaited), pin!(sleep(HANDLER_MILLIS))).await;
        Ok(())
    }

    fn spawn(self: &Rc<Self>, trigger: Trigger<'_>) -> Spawned {
        let wake = match self.host.head().and_then(|head| head.map(|head| head.wake(trigger)).transpose()) {
            Ok(Some(wake)) => wake,
            Ok(None) => return Spawned::default(),
            Err(error) => {
                self.host.report("schedule", &error);
                return Spawned { next_due: Some(now_millis() + FALLBACK_MILLIS), ..Spawned::default() };
            }
        };
        let mut ends = Vec::new();
        for (task, work) in wake.started {
            let (this, (ended, end)) = (Rc::clone(self), oneshot::channel());
            ends.push((task.clone(), end));
            self.host.state.spawn(async move {
                work.await.iter().for_each(|error| this.host.report(task.name(), error));
                this.wake(Trigger::End(&task));
                let _ = ended.send(());
            });
        }
        Spawned { ends, next_due: wake.next_due }
    }
}
