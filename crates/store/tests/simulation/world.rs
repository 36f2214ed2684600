//! One head, its volumes and the requests under way, with the checks that follow every step.

use std::collections::BTreeSet;
use std::rc::Rc;
use std::task::{Context, Poll, Waker};

use edge_audit_core::access::grant::{Grant, Holder};
use edge_audit_core::event::Sequence;
use edge_audit_core::proof::Checkpoint;
use edge_audit_core::{Error, ErrorKind, ErrorType};
use edge_audit_store::commands::{Configure, GetCheckpoint};
use edge_audit_store::head::Head;
use edge_audit_store::head::tasks::Trigger;
use edge_audit_store::runtime::{Policy, Runtime};
use futures_util::FutureExt;
use serde_json::json;

use crate::database::{INJECTED, Storage};
use crate::followers::Followers;
use crate::invariants::Invariant::*;
use crate::invariants::{self, Holdings, Violation};
use crate::model::Model;
use crate::network::{Caller, Message, Network, Outbound};
use crate::requests::{self, Check, Outcome, Request};
use crate::tokens;

pub const BACKLOG_BYTES: u64 = 30_000;
/// The backlog, and then one request.
const MAX_TAIL_BYTES: u64 = BACKLOG_BYTES + 15_000;

pub fn policy() -> Policy {
    Policy {
        allow_update: true,
        allow_delete: true,
        storage_limit_bytes: None,
        scan_budget_rows: 100_000,
        volume_bytes: 40_000,
        backlog_bytes: BACKLOG_BYTES,
    }
}

pub fn configure(version: u64, retention_days: Option<u32>) -> Configure {
    let settings = json!({
        "rate_limit": {"per_second": 1, "burst": 1}, "quota": {"events_per_month": null}, "retention_days": retention_days,
        "redact": [], "fields": {}, "allowed_origins": [], "allow_update": null, "allow_delete": null,
    });
    Configure { name: "Simulated".into(), settings: serde_json::from_value(settings).unwrap(), version }
}

pub struct World {
    pub network: Rc<Network>,
    pub storage: Rc<Storage>,
    pub head: Rc<Head>,
    pub model: Model,
    pub holdings: Holdings,
    pub followers: Followers,
    /// Requests that have been answered and checked, and requests that have failed.
    pub answered: usize,
    pub failed: usize,
    pub most_tail_bytes: u64,
    policy: Policy,
    running: Vec<(Request, Rc<Caller>)>,
    acknowledged_erasures: BTreeSet<Sequence>,
    /// The size that was last signed, since the head last started.
    signed_size: u64,
    checked_state: (u64, usize),
}

impl World {
    pub fn new(seed: u64, policy: Policy) -> Result<Self, Violation> {
        let (network, storage) = (Network::new(seed), Storage::new());
        let head = Head::create(
            storage.open(),
            network.clone(),
            policy.clone(),
            &requests::grant(),
            &configure(0, None),
        );
        let (model, holdings, running, acknowledged_erasures) = Default::default();
        let head = Rc::new(head.unwrap());
        let mut world = Self {
            network,
            storage,
            head,
            model,
            holdings,
            followers: Followers::default(),
            policy,
            running,
            acknowledged_erasures,
            most_tail_bytes: MAX_TAIL_BYTES,
            answered: 0,
            failed: 0,
            signed_size: 0,
            checked_state: (0, 0),
        };
        world.settle_step().map(|()| world)
    }

    /// Background tasks count too.
    pub fn requests_running(&self) -> usize {
        self.running.len()
    }

    pub fn start(&mut self, request: Request) {
        self.running.push((request, Rc::new(Caller { size: self.model.size(), ..Caller::default() })));
    }

