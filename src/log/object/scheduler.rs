//! Decides when the head's background work runs: the store's upkeep, deliveries, and closing expired feeds.
//!
//! They share one alarm. The runtime gives an alarm up after six failures, so nothing here fails: each error is
//! logged, and tried again later. In case it is given up all the same, every request checks that overdue work
//! has an alarm.

use std::cell::Cell;
use std::rc::Rc;

use edge_audit_core::Result;
use edge_audit_core::access::grant::Address;
use edge_audit_core::compliance::backup::ListedProject;
use edge_audit_store::head::{Head, deletion, upkeep};

use super::alarm::Alarm;
use super::deliveries::{Deliveries, GATHER_MILLIS, RETRY_MILLIS};
use super::host::Host;
use super::{listing, subscription};
use crate::platform::now_millis;

pub struct Scheduler {
    host: Rc<Host>,
    alarm: Alarm,
    deliveries: Rc<Deliveries>,
    is_running: Cell<bool>,
    is_shipping: Cell<bool>,
}

impl Scheduler {
    pub fn new(host: Rc<Host>) -> Self {
        Self {
            alarm: Alarm::new(Rc::clone(&host)),
            deliveries: Rc::new(Deliveries::new(Rc::clone(&host))),
            is_running: Cell::new(false),
            is_shipping: Cell::new(false),
            host,
        }
    }

    /// Handles the alarm. `wake_feeds` is called whenever live feeds may have entries to catch up with.
    pub async fn run_due_work(self: &Rc<Self>, wake_feeds: &dyn Fn()) {
        self.alarm.note_rung();
        self.is_running.set(true);
        subscription::close_ended(&self.host);
        wake_feeds();
        let outcome = Box::pin(self.work(wake_feeds)).await;
        self.is_running.set(false);
        match outcome {
            Ok(()) => self.reschedule(),
            Err(error) => {
                self.host.report("alarm", &error);
                self.alarm.set(Some(retry_time()));
            }
        }
    }

    /// Costs nothing unless the object has just woken, or its alarm is overdue. Gives whether it has just woken.
    pub async fn restore_lost_alarm(&self) -> bool {
        let has_woken = self.alarm.load().await;
        if has_woken {
            // A deploy may have changed the key that signed the tokens of open feeds.
            subscription::close_ended(&self.host);
            self.reschedule();
        } else if self.alarm.is_overdue() {
            self.reschedule();
        }
        has_woken
    }

    /// Sets the alarm for the earliest thing that is due.
    pub fn reschedule(&self) {
        let next = self.next_due().unwrap_or_else(|error| {
            self.host.report("schedule", &error);
            Some(retry_time())
        });
        // An alarm that is about to ring stays, or a stream of commands could put a delivery off for ever.
        let imminent = self.alarm.time().filter(|&time| time <= now_millis() + GATHER_MILLIS);
        self.alarm.set(next.map(|next| imminent.unwrap_or(next)));
    }

    pub fn wake_by(&self, latest_millis: i64) {
        self.alarm.ring_by(latest_millis);
    }

    /// Cheaper than [`Self::reschedule`], for when only the store's upkeep can have become due.
    pub fn schedule_upkeep(&self, head: &Head) {
        match upkeep::next_due(head) {
            // Work that is running sets the next alarm itself.
            Ok(Some(due)) if !self.is_running.get() => self.alarm.ring_by(due),
            Ok(_) => {}
            Err(_) => self.reschedule(),
        }
    }

    /// Schedules what new entries call for. They have been committed, so nothing here may fail the write.
    pub fn after_write(self: &Rc<Self>, head: &Rc<Head>) {
        self.schedule_deliveries(head);
        self.ship_if_due(head);
    }

    fn schedule_deliveries(&self, head: &Head) {
        let soon = now_millis() + GATHER_MILLIS;
        if self.alarm.time().is_some_and(|time| time <= soon) {
            return;
        }
        let (Ok(delivery), Ok(alert)) = (self.deliveries.next_due(head), upkeep::next_alert_due(head)) else {
            return self.reschedule();
        };
        if let Some(due) = delivery.into_iter().chain(alert).min() {
            self.alarm.ring_by(due.max(soon));
        }
    }

    /// Shipping starts at once and needs no alarm: if it is lost, the tail still has the entries.
    fn ship_if_due(self: &Rc<Self>, head: &Rc<Head>) {
        let is_due = |head: &Head| upkeep::is_shipment_due(head).unwrap_or(false);
        if !is_due(head) || self.is_shipping.replace(true) {
            return;
        }
        let (this, head) = (Rc::clone(self), Rc::clone(head));
        self.host.state.spawn(async move {
            while is_due(&head) {
                if let Err(error) = upkeep::ship(&head).await {
                    this.host.report("shipping", &error);
                }
            }
            this.is_shipping.set(false);
            this.schedule_upkeep(&head);
        });
    }

    async fn work(self: &Rc<Self>, wake_feeds: &dyn Fn()) -> Result<()> {
        let Some(head) = self.host.head()? else { return Ok(()) };
        if let Some(address) = deletion::unfinished(&head)? {
            return self.host.destroy(&address, || subscription::close_ended(&self.host)).await;
        }
        let this = Rc::clone(self);
        self.deliveries.start_due(&head, move || this.reschedule())?;
        // A log of storage format 1 learns its address from its first request, unless the alarm rings first.
        if head.needs_address()? {
            let ListedProject { id, jurisdiction, location_hint, .. } =
                listing::project(&self.host.env, head.project_id()).await?;
            head.set_address(&Address { id, jurisdiction, location_hint })?;
        }
        let size_before = head.size()?;
        for (task, error) in upkeep::run(&head).await? {
            self.host.report(task.name(), &error);
        }
        if head.size()? > size_before {
            wake_feeds();
        }
        Ok(())
    }

    fn next_due(&self) -> Result<Option<i64>> {
        let Some(head) = self.host.head()? else { return Ok(None) };
        let times = [
            upkeep::next_due(&head)?,
            self.deliveries.next_due(&head)?,
            subscription::first_expiry(&self.host),
        ];
        Ok(times.into_iter().flatten().min())
    }
}

fn retry_time() -> i64 {
    now_millis() + i64::from(RETRY_MILLIS)
}
