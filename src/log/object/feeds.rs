//! Live feeds. Each has its own cursor and reads from the log like any other reader, so it can have no gap and
//! no repeat.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::rc::Rc;

use edge_audit_core::access::grant::{Grant, Holder};
use edge_audit_core::event::Sequence;
use edge_audit_core::json::to_text;
use edge_audit_core::limits::LIVE_FEEDS;
use edge_audit_core::search::selection::Selection;
use edge_audit_core::{Error, ErrorKind, Result};
use edge_audit_store::head::Head;
use edge_audit_store::head::keepers::read_audit;
use edge_audit_store::head::pages::{self, Arrivals};

use super::host::Host;
use super::scheduler::Scheduler;
use super::subscription::{self, Subscription};
use crate::log::commands::Follow;
use crate::platform::{ObjectState, Socket, sleep};

/// Writes within this time are sent together, so feeds cost a busy log no more than a quiet one.
const PAUSE_MILLIS: u32 = 25;
/// The runtime buffers whatever a reader has not taken, and does not say how much that is. Ending each connection
/// after this much is what bounds it.
const CONNECTION_BYTES: usize = 4 << 20;
/// The close code that says so.
const RESUME: u16 = 4408;
/// What all feeds together may send before other work is let in.
const TURN_BYTES: usize = 8 << 20;
/// An event that a feed has to test counts as this much of a turn, whether or not it is sent.
const TESTED_EVENT_BYTES: usize = 256;
/// What the feeds of one restriction may spend on their own conditions in a turn, which is some 30 ms. One unit is a
/// look for one term in one byte. Those that run out go on in the next turn, and hold up no other restriction's.
const TURN_WORK: usize = 10_000_000;
const EVENTS_PER_TURN: usize = 1000;
/// So that one tenant's readers cannot take every place.
const FEEDS_PER_RESTRICTION: usize = 100;

pub struct Feeds {
    host: Rc<Host>,
    scheduler: Rc<Scheduler>,
    /// Whether a task is sending, or about to. It goes on until no feed is behind.
    is_sending: Cell<bool>,
}

impl Feeds {
    pub fn new(host: Rc<Host>, scheduler: Rc<Scheduler>) -> Self {
        Self { host, scheduler, is_sending: Cell::new(false) }
    }

