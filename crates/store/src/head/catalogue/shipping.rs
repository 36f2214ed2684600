//! Moves the tail to the open volume. It goes by size and not by age, so a quiet project pays no extra rows.
//!
//! A volume that is damaged, or goes on refusing shipments, is given up for a new one. A shipment that seemed to fail
//! may have been stored there, or may yet arrive. So that volume is sealed as soon as it answers, which drops such
//! [`Strays`].

use edge_audit_core::Result;
use edge_audit_core::event::Sequence;
use futures_util::lock::MutexGuard;

use super::Catalogue;
use super::volumes::{Strays, VolumeRecord};
use crate::block::Block;
use crate::damaged;
use crate::head::sequencer::Editing;
use crate::volume::protocol::{Call, Status};

/// The tail is shipped once it has this many bytes, or this many rows.
const DUE_BYTES: u64 = 1 << 20;
const DUE_ROWS: u64 = 256;
/// A search scans the whole tail, so it first ships a tail of this many bytes or more. Scanning less takes the head
/// a few milliseconds.
const SEARCHABLE_BYTES: u64 = 192 << 10;
/// While shipments fail, a search scans a tail of up to this size all the same.
const MAX_SCANNED_BYTES: u64 = 8 << 20;
const SHIPMENT_BYTES: u64 = 4 << 20;
/// Longer than a volume takes to restart, and shorter than a busy log takes to fill its backlog.
const GIVE_UP_SECONDS: i64 = 15;
/// With this many volumes given up and not yet sealed, or given up over the same entry, the fault is hardly one
/// volume's, and another would not help.
const MAX_GIVEN_UP: usize = 3;

/// The right to move entries to a volume, or to drop a volume. Outside the catalogue it can be had only with
/// [`Editing`], so the two locks are always taken in that order.
pub struct Shipping<'a> {
    _guard: MutexGuard<'a, ()>,
}

