//! The commands that a head is running, each under the [ticket](crate::log::ticket) that its Worker asks by.
//!
//! A job is a task of its own, so it goes on between two calls, and never sits on a lock. A read is dropped once it is
//! cancelled, or nobody asks for it. Any other command runs to its end.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::pin::pin;
use std::rc::Rc;

use edge_audit_core::{Error, Result};
use edge_audit_store::head::Head;
use edge_audit_store::head::gate::{Admitted, no_project, only_reads};
use edge_audit_store::head::tasks::Trigger;
use futures_channel::oneshot;
use futures_util::FutureExt;
use futures_util::future::{Either, Shared, select};

use super::host::Host;
use super::scheduler::Scheduler;
use crate::log::commands::{Answer, AnyCommand, Lane};
use crate::log::wire::{ReplyHeader, TicketStatus};
use crate::platform::memory::{self, Content};
use crate::platform::{Response, sleep};

/// How long a call waits for its job: a third of the call's time limit. Each call is one of the Worker's subrequests, so
/// the Paid plan's 10,000 last for 13 hours.
const WAIT_SECONDS: u32 = 5;
/// How long a job is kept with no call waiting for it. A Worker may spend five of them waiting for room.
const UNASKED_SECONDS: u32 = 10;

/// Something that happens once, and that several may wait for.
struct Signal {
    sender: Cell<Option<oneshot::Sender<()>>>,
    raised: Shared<oneshot::Receiver<()>>,
}

impl Signal {
    fn new() -> Self {
        let (sender, receiver) = oneshot::channel();
        Self { sender: Cell::new(Some(sender)), raised: receiver.shared() }
    }

    fn raise(&self) {
        self.sender.take();
    }

    /// Whether it is raised within a second.
    async fn is_raised_soon(&self) -> bool {
        matches!(select(self.raised.clone(), pin!(sleep(1000))).await, Either::Left(_))
    }
}

pub struct Job {
    head: Rc<Head>,
    grant: Admitted,
    command: AnyCommand,
    /// The room of the first call. An answer that comes later is kept whole, since making it again would take as long.
    most_bytes: Cell<usize>,
    outcome: RefCell<Option<Result<Answer>>>,
    unasked_seconds: Cell<u32>,
    ended: Signal,
    /// It has been cancelled, or its answer has been taken.
    dismissed: Signal,
}

impl Job {
    pub fn new(head: Rc<Head>, grant: Admitted, command: AnyCommand, most_bytes: usize) -> Self {
        Self {
            head,
            grant,
            command,
            most_bytes: most_bytes.into(),
            outcome: RefCell::default(),
            unasked_seconds: Cell::default(),
            ended: Signal::new(),
            dismissed: Signal::new(),
        }
    }

    async fn work(&self) -> Result<Answer> {
        if self.command.lane() == Some(Lane::Read) {
            // A reply that is read from the head's own tables is counted only once it has been made. So no read
            // starts while too many of those have yet to leave.
            memory::claim(Content::Answer).grow(0).await?;
        }
        let reply = Box::pin(self.head.prepare(&self.grant, &self.command)).await;
        self.head.show(&self.grant, &self.command, reply, self.most_bytes.get())
    }

    /// Waits until nobody wants the answer any more.
    async fn unwanted(&self) {
        while self.unasked_seconds.get() < UNASKED_SECONDS && !self.dismissed.is_raised_soon().await {
            self.unasked_seconds.update(|seconds| seconds + 1);
        }
    }

    /// The outcome, if it comes while a call may wait. An answer that is too large stays for a later call.
    async fn take_outcome(&self, most_bytes: usize) -> Option<Result<Answer>> {
        for _ in 0..WAIT_SECONDS {
            self.unasked_seconds.set(0);
            if self.ended.is_raised_soon().await {
                break;
            }
        }
        self.most_bytes.set(usize::MAX);
        let mut outcome = self.outcome.borrow_mut();
        match outcome.as_ref()? {
            Ok(Answer::Json(json)) if json.len() > most_bytes => {
                Some(Ok(Answer::TooLarge { bytes: json.len() }))
            }
            _ => outcome.take(),
        }
    }

    /// Whether it has ended, and left nothing to collect.
    fn is_spent(&self) -> bool {
        self.ended.raised.peek().is_some() && self.outcome.borrow().is_none()
    }
}

