//! One live feed: what it asked for, and its socket.

use std::cell::Cell;
use std::rc::Rc;

use edge_audit_core::access::grant::Grant;
use edge_audit_core::event::{Event, Sequence};
use edge_audit_core::json::to_text;
use edge_audit_core::search::selection::Selection;
use edge_audit_core::{Error, ErrorType};
use serde::{Deserialize, Serialize};

use crate::head::follower::subscription::Subscription;
use crate::runtime::FeedSocket;

/// The runtime buffers whatever a reader has not taken, and does not say how much that is. Ending each connection
/// after this much is what bounds it.
const CONNECTION_BYTES: usize = 4 << 20;

/// WebSocket close codes. docs/api.md lists them for users.
const CREDENTIAL_ENDED: u16 = 4401;
const RESUME: u16 = 4408;
const FAILED: u16 = 1011;

/// Kept on the socket as JSON, so it survives the head's hibernation.
#[derive(Serialize, Deserialize)]
pub struct Attachment {
    /// Its name among the follower's saved places.
    #[serde(default)]
    pub id: String,
    pub grant: Grant,
    /// For a viewer token, a hash of the `SIGNING_KEY` under which it was good.
    #[serde(default)]
    pub signed_under: Option<String>,
    pub selection: Selection,
    pub with_facets: bool,
    /// The entry after the last event that was sent.
    pub next: Cell<Sequence>,
    pub sent_bytes: Cell<usize>,
}

pub struct Feed {
    pub socket: Rc<dyn FeedSocket>,
    pub attachment: Attachment,
    pub subscription: Rc<Subscription>,
    /// The grant's restriction as JSON, which names those who share a budget.
    pub share: String,
    /// The last round in which it had its turn.
    pub served_in: Cell<u64>,
}

pub struct Sent {
    /// Events, less the records of reads. Counting those would make a feed record itself for ever.
    pub results: u64,
    pub bytes: usize,
}

impl Feed {
    /// What to search for when it is far behind. A restricted feed's own conditions are left for [`Self::send`], which
    /// counts their work.
    pub fn search(&self) -> Selection {
        let Attachment { grant, selection, .. } = &self.attachment;
        if grant.restriction.is_some() { grant.narrow(Selection::default()) } else { selection.clone() }
    }

    /// Sends the matches among the events, and moves on to `next`. It stops early once its conditions and its
    /// messages have used up `work_left`.
    pub fn send<'a>(
        &self,
        events: impl Iterator<Item = &'a Event>,
        mut next: Sequence,
        work_left: &mut usize,
    ) -> Sent {
        let Attachment { grant, selection, with_facets, sent_bytes, .. } = &self.attachment;
        let restriction = grant.narrow(Selection::default());
        let terms = selection.terms();
        let mut sent = Sent { results: 0, bytes: 0 };
        let is_full = |sent: &Sent| sent_bytes.get() + sent.bytes >= CONNECTION_BYTES;
        for event in events.filter(|event| restriction.matches(event)) {
            if *work_left == 0 || is_full(&sent) {
                next = event.sequence;
                break;
            }
            *work_left = work_left.saturating_sub(terms * event.payload.len());
            if selection.matches(event) {
                let message = event.to_json(*with_facets);
                if !self.socket.send(&message) {
                    next = event.sequence;
                    break;
                }
                sent.bytes += message.len();
                *work_left = work_left.saturating_sub(message.len());
                sent.results += u64::from(!event.facets.records_read());
            }
        }
        self.subscription.advance(next);
        if is_full(&sent) {
            self.socket.close(RESUME, "Resume from the last sequence that you saw.");
        } else if sent.bytes > 0 {
            sent_bytes.set(sent_bytes.get() + sent.bytes);
            self.attachment.next.set(next);
            self.socket.attach(&to_text(&self.attachment));
        }
        sent
    }
}

/// Ends a feed because of an error, with the code that tells its reader what to do.
pub fn close(socket: &dyn FeedSocket, error: &Error) {
    match error.error_type() {
        ErrorType::Unauthorized => {
            socket.close(CREDENTIAL_ENDED, "The credential has expired or been revoked.")
        }
        _ => socket.close(FAILED, "The collector failed. Resume the feed."),
    }
}