impl Catalogue {
    pub(super) async fn lock_shipping(&self) -> Shipping<'_> {
        Shipping { _guard: self.shipping.lock().await }
    }

    /// Waits for the shipment under way, and keeps the next from starting.
    pub async fn pause_shipping<'a>(&'a self, _: &'a Editing<'_>) -> Shipping<'a> {
        self.lock_shipping().await
    }

    pub fn is_shipment_due(&self) -> Result<bool> {
        let is_long = self.is_tail_at_least(DUE_BYTES.min(self.env.policy.volume_bytes / 8))?;
        Ok(is_long || (self.is_too_long_to_search()? && self.is_refused()?))
    }

    /// Whether a search must ship the tail first. Every shipment starts while this is true, and it stays true until a
    /// volume has answered. So while it is false, the open volume has no copy of any entry of the tail, which erasure
    /// relies on.
    pub(super) fn is_too_long_to_search(&self) -> Result<bool> {
        self.is_tail_at_least(SEARCHABLE_BYTES.min(self.env.policy.volume_bytes / 16))
    }

    fn is_tail_at_least(&self, bytes: u64) -> Result<bool> {
        let size = self.sequencer.tail_size()?;
        Ok(size.bytes >= bytes || size.rows >= DUE_ROWS)
    }

    pub async fn ship_while_due(&self) -> Result<()> {
        self.ship_while(|| self.is_shipment_due()).await
    }

    /// Ships until the tail is short, or holds none of the entries before `size`.
    pub async fn shorten_tail(&self, size: u64) -> Result<()> {
        self.ship_while(|| Ok(self.is_too_long_to_search()? && self.sequencer.progress()?.tail_start < size))
            .await
    }

    /// As [`Self::shorten_tail`], but a volume that refuses the tail does not fail a search that can scan it. A plain
    /// page reads little of the tail, so it does not wait for a shipment either.
    pub(super) async fn shorten_tail_for_search(&self, size: u64, is_plain_page: bool) -> Result<()> {
        let can_do_without = || -> Result<bool> {
            Ok((is_plain_page || self.is_refused()?)
                && self.sequencer.tail_size()?.bytes <= MAX_SCANNED_BYTES)
        };
        if can_do_without()? {
            return Ok(());
        }
        match self.shorten_tail(size).await {
            Err(_) if can_do_without()? => Ok(()),
            outcome => outcome,
        }
    }

    /// Whether the last shipment failed. Searches then leave it to the background to try again.
    fn is_refused(&self) -> Result<bool> {
        Ok(self.volumes.all()?.last().is_some_and(|open| open.refusing_since.is_some()))
    }

    async fn ship_while(&self, is_needed: impl Fn() -> Result<bool>) -> Result<()> {
        while is_needed()? {
            let shipping = self.lock_shipping().await;
            if is_needed()? {
                self.ship(&shipping).await?;
            }
        }
        Ok(())
    }

    /// The head drops entries only once the volume has said that it holds them.
    async fn ship(&self, shipping: &Shipping<'_>) -> Result<()> {
        let volume = self.volume_for(shipping, self.sequencer.progress()?.tail_start)?;
        let is_hopeless = volume
            .refusing_since
            .is_some_and(|since| since.plus_seconds(GIVE_UP_SECONDS) <= self.env.runtime.now());
        let is_given_up = |other: &&VolumeRecord| {
            other.strays.is_some()
                || (other.number != volume.number && other.sequences.start == volume.sequences.end)
        };
        let given_up = self.volumes.all()?.iter().filter(is_given_up).count();
        if (is_hopeless || volume.is_damaged()) && given_up < MAX_GIVEN_UP {
            return self.give_up(shipping, &volume);
        }
        // A small volume would refuse most of a large shipment.
        let blocks = || self.sequencer.oldest_blocks(SHIPMENT_BYTES.min(2 * self.env.policy.volume_bytes));
        let status = match self.send_blocks(shipping, &volume, blocks).await {
            Err(error) if volume.refusing_since.is_none() && self.sequencer.check_exists().is_ok() => {
                self.volumes
                    .update(volume.number, |volume| volume.refusing_since = Some(self.env.runtime.now()))?;
                return Err(error);
            }
            outcome => outcome?,
        };
        self.env.sql.transaction(|| {
            self.check_agreement(&volume, &status)?;
            self.sequencer.drop_shipped(status.sequences.end)?;
            self.record_shipment(volume.number, status.sequences.end, status)
        })
    }

    pub(super) fn give_up(&self, _: &Shipping<'_>, volume: &VolumeRecord) -> Result<()> {
        let sequences = volume.sequences.end..if volume.is_open() {
            self.sequencer.size()?
        } else {
            volume.sequences.end
        };
        let has_erased = self.outbox.count_erasures(&sequences)? > 0;
        self.volumes.update(volume.number, |volume| volume.strays = Some(Strays { sequences, has_erased }))
    }

    /// Has a volume that was given up take no more entries, and drop those that the head does not list for it.
    pub(super) async fn seal(&self, number: u64) -> Result<()> {
        let Some(strays) = self.volumes.find(number)?.and_then(|volume| volume.strays) else { return Ok(()) };
        let status = self.call(number, Call::Seal { strays: strays.sequences }.encode(&[])).await?;
        self.volumes.update(number, |volume| {
            volume.set_status(status);
            volume.strays = None;
            volume.refusing_since = None;
        })
    }

    /// Hands blocks to a volume, after creating it if need be. The status says how many of their entries it took.
    pub(super) async fn send_blocks(
        &self,
        _: &Shipping<'_>,
        volume: &VolumeRecord,
        blocks: impl FnOnce() -> Result<Vec<Vec<u8>>>,
    ) -> Result<Status> {
        if !volume.is_open() {
            let open = Call::Open { first: volume.sequences.start, key: self.project.index_key };
            let status = self.call(volume.number, open.encode(&[])).await?;
            self.volumes.update(volume.number, |volume| volume.set_status(status))?;
        }
        let mut blocks = blocks()?;
        // During a deploy it may still run release 0.2.0, which would take a block in zstd to be damaged.
        if self.volumes.find(volume.number)?.is_some_and(|volume| volume.status.index_version < 2) {
            for data in &mut blocks {
                *data = Block::decode(data, self.env.sql.zstd)?.encode_plain();
            }
        }
        let call = Call::Append { most_bytes: self.env.policy.volume_bytes }.encode(&blocks);
        self.call(volume.number, call).await
    }

    /// If only one of the head and the volume was restored to an earlier time, they disagree about what the next
    /// sequences hold, and shipping must not go on.
    pub(super) fn check_agreement(&self, volume: &VolumeRecord, status: &Status) -> Result<()> {
        let has_moved = status.sequences.end > volume.sequences.end || status.is_full;
        if has_moved && (volume.sequences.end..=self.sequencer.size()?).contains(&status.sequences.end) {
            return Ok(());
        }
        Err(damaged(&format!("entry {} in volume {}", volume.sequences.end, volume.number)))
    }

    /// The entries before `end` are now the volume's for good.
    pub(super) fn record_shipment(&self, number: u64, end: Sequence, status: Status) -> Result<()> {
        self.volumes.update(number, |volume| {
            volume.sequences.end = end;
            volume.set_status(status);
            volume.shipped_millis = self.env.now_millis();
            volume.refusing_since = None;
        })
    }

    /// The volume that takes the entry at `sequence` next. If there is none, it lists a new one.
    pub(super) fn volume_for(&self, _: &Shipping<'_>, sequence: Sequence) -> Result<VolumeRecord> {
        self.sequencer.check_exists()?;
        let progress = self.sequencer.progress()?;
        // The tail does not go on in a volume that an upgrade has yet to check, nor in one that is about to be dropped.
        let old_end = progress.end_of_old_tables();
        let can_take = |volume: &&VolumeRecord| {
            // A shipment whose answer was lost may have filled it. The repeat must go there too, or the next volume
            // would get a second copy of those entries, and erasure would reach only that one.
            let has_unlisted_entries = volume.status.sequences.end > sequence;
            volume.sequences.end == sequence
                && volume.strays.is_none()
                && (!volume.status.is_full || has_unlisted_entries)
                && (volume.sequences.start >= old_end) == (sequence >= old_end)
                && !volume.is_pruned(progress.floor)
        };
        match self.volumes.all()?.iter().rfind(can_take) {
            Some(volume) => Ok(volume.clone()),
            None => {
                self.env.sql.transaction(|| self.volumes.add(self.sequencer.next_volume_number()?, sequence))
            }
        }
    }
}
