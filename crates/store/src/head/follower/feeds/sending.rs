//! Sends to the feeds that are behind, in rounds, so that no reader keeps another waiting.

use std::collections::BTreeMap;
use std::rc::Rc;

use edge_audit_core::{Error, Result};

use super::Feeds;
use super::feed::{Attachment, Feed, close};
use crate::head::follower::TURN_WORK;
use crate::head::follower::reading::{Member, is_far};
use crate::shard::lookup::Arrivals;

/// Writes within this time are sent together, so feeds cost a busy log no more than a quiet one.
const PAUSE_MILLIS: u32 = 25;
/// What all feeds together may send before other work is let in.
const TURN_BYTES: usize = 8 << 20;
/// An event that a feed has to test counts as this much of a turn, whether or not it is sent.
const TESTED_EVENT_BYTES: usize = 256;
/// Feeds that are far behind each need a read of their own, and this many get one in a round.
const FAR_FEEDS_PER_ROUND: usize = 4;

impl Feeds {
    pub fn has_work(&self) -> bool {
        self.open.borrow().iter().flatten().any(|feed| feed.subscription.first().is_some())
    }

    /// Sends until no feed is behind. A feed that fails is closed, and its error given.
    pub async fn send_all(&self) -> Result<Vec<Error>> {
        let mut errors = Vec::new();
        while self.has_work() {
            self.send_round(&mut errors).await?;
            self.env.runtime.pause(PAUSE_MILLIS).await;
            // Under `audit_reads`, the round has itself added events.
            self.follower.read_tail()?;
        }
        Ok(errors)
    }

    /// The feeds of one restriction share [`TURN_WORK`] for their conditions and their messages. Those that run out go
    /// first in the next round, and hold up no other restriction's.
    async fn send_round(&self, errors: &mut Vec<Error>) -> Result<()> {
        let mut members = Vec::new();
        for feed in self.open.borrow().iter().flatten().filter(|feed| feed.subscription.first().is_some()) {
            members.push(Member {
                waiting: self.follower.waiting_for(&feed.subscription)?,
                subscriber: Rc::clone(feed),
            });
        }
        members.sort_by_key(|member| member.subscriber.served_in.get());
        let round = members.last().map_or(0, |last| last.subscriber.served_in.get() + 1);
        let mut far = 0;
        members.retain(|member| {
            far += usize::from(is_far(&member.waiting));
            far <= FAR_FEEDS_PER_ROUND || !is_far(&member.waiting)
        });
        let mut work_left = BTreeMap::<String, usize>::new();
        let mut has_closed = false;
        while !members.is_empty() {
            let (served, arrivals) = self.follower.read_shared(&mut members, |feed| feed.search()).await;
            let mut turn_bytes = 0;
            for member in served {
                if turn_bytes >= TURN_BYTES {
                    members.push(member);
                    continue;
                }
                let feed = &member.subscriber;
                let work_left = work_left.entry(feed.share.clone()).or_insert(TURN_WORK);
                if *work_left > 0 {
                    feed.served_in.set(round);
                }
                match arrivals
                    .as_ref()
                    .map_err(Clone::clone)
                    .and_then(|arrivals| self.send(&member, arrivals, work_left))
                {
                    Ok(bytes) => turn_bytes += bytes,
                    Err(error) => {
                        close(&*feed.socket, &error);
                        errors.extend(errors.is_empty().then_some(error));
                    }
                }
                has_closed |= !feed.socket.is_open();
            }
            members.retain(|member| work_left.get(&member.subscriber.share) != Some(&0));
            if !members.is_empty() {
                self.env.runtime.pause(0).await;
            }
        }
        if has_closed {
            self.forget_closed();
        }
        Ok(())
    }

    /// Gives how much of a turn it took.
    fn send(
        &self,
        Member { subscriber: feed, waiting }: &Member<Rc<Feed>>,
        arrivals: &Arrivals,
        work_left: &mut usize,
    ) -> Result<usize> {
        let Attachment { grant, selection, .. } = &feed.attachment;
        self.gate.check_credential(grant)?;
        let mut tested = 0;
        let sent =
            feed.send(waiting.pick(&arrivals.events).inspect(|_| tested += 1), arrivals.next, work_left);
        self.read_audit.record_feed(grant, selection, Some(sent.results))?;
        Ok(sent.bytes + tested * TESTED_EVENT_BYTES)
    }
}
