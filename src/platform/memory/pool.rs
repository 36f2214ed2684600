//! A number of bytes that requests share, and the rule for who gets them next.

use std::collections::BTreeMap;

/// A claim under this size never queues behind larger ones, and may pass the limit by the headroom. So a flood of
/// large requests cannot block small ones.
pub const SMALL_BYTES: usize = 256 << 10;
const HEADROOM_BYTES: usize = 6 << 20;
/// More requests than this do not wait for room, and are refused at once. One tenant may have half of the places.
const MAX_WAITING: usize = 128;
/// When the runtime resets an object, it abandons that object's requests without running `Drop`. So what a request
/// holds also expires. A live request is heard of sooner, since each of its waits has a shorter time limit.
const HOLD_MILLIS: i64 = 30_000;
/// A request that waits asks again many times a second.
const PLACE_MILLIS: i64 = 2000;

#[derive(Clone, Copy)]
pub struct QueuePlace {
    /// The lowest is served first.
    pub number: u64,
    /// Requests of one tenant together get half of the pool, so that they cannot keep out everyone else.
    pub tenant: Option<u64>,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Admission {
    Granted,
    /// The request keeps its place in the queue, and should ask again.
    Queued,
    Refused,
}

/// What one request holds, and what it waits for.
#[derive(Default)]
struct Holding {
    held: usize,
    wanted: Option<usize>,
    tenant: Option<u64>,
    heard_at_millis: i64,
}

pub struct Pool {
    limit: usize,
    shares: BTreeMap<u64, Holding>,
    refusals: u64,
}

impl Pool {
    pub const fn new(limit: usize) -> Self {
        Self { limit, shares: BTreeMap::new(), refusals: 0 }
    }

    /// Gives a request more bytes, if there is room for them.
    pub fn take(&mut self, ticket: QueuePlace, bytes: usize, now_millis: i64) -> Admission {
        self.expire(now_millis);
        self.leave_queue(ticket);
        if self.has_room(ticket, bytes) {
            self.charge(ticket, bytes, now_millis);
            return Admission::Granted;
        }
        let waiting = || self.shares.values().filter(|share| share.wanted.is_some());
        let of_tenant = waiting().filter(|share| ticket.tenant.is_some() && share.tenant == ticket.tenant);
        if waiting().count() >= MAX_WAITING || of_tenant.count() >= MAX_WAITING / 2 {
            return Admission::Refused;
        }
        self.share(ticket, now_millis).wanted = Some(bytes);
        Admission::Queued
    }

    /// Counts bytes that exist already, whatever the limit.
    pub fn charge(&mut self, ticket: QueuePlace, bytes: usize, now_millis: i64) {
        self.share(ticket, now_millis).held += bytes;
    }

    pub fn give_back(&mut self, ticket: QueuePlace, bytes: usize) {
        let Some(share) = self.shares.get_mut(&ticket.number) else { return };
        share.held = share.held.saturating_sub(bytes);
        if share.held == 0 && share.wanted.is_none() {
            self.shares.remove(&ticket.number);
        }
    }

    pub fn leave_queue(&mut self, ticket: QueuePlace) {
        self.shares.entry(ticket.number).and_modify(|share| share.wanted = None);
        self.give_back(ticket, 0);
    }

    /// For a request that has stopped waiting, with no room.
    pub fn note_refusal(&mut self, ticket: QueuePlace) {
        self.leave_queue(ticket);
        self.refusals += 1;
    }

    pub fn refusals(&self) -> u64 {
        self.refusals
    }

    pub fn has_queue(&self) -> bool {
        self.shares.values().any(|share| share.wanted.is_some())
    }

    /// What a request may take in case it needs it. All such claims together leave half of the pool free.
    pub fn spare(&self) -> usize {
        let free = (self.limit / 2).saturating_sub(self.held());
        match self.held() {
            _ if self.has_queue() => 0,
            0 => free * 3 / 4,
            _ => free / 2,
        }
    }

    fn has_room(&self, ticket: QueuePlace, bytes: usize) -> bool {
        if self.is_past_half(ticket, bytes) {
            return false;
        }
        if bytes < SMALL_BYTES {
            return self.held() + bytes <= self.limit + HEADROOM_BYTES;
        }
        let wish = |(&number, share): (&u64, &Holding)| {
            share
                .wanted
                .filter(|&bytes| !self.is_past_half(QueuePlace { number, tenant: share.tenant }, bytes))
        };
        let wanted_earlier: usize = self.shares.range(..ticket.number).filter_map(wish).sum();
        self.held() + wanted_earlier + bytes <= self.limit || (wanted_earlier == 0 && self.is_stuck(ticket))
    }

    /// Whether no other request will give large room back, because each is itself waiting for more, or there is none.
    /// The first in the queue then goes on, past the limit.
    fn is_stuck(&self, ticket: QueuePlace) -> bool {
        let (small, large): (Vec<_>, Vec<_>) =
            self.others(ticket).partition(|share| share.held < SMALL_BYTES);
        large.iter().all(|share| share.wanted.is_some())
            && small.iter().map(|share| share.held).sum::<usize>() <= HEADROOM_BYTES
    }

    /// A tenant that holds nothing else may have any one answer.
    fn is_past_half(&self, ticket: QueuePlace, bytes: usize) -> bool {
        let of_tenant = self.others(ticket).filter(|share| share.tenant == ticket.tenant);
        ticket.tenant.is_some_and(|_| {
            let held: usize = of_tenant.map(|share| share.held).sum();
            held > 0 && held + bytes > self.limit / 2
        })
    }

    fn others(&self, ticket: QueuePlace) -> impl Iterator<Item = &Holding> {
        self.shares.iter().filter(move |(number, _)| **number != ticket.number).map(|(_, share)| share)
    }

    fn held(&self) -> usize {
        self.shares.values().map(|share| share.held).sum()
    }

    fn expire(&mut self, now_millis: i64) {
        self.shares.retain(|_, share| {
            share.wanted.take_if(|_| now_millis >= share.heard_at_millis + PLACE_MILLIS);
            now_millis < share.heard_at_millis + HOLD_MILLIS
        });
    }

    fn share(&mut self, ticket: QueuePlace, now_millis: i64) -> &mut Holding {
        let share = self.shares.entry(ticket.number).or_default();
        (share.heard_at_millis, share.tenant) = (now_millis, share.tenant.or(ticket.tenant));
        share
    }
}

#[cfg(test)]
mod tests;
