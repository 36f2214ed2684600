//! Adding events.

use std::ops::Range;

use edge_audit_core::event::{Draft, Event, Position, Sequence, Uuid};
use edge_audit_core::facet::Facets;
use edge_audit_core::grant::Grant;
use edge_audit_core::json::Document;
use edge_audit_core::proof::EntryKind;
use edge_audit_core::time::Timestamp;
use edge_audit_core::{ErrorKind, Result};

use super::replays::Receipt;
use super::rows::NewEntry;
use super::search::Indexed;
use super::writer::Writer;
use super::{Log, damaged};
use crate::log::commands::{Append, Stored};
use crate::platform::params;

/// One request's events.
pub struct Submission<'a> {
    pub grant: &'a Grant,
    pub command: &'a Append,
    /// One payload a line.
    pub lines: &'a str,
}

impl Log {
    /// Stores several requests in one transaction. Each is stored whole, or refused by itself; a
    /// fault of ours stores none of them.
    pub fn append(&self, submissions: &[Submission<'_>]) -> Result<Vec<Result<Vec<Stored>>>> {
        self.write(|writer| {
            let each = submissions.iter().map(|submission| match writer.judge(submission) {
                Err(fault) if fault.kind == ErrorKind::InternalError => Err(fault),
                Err(refusal) => Ok(Err(refusal)),
                Ok(Judgement::Repeat(drafts, sequences)) => {
                    self.repeat(submission, drafts, sequences).map(Ok)
                }
                Ok(Judgement::New(drafts, receipt)) => writer.store(submission, drafts, receipt).map(Ok),
            });
            each.collect()
        })
    }

    fn repeat(
        &self,
        submission: &Submission<'_>,
        drafts: Vec<Draft<'_>>,
        sequences: Range<Sequence>,
    ) -> Result<Vec<Stored>> {
        let query =
            "SELECT sequence, hex(id), received_millis FROM entries WHERE sequence >= ? AND sequence < ?";
        let rows: Vec<(Sequence, Uuid, i64)> =
            self.sql.rows(query, params![sequences.start, sequences.end])?;
        if rows.len() != drafts.len() {
            return Err(damaged("an entry of an earlier request"));
        }
        let each = rows.into_iter().zip(drafts).map(|((sequence, id, received_millis), draft)| {
            let facets = self.intake.fields.facets(&Document::parse(&draft.payload)?);
            Ok(stored(
                submission.command,
                draft,
                facets,
                (id, sequence),
                Timestamp::from_millis(received_millis),
            ))
        });
        each.collect()
    }
}

enum Judgement<'a> {
    New(Vec<Draft<'a>>, Option<Receipt>),
    Repeat(Vec<Draft<'a>>, Range<Sequence>),
}

impl Writer<'_> {
    /// All that can refuse a request happens here, before any of it is staged.
    fn judge<'a>(&mut self, submission: &Submission<'a>) -> Result<Judgement<'a>> {
        let draft = |(index, line)| {
            self.log.intake.draft(line).map_err(|error| error.at(format!("Item {}", index + 1)))
        };
        let drafts: Vec<_> = submission.lines.lines().enumerate().map(draft).collect::<Result<_>>()?;
        let receipt = submission.command.idempotency_key.as_ref().map(|key| {
            let times: Vec<_> =
                drafts.iter().map(|it| it.time.map(|time| time.to_string()).unwrap_or_default()).collect();
            let parts = drafts
                .iter()
                .zip(&times)
                .flat_map(|(draft, time)| [draft.payload.as_bytes(), time.as_bytes()]);
            self.log.payload_receipt("append", key, &parts.collect::<Vec<_>>())
        });
        if let Some(sequences) = self.recall(receipt.as_ref(), drafts.len())? {
            return Ok(Judgement::Repeat(drafts, sequences));
        }
        self.admit(drafts.len(), submission.lines.len())?;
        Ok(Judgement::New(drafts, receipt))
    }

    fn store(
        &mut self,
        submission: &Submission<'_>,
        drafts: Vec<Draft<'_>>,
        receipt: Option<Receipt>,
    ) -> Result<Vec<Stored>> {
        let (now, Submission { grant, command, .. }) = (self.now, submission);
        self.index.expect(drafts.iter().map(|draft| draft.time.unwrap_or(now)))?;
        let mut all = Vec::with_capacity(drafts.len());
        for draft in drafts {
            let (id, timestamp, payload) =
                (self.new_id()?, draft.time.unwrap_or(now), Document::parse(&draft.payload)?);
            let (facets, late) = (self.log.intake.fields.facets(&payload), self.index.is_late(timestamp));
            let sequence = self.add(&NewEntry {
                timestamp,
                key_id: Some(&grant.key_id),
                late,
                open: command.open,
                facets: Some(&facets),
                ..self.entry(EntryKind::Event, id, &draft.payload)
            })?;
            self.index.add(&Indexed {
                id,
                position: Position { timestamp, sequence },
                late,
                payload: &payload,
                facets: &facets,
            })?;
            all.push(stored(command, draft, facets, (id, sequence), now));
        }
        self.remember(receipt.as_ref(), all.len()).map(|()| all)
    }
}

fn stored(
    command: &Append,
    draft: Draft<'_>,
    facets: Facets,
    (id, sequence): (Uuid, Sequence),
    received_at: Timestamp,
) -> Stored {
    let event = command.echo.then(|| Event {
        id,
        sequence,
        timestamp: draft.time.unwrap_or(received_at),
        received_at,
        updated_at: None,
        payload: draft.payload.into_owned(),
        facets,
        open: command.open,
        omitted_chars: 0,
    });
    Stored { id, sequence, warning: draft.warning, event }
}
