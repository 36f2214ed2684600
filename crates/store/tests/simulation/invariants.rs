//! The invariants of `docs/architecture.md`, checked from the objects' storage.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Read;
use std::ops::Range;

use edge_audit_core::event::Sequence;
use edge_audit_core::proof::Checkpoint;
use edge_audit_store::entry::Entry;
use edge_audit_store::volume::protocol::{Call, Status};
use flate2::read::GzDecoder;
use serde::Deserialize;

use crate::database::Storage;
use crate::model::Model;
use crate::network::{Message, Network};
use crate::requests::{ensure, mark_of};

/// In the order in which the docs number them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Invariant {
    EveryEntryIsKeptAndSeenOnce,
    OneRootForEachSize,
    VolumesAreCurrentWhenRead,
    RangesCoverTheirEvents,
    SegmentsAreRebuildable,
    AnUnreachableVolumeFailsTheRead,
    TheTailIsBounded,
    NothingLeavesItsRestriction,
    ErasedContentIsInNoHolder,
}

#[derive(Debug)]
pub struct Violation(pub Invariant, pub String);

impl Invariant {
    pub fn holds<T>(self, check: Result<T, String>) -> Result<T, Violation> {
        check.map_err(|why| Violation(self, why))
    }
}

#[derive(Deserialize)]
pub struct ListedVolume {
    pub number: u64,
    pub sequences: Range<Sequence>,
    pub status: Status,
}

pub fn listed_volumes(head: &Storage) -> Vec<ListedVolume> {
    head.texts("SELECT record FROM volumes").iter().map(|json| serde_json::from_str(json).unwrap()).collect()
}

/// The entries of each object, read again only when it has been written to. The head is object 0.
#[derive(Default)]
pub struct Holdings(BTreeMap<u64, (u64, BTreeMap<Sequence, Entry>)>);

impl Holdings {
    pub fn refresh(&mut self, head: &Storage, network: &Network) {
        let nodes = network.nodes.borrow();
        for (number, storage) in
            nodes.iter().map(|(&number, node)| (number, &*node.storage)).chain([(0, head)])
        {
            let version = storage.changes();
            if self.0.get(&number).is_none_or(|(seen, _)| *seen != version) {
                let blocks = storage.blocks();
                let entries =
                    blocks.iter().flat_map(|block| block.entries()).map(|it| it.map(|it| (it.sequence, it)));
                self.0.insert(number, (version, entries.collect::<Result<_, _>>().unwrap()));
            }
        }
    }

    /// Rises with every write to any object.
    pub fn changes(&self) -> u64 {
        self.0.values().map(|(version, _)| version).sum()
    }

    pub fn tail(&self) -> &BTreeMap<Sequence, Entry> {
        &self.0[&0].1
    }

    /// Each entry is in the tail, or else in the one volume that the head lists for it, as it was written or erased.
    pub fn keep_every_entry(&self, head: &Storage, model: &Model) -> Result<(), String> {
        ensure!(model.unprotected.is_none(), "a hold did not keep event {:?}", model.unprotected);
        let volumes = listed_volumes(head);
        for written in &model.entries[model.floor as usize..] {
            let sequence = written.sequence;
            let listed =
                volumes.iter().filter(|volume| volume.sequences.contains(&sequence)).map(|it| it.number);
            let holders: Vec<_> = listed.chain(self.tail().contains_key(&sequence).then_some(0)).collect();
            ensure!(holders.len() == 1, "entry {sequence} is in the objects {holders:?}");
            let held = self.0.get(&holders[0]).and_then(|(_, entries)| entries.get(&sequence));
            let is_blank = || {
                model.is_erased(written, model.size())
                    && held == Some(&Entry { body: None, ..written.clone() })
            };
            ensure!(
                held == Some(written) || is_blank(),
                "object {} has {held:?} as entry {sequence}",
                holders[0]
            );
        }
        Ok(())
    }

    /// No object has the content of these events or of their changes, not even one that the head does not read.
    pub fn have_forgotten(&self, events: &BTreeSet<Sequence>, model: &Model) -> Result<(), String> {
        for (number, (_, entries)) in &self.0 {
            for entry in
                entries.range(model.floor..).map(|(_, entry)| entry).filter(|entry| entry.body.is_some())
            {
                let is_erased = model.is_erased(entry, model.size())
                    && events.contains(&entry.subject.unwrap_or(entry.sequence));
                ensure!(!is_erased, "object {number} still has the content of entry {}", entry.sequence);
            }
        }
        Ok(())
    }
}

