//! One head, its volumes and the requests under way, with the checks that follow every step.

use std::collections::BTreeSet;
use std::rc::Rc;
use std::task::{Context, Poll, Waker};

use edge_audit_core::access::grant::{Grant, Holder};
use edge_audit_core::event::Sequence;
use edge_audit_core::proof::Checkpoint;
use edge_audit_core::{Error, ErrorType};
use edge_audit_store::commands::{Configure, GetCheckpoint};
use edge_audit_store::head::{Head, upkeep};
use edge_audit_store::runtime::{Policy, Runtime};
use futures_util::FutureExt;
use serde_json::json;

use crate::database::{INJECTED, Storage};
use crate::invariants::Invariant::*;
use crate::invariants::{self, Holdings, Violation};
use crate::model::Model;
use crate::network::{Caller, Message, Network};
use crate::requests::{self, Check, Outcome, Request};

pub const BACKLOG_BYTES: u64 = 30_000;
/// The backlog, then one request, and the erasures that nothing refuses.
const MOST_TAIL_BYTES: u64 = 3 * BACKLOG_BYTES;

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
    /// Requests that have been answered and checked, and requests that have failed.
    pub answered: usize,
    pub failed: usize,
    policy: Policy,
    running: Vec<(Request, Rc<Caller>)>,
    acknowledged_erasures: BTreeSet<Sequence>,
    /// The size that was last signed, since the head last started.
    signed_size: u64,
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
            policy,
            running,
            acknowledged_erasures,
            answered: 0,
            failed: 0,
            signed_size: 0,
        };
        world.settle_step().map(|()| world)
    }

    pub fn requests_running(&self) -> usize {
        self.running.len()
    }

    pub fn start(&mut self, request: Request) {
        self.running.push((request, Rc::new(Caller { size: self.model.size(), ..Caller::default() })));
    }

    /// What the alarm does.
    pub fn start_upkeep(&mut self) {
        let head = Rc::clone(&self.head);
        self.start(Box::pin(async move {
            let first_failure = upkeep::run(&head).await?.into_iter().next();
            first_failure
                .map_or(Ok(Box::new(|_: &Model, _: &_| Ok(Outcome::Checked)) as Check), |(_, error)| {
                    Err(error)
                })
        }));
    }

    /// The head loses its memory and every request. Its calls stay in the network.
    pub fn kill_head(&mut self) {
        self.running.clear();
        self.network.calls.borrow_mut().iter_mut().for_each(|message| message.reply_to = None);
        self.network.answers.take();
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
            if self.network.calls.borrow().is_empty() && self.network.answers.borrow().is_empty() {
                assert!(self.running.is_empty(), "{} requests wait for each other", self.running.len());
                return Ok(());
            }
            self.network.calls.take().into_iter().try_for_each(|message| self.deliver(message))?;
            for (message, answer) in self.network.answers.take() {
                message.reply_to.map(|reply_to| reply_to.send(answer));
            }
        }
    }

    /// Runs the alarm, and moves the clock, until the head has nothing to do for the next hour.
    pub fn finish_upkeep(&mut self) -> Result<(), Violation> {
        for _ in 0..1000 {
            let now = self.network.now().millis();
            let Some(due) = upkeep::next_due(&self.head).unwrap().filter(|&due| due < now + 3_600_000) else {
                return Ok(());
            };
            self.network.now_millis.set(due.max(now));
            self.start_upkeep();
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
        EveryEntryIsKeptAndSeenOnce.holds(self.holdings.keep_every_entry(&self.storage, &self.model))?;
        VolumesAreCurrentWhenRead
            .holds(self.holdings.have_forgotten(&self.acknowledged_erasures, &self.model))?;
        RangesCoverTheirEvents.holds(invariants::ranges_cover_events(&self.storage, &self.model))?;
        TheTailIsBounded.holds(invariants::tail_is_within(&self.storage, MOST_TAIL_BYTES))
    }

    /// One request's end may let another take a lock, so they are all polled until none ends or calls.
    fn run_requests(&mut self) -> Result<(), Violation> {
        let mut quiet_passes = 0;
        while quiet_passes < 2 {
            let before = (self.running.len(), self.network.calls.borrow().len());
            for (mut request, caller) in std::mem::take(&mut self.running) {
                self.network.caller.replace(Rc::clone(&caller));
                let polled = request.as_mut().poll(&mut Context::from_waker(Waker::noop()));
                self.read_new_entries();
                match polled {
                    Poll::Pending => self.running.push((request, caller)),
                    Poll::Ready(Ok(check)) => self.check_answer(check, &caller)?,
                    Poll::Ready(Err(error)) => self.check_failure(&error),
                }
            }
            quiet_passes = if before == (self.running.len(), self.network.calls.borrow().len()) {
                quiet_passes + 1
            } else {
                0
            };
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
        // A read starts again when retention overtakes it, and may then succeed after all.
        let was_run_again = self.model.prunings.last().is_some_and(|&noted| noted >= caller.size);
        if caller.had_a_failed_call.get() && !was_run_again {
            return Err(Violation(
                AnUnreachableVolumeFailsTheRead,
                "a request was answered though a call failed".into(),
            ));
        }
        let outcome =
            EveryEntryIsKeptAndSeenOnce.holds(check(&self.model, &(caller.size..=self.model.size())))?;
        if let Outcome::Erased(events) = outcome {
            self.acknowledged_erasures.extend(events);
        }
        self.answered += 1;
        Ok(())
    }

    fn check_failure(&mut self, error: &Error) {
        let is_injected = error.cause.as_deref() == Some(INJECTED);
        assert!(
            error.error_type() == ErrorType::Unavailable || is_injected,
            "a request failed for no good reason: {error:?}"
        );
        self.failed += 1;
    }
}
