//! Takes the events that the follower has found to their alerts, and makes those fire.
//!
//! An alert's firings, its new state and its new place are committed as one transaction. So after a crash it goes over
//! the same events again, or none of them, and no firing is lost or doubled. It looks only at events. The entry
//! that notes a firing is not an event, so it cannot fire an alert.

use std::borrow::Cow;
use std::rc::Rc;

use edge_audit_core::compliance::read_audit;
use edge_audit_core::event::{Event, Sequence};
use edge_audit_core::search::selection::Selection;
use edge_audit_core::time::Timestamp;
use edge_audit_core::{Error, Result};

use super::pass::{MatchedEvent, Pass};
use super::table::AlertRecord;
use super::watch::Firing;
use super::{ActiveAlert, Alerts, noted};
use crate::head::follower::reading::Member;
use crate::head::follower::{FAR_ENTRIES, MAX_TURNS, TURN_WORK};
use crate::head::sequencer::notes::{Note, NotedAlert};
use crate::head::sequencer::writer::Writer;
use crate::ids::IndexKey;
use crate::runtime::Runtime;

/// An alert that has caught up waits this long, so that a busy log pays for few steps.
const REST_MILLIS: i64 = 1000;
/// After an error, which holds up no other alert.
const RETRY_MILLIS: i64 = 5000;
/// With this many firings undelivered, an alert stops reading the log until its receiver catches up. It loses
/// nothing, since it keeps its place.
const MAX_PENDING: u64 = 1000;
/// One step stops gathering after this many reads, values of `by`, or turns of the matcher's work.
const MAX_READS: usize = 32;
const MAX_VALUES: usize = 50_000;
/// Loading and storing one alert's state counts as this part of a turn.
const WORK_TO_COMMIT: usize = TURN_WORK / 20;

/// An alert that has work, and when that is due.
type WithWork = (Rc<AlertRecord>, Rc<ActiveAlert>, i64);

/// One alert during a step.
struct AlertStep {
    alert: Rc<AlertRecord>,
    running: Rc<ActiveAlert>,
    selection: Selection,
    /// Any reader can write `audit.read` events, and choose the words in them. So unless the alert names that action,
    /// they are no sign of life, and are matched without what the reader searched for.
    distrusts_reads: bool,
    matched: Vec<MatchedEvent>,
    /// The entry after those that it has looked at.
    next: Sequence,
    /// Whether it has looked at all that waited when the step began.
    has_caught_up: bool,
}

impl Alerts {
    /// When the next step is due.
    pub fn due_millis(&self) -> Result<Option<i64>> {
        Ok(self.with_work()?.into_iter().map(|(.., due)| due).min())
    }

    /// Goes over the next events of every alert that is due. Gives the errors of single alerts.
    pub async fn step(&self) -> Result<Vec<Error>> {
        let now = self.sequencer.now()?;
        self.follower.read_tail()?;
        let is_up_to_now = !self.follower.is_behind()?;
        let has_audited_reads = self.project.rules()?.settings.audit_reads.is_some();
        let mut members = Vec::new();
        let mut errors = Vec::new();
        for (alert, running, _) in
            self.with_work()?.into_iter().filter(|(.., due)| *due <= self.env.now_millis())
        {
            let waiting = self.follower.waiting_for(&running.subscription)?;
            // A condition that says `now` may have come to name no time at all.
            let Ok(selection) = alert.spec.selection(now).map_err(|error| errors.push(error)) else {
                running.back_off(self.env.now_millis());
                continue;
            };
            let subscriber = AlertStep {
                distrusts_reads: has_audited_reads && !read_audit::is_named_by(&selection),
                next: running.subscription.start(),
                has_caught_up: waiting.first().is_none(),
                matched: Vec::new(),
                selection,
                running,
                alert,
            };
            members.push(Member { subscriber, waiting });
        }
        let mut turns = Yielder::new(&*self.env.runtime);
        for alert_step in self.gather(members, &mut turns, &mut errors).await {
            if let Err(error) = self.commit(&alert_step, Some(now).filter(|_| is_up_to_now)) {
                alert_step.running.back_off(self.env.now_millis());
                errors.push(error);
            }
            turns.spend(WORK_TO_COMMIT).await;
        }
        errors.dedup();
        Ok(errors)
    }

