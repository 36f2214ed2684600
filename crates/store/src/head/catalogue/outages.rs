//! Lets an erasure go on past the volumes that fail, and keeps it from looking complete while any does.

use std::cell::RefCell;
use std::collections::BTreeMap;

use edge_audit_core::event::Sequence;
use edge_audit_core::{Error, ErrorKind, ErrorType, Result};

use super::Catalogue;
use super::routing::{Location, ShardRange};
use super::volumes::Strays;

/// The volumes that have failed during one erasure, each with its first error.
#[derive(Default)]
pub struct Outages(RefCell<BTreeMap<u64, Error>>);

impl Outages {
    /// Gives a shard's answer, or `None` if it is a volume that has failed.
    pub fn note<T>(&self, shard: &ShardRange, answer: Result<T>) -> Result<Option<T>> {
        match shard.location {
            Location::Volume(number) => self.note_volume(number, answer),
            Location::OldTables | Location::Tail => answer.map(Some),
        }
    }

    fn note_volume<T>(&self, number: u64, answer: Result<T>) -> Result<Option<T>> {
        match answer {
            Err(error) if matches!(error.error_type(), ErrorType::Unavailable | ErrorType::InternalError) => {
                self.0.borrow_mut().entry(number).or_insert(error);
                Ok(None)
            }
            answer => answer.map(Some),
        }
    }

    pub fn contains(&self, shard: &ShardRange) -> bool {
        matches!(shard.location, Location::Volume(number) if self.0.borrow().contains_key(&number))
    }

    pub fn count(&self) -> usize {
        self.0.borrow().len()
    }

    /// For work that needed every volume that it asked.
    pub fn check_none(&self) -> Result<()> {
        self.0.borrow().values().next().cloned().map_or(Ok(()), Err)
    }

    /// For an erasure that has done all that it could.
    pub fn check_erasure(&self, erased: usize) -> Result<()> {
        let failed = self.0.borrow();
        let Some((number, error)) = failed.first_key_value() else { return Ok(()) };
        let message = format!(
            "The erasure is not complete, because volume {number} cannot be reached or is damaged. Events that this call \
             has erased: {erased}. Repeat the call until it gives 200."
        );
        Err(Error { cause: error.cause.clone(), ..ErrorKind::StorageUnreachable.because(message) })
    }
}

impl Catalogue {
    /// Takes the erasures that have been committed to every volume with a copy of their content: those of one event,
    /// or else all. A volume that fails is added to `outages`.
    pub async fn finish_erasures(&self, event: Option<Sequence>, outages: &Outages) -> Result<()> {
        let size = self.sequencer.size()?;
        let tail = self.sequencer.progress()?.tail_start..size;
        // An unanswered shipment may have copied these entries to a volume. Finishing it moves them out of the tail, so
        // that their amendments are delivered to that copy too.
        if self.is_too_long_to_search()? && self.outbox.has_erasure(event, &tail)? {
            let shipped = self.shorten_tail(size).await;
            outages.note_volume(self.sequencer.progress()?.volumes_opened, shipped)?;
        }
        for shard in self.shards()?.iter().filter(|shard| !shard.is_local() && !outages.contains(shard)) {
            if self.outbox.has_erasure(event, &shard.sequences)? {
                outages.note(shard, self.deliver_amendments(&shard.sequences).await)?;
            }
        }
        // An event's changes lie after it.
        let is_concerned =
            |strays: &Strays| strays.has_erased && event.is_none_or(|event| event < strays.sequences.end);
        for volume in
            self.volumes.all()?.iter().filter(|volume| volume.strays.as_ref().is_some_and(is_concerned))
        {
            outages.note_volume(volume.number, self.seal(volume.number).await)?;
        }
        Ok(())
    }
}
