//! Finds the shard that holds an entry, and takes questions to it.

use std::ops::Range;

use edge_audit_core::event::Sequence;
use edge_audit_core::{Error, ErrorKind, Result};
use serde::de::DeserializeOwned;

use super::Catalogue;
use super::volumes::VolumeFault;
use crate::commands::VolumeProblem;
use crate::damaged;
use crate::format1::OldTables;
use crate::shard::bounds::{Bounds, widen};
use crate::shard::budget::Budget;
use crate::shard::{Question, Reader};
use crate::volume::protocol::{self, Call, ReadReply, Status, Unsearched};

/// Bounds the time of one call: each amendment may rewrite a block, which takes a millisecond or two.
const AMENDMENTS_PER_CALL: usize = 125;
/// A volume that builds the same segment more often than this, for one question, cannot keep it.
const MAX_REBUILDS: usize = 3;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Location {
    Volume(u64),
    OldTables,
    Tail,
}

/// A range of entries, and the shard that holds it. A range in the tail is valid only until the next await, when
/// its entries may be shipped.
#[derive(Clone)]
pub struct ShardRange {
    pub location: Location,
    pub sequences: Range<Sequence>,
}

impl ShardRange {
    #[must_use]
    pub fn within(&self, sequences: &Range<Sequence>) -> Self {
        Self {
            sequences: self.sequences.start.max(sequences.start)..self.sequences.end.min(sequences.end),
            ..*self
        }
    }

    pub fn is_local(&self) -> bool {
        !matches!(self.location, Location::Volume(_))
    }
}

impl Catalogue {
    /// The shards of the log from the floor on, in order. Each entry is in exactly one of them.
    pub fn shards(&self) -> Result<Vec<ShardRange>> {
        let progress = self.sequencer.progress()?;
        let size = self.sequencer.size()?;
        let old = progress
            .upgrade
            .as_ref()
            .and_then(|upgrade| upgrade.served())
            .map(|old| (Location::OldTables, old));
        // The volumes that an upgrade is filling do not count until it has checked them.
        let volumes = self.volumes.all()?;
        let serving = volumes.iter().filter(|volume| volume.sequences.start >= progress.end_of_old_tables());
        let volumes = serving.map(|volume| (Location::Volume(volume.number), volume.sequences.clone()));
        let all = old.into_iter().chain(volumes).chain([(Location::Tail, progress.tail_start..size)]);
        let all = all
            .map(|(location, sequences)| ShardRange { location, sequences }.within(&(progress.floor..size)));
        Ok(all.filter(|shard| !shard.sequences.is_empty()).collect())
    }

    /// None if the entry has been pruned, or is yet to be written.
    pub fn shard_of(&self, sequence: Sequence) -> Result<Option<ShardRange>> {
        Ok(self.shards()?.into_iter().find(|shard| shard.sequences.contains(&sequence)))
    }

    /// The times and sequences of a volume's events, or `None` if it has none. A change in the outbox may have moved an
    /// event's time, so those count too.
    pub(super) fn extent_of(&self, shard: &ShardRange) -> Result<Option<Bounds>> {
        let volumes = self.volumes.all()?;
        let volume = volumes.iter().find(|volume| shard.location == Location::Volume(volume.number));
        let mut times = volume.and_then(|volume| volume.status.times);
        for event in self.outbox.changed_since(0, &shard.sequences)? {
            self.outbox.state(event)?.into_iter().for_each(|state| widen(&mut times, state.timestamp));
        }
        Ok(Bounds::of(times, shard.sequences.clone()))
    }

    pub fn ask_local<Q: Question>(&self, shard: &ShardRange, question: &Q) -> Result<Q::Answer> {
        let sequences = shard.sequences.clone();
        if shard.location == Location::OldTables {
            // Retention does not run during an upgrade, so the old tables start at the floor.
            let old = OldTables::new(&self.env.sql, &self.project.secret, self.sequencer.floor()?)
                .with_outbox(&self.outbox);
            let budget = &Budget::new(Some(self.env.policy.scan_budget_rows));
            return question.answer(&Reader { shard: &old, sequences, budget });
        }
        let shard = &self.sequencer.tail_shard(&self.outbox);
        question.answer(&Reader { shard, sequences, budget: &Budget::new(None) })
    }

    /// For a question that is no search, and so has one answer. A volume is asked only once it has every change and
    /// erasure that the head has committed for these entries.
    pub async fn ask<Q: Question>(&self, shard: &ShardRange, question: &Q) -> Result<Q::Answer> {
        if shard.is_local() {
            return self.ask_local(shard, question);
        }
        self.deliver_amendments(&shard.sequences).await?;
        let (answer, unsearched) = self.ask_slice(shard, question, None).await?;
        if unsearched.is_empty() { Ok(answer) } else { Err(Error::internal("a search was asked only once")) }
    }