    fn with_work(&self) -> Result<Vec<WithWork>> {
        let now = self.env.now_millis();
        // An absence is certain only once the follower has read the whole log.
        let is_up_to_now = !self.follower.is_behind()?;
        let all = self.table.all()?;
        let running = self.running.borrow();
        let describe = |alert: &Rc<AlertRecord>| {
            let running = running.as_ref()?.get(&alert.number)?;
            let has_events = running.subscription.first().is_some();
            let due = if has_events { 0 } else { alert.next_absence_millis.filter(|_| is_up_to_now)? };
            let rest_end = alert.caught_up_millis.filter(|&at| at <= now).map_or(0, |at| at + REST_MILLIS);
            let retry = running.retry_millis.get().min(now + RETRY_MILLIS);
            (alert.delivery.pending < MAX_PENDING)
                .then(|| (Rc::clone(alert), Rc::clone(running), due.max(rest_end).max(retry)))
        };
        Ok(all.iter().rev().filter_map(describe).collect())
    }

    /// Reads in rounds, in each of which every alert gets one read, so that one which is far behind holds up no other.
    async fn gather(
        &self,
        mut members: Vec<Member<AlertStep>>,
        turns: &mut Yielder<'_>,
        errors: &mut Vec<Error>,
    ) -> Vec<AlertStep> {
        let mut done: Vec<_> = members.extract_if(.., |member| member.subscriber.has_caught_up).collect();
        let mut next_round = Vec::new();
        let mut values = 0;
        for _ in 0..MAX_READS {
            if members.is_empty() {
                members = std::mem::take(&mut next_round);
            }
            if members.is_empty() || values >= MAX_VALUES || turns.taken() >= MAX_TURNS {
                break;
            }
            let (served, read) = self.follower.read_shared(&mut members, AlertStep::search).await;
            let arrivals = match read {
                Ok(arrivals) => arrivals,
                Err(error) => {
                    served
                        .iter()
                        .for_each(|member| member.subscriber.running.back_off(self.env.now_millis()));
                    done.extend(served);
                    errors.push(error);
                    continue;
                }
            };
            for mut member in served {
                if values < MAX_VALUES && turns.taken() < MAX_TURNS {
                    let (work, seen) = member
                        .subscriber
                        .collect_matches(member.waiting.pick(&arrivals.events), self.project.index_key);
                    values += seen;
                    member.waiting.drop_before(arrivals.next);
                    member.subscriber.next = member.subscriber.next.max(arrivals.next);
                    member.subscriber.has_caught_up = member.waiting.first().is_none();
                    turns.spend(work).await;
                }
                if member.subscriber.has_caught_up { done.push(member) } else { next_round.push(member) }
            }
        }
        done.into_iter().chain(members).chain(next_round).map(|member| member.subscriber).collect()
    }