pub fn signs_only_the_log(checkpoint: &Checkpoint, model: &Model) -> Result<(), String> {
    let is_right = checkpoint.size == model.size() && model.root(checkpoint.size) == Some(checkpoint.root);
    ensure!(
        is_right,
        "a checkpoint of size {} is not of the log's {} entries",
        checkpoint.size,
        model.size()
    );
    Ok(())
}

/// A volume that is about to answer a read has what the head had committed for it when the request began.
pub fn is_current(message: &Message, volume: &Storage, model: &Model) -> Result<(), String> {
    let Call::ReadSlice { sequences, .. } = message.call() else { return Ok(()) };
    if message.reply_to.is_none() || volume.tables().is_empty() {
        return Ok(());
    }
    let applied: BTreeSet<_> = volume.numbers("SELECT sequence FROM amendments").into_iter().collect();
    for (event, history) in
        model.events.range(sequences.start.max(model.floor).min(sequences.end)..sequences.end)
    {
        let committed = history
            .states
            .iter()
            .map(|(made_by, _)| *made_by)
            .rfind(|&made_by| made_by < message.caller.size);
        let is_superseded = model.erased.get(event).is_some_and(|erasure| applied.contains(erasure));
        let is_applied = |made_by: u64| made_by == *event || applied.contains(&made_by) || is_superseded;
        ensure!(
            committed.is_none_or(is_applied),
            "volume {} is read without entry {committed:?}",
            message.volume
        );
    }
    Ok(())
}

/// The head chooses volumes by their ranges only once their outbox is empty, so they must be right by then.
pub fn ranges_cover_events(head: &Storage, model: &Model) -> Result<(), String> {
    let waiting: BTreeSet<_> = head.numbers("SELECT target FROM amendments").into_iter().collect();
    for ListedVolume { number, sequences, status } in listed_volumes(head) {
        let delivered = model.events.range(sequences).filter(|(event, _)| !waiting.contains(event));
        for event in delivered.filter_map(|(_, history)| history.current()) {
            let is_covered =
                status.times.is_some_and(|(earliest, latest)| (earliest..=latest).contains(&event.timestamp));
            ensure!(is_covered, "the times of volume {number} leave out event {}", event.sequence);
        }
    }
    Ok(())
}

/// Erasures and the log's own notes are never refused, so they do not count.
pub fn tail_is_within(holdings: &Holdings, most_bytes: u64) -> Result<(), String> {
    let bytes: usize =
        holdings.tail().values().filter(|entry| entry.uses_quota()).map(Entry::content_bytes).sum();
    ensure!(bytes as u64 <= most_bytes, "the tail has {bytes} bytes of events");
    Ok(())
}

/// No table of any object, and no file of the bucket, has the mark of an event that was erased or pruned. A segment's
/// dictionary shares a word's start with the word before it, so only the end of a mark is looked for.
pub fn nothing_is_left(head: &Storage, network: &Network, model: &Model) -> Result<(), String> {
    // From its `y` on: the hex digits alone can turn up in an id by chance.
    let end_of_mark = |event: &u64| {
        let mark = mark_of(model.entries[*event as usize].content().unwrap());
        &mark[mark.find('y').unwrap()..]
    };
    let (live, gone): (Vec<_>, Vec<_>) =
        model.events.keys().partition(|event| model.events[event].current().is_some());
    // An event that was pruned may have been sent again.
    let live: BTreeSet<_> = live.into_iter().map(end_of_mark).collect();
    let nodes = network.nodes.borrow();
    let objects = nodes.iter().map(|(&number, node)| (number, &*node.storage)).chain([(0, head)]);
    let objects = objects.map(|(number, storage)| (format!("object {number}"), storage.every_value()));
    let files = network.hosts.borrow().files.values().map(|(_, bytes)| bytes.clone()).collect();
    for (holder, values) in objects.chain([("the bucket".into(), files)]) {
        let mut stored = Vec::new();
        for value in values {
            // A page that the schedule has damaged counts as far as it can be read.
            let _ = GzDecoder::new(&value[..]).read_to_end(&mut stored);
            stored.extend(value);
        }
        let stored = String::from_utf8_lossy(&stored);
        let left = gone
            .iter()
            .find(|event| !live.contains(end_of_mark(event)) && stored.contains(end_of_mark(event)));
        ensure!(left.is_none(), "{holder} still has the words of event {left:?}");
    }
    Ok(())
}
