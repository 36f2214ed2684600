//! Each volume's queue of background work. It follows from storage alone, and a failure puts off only that volume's
//! jobs.

use edge_audit_core::event::Sequence;
use edge_audit_core::time::DAY_SECONDS;
use edge_audit_core::{ErrorKind, Result};

use super::Catalogue;
use super::routing::{Location, ShardRange};
use super::volumes::{VolumeFault, VolumeRecord};
use crate::damaged;
use crate::index::INDEX_VERSION;
use crate::shard::lookup::ReadReceiptTimes;
use crate::volume::protocol::{Call, Status, Work};

/// After a call has failed, and between two probes of a volume that cannot be reached.
const RETRY_MILLIS: i64 = 5000;
/// Damage does not pass by itself.
const RETRY_DAMAGED_MILLIS: i64 = 300_000;
/// A volume that has had no shipment for this long indexes its newest entries, however few.
const QUIET_MILLIS: i64 = 2000;
/// After a volume has rebuilt its segments without the erased events, it waits this long, so that the next erasures
/// share one rebuild.
const FORGET_COOLDOWN_MILLIS: i64 = 10_000;
/// Retention drops a few entries at a time. The segment that had them is rebuilt at most this often.
const TRIM_COOLDOWN_MILLIS: i64 = DAY_SECONDS * 1000;
/// What one step of the check of a damaged volume unpacks.
const CHECK_BYTES: usize = 8 << 20;

/// The most pressing comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum VolumeJob {
    /// Delete a volume that holds nothing.
    Drop,
    Seal,
    Amend,
    /// Rebuild a segment without what was erased.
    Forget,
    /// Drop what retention has left, and take a step of work on the index.
    Maintain,
    /// Rebuild the first segment without what was pruned.
    Trim,
    /// Learn whether a volume that has failed is well again.
    Probe,
}

/// What a volume does next.
#[derive(Clone, Copy)]
pub struct NextJob {
    pub volume: u64,
    pub job: VolumeJob,
    pub due_millis: i64,
    pub is_failing: bool,
}

impl Catalogue {
    /// One for each volume that has work, the most pressing first.
    pub fn next_jobs(&self) -> Result<Vec<NextJob>> {
        let has_amendments = self.first_undelivered(&(0..Sequence::MAX))?.is_some();
        let now = self.env.now_millis();
        let mut next = Vec::new();
        for volume in self.volumes.all()?.iter() {
            let mut queue = Vec::new();
            for (job, due) in self.queue_of(volume, has_amendments)? {
                let rests = [rest_of(volume.number, None), rest_of(volume.number, Some(job))];
                let rest_end = self.rests.end_of(&rests[0])?.max(self.rests.end_of(&rests[1])?);
                queue.push((due.max(rest_end).max(now), job));
            }
            let is_failing = volume.fault.is_some();
            next.extend(queue.into_iter().min().map(|(due_millis, job)| NextJob {
                volume: volume.number,
                job,
                due_millis,
                is_failing,
            }));
        }
        next.sort_by_key(|next| (next.due_millis, next.job));
        Ok(next)
    }

    /// Takes one bounded step of a volume's next job, if that is due.
    pub async fn work_on(&self, number: u64) -> Result<()> {
        let next = self
            .next_jobs()?
            .into_iter()
            .find(|next| next.volume == number && next.due_millis <= self.env.now_millis());
        let Some((NextJob { job, .. }, volume)) = next.zip(self.volumes.find(number)?) else { return Ok(()) };
        let outcome = match job {
            VolumeJob::Drop => self.drop_volume(number).await,
            VolumeJob::Seal => self.seal(number).await,
            VolumeJob::Amend => match self.first_undelivered(&volume.sequences)? {
                Some(target) => self.deliver_some_amendments(target..volume.sequences.end).await,
                None => Ok(()),
            },
            VolumeJob::Trim => self.trim(number).await,
            VolumeJob::Probe if volume.is_damaged() => self.check_entries(&volume).await,
            VolumeJob::Forget | VolumeJob::Maintain | VolumeJob::Probe => self.maintain(&volume).await,
        };
        // Damage may lie where only this job looks, so the volume's other jobs go on.
        outcome.inspect_err(|error| match error.kind {
            ErrorKind::Damaged => self.rests.begin(&rest_of(number, Some(job)), RETRY_DAMAGED_MILLIS),
            _ => self.rests.begin(&rest_of(number, None), RETRY_MILLIS),
        })
    }