    /// Starts the tasks that are due, as the host does. Gives when the alarm must ring.
    pub fn wake(&mut self, trigger: Trigger<'_>) -> Option<i64> {
        let wake = self.head.wake(trigger).inspect_err(check_failure).ok()?;
        for (task, work) in wake.started {
            self.start(Box::pin(async move {
                work.await.iter().for_each(check_failure);
                Ok(Box::new(|_: &Model, _: &_| Ok(Outcome::Worked(task))) as Check)
            }));
        }
        wake.next_due
    }

    /// When the alarm must ring, if no task is to start before.
    pub fn next_due(&self) -> Option<i64> {
        let wake = self.head.wake(Trigger::Command).unwrap();
        if wake.started.is_empty() { wake.next_due } else { Some(0) }
    }

    /// The head loses its memory and every request. Its calls stay in the network.
    pub fn kill_head(&mut self) {
        self.running.clear();
        self.network.calls.borrow_mut().iter_mut().for_each(|message| message.reply_to = None);
        self.network.answers.take();
        self.network.timers.take();
        // Those that were on their way have arrived by the time that the head is back.
        self.network
            .outbound
            .take()
            .iter()
            .step_by(2)
            .for_each(|outbound| drop(self.network.serve_outbound(&outbound.request)));
        let head = Head::open(self.storage.open(), self.network.clone(), self.policy.clone());
        (self.head, self.signed_size) = (Rc::new(head.unwrap().unwrap()), 0);
    }

    /// Hands a call to its volume, and puts the answer on its way.
    pub fn deliver(&mut self, message: Message) -> Result<(), Violation> {
        VolumesAreCurrentWhenRead.holds(invariants::is_current(
            &message,
            &self.network.storage(message.volume),
            &self.model,
        ))?;
        let answer = self.network.serve(message.volume, &message.bytes);
        self.network.answers.borrow_mut().push((message, answer));
        Ok(())
    }

    /// Runs a request to its end on a network that loses nothing.
    pub fn run(&mut self, request: Request) -> Result<(), Violation> {
        self.start(request);
        self.drain()
    }

    pub fn drain(&mut self) -> Result<(), Violation> {
        loop {
            self.run_requests()?;
            if self.network.under_way() == 0 {
                assert!(self.running.is_empty(), "{} requests wait for each other", self.running.len());
                return Ok(());
            }
            self.deliver_all()?;
        }
    }

    /// Lets all that is under way arrive, and be answered.
    pub fn deliver_all(&mut self) -> Result<(), Violation> {
        self.network.calls.take().into_iter().try_for_each(|message| self.deliver(message))?;
        for (message, answer) in self.network.answers.take() {
            message.reply_to.map(|reply_to| reply_to.send(answer));
        }
        for Outbound { request, reply_to } in self.network.outbound.take() {
            let _ = reply_to.send(self.network.serve_outbound(&request));
        }
        self.network.timers.take();
        Ok(())
    }

    /// Runs the alarm, and moves the clock, until the head has nothing to do for the next hour.
    pub fn finish_upkeep(&mut self) -> Result<(), Violation> {
        for _ in 0..5000 {
            let now = self.network.now().millis();
            let Some(due) = self.next_due().filter(|&due| due < now + 3_600_000) else {
                return Ok(());
            };
            self.network.now_millis.set(due.max(now));
            self.wake(Trigger::Alarm);
            self.drain()?;
        }
        panic!("upkeep never ends");
    }

