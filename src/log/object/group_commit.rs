//! Group commit: appends that arrive together share one transaction.
//!
//! Most of a single event's cost is the commit, which a group pays once. Each caller is still answered only after
//! its events are stored. This works inside one object alone: in the Worker, a task woken by another request would
//! run in that request's I/O context.

use std::cell::RefCell;
use std::rc::Rc;

use edge_audit_core::json::to_text;
use edge_audit_core::{Error, Result};
use edge_audit_store::head::gate::Admitted;
use edge_audit_store::head::tasks::Trigger;
use edge_audit_store::head::{Appended, Submission};
use futures_channel::oneshot;

use super::host::Host;
use super::scheduler::Scheduler;
use crate::log::commands::Append;
use crate::platform::sleep;

/// A group that weighs this much is stored at once, so large batches never wait in wasm memory.
const FULL_BYTES: usize = 64 << 10;

pub struct GroupCommit {
    host: Rc<Host>,
    scheduler: Rc<Scheduler>,
    queue: RefCell<Vec<Waiting>>,
}

struct Waiting {
    grant: Admitted,
    command: Append,
    lines: String,
    answer: oneshot::Sender<Result<Appended>>,
}

impl GroupCommit {
    pub fn new(host: Rc<Host>, scheduler: Rc<Scheduler>) -> Self {
        Self { host, scheduler, queue: RefCell::default() }
    }

    pub async fn append(self: &Rc<Self>, grant: Admitted, command: Append, lines: String) -> Result<String> {
        let head = self.host.head_for(&grant)?;
        let (answer, answered) = oneshot::channel();
        let is_first = self.queue.borrow().is_empty();
        self.queue.borrow_mut().push(Waiting { grant, command, lines, answer });
        let queued_bytes: usize = self.queue.borrow().iter().map(|waiting| waiting.lines.len()).sum();
        if queued_bytes >= FULL_BYTES {
            self.commit();
        } else if is_first {
            let this = Rc::clone(self);
            // A timer of no length fires once the requests that have arrived have had their turn.
            self.host.state.spawn(async move {
                sleep(0).await;
                this.commit();
            });
        }
        let appended =
            answered.await.unwrap_or_else(|_| Err(Error::unavailable("a group of appends was dropped")))?;
        Box::pin(head.receipts(appended)).await.map(|stored| to_text(&stored))
    }

    fn commit(&self) {
        let (mut group, mut head) = (Vec::new(), None);
        // A key may have been revoked, or the project deleted, during the wait.
        for waiting in self.queue.take() {
            match self.host.head_for(&waiting.grant) {
                Ok(current) => {
                    head = Some(current);
                    group.push(waiting);
                }
                Err(refusal) => drop(waiting.answer.send(Err(refusal))),
            }
        }
        let Some(head) = head else { return };
        let submissions: Vec<_> = group
            .iter()
            .map(|Waiting { grant, command, lines, .. }| Submission { grant, command, lines })
            .collect();
        let outcomes = head
            .append(&submissions)
            .unwrap_or_else(|fault| group.iter().map(|_| Err(fault.clone())).collect());
        self.scheduler.wake(Trigger::Write);
        for (waiting, outcome) in group.into_iter().zip(outcomes) {
            // The caller may have hung up.
            let _ = waiting.answer.send(outcome);
        }
    }
}
