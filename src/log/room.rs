//! Calls to an object whose answer may be large.
//!
//! The caller cannot know an answer's size, and must not hold one that it has no room for. So it tells the object
//! how much room it has spare. If the answer is larger, the object drops it and gives only its size. The caller then
//! waits for that much room, holding nothing, and asks again. Small answers never wait behind large ones this way.

use edge_audit_core::Result;

use super::wire::{self, ReplyHeader};
use crate::platform::memory::{self, Claim, Content, SMALL_ANSWER_BYTES};
use crate::platform::{Message, Request, Stub};

const HEADER: &str = "edge-audit-room";
const MADE: &str = "made";

/// What a call says of its caller's room.
#[derive(Clone, Copy)]
pub struct Room {
    pub most_bytes: usize,
    /// Whether the caller was told the answer's size, and is asking again.
    pub is_repeat: bool,
}

impl Room {
    pub fn of(request: &Request) -> Self {
        let stated = request.header(HEADER);
        let most_bytes = stated.as_ref().and_then(|bytes| bytes.parse().ok()).unwrap_or(usize::MAX);
        Self { most_bytes, is_repeat: stated.as_deref() == Some(MADE) }
    }
}

/// A caller's room for one answer.
pub struct Claimed {
    claim: Claim,
    is_made: bool,
}

impl Claimed {
    pub fn spare() -> Self {
        let mut claim = memory::claim(Content::Answer);
        claim.take_spare();
        Self { claim, is_made: false }
    }

    /// Leaves room for a small answer only.
    pub fn give_up(&mut self) {
        self.claim.resize(0);
        self.is_made = false;
    }

    /// Waits for room for an answer whose size the object has given.
    pub async fn make(&mut self, bytes: usize) -> Result<()> {
        self.give_up();
        self.claim.grow(bytes).await?;
        self.is_made = true;
        Ok(())
    }

    /// What the object reads as a [`Room`].
    pub fn header(&self) -> (&'static str, String) {
        let bytes = self.claim.bytes().max(SMALL_ANSWER_BYTES);
        (HEADER, if self.is_made { MADE.into() } else { bytes.to_string() })
    }
}

/// For a call that changes nothing until its answer fits, and so can be made twice. The reply counts as held by the
/// running request.
pub async fn call(stub: &Stub, message: &Message) -> Result<(ReplyHeader, String)> {
    let mut room = Claimed::spare();
    message.set_headers([room.header()]);
    let (mut header, mut reply) = wire::call(stub, message, true).await?;
    if let Some(bytes) = header.needs_bytes {
        room.make(bytes).await?;
        message.set_headers([room.header()]);
        (header, reply) = wire::call(stub, message, true).await?;
    }
    memory::keep_answer(reply.len());
    Ok((header, reply))
}
