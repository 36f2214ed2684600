//! The requests that a head sends to other hosts: to sinks, alerts' receivers, witnesses and the backup bucket.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::rc::Rc;

use edge_audit_core::Result;
use edge_audit_store::head::follower::{alerts, sinks};
use edge_audit_store::head::keepers::{backup, witnesses};
use edge_audit_store::head::{Head, resting};

use super::host::Host;
use super::listing;
use crate::platform::{now_millis, send};

/// New events wait this long for others to share their request to a sink.
pub const GATHER_MILLIS: i64 = 200;
/// The wait after an internal error. A delivery that is under way is also looked at again after this long, in
/// case the object dies during it.
pub const RETRY_MILLIS: u32 = 30_000;
/// Ten sinks then stay within the Free plan's 50 requests for one alarm.
const REQUESTS_PER_WAKE: usize = 4;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Destination {
    Sink(String),
    Alert(String),
    Witnesses,
    Backup,
}

impl Destination {
    /// The name under which its rest after an internal error is stored.
    fn rest(&self) -> String {
        match self {
            Self::Sink(id) | Self::Alert(id) => format!("delivery {id}"),
            Self::Witnesses => "witnesses".into(),
            Self::Backup => "backup".into(),
        }
    }
}

pub struct Deliveries {
    host: Rc<Host>,
    /// Each destination gets one request at a time.
    in_flight: RefCell<BTreeSet<Destination>>,
}

impl Deliveries {
    pub fn new(host: Rc<Host>) -> Self {
        Self { host, in_flight: RefCell::default() }
    }

    /// When the alarm should next ring for a delivery.
    pub fn next_due(&self, head: &Head) -> Result<Option<i64>> {
        let (now, in_flight) = (now_millis(), self.in_flight.borrow());
        let when = |(destination, due): (Destination, i64)| {
            let least_wait =
                if in_flight.contains(&destination) { RETRY_MILLIS.into() } else { GATHER_MILLIS };
            due.max(now + least_wait)
        };
        Ok(waiting(head)?.into_iter().map(when).min())
    }

    /// Starts a task for each destination that is due, and calls `on_end` as each ends. Nothing waits for those
    /// tasks, so a slow destination holds up no other.
    pub fn start_due(self: &Rc<Self>, head: &Rc<Head>, on_end: impl Fn() + Clone + 'static) -> Result<()> {
        for (destination, due) in waiting(head)? {
            if due > now_millis() || !self.in_flight.borrow_mut().insert(destination.clone()) {
                continue;
            }
            let (this, head, on_end) = (Rc::clone(self), Rc::clone(head), on_end.clone());
            self.host.state.spawn(async move {
                this.deliver(&head, &destination).await;
                this.in_flight.borrow_mut().remove(&destination);
                on_end();
            });
        }
        Ok(())
    }

    async fn deliver(&self, head: &Head, destination: &Destination) {
        let (task, outcome) = match destination {
            Destination::Sink(id) => ("sinks", self.send_events(head, id).await),
            Destination::Alert(id) => ("alerts", self.send_firings(head, id).await),
            Destination::Backup => ("backup", Box::pin(self.back_up(head)).await),
            Destination::Witnesses => {
                ("witnesses", Box::pin(witnesses::round::run(head, self.host.signer(head), &send)).await)
            }
        };
        if let Err(error) = outcome {
            self.host.report(task, &error);
            resting::begin(head, &destination.rest(), RETRY_MILLIS.into());
        }
    }

    async fn send_events(&self, head: &Head, sink: &str) -> Result<()> {
        for _ in 0..REQUESTS_PER_WAKE {
            let Some(mut dispatch) = sinks::dispatch(head, sink).await? else { break };
            let answer = match dispatch.request.take() {
                Some(request) => Some(send(request).await),
                None => None,
            };
            // Other requests have run meanwhile, and may have deleted the project.
            if self.host.head()?.is_some() {
                sinks::settle(head, sink, &dispatch, answer)?;
            }
        }
        Ok(())
    }

    async fn send_firings(&self, head: &Head, alert: &str) -> Result<()> {
        for _ in 0..REQUESTS_PER_WAKE {
            let Some((request, firing)) = alerts::delivery::dispatch(head, alert).await? else { break };
            let attempt = send(request.into()).await.attempt;
            if self.host.head()?.is_some() {
                alerts::delivery::settle(head, alert, firing, attempt)?;
            }
        }
        Ok(())
    }

    async fn back_up(&self, head: &Head) -> Result<()> {
        let read_listing = async || listing::project_and_keys(&self.host.env, head.project_id()).await;
        for _ in 0..REQUESTS_PER_WAKE {
            backup::copying::step(head, &|| self.host.signer(head), &read_listing, &send).await?;
        }
        Ok(())
    }
}

/// Each destination that has something to send, with the time at which that is due.
fn waiting(head: &Head) -> Result<Vec<(Destination, i64)>> {
    let sinks = sinks::waiting(head)?.into_iter().map(|(id, due)| (Destination::Sink(id), due));
    let alerts = alerts::delivery::waiting(head)?.into_iter().map(|(id, due)| (Destination::Alert(id), due));
    let witnesses = witnesses::round::due_millis(head)?.map(|due| (Destination::Witnesses, due));
    let backup = backup::copying::due_millis(head)?.map(|due| (Destination::Backup, due));
    let after_rest = |(destination, due): (Destination, i64)| {
        resting::end_of(head, &destination.rest()).map(|end| (destination, due.max(end)))
    };
    sinks.chain(alerts).chain(witnesses).chain(backup).map(after_rest).collect()
}