    /// One slice of a volume's answer, and what is left for the next. It delivers no amendment.
    pub(super) async fn ask_slice<Q: Question>(
        &self,
        shard: &ShardRange,
        question: &Q,
        unsearched: Option<Unsearched>,
    ) -> Result<(Q::Answer, Unsearched)> {
        let Location::Volume(number) = shard.location else {
            return Err(Error::internal("a local shard was called"));
        };
        let question = Box::new(question.clone().into());
        let read = Call::ReadSlice { sequences: shard.sequences.clone(), unsearched, question }.encode(&[]);
        let mut built = Vec::new();
        loop {
            match self.call(number, read.clone()).await? {
                ReadReply::Answer(answer, unsearched) => return Ok((answer, unsearched)),
                ReadReply::Indexed(sequences)
                    if built.iter().filter(|known| **known == sequences).count() < MAX_REBUILDS =>
                {
                    built.push(sequences);
                    self.yield_now().await;
                }
                ReadReply::Indexed(_) => {
                    let message = "The search index is being rebuilt. Try again.".into();
                    return Err(Error {
                        message,
                        ..Error::unavailable("a volume is rebuilding its search index")
                    });
                }
            }
        }
    }

    /// Where a head and its volumes share a thread, calls that follow one another would keep new requests from it.
    pub(super) async fn yield_now(&self) {
        self.env.runtime.pause(1).await;
    }

    /// Asks the shard that holds an entry. None if there is no such entry.
    pub async fn ask_about<Q: Question>(
        &self,
        sequence: Sequence,
        question: &Q,
    ) -> Result<Option<Q::Answer>> {
        let Some(shard) = self.shard_of(sequence)? else { return Ok(None) };
        self.ask(&shard.within(&(sequence..sequence + 1)), question).await.map(Some)
    }

    /// The entries that volumes serve.
    pub(super) fn in_volumes(&self) -> Result<Range<Sequence>> {
        let progress = self.sequencer.progress()?;
        Ok(progress.floor.max(progress.end_of_old_tables())..progress.tail_start)
    }

    /// The lowest of these entries for which a volume lacks a change or an erasure.
    pub(super) fn first_undelivered(&self, targets: &Range<Sequence>) -> Result<Option<Sequence>> {
        let served = self.in_volumes()?;
        let targets = targets.start.max(served.start)..targets.end.min(served.end);
        if targets.is_empty() { Ok(None) } else { self.outbox.first_target(&targets) }
    }

    /// Delivers every amendment in the outbox whose target is one of these entries and lies in a volume. Several
    /// callers may do so at once, because delivering an amendment twice is harmless.
    pub async fn deliver_amendments(&self, targets: &Range<Sequence>) -> Result<()> {
        while let Some(target) = self.first_undelivered(targets)? {
            self.deliver_some_amendments(target..targets.end).await?;
        }
        Ok(())
    }

    /// One call to the volume that holds the first of these targets.
    pub(super) async fn deliver_some_amendments(&self, targets: Range<Sequence>) -> Result<()> {
        let Some(ShardRange { location: Location::Volume(number), sequences }) =
            self.shard_of(targets.start)?
        else {
            return Err(damaged(&format!("the volume of entry {}", targets.start)));
        };
        let amendments =
            self.outbox.first(&(targets.start..targets.end.min(sequences.end)), AMENDMENTS_PER_CALL)?;
        let sent: Vec<_> =
            amendments.iter().map(|amendment| (amendment.target, amendment.entry.sequence)).collect();
        let status: Status = self.call(number, Call::Amend(amendments).encode(&[])).await?;
        self.env.sql.transaction(|| {
            self.volumes.update(number, |volume| volume.set_status(status))?;
            sent.into_iter().try_for_each(|(target, sequence)| self.outbox.remove(target, sequence))
        })
    }

    pub(super) async fn call<T: DeserializeOwned>(&self, volume: u64, call: Vec<u8>) -> Result<T> {
        let answer = self.env.runtime.call_volume(&self.sequencer.address()?, volume, call).await;
        // The answer counts for more than the record of it, which the next call makes again.
        let _ = self.note_health(volume, answer.as_ref().err());
        protocol::read(answer?.as_bytes())
    }

    /// Any answer shows that a volume can be reached. Only a check of all its entries shows that it is whole again.
    fn note_health(&self, number: u64, error: Option<&Error>) -> Result<()> {
        let problem = match error.map(|error| error.kind) {
            None => None,
            Some(ErrorKind::Damaged) => Some(VolumeProblem::Damaged),
            Some(ErrorKind::StorageUnreachable | ErrorKind::NewerSchema | ErrorKind::Internal) => {
                Some(VolumeProblem::Unreachable)
            }
            Some(_) => return Ok(()),
        };
        let Some(volume) = self.volumes.find(number)? else { return Ok(()) };
        if volume.is_damaged() || volume.fault.map(|fault| fault.problem) == problem {
            return Ok(());
        }
        self.sequencer.check_exists()?;
        let fault =
            problem.map(|problem| VolumeFault { problem, since: self.env.runtime.now(), checked_until: 0 });
        self.volumes.update(number, |volume| volume.fault = fault)
    }
}
