//! Lets appends that arrive together share one transaction.
//!
//! Most of a single event's cost is the commit and the index segment, which a group pays once. Each caller is
//! still answered only after its events are stored. This works inside one object alone: in the Worker, a task
//! woken by another request would run in that request's I/O context.

use std::cell::RefCell;
use std::rc::Rc;

use edge_audit_core::grant::Grant;
use edge_audit_core::json::to_text;
use edge_audit_core::{Error, Result};
use futures_channel::oneshot;

use super::Host;
use crate::log::commands::Append;
use crate::log::store::Submission;
use crate::platform::sleep;

/// A group that weighs this much is stored at once, so the largest batches never wait in wasm memory.
const FULL_BYTES: usize = 512 << 10;

#[derive(Default)]
pub struct Group(RefCell<Vec<Waiting>>);

struct Waiting {
    grant: Grant,
    command: Append,
    lines: String,
    answer: oneshot::Sender<Result<String>>,
}

impl Host {
    pub(super) async fn append(
        self: &Rc<Self>,
        grant: Grant,
        command: Append,
        lines: String,
    ) -> Result<String> {
        let (answer, answered) = oneshot::channel();
        self.group.0.borrow_mut().push(Waiting { grant, command, lines, answer });
        let (count, bytes) = {
            let waiting = self.group.0.borrow();
            (waiting.len(), waiting.iter().map(|one| one.lines.len()).sum::<usize>())
        };
        if bytes >= FULL_BYTES {
            self.store_group();
        } else if count == 1 {
            let host = Rc::clone(self);
            // A timer of no length fires once the requests that have arrived have had their turn.
            self.state.spawn(async move {
                sleep(0).await;
                host.store_group();
            });
        }
        answered.await.unwrap_or_else(|_| Err(Error::unavailable("a group of appends was dropped")))
    }

    fn store_group(self: &Rc<Self>) {
        let (mut group, mut log) = (Vec::new(), None);
        // A key may have been revoked, or the project deleted, during the wait.
        for waiting in self.group.0.take() {
            match self.log_for(&waiting.grant) {
                Ok(current) => {
                    log = Some(current);
                    group.push(waiting);
                }
                Err(refusal) => drop(waiting.answer.send(Err(refusal))),
            }
        }
        let Some(log) = log else { return };
        let submissions =
            group.iter().map(|it| Submission { grant: &it.grant, command: &it.command, lines: &it.lines });
        let outcomes = match log.append(&submissions.collect::<Vec<_>>()) {
            Ok(outcomes) => {
                outcomes.into_iter().map(|outcome| outcome.map(|stored| to_text(&stored))).collect()
            }
            Err(fault) => vec![Err(fault); group.len()],
        };
        self.after_write(&log);
        for (waiting, outcome) in group.into_iter().zip(outcomes) {
            // The caller may have hung up.
            let _ = waiting.answer.send(outcome);
        }
    }
}