pub struct Jobs {
    host: Rc<Host>,
    scheduler: Rc<Scheduler>,
    by_ticket: RefCell<BTreeMap<String, Rc<Job>>>,
}

impl Jobs {
    pub fn new(host: Rc<Host>, scheduler: Rc<Scheduler>) -> Self {
        Self { host, scheduler, by_ticket: RefCell::default() }
    }

    /// For an older Worker, which asks only once.
    pub async fn run(&self, job: Job) -> Response {
        let outcome = job.work().await;
        self.look_for_work(&job);
        self.respond(&job, outcome)
    }

    /// Starts the job, unless its ticket has one already, and waits for it a while.
    pub async fn start(self: &Rc<Self>, ticket: String, job: Job) -> Response {
        let most_bytes = job.most_bytes.get();
        if self.find(&ticket).is_some() {
            return self.collect(&ticket, most_bytes).await;
        }
        let job = Rc::new(job);
        self.by_ticket.borrow_mut().insert(ticket.clone(), Rc::clone(&job));
        let task = Rc::clone(self).run_to_end(ticket.clone(), Rc::clone(&job));
        self.host.state.spawn(memory::for_running_request(task));
        let outcome = job.take_outcome(most_bytes).await;
        self.report(&ticket, &job, outcome)
    }

    pub async fn collect(&self, ticket: &str, most_bytes: usize) -> Response {
        let Some(job) = self.find(ticket) else { return ReplyHeader::unfinished(TicketStatus::Lost) };
        let outcome = job.take_outcome(most_bytes).await;
        // Any other command checks its credential again before it writes.
        if only_reads(&job.command)
            && let Err(error) = self.host.head_for(&job.grant)
        {
            self.remove(ticket, &job);
            return self.respond(&job, Err(error));
        }
        self.report(ticket, &job, outcome)
    }

    pub fn cancel(&self, ticket: &str) -> Response {
        self.find(ticket).iter().for_each(|job| self.remove(ticket, job));
        ReplyHeader::unfinished(TicketStatus::Lost)
    }

    async fn run_to_end(self: Rc<Self>, ticket: String, job: Rc<Job>) {
        let outcome = if only_reads(&job.command) {
            match select(pin!(job.work()), pin!(job.unwanted())).await {
                Either::Left((outcome, _)) => Some(outcome),
                Either::Right(_) => None,
            }
        } else {
            Some(job.work().await)
        };
        self.look_for_work(&job);
        if let Some(Ok(Answer::Json(json))) = &outcome {
            memory::keep_answer(json.len());
        }
        job.outcome.replace(outcome);
        job.ended.raise();
        job.unwanted().await;
        self.remove(&ticket, &job);
    }

    /// A read can only add work. Any other command may also have ended some.
    fn look_for_work(&self, job: &Job) {
        match job.command.lane() {
            Some(Lane::Read) => self.scheduler.wake(Trigger::Command),
            _ => self.scheduler.reschedule(),
        }
    }

    fn find(&self, ticket: &str) -> Option<Rc<Job>> {
        self.by_ticket.borrow().get(ticket).cloned()
    }

    /// The ticket may have gone on to another job, if this one's answer was too large.
    fn remove(&self, ticket: &str, job: &Rc<Job>) {
        if self.find(ticket).is_some_and(|listed| Rc::ptr_eq(&listed, job)) {
            self.by_ticket.borrow_mut().remove(ticket);
        }
        job.dismissed.raise();
    }

    fn report(&self, ticket: &str, job: &Rc<Job>, outcome: Option<Result<Answer>>) -> Response {
        if job.is_spent() {
            self.remove(ticket, job);
        }
        match outcome {
            Some(outcome) => self.respond(job, outcome),
            None => ReplyHeader::unfinished(if job.is_spent() {
                TicketStatus::Lost
            } else {
                TicketStatus::Working
            }),
        }
    }

    fn respond(&self, job: &Job, outcome: Result<Answer>) -> Response {
        let explain =
            |error: Error| if self.host.is_due_to_deletion(&error) { no_project(&job.grant) } else { error };
        ReplyHeader::response(outcome.map_err(explain), self.host.allowed_origins())
    }
}
