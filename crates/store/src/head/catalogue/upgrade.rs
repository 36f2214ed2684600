//! Moves a log out of the tables of storage format 1, while writes and reads go on.
//!
//! New entries go to the tail from the start. The old tables serve their entries until every one of them has been
//! copied, and the copies hash to the old root. Reads then turn to the volumes, and the tables are dropped.

use std::collections::BTreeSet;
use std::ops::ControlFlow::{Break, Continue};
use std::ops::Range;

use edge_audit_core::Result;
use edge_audit_core::event::Sequence;
use edge_audit_core::json::Document;
use edge_audit_core::proof::{Frontier, Subtree};

use super::routing::{self, Location, ShardRange};
use super::shipping;
use crate::block::{Block, Packing};
use crate::damaged;
use crate::entry::Entry;
use crate::format1::{self, OldTables, Stage, Upgrade};
use crate::head::sequencer::progress::Progress;
use crate::head::sequencer::tail::Tip;
use crate::head::sequencer::writer::default_tenant_path;
use crate::head::{Head, resting};
use crate::shard::tree::{Rehash, TreeEdge};
use crate::volume::protocol::{Call, Status};

/// What one step copies. Reading it takes the head about 50 ms.
const STEP_BYTES: usize = 1 << 20;
const AMENDMENT_BYTES_PER_CALL: usize = 2 << 20;

/// Starts the upgrade: records the old tables' range and tree, and lets the tail continue after their last entry.
pub fn begin(head: &Head) -> Result<()> {
    let ends = format1::ends(&head.sql)?;
    let old = OldTables::new(&head.sql, &head.project.secret, ends.sequences.start);
    let edge = |size| -> Result<_> {
        let hashes =
            Subtree::covering(size).into_iter().map(|subtree| old.hash(subtree)).collect::<Result<_>>()?;
        Frontier::new(size, hashes).as_ref().map(TreeEdge::of).ok_or_else(|| damaged("its tree"))
    };
    let floor = ends.sequences.start;
    let end = ends.sequences.end;
    let tree = edge(ends.sequences.end)?;
    // If the start of the log was pruned and its hashes are missing too, the copies cannot be checked against the
    // root. The log then stays in the old tables, where a verifier can inspect it.
    let (copied, stage) =
        edge(floor).map_or((TreeEdge::default(), Stage::Mismatch), |edge| (edge, Stage::Copying));
    head.progress.create(&Progress {
        floor,
        tail_start: end,
        random_ids_until: end,
        upgrade: Some(Upgrade {
            sequences: ends.sequences,
            old_tree: tree.clone(),
            copied,
            stage,
            erasures: 0,
        }),
        tip_before_tail: Tip {
            tree,
            received_at: ends.received_at,
            month_count: ends.month_count,
            ..Tip::default()
        },
        ..Progress::default()
    })
}

pub async fn step(head: &Head) -> Result<()> {
    let Some(upgrade) = head.progress.get()?.upgrade.clone() else { return Ok(()) };
    match upgrade.stage {
        Stage::Copying if upgrade.backlog() > 0 => copy(head, &upgrade).await,
        Stage::Copying if upgrade.copied == upgrade.old_tree => {
            update(head, |upgrade| upgrade.stage = Stage::Dropping)
        }
        Stage::Copying | Stage::Mismatch => {
            update(head, |upgrade| upgrade.stage = Stage::Mismatch)?;
            Err(damaged("an entry of storage format 1 that its root was made from"))
        }
        Stage::Dropping => head.sql.transaction(|| match format1::drop_one_table(&head.sql)? {
            true => Ok(()),
            false => head.progress.update(|progress| progress.upgrade = None),
        }),
    }
}

/// Ships some old entries and their amendments, and then hashes what the volume reads back.
async fn copy(head: &Head, upgrade: &Upgrade) -> Result<()> {
    let _shipping = head.shipping.lock().await;
    let start = upgrade.copied.size;
    let old = OldTables::new(&head.sql, &head.project.secret, upgrade.sequences.start);
    let volume = shipping::open_volume_at(head, start).await?;
    let entries = read_some(&old, start..upgrade.sequences.end)?;
    let mut status =
        shipping::append(head, &volume, vec![Block::of(&entries)?.encode(Packing::Plain)?]).await?;
    let taken = start..status.sequences.end;

    let mut after = (start, 0);
    loop {
        let amendments = old.amendments(&taken, after, AMENDMENT_BYTES_PER_CALL)?;
        let Some(last) = amendments.last() else { break };
        after = (last.target, last.entry.sequence);
        status = routing::call::<Status>(head, volume.number, Call::Amend(amendments).encode(&[])).await?;
    }
    let shard = ShardRange { location: Location::Volume(volume.number), sequences: taken.clone() };
    let copied = routing::ask_volume(head, &shard, &Rehash(upgrade.copied.clone()), &head.budget()).await?;

    let entries = || entries.iter().filter(|entry| taken.contains(&entry.sequence));
    head.sql.transaction(|| {
        entries().try_for_each(|entry| head.kept_hashes.insert_large(entry))?;
        head.volumes.update(volume.number, status, Some(taken.end))?;
        head.progress.update(|progress| {
            let paths = entries().filter_map(|entry| Some((tenant_path(entry)?, entry.sequence)));
            let newest = std::collections::BTreeMap::from_iter(paths);
            progress
                .old_tenant_paths
                .extend(newest.into_iter().map(|(path, sequence)| (path.to_owned(), sequence)));
            progress.upgrade.iter_mut().for_each(|upgrade| upgrade.copied = copied.clone());
            resting::note_shipment(head, progress);
        })
    })
}

fn read_some(old: &OldTables<'_>, sequences: Range<Sequence>) -> Result<Vec<Entry>> {
    let mut entries = Vec::new();
    let mut bytes = 0;
    old.visit_entries(sequences, &mut |entry| {
        bytes += entry.content_bytes() + 128;
        entries.push(entry);
        Ok(if bytes < STEP_BYTES { Continue(()) } else { Break(()) })
    })?;
    Ok(entries)
}

fn tenant_path(entry: &Entry) -> Option<&'static str> {
    let body = entry.body.as_ref().filter(|_| entry.subject.is_none())?;
    default_tenant_path(&Document::parse(&body.content).ok()?, &body.facets)
}

/// Blanks those of these erased entries that the old tables hold. Their words stay in the old index until it is
/// dropped.
pub fn blank_old_entries(head: &Head, erased: &BTreeSet<Sequence>) -> Result<()> {
    let Some(upgrade) = head.progress.get()?.upgrade.clone() else { return Ok(()) };
    let old: Vec<_> = erased.range(..upgrade.sequences.end).copied().collect();
    if old.is_empty() {
        return Ok(());
    }
    let events = format1::blank(&head.sql, &old)?;
    update(head, |upgrade| upgrade.erasures += events)
}

/// Whether a search for erasure passes over the notes in the old tables, because those are too large to scan.
pub fn skips_old_notes(head: &Head) -> Result<bool> {
    let served = head.progress.get()?.upgrade.as_ref().and_then(Upgrade::served);
    Ok(served.is_some_and(|old| !format1::can_scan_for_notes(&old)))
}

fn update(head: &Head, change: impl FnOnce(&mut Upgrade)) -> Result<()> {
    head.progress.update(|progress| progress.upgrade.as_mut().map(change).unwrap_or_default())
}