    /// Lets every request go as far as it can, and then checks every invariant.
    pub fn settle_step(&mut self) -> Result<(), Violation> {
        self.run_requests()?;
        self.storage.statements_until_fault.set(0);
        self.read_new_entries();
        if self.signed_size != self.model.size() {
            // A viewer's checkpoint is not remembered, so asking for one changes nothing.
            let viewer = Grant { holder: Holder::Viewer, ..requests::grant() };
            let note = requests::ask_as(&self.head, &viewer, GetCheckpoint).now_or_never().unwrap().unwrap();
            let checkpoint = Checkpoint::verify(&note, &requests::signer().verifier_key());
            OneRootForEachSize.holds(invariants::signs_only_the_log(&checkpoint.unwrap(), &self.model))?;
            self.signed_size = self.model.size();
        }
        // The rest follows from these alone, and most steps change neither.
        let state = (self.holdings.changes(), self.acknowledged_erasures.len());
        if std::mem::replace(&mut self.checked_state, state) == state {
            return Ok(());
        }
        EveryEntryIsKeptAndSeenOnce.holds(self.holdings.keep_every_entry(&self.storage, &self.model))?;
        VolumesAreCurrentWhenRead
            .holds(self.holdings.have_forgotten(&self.acknowledged_erasures, &self.model))?;
        RangesCoverTheirEvents.holds(invariants::ranges_cover_events(&self.storage, &self.model))?;
        TheTailIsBounded.holds(invariants::tail_is_within(&self.holdings, self.most_tail_bytes))
    }

    /// One request's end may let another take a lock, so they are all polled until none ends or calls.
    fn run_requests(&mut self) -> Result<(), Violation> {
        self.read_new_entries();
        let mut quiet_passes = 0;
        while quiet_passes < 2 {
            let before = (self.running.len(), self.network.under_way());
            for (mut request, caller) in std::mem::take(&mut self.running) {
                self.network.caller.replace(Rc::clone(&caller));
                let size = self.model.size();
                let polled = request.as_mut().poll(&mut Context::from_waker(Waker::noop()));
                self.read_new_entries();
                self.followers.check_sent(&self.network, &self.model, size)?;
                match polled {
                    Poll::Pending => self.running.push((request, caller)),
                    Poll::Ready(Ok(check)) => self.check_answer(check, &caller)?,
                    Poll::Ready(Err(error)) => {
                        check_failure(&error);
                        self.failed += 1;
                    }
                }
            }
            quiet_passes =
                if before == (self.running.len(), self.network.under_way()) { quiet_passes + 1 } else { 0 };
        }
        Ok(())
    }

    /// An entry stays in the tail at least until a volume has answered, so every one is seen there.
    fn read_new_entries(&mut self) {
        self.holdings.refresh(&self.storage, &self.network);
        while let Some(entry) = self.holdings.tail().get(&self.model.size()) {
            self.model.push(entry.clone());
        }
    }

    fn check_answer(&mut self, check: Check, caller: &Caller) -> Result<(), Violation> {
        let outcome = check(&self.model, &(caller.size..=self.model.size()));
        if let Ok(Outcome::Worked(task)) = &outcome {
            self.wake(Trigger::End(task));
            return Ok(());
        }
        // A read starts again when retention overtakes it, and may then succeed after all.
        let was_run_again = self.model.prunings.last().is_some_and(|&noted| noted >= caller.size);
        let is_unfinished = matches!(outcome, Ok(Outcome::Unfinished));
        if caller.had_a_failed_call.get() && !was_run_again && !is_unfinished {
            return Err(Violation(
                AnUnreachableVolumeFailsTheRead,
                "a request was answered though a call failed".into(),
            ));
        }
        match EveryEntryIsKeptAndSeenOnce.holds(outcome)? {
            Outcome::Erased(events) => self.acknowledged_erasures.extend(events),
            Outcome::Shown(restriction, events) => {
                if let Some(event) = events.iter().find(|event| !tokens::is_inside(&restriction, event)) {
                    return Err(Violation(
                        NothingLeavesItsRestriction,
                        format!("{restriction:?} was shown {event:?}"),
                    ));
                }
            }
            Outcome::Unfinished => {
                assert!(caller.had_a_failed_call.get(), "an erasure stopped for no reason")
            }
            Outcome::Checked | Outcome::Worked(_) => {}
        }
        self.answered += 1;
        Ok(())
    }
}

fn check_failure(error: &Error) {
    let is_injected = error.cause.as_deref() == Some(INJECTED);
    assert!(
        error.error_type() == ErrorType::Unavailable || error.kind == ErrorKind::UnderHold || is_injected,
        "a request failed for no good reason: {error:?}"
    );
}