    /// Opens a feed, and returns the client's end of its socket.
    pub async fn open(self: &Rc<Self>, grant: Grant, follow: Follow) -> Result<Socket> {
        let head = self.host.head_for(&grant)?;
        // Browsers apply no CORS to a WebSocket, so the origin has to be checked here.
        let rules = head.rules()?;
        if follow.foreign_origin.is_some_and(|origin| !rules.settings.allows_origin(&origin)) {
            return Err(ErrorKind::OriginNotAllowed
                .because("This page's origin is not among the project's allowed_origins."));
        }
        let after = match (follow.after_event, follow.after_entry) {
            (Some(id), _) => Box::pin(pages::cursor(&head, &grant, id, "starting_after")).await?.sequence,
            (None, Some(after)) if after >= head.size()? => {
                return Err(Error::unknown_cursor("after", "after is past the end of the log."));
            }
            (None, after) => after.unwrap_or(head.size()?.saturating_sub(1)),
        };
        self.check_room_for(&grant)?;
        let feed = Subscription {
            signed_under: subscription::signing_key_hash(&self.host)
                .filter(|_| grant.holder == Holder::Viewer),
            grant,
            selection: follow.selection,
            with_facets: follow.with_facets,
            next: after + 1,
            sent_bytes: 0,
        };
        let (theirs, ours) = ObjectState::socket_pair()?;
        // An attachment has a size limit. The padding leaves room for its two counters to grow.
        if !ours.attach(&(to_text(&feed) + &" ".repeat(32))) {
            return Err(Error::invalid(
                "filter",
                "The filters and the query are too long for a live feed. Shorten them.",
            ));
        }
        self.record_read(&head, &feed, None)?;
        self.host.state.accept(&ours)?;
        let warnings = if follow.warnings.is_empty() {
            String::new()
        } else {
            format!(r#","warnings":{}"#, to_text(&follow.warnings))
        };
        ours.send(&format!(r#"{{"object":"ready","after":{after}{warnings}}}"#));
        self.send_soon();
        if let Some(end) = feed.grant.expires_at {
            self.scheduler.wake_by(end.millis());
        }
        Ok(theirs)
    }

    /// Starts sending to the feeds that are behind, unless that is under way.
    pub fn send_soon(self: &Rc<Self>) {
        if self.is_sending.get() || self.host.state.open_sockets().is_empty() {
            return;
        }
        self.is_sending.set(true);
        let this = Rc::clone(self);
        self.host.state.spawn(async move {
            loop {
                sleep(PAUSE_MILLIS).await;
                let behind = subscription::behind(&this.host);
                if behind.is_empty() {
                    break;
                }
                this.take_turn(behind).await;
            }
            this.is_sending.set(false);
        });
    }

    /// Feeds at the same place in the log share one read, and those that are least behind go first.
    async fn take_turn(self: &Rc<Self>, behind: Vec<(Socket, Subscription)>) {
        let Ok(Some(head)) = self.host.head() else { return };
        let mut by_place = BTreeMap::<Sequence, Vec<_>>::new();
        for (socket, feed) in behind {
            by_place.entry(feed.next).or_default().push((socket, feed));
        }
        let (mut room, size) = (TURN_BYTES, head.size().unwrap_or(0));
        let mut work = BTreeMap::<String, usize>::new();
        for (next, mut feeds) in by_place.into_iter().rev() {
            feeds.retain(|(_, feed)| {
                work.get(&to_text(&feed.grant.restriction)).is_none_or(|&done| done < TURN_WORK)
            });
            // A feed that is alone at its place asks only for its own events. A restricted one's conditions are still
            // left for `send`, which counts their work.
            let selection = match &feeds[..] {
                [] => continue,
                [(_, only)] if only.grant.restriction.is_some() => only.grant.narrow(Selection::default()),
                [(_, only)] => only.selection.clone(),
                _ => Selection::default(),
            };
            let limit = (TURN_BYTES / TESTED_EVENT_BYTES / feeds.len()).min(EVENTS_PER_TURN);
            let arrivals = Box::pin(pages::arrivals(&head, selection, next..size, limit)).await;
            for (socket, mut feed) in feeds {
                // The credential may have ended during that wait.
                let checked = head.check_credential(&feed.grant).and(arrivals.as_ref().map_err(Clone::clone));
                let outcome = checked.and_then(|arrivals| {
                    let sent = send(
                        &socket,
                        work.entry(to_text(&feed.grant.restriction)).or_default(),
                        &mut feed,
                        arrivals,
                    );
                    room = room.saturating_sub(sent.turn_bytes);
                    self.record_read(&head, &feed, Some(sent.results))
                });
                if let Err(error) = outcome {
                    subscription::close(&self.host, &socket, &error);
                }
                if room == 0 {
                    return;
                }
            }
        }
    }

    /// In a project with `audit_reads`, a feed's reading is itself written to the log.
    fn record_read(
        self: &Rc<Self>,
        head: &Rc<Head>,
        feed: &Subscription,
        results: Option<u64>,
    ) -> Result<()> {
        if read_audit::is_on(head)? {
            read_audit::record_feed(head, &feed.grant, &feed.selection, results)?;
            self.send_soon();
            self.scheduler.after_write(head);
            self.scheduler.schedule_upkeep(head);
        }
        Ok(())
    }

    fn check_room_for(&self, grant: &Grant) -> Result<()> {
        let sockets = self.host.state.open_sockets();
        let with_same_restriction = || {
            sockets
                .iter()
                .flat_map(Subscription::of)
                .filter(|feed| feed.grant.restriction == grant.restriction)
                .count()
        };
        let full = if sockets.len() >= LIVE_FEEDS {
            "The project has 1,000 live feeds open."
        } else if grant.restriction.is_some() && with_same_restriction() >= FEEDS_PER_RESTRICTION {
            "100 live feeds are open under this token's restriction."
        } else {
            return Ok(());
        };
        Err(ErrorKind::TooManyFeeds.because(format!("{full} Close one, or try later.")))
    }
}

struct Sent {
    /// Events, less the records of reads. Counting those would make a feed record itself for ever.
    results: u64,
    turn_bytes: usize,
}

/// `work` is what the feed's restriction has spent in this turn.
fn send(socket: &Socket, work: &mut usize, feed: &mut Subscription, arrivals: &Arrivals) -> Sent {
    let (restriction, terms) = (feed.grant.narrow(Selection::default()), feed.selection.terms());
    let (sent_before, mut results) = (feed.sent_bytes, 0);
    feed.next = arrivals.next;
    for event in arrivals.events.iter().filter(|event| restriction.matches(event)) {
        if *work >= TURN_WORK {
            feed.next = event.sequence;
            break;
        }
        *work += terms * event.payload.len();
        if !feed.selection.matches(event) {
            continue;
        }
        let message = (feed.sent_bytes < CONNECTION_BYTES).then(|| event.to_json(feed.with_facets));
        feed.sent_bytes += message.as_ref().map_or(0, String::len);
        if !message.is_some_and(|message| socket.send(&message)) {
            feed.next = event.sequence;
            break;
        }
        results += u64::from(!event.facets.records_read());
    }
    socket.attach(&to_text(feed));
    if feed.sent_bytes >= CONNECTION_BYTES {
        socket.close(RESUME, "Resume from the last sequence that you saw.");
    }
    Sent { results, turn_bytes: feed.sent_bytes - sent_before + TESTED_EVENT_BYTES * arrivals.events.len() }
}