    /// A volume's jobs, each with when it is due.
    fn queue_of(&self, volume: &VolumeRecord, has_amendments: bool) -> Result<Vec<(VolumeJob, i64)>> {
        let floor = self.sequencer.floor()?;
        if volume.is_pruned(floor) || (volume.strays.is_some() && !volume.is_open()) {
            return Ok(vec![(VolumeJob::Drop, 0)]);
        }
        if !volume.is_open() {
            return Ok(Vec::new());
        }
        let Status { sequences, work, needs_trim, index_version, .. } = &volume.status;
        let is_outdated = sequences.start < floor || *index_version < INDEX_VERSION;
        let is_behind = has_amendments && self.first_undelivered(&volume.sequences)?.is_some();
        let on_index = match work {
            Work::None => None,
            Work::IndexWhenQuiet => Some((VolumeJob::Maintain, self.quiet_millis(volume))),
            Work::Index => Some((VolumeJob::Maintain, 0)),
            Work::Forget => Some((VolumeJob::Forget, 0)),
        };
        let probe_wait = if volume.is_damaged() { RETRY_DAMAGED_MILLIS } else { RETRY_MILLIS };
        let jobs = [
            volume.strays.is_some().then_some((VolumeJob::Seal, 0)),
            is_behind.then_some((VolumeJob::Amend, 0)),
            is_outdated.then_some((VolumeJob::Maintain, 0)),
            on_index,
            needs_trim.then_some((VolumeJob::Trim, 0)),
            volume.fault.map(|fault| (VolumeJob::Probe, fault.since.millis() + probe_wait)),
        ];
        Ok(jobs.into_iter().flatten().collect())
    }

    /// From when a volume counts as quiet. A shipment that a wrong clock has put in the future does not count.
    fn quiet_millis(&self, volume: &VolumeRecord) -> i64 {
        if volume.shipped_millis <= self.env.now_millis() { volume.shipped_millis + QUIET_MILLIS } else { 0 }
    }

    async fn drop_volume(&self, number: u64) -> Result<()> {
        self.call::<()>(number, Call::Destroy.encode(&[])).await?;
        self.volumes.remove(number)
    }

    async fn maintain(&self, volume: &VolumeRecord) -> Result<()> {
        let is_quiet = self.quiet_millis(volume) <= self.env.now_millis();
        let call = Call::Maintain { floor: self.sequencer.floor()?, is_quiet };
        let status: Status = self.call(volume.number, call.encode(&[])).await?;
        if volume.status.work == Work::Forget && status.work != Work::Forget {
            self.rests.begin(&rest_of(volume.number, Some(VolumeJob::Forget)), FORGET_COOLDOWN_MILLIS);
        }
        self.volumes.update(volume.number, |volume| volume.set_status(status))
    }

    async fn trim(&self, number: u64) -> Result<()> {
        let status = self.call(number, Call::Trim.encode(&[])).await?;
        self.rests.begin(&rest_of(number, Some(VolumeJob::Trim)), TRIM_COOLDOWN_MILLIS);
        self.volumes.update(number, |volume| volume.set_status(status))
    }

    /// Reads the next entries of a damaged volume. Once all can be read, it has been restored or pruned past the damage.
    async fn check_entries(&self, volume: &VolumeRecord) -> Result<()> {
        let checked_until = volume.fault.map_or(0, |fault| fault.checked_until);
        let mut next = checked_until.max(volume.sequences.start).max(self.sequencer.floor()?);
        let end = volume.sequences.end;
        let shard = ShardRange { location: Location::Volume(volume.number), sequences: next.min(end)..end };
        let (read, _) = self.ask_slice(&shard, &ReadReceiptTimes { most_bytes: CHECK_BYTES }, None).await?;
        next += read.len() as u64;
        if read.last().map_or(next < end, |last| last.sequence() + 1 != next) {
            return Err(damaged(&format!("an entry of volume {}", volume.number)));
        }
        self.volumes.update(volume.number, |volume| {
            volume.fault =
                volume.fault.filter(|_| next < end).map(|fault| VolumeFault { checked_until: next, ..fault });
        })
    }
}

/// The name under which the rest of one job is stored, or with `None` that of all of a volume's.
fn rest_of(volume: u64, job: Option<VolumeJob>) -> String {
    match job {
        Some(VolumeJob::Forget) => format!("forgetting {volume}"),
        Some(job) => format!("{job:?} {volume}"),
        None => format!("volume {volume}"),
    }
}
