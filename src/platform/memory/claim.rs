//! One request's hold on some bytes of a pool.

use std::cell::{Cell, RefCell};

use edge_audit_core::{Error, ErrorKind, Result};

use super::pool::{Admission, Pool, QueuePlace};
use crate::platform::timer::{now_millis, sleep};

const MIB: usize = 1 << 20;
/// Five seconds in all, which is a third of the time limit of a call to an object. The queue is polled, because in
/// the Worker a task that another request woke would run in that request's I/O context.
const POLLS: u32 = 200;
const POLL_MILLIS: u32 = 25;
/// Requests are numbered from here, and background work from 0. There is little of that, and it is served first.
const FIRST_REQUEST: u64 = 1 << 62;

/// A Worker and an object may share an isolate. They never share a pool, or the Worker could hold all the room while
/// it waits for an object that needs some.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Worker,
    Object,
}

#[derive(Clone, Copy)]
pub enum Content {
    Body,
    Answer,
}

thread_local! {
    /// By role, and then by content. A Worker has room for two of the largest bodies and five full pages. The wasm of
    /// an object also holds caches and builds segments, so it has room for one and three.
    static POOLS: RefCell<[[Pool; 2]; 2]> = const {
        RefCell::new([[Pool::new(34 * MIB), Pool::new(22 * MIB)], [Pool::new(18 * MIB), Pool::new(14 * MIB)]])
    };
    static ARRIVALS: Cell<u64> = const { Cell::new(0) };
}

/// Whose claims these are.
#[derive(Clone, Copy)]
pub struct Requester {
    pub role: Role,
    pub(super) ticket: QueuePlace,
}

impl Requester {
    pub fn new(role: Role) -> Self {
        Self::numbered_from(FIRST_REQUEST, role)
    }

    pub(super) fn background() -> Self {
        Self::numbered_from(0, Role::Object)
    }

    fn numbered_from(first: u64, role: Role) -> Self {
        Self {
            role,
            ticket: QueuePlace { number: first + ARRIVALS.replace(ARRIVALS.get() + 1), tenant: None },
        }
    }
}

/// Bytes of a pool, until it is dropped.
pub struct Claim {
    pub requester: Requester,
    content: Content,
    bytes: usize,
}

impl Claim {
    pub(super) fn empty(requester: Requester, content: Content) -> Self {
        Self { requester, content, bytes: 0 }
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Waits for more room.
    pub async fn grow(&mut self, bytes: usize) -> Result<()> {
        for _ in 0..POLLS {
            match self.ask_for(bytes) {
                Admission::Granted => return Ok(()),
                Admission::Queued => sleep(POLL_MILLIS).await,
                Admission::Refused => break,
            }
        }
        Err(self.refusal())
    }

    pub(super) fn grow_at_once(&mut self, bytes: usize) -> Result<()> {
        if self.ask_for(bytes) == Admission::Granted { Ok(()) } else { Err(self.refusal()) }
    }

    /// Takes what is free just now, in case it is needed.
    pub fn take_spare(&mut self) {
        self.resize(self.pool(|pool, _| pool.spare()));
    }

    /// For bytes that exist already, so it never fails. It also tells the pool that the request is alive.
    pub fn resize(&mut self, bytes: usize) {
        self.pool(|pool, ticket| {
            pool.charge(ticket, bytes, now_millis());
            pool.give_back(ticket, self.bytes);
        });
        self.bytes = bytes;
    }

    /// How many requests this claim's pool has refused so far.
    pub fn refusals(&self) -> u64 {
        self.pool(|pool, _| pool.refusals())
    }

    pub fn is_awaited(&self) -> bool {
        self.pool(|pool, _| pool.has_queue())
    }

    fn ask_for(&mut self, bytes: usize) -> Admission {
        let admission = self.pool(|pool, ticket| pool.take(ticket, bytes, now_millis()));
        self.bytes += if admission == Admission::Granted { bytes } else { 0 };
        admission
    }

    fn refusal(&self) -> Error {
        self.pool(Pool::note_refusal);
        ErrorKind::Overloaded.because(match self.content {
            Content::Body => {
                "The collector is busy with other writes, and stored nothing. Try again in a moment."
            }
            Content::Answer => "The collector is busy with other large answers. Try again in a moment.",
        })
    }

    fn pool<T>(&self, act: impl FnOnce(&mut Pool, QueuePlace) -> T) -> T {
        let Requester { role, ticket } = self.requester;
        POOLS.with_borrow_mut(|pools| act(&mut pools[role as usize][self.content as usize], ticket))
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        self.pool(|pool, ticket| {
            pool.give_back(ticket, self.bytes);
            pool.leave_queue(ticket);
        });
    }
}
