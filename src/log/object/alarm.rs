//! The object's one alarm. Each change of it is a billed row, so this remembers when it is set for, and sets it
//! only to a new time.

use std::cell::Cell;
use std::rc::Rc;

use super::host::Host;
use crate::platform::now_millis;

/// An alarm that is this late is taken for lost.
const OVERDUE_MILLIS: i64 = 1000;

pub struct Alarm {
    host: Rc<Host>,
    set_for: Cell<Option<i64>>,
    /// False until this instance has asked the runtime for that time, or has heard the alarm ring.
    is_known: Cell<bool>,
}

impl Alarm {
    pub fn new(host: Rc<Host>) -> Self {
        Self { host, set_for: Cell::new(None), is_known: Cell::new(false) }
    }

    /// When it will ring, in epoch milliseconds.
    pub fn time(&self) -> Option<i64> {
        self.set_for.get()
    }

    pub fn is_overdue(&self) -> bool {
        self.time().is_some_and(|time| time < now_millis() - OVERDUE_MILLIS)
    }

    /// Asks the runtime for the alarm's time, once after the object has woken. Returns whether it had to.
    pub async fn load(&self) -> bool {
        let was_known = self.is_known.replace(true);
        if !was_known {
            self.set_for.set(self.host.state.alarm().await.ok().flatten());
        }
        !was_known
    }

    pub fn note_fired(&self) {
        self.set_for.set(None);
        self.is_known.set(true);
    }

    /// `None` turns it off.
    pub fn set(&self, time: Option<i64>) {
        if time == self.time() && !self.is_overdue() {
            return;
        }
        let time = time.map(|time| time.max(now_millis()));
        match self.host.state.set_alarm(time) {
            Ok(()) => self.set_for.set(time),
            Err(error) => self.host.report("schedule", &error),
        }
    }

    /// Brings it forward to `latest`, unless it rings by then anyway.
    pub fn fire_by(&self, latest: i64) {
        if self.time().is_none_or(|time| time > latest.max(now_millis())) {
            self.set(Some(latest));
        }
    }
}
