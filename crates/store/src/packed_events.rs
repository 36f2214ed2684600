//! Many events in one message between objects.
//!
//! As JSON, each event would have its payload escaped and its id, times and facets printed, and all of that parsed
//! again, at every hop. Here the payloads are one text, and the rest is one binary value.

use edge_audit_core::event::facet::Facets;
use edge_audit_core::event::{Event, Sequence, Uuid};
use edge_audit_core::proof::{from_base64, to_base64};
use edge_audit_core::time::Timestamp;
use edge_audit_core::{Error, Result};
use serde::{Deserialize, Serialize};

use crate::block::append_postcard;
use crate::packed_text::PackedText;

#[derive(Serialize, Deserialize)]
pub struct PackedEvents {
    /// Each event's [`Fields`] in postcard's encoding, and all of those in base64.
    fields: PackedText,
    payloads: PackedText,
}

/// Postcard does not name fields, so a change to these needs a new member of [`PackedEvents`].
#[derive(Serialize, Deserialize)]
struct Fields {
    id: [u8; 16],
    sequence: Sequence,
    timestamp: (i64, u32),
    received_at: (i64, u32),
    updated_at: Option<(i64, u32)>,
    payload_bytes: usize,
    facets: Facets,
    open: bool,
    omitted_chars: u64,
}

impl PackedEvents {
    pub fn of(events: Vec<Event>) -> Result<Self> {
        let mut payloads = String::with_capacity(events.iter().map(|event| event.payload.len()).sum());
        payloads.extend(events.iter().map(|event| event.payload.as_str()));
        let fields: Vec<_> = events.into_iter().map(Fields::of).collect();
        let mut packed = Vec::new();
        append_postcard(&fields, &mut packed)?;
        Ok(Self { fields: PackedText::of(to_base64(&packed)), payloads: PackedText::of(payloads) })
    }

    pub fn unpack(self) -> Result<Vec<Event>> {
        self.try_unpack().ok_or_else(|| Error::unavailable("a page of events cannot be unpacked"))
    }

    fn try_unpack(self) -> Option<Vec<Event>> {
        let fields: Vec<Fields> = postcard::from_bytes(&from_base64(&self.fields.unpack())?).ok()?;
        let payloads = self.payloads.unpack();
        let mut rest = payloads.as_str();
        let mut events = Vec::with_capacity(fields.len());
        for fields in fields {
            let payload;
            (payload, rest) = rest.split_at_checked(fields.payload_bytes)?;
            events.push(fields.with_payload(payload));
        }
        Some(events)
    }
}

impl Fields {
    fn of(event: Event) -> Self {
        let Event { id, sequence, timestamp, received_at, updated_at, payload, facets, open, omitted_chars } =
            event;
        let numbers = |time: Timestamp| (time.seconds(), time.nanos());
        Self {
            id: id.into_bytes(),
            sequence,
            timestamp: numbers(timestamp),
            received_at: numbers(received_at),
            updated_at: updated_at.map(numbers),
            payload_bytes: payload.len(),
            facets,
            open,
            omitted_chars,
        }
    }

    fn with_payload(self, payload: &str) -> Event {
        let time = |(seconds, nanos)| Timestamp::new(seconds, nanos);
        Event {
            id: Uuid::from_bytes(self.id),
            sequence: self.sequence,
            timestamp: time(self.timestamp),
            received_at: time(self.received_at),
            updated_at: self.updated_at.map(time),
            payload: payload.into(),
            facets: self.facets,
            open: self.open,
            omitted_chars: self.omitted_chars,
        }
    }
}

#[cfg(test)]
mod tests {
    use edge_audit_core::event::facet::Facet;
    use edge_audit_core::json::to_text;

    use super::*;

    #[test]
    fn events_arrive_as_they_were_sent_even_with_a_payload_that_is_no_json() {
        let payloads = [r#"{"id":1e999,"id":1.50}"#, r#"{"half":"\ud83d`","city":"東京"}"#, "", "{\"a\n"];
        let event = |(payload, number): (&&str, u8)| {
            let mut facets = Facets::default();
            facets.set(Facet::Tenant, 1..usize::from(number) + 2);
            Event {
                id: Uuid::from_bytes([number; 16]),
                sequence: u64::MAX - u64::from(number),
                timestamp: Timestamp::MIN,
                received_at: Timestamp::MAX,
                updated_at: (number == 1).then(|| Timestamp::new(7, 8)),
                payload: (*payload).into(),
                facets,
                open: number == 2,
                omitted_chars: number.into(),
            }
        };
        let events: Vec<_> = payloads.iter().zip(0..).map(event).collect();
        let message = to_text(&PackedEvents::of(events.clone()).unwrap());
        assert_eq!(serde_json::from_str::<PackedEvents>(&message).unwrap().unpack().unwrap(), events);
    }
}
