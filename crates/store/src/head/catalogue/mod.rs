//! The catalogue knows the volumes: which entries each holds, what it has yet to be told, and whether it answers.
//! Every read of the log goes through it, and so does every call to a volume.

mod listing;
pub mod outages;
pub mod routing;
mod search;
pub mod shipping;
mod tree;
pub mod upgrade;
pub mod volumes;
pub mod work;

use std::ops::Range;
use std::rc::Rc;

use edge_audit_core::access::grant::Address;
use edge_audit_core::event::Sequence;
use edge_audit_core::{Error, Result};
use futures_util::lock::Mutex;

use self::volumes::{VolumeRecord, Volumes};
use super::content_holder::{ContentHolder, Erased, Pruned};
use super::env::Env;
use super::project::Project;
use super::rests::Rests;
use super::sequencer::{Editing, Sequencer};
use crate::amendments::{Amendment, Amendments};
use crate::commands::FailingVolume;

pub struct Catalogue {
    env: Rc<Env>,
    project: Rc<Project>,
    sequencer: Rc<Sequencer>,
    rests: Rc<Rests>,
    volumes: Rc<Volumes>,
    /// The changes and erasures that no volume has taken yet.
    outbox: Amendments,
    shipping: Mutex<()>,
}

impl Catalogue {
    pub fn new(
        env: Rc<Env>,
        project: Rc<Project>,
        sequencer: Rc<Sequencer>,
        rests: Rc<Rests>,
        volumes: Rc<Volumes>,
    ) -> Self {
        Self {
            outbox: Amendments::new(env.sql.clone()),
            shipping: Mutex::new(()),
            env,
            project,
            sequencer,
            rests,
            volumes,
        }
    }

    /// Puts a change or an erasure in the outbox. Call it in the transaction that adds its entry.
    pub fn amend(&self, _: &Editing<'_>, amendment: &Amendment) -> Result<()> {
        self.outbox.record(amendment)
    }

    pub fn count_volumes(&self) -> Result<u64> {
        Ok(self.volumes.all()?.len() as u64)
    }

    /// The erased events of which a volume still has the content, or the words.
    pub fn count_pending_erasures(&self) -> Result<u64> {
        let in_volume =
            |volume: &VolumeRecord| volume.status.erasures_pending + u64::from(volume.has_erased_strays());
        let in_old_tables = self.sequencer.progress()?.upgrade.as_ref().map_or(0, |upgrade| upgrade.erasures);
        let undelivered = self.outbox.count_erasures(&self.in_volumes()?)?;
        Ok(self.volumes.all()?.iter().map(in_volume).sum::<u64>() + undelivered.max(in_old_tables))
    }

    pub fn failing_volumes(&self) -> Result<Vec<FailingVolume>> {
        Ok(self.volumes.all()?.iter().filter_map(VolumeRecord::as_failing).collect())
    }

    /// Fails at once if one of these entries lies in a volume whose last call failed, since the next may hang too.
    pub fn check_reachable(&self, entries: &Range<Sequence>) -> Result<()> {
        let is_needed = |volume: &VolumeRecord| {
            volume.sequences.start.max(entries.start) < volume.sequences.end.min(entries.end)
        };
        match self
            .volumes
            .all()?
            .iter()
            .find(|volume| volume.fault.is_some() && !volume.is_damaged() && is_needed(volume))
        {
            Some(volume) => Err(Error::unavailable(format!("volume {} cannot be reached", volume.number))),
            None => Ok(()),
        }
    }

    /// Empties every volume, once the shipment under way has ended. None starts after a deletion has begun.
    pub async fn destroy_volumes(&self, address: &Address) -> Result<()> {
        let _shipping = self.lock_shipping().await;
        volumes::destroy_all(&self.env.sql, &*self.env.runtime, address).await
    }
}

impl ContentHolder for Catalogue {
    /// The volumes learn of it from the outbox.
    fn on_erase(&self, &Erased { entries, .. }: &Erased<'_>) -> Result<()> {
        for volume in self.volumes.all()?.iter().filter(|volume| !volume.has_erased_strays()) {
            if volume
                .strays
                .as_ref()
                .is_some_and(|strays| entries.range(strays.sequences.clone()).next().is_some())
            {
                self.volumes.update(volume.number, |volume| {
                    volume.strays.iter_mut().for_each(|strays| strays.has_erased = true)
                })?;
            }
        }
        self.blank_old_entries(entries)
    }

    /// The volumes learn of the new floor from their next [`VolumeJob::Maintain`](work::Job).
    fn on_prune(&self, pruned: &Pruned<'_>) -> Result<()> {
        self.outbox.drop_before(pruned.floor)?;
        // The tail does not go on in a volume that is about to be dropped, and a shipment that seemed to fail may be there.
        match self.volumes.all()?.last().filter(|open| open.is_pruned(pruned.floor) && open.strays.is_none())
        {
            Some(open) => self.give_up(pruned.shipping, open),
            None => Ok(()),
        }
    }
}
