//! Finds the shard that holds an entry, and takes questions to it.

use std::ops::Range;

use edge_audit_core::event::Sequence;
use edge_audit_core::{Error, Result};
use serde::de::DeserializeOwned;

use crate::damaged;
use crate::entry::Entry;
use crate::format1::OldTables;
use crate::head::Head;
use crate::shard::bounds::Bounds;
use crate::shard::budget::Budget;
use crate::shard::lookup::{ReadEntries, SomeEntries};
use crate::shard::{Question, Reader};
use crate::volume::protocol::{self, Call, ReadReply, Status};

/// Bounds the time of one call: each amendment may rewrite a block, which takes a millisecond or two.
const AMENDMENTS_PER_CALL: usize = 250;
/// How often a volume may answer that it is still rebuilding its index. Each time takes up to two seconds.
const MOST_REBUILDS: usize = 5;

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

/// The shards of the log from the floor on, in order. Each entry is in exactly one of them.
pub fn shards(head: &Head) -> Result<Vec<ShardRange>> {
    let progress = head.progress.get()?;
    let size = head.size()?;
    let old =
        progress.upgrade.as_ref().and_then(|upgrade| upgrade.served()).map(|old| (Location::OldTables, old));
    let volumes =
        head.serving_volumes()?.into_iter().map(|volume| (Location::Volume(volume.number), volume.sequences));
    let all = old.into_iter().chain(volumes).chain([(Location::Tail, progress.tail_start..size)]);
    let all =
        all.map(|(location, sequences)| ShardRange { location, sequences }.within(&(progress.floor..size)));
    Ok(all.filter(|shard| !shard.sequences.is_empty()).collect())
}

/// None if the entry has been pruned, or is yet to be written.
pub fn shard_of(head: &Head, sequence: Sequence) -> Result<Option<ShardRange>> {
    Ok(shards(head)?.into_iter().find(|shard| shard.sequences.contains(&sequence)))
}

/// The times and sequences of a volume's events, or `None` if it has none. Deliver its amendments first, because a
/// change may move an event's time.
pub fn extent_of(head: &Head, shard: &ShardRange) -> Result<Option<Bounds>> {
    let volumes = head.volumes.all()?;
    let times = volumes
        .iter()
        .find(|volume| shard.location == Location::Volume(volume.number))
        .and_then(|volume| volume.status.times);
    Ok(times
        .map(|(earliest, latest)| Bounds { times: earliest..=latest, sequences: shard.sequences.clone() }))
}

pub fn ask_local<Q: Question>(
    head: &Head,
    shard: &ShardRange,
    question: &Q,
    budget: &Budget,
) -> Result<Q::Answer> {
    let sequences = shard.sequences.clone();
    if shard.location == Location::OldTables {
        // Retention does not run during an upgrade, so the old tables start at the floor.
        let old = OldTables::new(&head.sql, &head.project.secret, head.floor()?).with_outbox(&head.outbox);
        return question.answer(&Reader { shard: &old, sequences, budget });
    }
    question.answer(&Reader { shard: &head.tail.shard(&head.outbox), sequences, budget })
}

/// A volume is asked only once it has every change and erasure that the head has committed for these entries.
pub async fn ask<Q: Question>(
    head: &Head,
    shard: &ShardRange,
    question: &Q,
    budget: &Budget,
) -> Result<Q::Answer> {
    if shard.is_local() {
        return ask_local(head, shard, question, budget);
    }
    deliver_amendments(head, &shard.sequences).await?;
    ask_volume(head, shard, question, budget).await
}

/// As [`ask`], for a volume whose amendments have been delivered.
pub async fn ask_volume<Q: Question>(
    head: &Head,
    shard: &ShardRange,
    question: &Q,
    budget: &Budget,
) -> Result<Q::Answer> {
    let Location::Volume(number) = shard.location else {
        return Err(Error::internal("a local shard was called"));
    };
    let read = Call::Read {
        sequences: shard.sequences.clone(),
        budget: budget.clone(),
        question: Box::new(question.clone().into()),
    };
    for _ in 0..MOST_REBUILDS {
        if let ReadReply::Answer(answer, spent) = call(head, number, read.encode(&[])).await? {
            budget.merge_spending(&spent);
            return Ok(answer);
        }
    }
    let message = "The search index is being rebuilt. Try again.";
    Err(Error { message: message.into(), ..Error::unavailable("a volume is rebuilding its search index") })
}