    /// `now` is given if the follower had read every event received up to then.
    fn commit(&self, alert_step: &AlertStep, now: Option<Timestamp>) -> Result<()> {
        let AlertStep { running, matched, .. } = alert_step;
        let number = alert_step.alert.number;
        // It may have been deleted, paused or resumed meanwhile.
        let is_same = self.running(number).is_some_and(|current| Rc::ptr_eq(&current, running));
        let Some(mut alert) = self.table.find(|alert| alert.number == number)?.filter(|_| is_same) else {
            return Ok(());
        };
        let now = now.filter(|_| alert_step.has_caught_up);
        let is_absence_due = now.zip(alert.next_absence_millis).is_some_and(|(now, due)| due <= now.millis());
        if matched.is_empty() && !is_absence_due {
            // A place that took long to reach is worth a row.
            if alert_step.next > running.subscription.first().unwrap_or(alert_step.next) + FAR_ENTRIES {
                self.sequencer
                    .write(|_| self.table.put(&AlertRecord { next_sequence: alert_step.next, ..alert }))?;
            }
            running.subscription.advance(alert_step.next);
            return Ok(());
        }
        let most_firings = MAX_PENDING.saturating_sub(alert.delivery.pending) as usize;
        let mut pass = Pass::new(&alert.spec, self.table.watch(&alert)?, most_firings);
        let left = matched.iter().find(|matched_event| !pass.take(matched_event));
        let (mut watch, firings) = pass.finish(now.filter(|_| left.is_none()));
        alert.next_sequence = left.map_or(alert_step.next, |left| left.arrival.sequence);
        alert.forgotten += std::mem::take(&mut watch.forgotten);
        alert.caught_up_millis = (alert_step.has_caught_up && left.is_none()).then(|| self.env.now_millis());
        self.sequencer.write(|writer| {
            firings.iter().try_for_each(|firing| self.fire(writer, &mut alert, firing))?;
            self.table.put_watch(&mut alert, &watch)?;
            self.table.put(&alert)
        })?;
        running.subscription.advance(alert.next_sequence);
        Ok(())
    }

    /// The entry names its events by their sequences, and holds none of their values, so it never needs erasing.
    fn fire(&self, writer: &mut Writer<'_>, alert: &mut AlertRecord, firing: &Firing) -> Result<()> {
        let (first_sequence, last_sequence) = firing.events.filter(|_| !alert.spec.absent).unzip();
        let noted = NotedAlert { host: None, ..noted(alert) };
        let sequence = writer.note(
            None,
            &Note::AlertFired { alert: noted, count: firing.count, first_sequence, last_sequence },
        )?;
        alert.firings += 1;
        alert.last_fired_at = Some(writer.now);
        alert.last_firing = Some(*firing);
        alert.delivery.pending += 1;
        self.table.push_firing(alert, sequence, firing)
    }
}

impl ActiveAlert {
    fn back_off(&self, now_millis: i64) {
        self.retry_millis.set(now_millis + RETRY_MILLIS);
    }
}

impl AlertStep {
    /// What to search for when it is far behind. No search finds what a record of a read would match once it is cut.
    fn search(&self) -> Selection {
        if self.distrusts_reads && !self.alert.spec.absent {
            Selection::default()
        } else {
            self.selection.clone()
        }
    }

    /// Keeps the matches among the events. Gives the matcher's work, and the number of values kept.
    fn collect_matches<'a>(
        &mut self,
        events: impl Iterator<Item = &'a Event>,
        key: IndexKey,
    ) -> (usize, usize) {
        let by = self.alert.spec.field();
        let terms = self.selection.terms() + 1;
        let (mut work, mut values) = (0, 0);
        for event in events {
            let event = match self.distrusts_reads && event.facets.records_read() {
                true if self.alert.spec.absent => continue,
                true => Cow::Owned(read_audit::without_selections(event.clone())),
                false => Cow::Borrowed(event),
            };
            work += terms * event.payload.len();
            if self.selection.matches(&event) {
                let matched_event = MatchedEvent::of(&event, by.as_ref(), key);
                values += matched_event.values.len();
                self.matched.push(matched_event);
            }
        }
        (work, values)
    }
}

/// Lets other work in after each [`TURN_WORK`].
struct Yielder<'a> {
    runtime: &'a dyn Runtime,
    work: u64,
}

impl<'a> Yielder<'a> {
    fn new(runtime: &'a dyn Runtime) -> Self {
        Self { runtime, work: 0 }
    }

    fn taken(&self) -> usize {
        (self.work / TURN_WORK as u64) as usize
    }

    async fn spend(&mut self, work: usize) {
        let before = self.taken();
        self.work += work as u64;
        if self.taken() > before {
            self.runtime.pause(0).await;
        }
    }
}
