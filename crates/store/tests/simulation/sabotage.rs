//! Ways to break each invariant on purpose, from outside the store, to show that its check can fail.

use edge_audit_store::packed_events::PackedEvents;
use edge_audit_store::volume::protocol::Call;
use serde_json::{Value, json};

use crate::database::Storage;
use crate::invariants::Invariant::{self, *};
use crate::network::{Message, Network};

/// Segments that are gone, but still claim to cover their entries.
pub const EMPTY_SEGMENTS: &str =
    "DELETE FROM pages; UPDATE segments SET description = json_set(description, '$.times', null)";

/// A commit that was signed for and was not durable.
pub fn lose_the_last_commit(head: &Storage) {
    head.alter("DELETE FROM blocks WHERE until = (SELECT max(until) FROM blocks) AND until > (SELECT min(until) FROM blocks)");
}

/// A volume that says it has applied changes and erasures, and has not.
pub fn distort_call(sabotage: Option<Invariant>, message: &mut Message) {
    if let (Some(VolumesAreCurrentWhenRead), Call::Amend(mut amendments)) = (sabotage, message.call()) {
        amendments.retain(|amendment| amendment.state.is_some());
        message.bytes = Call::Amend(amendments).encode(&[]);
    }
}

/// A volume that says it holds entries, and has lost them.
pub fn after_call(sabotage: Option<Invariant>, network: &Network, volume: u64) {
    let storage = network.storage(volume);
    if sabotage == Some(EveryEntryIsKeptAndSeenOnce) && !storage.tables().is_empty() {
        storage.alter("DELETE FROM blocks");
    }
}

/// A volume that reports only its earliest time.
pub fn distort_answer(sabotage: Option<Invariant>, answer: String) -> String {
    let mut status: Value = answer.parse().unwrap();
    match status
        .get_mut("times")
        .and_then(Value::as_array_mut)
        .filter(|_| sabotage == Some(RangesCoverTheirEvents))
    {
        Some(times) => times[1] = times[0].clone(),
        None => return answer,
    }
    status.to_string()
}

/// Fails a call. Under sabotage, the failure of a search is taken for an empty answer.
pub fn fail(sabotage: Option<Invariant>, message: &mut Message) {
    let is_a_page = message.bytes.windows(12).any(|bytes| bytes == b"FirstMatches");
    if let (Some(AnUnreachableVolumeFailsTheRead), true, Call::ReadSlice { .. }) =
        (sabotage, is_a_page, message.call())
        && let Some(reply_to) = message.reply_to.take()
    {
        message.caller.had_a_failed_call.set(true);
        let _ = reply_to.send(Ok(
            json!({"Answer": [{"ranks": [], "events": PackedEvents::of(Vec::new()).unwrap()}, {}]})
                .to_string(),
        ));
    }
    message.fail();
}

/// A feed that wakes without its restriction.
pub fn widen_feeds(network: &Network) {
    for socket in network.sockets.borrow().iter() {
        let mut attachment: Value = socket.attachment.take().unwrap().parse().unwrap();
        attachment["grant"]["restriction"] = Value::Null;
        socket.attachment.replace(Some(attachment.to_string()));
    }
}