/// Asks the shard that holds an entry. None if there is no such entry.
pub async fn ask_about<Q: Question>(
    head: &Head,
    sequence: Sequence,
    question: &Q,
) -> Result<Option<Q::Answer>> {
    let Some(shard) = shard_of(head, sequence)? else { return Ok(None) };
    ask(head, &shard.within(&(sequence..sequence + 1)), question, &head.budget()).await.map(Some)
}

/// The first entries of a range, up to `limit` and about a page's bytes.
pub async fn read_entries(head: &Head, mut sequences: Range<Sequence>, limit: usize) -> Result<SomeEntries> {
    let mut found = SomeEntries::default();
    let mut bytes = 0;
    while !found.has_more {
        let mut ahead = shards(head)?.into_iter().map(|shard| shard.within(&sequences));
        let Some(shard) = ahead.find(|shard| !shard.sequences.is_empty()) else { break };
        found.has_more = found.entries.len() == limit || bytes >= edge_audit_core::limits::PAGE_BYTES;
        if !found.has_more {
            let question = ReadEntries { limit: limit - found.entries.len(), bytes_so_far: bytes };
            let more = ask(head, &shard, &question, &head.budget()).await?;
            bytes += more.entries.iter().map(Entry::content_bytes).sum::<usize>();
            found.entries.extend(more.entries);
            found.has_more = more.has_more;
            sequences.start = shard.sequences.end;
        }
    }
    Ok(found)
}

/// None if it has been pruned.
pub async fn read_entry(head: &Head, sequence: Sequence) -> Result<Option<Entry>> {
    Ok(read_entries(head, sequence..sequence + 1, 1).await?.entries.pop())
}

/// The entries that volumes serve.
pub fn in_volumes(head: &Head) -> Result<Range<Sequence>> {
    let progress = head.progress.get()?;
    Ok(progress.floor.max(progress.end_of_old_tables())..progress.tail_start)
}

/// The lowest of these entries for which a volume lacks a change or an erasure.
pub fn first_undelivered(head: &Head, targets: &Range<Sequence>) -> Result<Option<Sequence>> {
    let served = in_volumes(head)?;
    let targets = targets.start.max(served.start)..targets.end.min(served.end);
    if targets.is_empty() { Ok(None) } else { head.outbox.first_target(&targets) }
}

/// Delivers every amendment in the outbox whose target is one of these entries and lies in a volume. Several
/// callers may do so at once, because delivering an amendment twice is harmless.
pub async fn deliver_amendments(head: &Head, targets: &Range<Sequence>) -> Result<()> {
    while let Some(target) = first_undelivered(head, targets)? {
        deliver_some_amendments(head, target..targets.end).await?;
    }
    Ok(())
}

/// One call to the volume that holds the first of these targets.
pub async fn deliver_some_amendments(head: &Head, targets: Range<Sequence>) -> Result<()> {
    let Some(ShardRange { location: Location::Volume(number), sequences }) = shard_of(head, targets.start)?
    else {
        return Err(damaged(&format!("the volume of entry {}", targets.start)));
    };
    let amendments =
        head.outbox.first(&(targets.start..targets.end.min(sequences.end)), AMENDMENTS_PER_CALL)?;
    let sent: Vec<_> =
        amendments.iter().map(|amendment| (amendment.target, amendment.entry.sequence)).collect();
    let status: Status = call(head, number, Call::Amend(amendments).encode(&[])).await?;
    head.sql.transaction(|| {
        head.volumes.update(number, status, None)?;
        sent.into_iter().try_for_each(|(target, sequence)| head.outbox.remove(target, sequence))
    })
}

pub async fn call<T: DeserializeOwned>(head: &Head, volume: u64, call: Vec<u8>) -> Result<T> {
    let address = head.progress.get()?.address.clone();
    let address =
        address.ok_or_else(|| Error::unavailable("the head does not know where its volumes live"))?;
    protocol::read(head.runtime.call_volume(&address, volume, call).await?.as_bytes())
}
