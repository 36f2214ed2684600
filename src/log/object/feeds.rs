//! Live feeds. Each socket carries its own cursor, so it survives hibernation, and reads from the log like
//! any other reader, so it can have no gap and no repeat.

use std::cell::Cell;
use std::rc::Rc;

use edge_audit_core::event::Sequence;
use edge_audit_core::grant::Grant;
use edge_audit_core::json::to_text;
use edge_audit_core::limits::LIVE_FEEDS;
use edge_audit_core::selection::Selection;
use edge_audit_core::{Error, ErrorKind, Result};
use serde::{Deserialize, Serialize};

use super::Host;
use crate::log::commands::Follow;
use crate::platform::{ObjectState, Socket, report, sleep};

/// Writes within this time are sent together, so feeds cost a busy log no more than a quiet one.
const PAUSE_MILLIS: u32 = 25;
/// The runtime buffers whatever a reader has not taken, and does not say how much that is. Ending each
/// connection after this much is what bounds it.
const CONNECTION_BYTES: usize = 4 << 20;
/// What all feeds together may send before other work is let in. Passing an entry counts as 256 bytes.
const TURN_BYTES: usize = 8 << 20;
/// So that one tenant's readers cannot take every place.
const FEEDS_PER_RESTRICTION: usize = 100;
const CREDENTIAL_ENDED: u16 = 4401;
const RESUME: u16 = 4408;
const FAILED: u16 = 1011;

#[derive(Default)]
pub struct Feeds {
    is_due: Cell<bool>,
}

/// A socket's attachment.
#[derive(Serialize, Deserialize)]
struct Feed {
    grant: Grant,
    selection: Selection,
    with_facets: bool,
    next: Sequence,
    sent_bytes: usize,
}

impl Feed {
    fn of(socket: &Socket) -> Option<Self> {
        serde_json::from_str(&socket.attachment()?).ok()
    }
}

impl Host {
    /// Gives the client's end.
    pub(super) fn follow(self: &Rc<Self>, grant: Grant, follow: Follow) -> Result<Socket> {
        let log = self.log_for(&grant)?;
        // Browsers apply no CORS to a WebSocket, so here the refusal must be ours.
        if follow.foreign_origin.is_some_and(|origin| !log.settings.allows_origin(&origin)) {
            return Err(ErrorKind::Forbidden
                .because("This page's origin is not among the project's allowed_origins."));
        }
        self.check_room_for(&grant)?;
        let after = match (follow.after_event, follow.after_entry) {
            (Some(id), _) => log.cursor(&grant, id, "starting_after")?.sequence,
            (None, Some(after)) if after >= log.size() => {
                return Err(Error::invalid("after", "after is past the end of the log."));
            }
            (None, after) => after.unwrap_or(log.size().saturating_sub(1)),
        };
        let feed = Feed {
            grant,
            selection: follow.selection,
            with_facets: follow.with_facets,
            next: after + 1,
            sent_bytes: 0,
        };
        let (theirs, ours) = ObjectState::socket_pair()?;
        // The counters are tried at their longest, so that they fit later too.
        if !ours.attach(&(to_text(&feed) + &" ".repeat(32))) {
            return Err(Error::invalid(
                "filter",
                "The filters and the query are too long for a live feed. Shorten them.",
            ));
        }
        self.state.accept(&ours)?;
        ours.send(&format!(r#"{{"object":"ready","after":{after}}}"#));
        self.feed_soon();
        if let Some(end) = feed.grant.expires_at {
            self.wake_by(end.millis());
        }
        Ok(theirs)
    }

    pub(super) fn feed_soon(self: &Rc<Self>) {
        if !self.feeds.is_due.get() && !self.state.open_sockets().is_empty() {
            self.feeds.is_due.set(true);
            let host = Rc::clone(self);
            self.state.spawn(async move {
                sleep(PAUSE_MILLIS).await;
                host.feeds.is_due.set(false);
                if host.tend_feeds() {
                    host.feed_soon();
                }
            });
        }
    }

    /// Sends each feed some of what it lacks, and closes those whose credential has ended.
    /// Gives whether any is still behind.
    pub(super) fn tend_feeds(&self) -> bool {
        let mut room = TURN_BYTES;
        let tend = |socket: &Socket| {
            self.tend(socket, &mut room).unwrap_or_else(|error| {
                report(&error, &[("task", "live feed")]);
                match error.kind {
                    ErrorKind::Unauthorized => {
                        socket.close(CREDENTIAL_ENDED, "The credential has expired or been revoked.")
                    }
                    _ => socket.close(FAILED, "The collector failed. Resume the feed."),
                }
                false
            })
        };
        self.state.open_sockets().iter().map(tend).filter(|&is_behind| is_behind).count() > 0
    }

    /// When the first credential of an open feed expires.
    pub(super) fn first_feed_expiry(&self) -> Option<i64> {
        self.state
            .open_sockets()
            .iter()
            .filter_map(|socket| Some(Feed::of(socket)?.grant.expires_at?.millis()))
            .min()
    }

    fn check_room_for(&self, grant: &Grant) -> Result<()> {
        let sockets = self.state.open_sockets();
        let alike =
            || sockets.iter().filter_map(Feed::of).filter(|it| it.grant.restriction == grant.restriction);
        let full = if sockets.len() >= LIVE_FEEDS {
            "The project has 1,000 live feeds open."
        } else if grant.restriction.is_some() && alike().count() >= FEEDS_PER_RESTRICTION {
            "100 live feeds are open under this token's restriction."
        } else {
            return Ok(());
        };
        Err(ErrorKind::RateLimited.because(format!("{full} Close one, or try later.")))
    }

    fn tend(&self, socket: &Socket, room: &mut usize) -> Result<bool> {
        let mut feed =
            Feed::of(socket).ok_or_else(|| Error::internal("a feed's attachment cannot be read"))?;
        let log = self.log_for(&feed.grant)?;
        if feed.next >= log.size() || *room == 0 {
            return Ok(feed.next < log.size());
        }
        let (from, sent_before) = (feed.next, feed.sent_bytes);
        feed.next =
            log.arrivals(&feed.grant.narrow(feed.selection.clone()), feed.next..log.size(), &mut |event| {
                let message = (feed.sent_bytes < CONNECTION_BYTES).then(|| event.to_json(feed.with_facets));
                feed.sent_bytes += message.as_ref().map_or(0, String::len);
                message.is_some_and(|message| socket.send(&message))
            })?;
        let passed = feed.next.saturating_sub(from).min(5000) as usize;
        *room = room.saturating_sub(feed.sent_bytes - sent_before + 256 * passed);
        socket.attach(&to_text(&feed));
        if feed.sent_bytes >= CONNECTION_BYTES {
            socket.close(RESUME, "Resume from the last sequence that you saw.");
        }
        Ok(socket.is_open() && feed.next < log.size())
    }
}
