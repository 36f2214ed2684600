//! Moves the tail to the open volume. It goes by size and not by age, so a quiet project pays no extra rows.

use edge_audit_core::event::Sequence;
use edge_audit_core::{Error, Result};

use super::routing;
use super::volumes::VolumeRecord;
use crate::head::{Head, resting};
use crate::volume::protocol::{Call, Status};

/// The tail is shipped once it has this many bytes, or this many rows.
const DUE_BYTES: u64 = 1 << 20;
const DUE_ROWS: u64 = 256;
/// A search scans the whole tail, so it first ships a tail of this many bytes or more. Scanning less takes the head
/// a few milliseconds.
const SEARCHABLE_BYTES: u64 = 192 << 10;
const SHIPMENT_BYTES: u64 = 4 << 20;

pub fn is_due(head: &Head) -> Result<bool> {
    is_tail_at_least(head, DUE_BYTES.min(head.policy.volume_bytes / 8))
}

/// Whether a search must ship the tail first. Every shipment starts while this is true, and it stays true until the
/// volume has answered. So while it is false, no volume has a copy of any entry of the tail, which erasure relies
/// on.
pub fn is_too_long_to_search(head: &Head) -> Result<bool> {
    is_tail_at_least(head, SEARCHABLE_BYTES.min(head.policy.volume_bytes / 16))
}

fn is_tail_at_least(head: &Head, bytes: u64) -> Result<bool> {
    let size = head.tail.size()?;
    Ok(size.bytes >= bytes || size.rows >= DUE_ROWS)
}

/// One shipment, if one is due.
pub async fn ship_if_due(head: &Head) -> Result<()> {
    let _shipping = head.shipping.lock().await;
    if is_due(head)? { ship(head).await } else { Ok(()) }
}

/// Ships until the tail is short, or holds none of the entries before `size`.
pub async fn shorten_tail(head: &Head, size: u64) -> Result<()> {
    let is_needed = || Ok::<_, Error>(is_too_long_to_search(head)? && head.progress.get()?.tail_start < size);
    while is_needed()? {
        let _shipping = head.shipping.lock().await;
        if is_needed()? {
            ship(head).await?;
        }
    }
    Ok(())
}

/// The head drops entries only once the volume has said that it holds them.
async fn ship(head: &Head) -> Result<()> {
    let start = head.progress.get()?.tail_start;
    let volume = open_volume_at(head, start).await?;
    // A small volume would refuse most of a large shipment.
    let blocks = head.tail.oldest_blocks(SHIPMENT_BYTES.min(2 * head.policy.volume_bytes))?;
    let status = append(head, &volume, blocks).await?;
    let end = status.sequences.end;
    let tip = head.tip()?;
    head.sql.transaction(|| {
        head.volumes.update(volume.number, status, Some(end))?;
        head.sender_ids.file_before(&head.tail, end)?;
        head.tail.drop_before(end)?;
        head.progress.update(|progress| {
            progress.tail_start = end;
            progress.tip_before_tail = (*tip).clone();
            resting::note_shipment(head, progress);
        })
    })
}

/// Hands blocks to a volume. The status says how many of their entries it took.
pub async fn append(head: &Head, volume: &VolumeRecord, blocks: Vec<Vec<u8>>) -> Result<Status> {
    let call = Call::Append { most_bytes: head.policy.volume_bytes }.encode(&blocks);
    drop(blocks);
    let status: Status = routing::call(head, volume.number, call).await?;
    let has_moved = status.sequences.end > volume.sequences.end || status.is_full;
    // If only one of the head and the volume was restored to an earlier time, they disagree about what these
    // sequences hold, and shipping must not go on.
    if !has_moved || !(volume.sequences.end..=head.size()?).contains(&status.sequences.end) {
        return Err(crate::damaged(&format!("entry {} in volume {}", volume.sequences.end, volume.number)));
    }
    Ok(status)
}

/// The volume that takes the entry at `sequence` next. Call it with the `shipping` lock held.
pub async fn open_volume_at(head: &Head, sequence: Sequence) -> Result<VolumeRecord> {
    head.check_exists()?;
    let progress = head.progress.get()?;
    let volumes = head.volumes.all()?;
    // The tail does not go on in a volume that an upgrade has yet to check, nor in one that is about to be dropped.
    let old_end = progress.end_of_old_tables();
    let can_take = |volume: &&VolumeRecord| {
        // A shipment whose answer was lost may have filled it. The repeat must go there too, or the next volume
        // would get a second copy of those entries, and erasure would reach only that one.
        let has_unlisted_entries = volume.status.sequences.end > sequence;
        volume.sequences.end == sequence
            && (!volume.status.is_full || has_unlisted_entries)
            && (volume.sequences.start >= old_end) == (sequence >= old_end)
            && !is_pruned(volume, progress.floor)
    };
    let mut volume = match volumes.iter().rfind(can_take) {
        Some(volume) => volume.clone(),
        None => head.sql.transaction(|| {
            head.progress.update(|progress| progress.volumes_opened += 1)?;
            head.volumes.add(progress.volumes_opened + 1, sequence)
        })?,
    };
    if volume.status.revision == 0 {
        let open = Call::Open { first: sequence, key: head.project.index_key };
        volume.status = routing::call(head, volume.number, open.encode(&[])).await?;
        head.volumes.update(volume.number, volume.status.clone(), None)?;
    }
    Ok(volume)
}

/// Whether retention has dropped all of a volume's entries. An empty volume that starts at the floor is not pruned,
/// because it is about to get entries.
pub fn is_pruned(volume: &VolumeRecord, floor: Sequence) -> bool {
    volume.sequences.end <= floor && volume.sequences.start < floor
}
