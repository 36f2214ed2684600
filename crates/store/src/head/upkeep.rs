//! The head's background work, in bounded steps. The host runs it whenever [`next_due`] says.
//!
//! What is due follows from storage alone, so work that a crash or a lost alarm has left undone is found again.

use edge_audit_core::{Error, Result};

use super::catalogue::volumes::VolumeRecord;
use super::catalogue::{routing, shipping, upgrade};
use super::follower::alerts::watching;
use super::keepers::{read_audit, retention};
use super::sequencer::idempotency::KEYS_KEPT;
use super::{Head, resting};
use crate::index::INDEX_VERSION;
use crate::volume::protocol::{Call, Status, Work};

/// After a step has failed.
const RETRY_MILLIS: i64 = 5000;
/// Each pruning adds an entry to the log, so retention waits this long once it has caught up.
const PRUNE_COOLDOWN_MILLIS: i64 = 600_000;
/// After a volume has rebuilt its segments without the erased events, it waits this long, so that the next erasures
/// share one rebuild.
const FORGET_COOLDOWN_MILLIS: i64 = 10_000;
const KEYS_DROPPED_AT_ONCE: u64 = 10_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Task {
    Shipping,
    Amendments,
    Upgrade,
    Retention,
    IdempotencyKeys,
    ReadWindows,
    /// One alert, by its number.
    Alert(u64),
    /// The index of one volume, and what retention has left in it.
    Volume(u64),
}

impl Task {
    /// For the operator's log.
    pub fn name(self) -> &'static str {
        match self {
            Self::Shipping => "shipping",
            Self::Amendments => "amendments",
            Self::Upgrade => "upgrade",
            Self::Retention => "retention",
            Self::IdempotencyKeys => "idempotency keys",
            Self::ReadWindows => "audited reads",
            Self::Alert(_) => "alerts",
            Self::Volume(_) => "index",
        }
    }

    /// The name under which its rests are stored.
    fn rest(self) -> String {
        match self {
            Self::Retention => resting::RETENTION.into(),
            Self::Alert(number) | Self::Volume(number) => format!("{} {number}", self.name()),
            _ => self.name().into(),
        }
    }
}

fn rest_after_forgetting(volume: u64) -> String {
    format!("forgetting {volume}")
}

/// When [`run`] next has something to do, in milliseconds since 1970.
pub fn next_due(head: &Head) -> Result<Option<i64>> {
    if head.progress.get()?.is_being_deleted {
        return Ok(Some(head.runtime.now().millis() + RETRY_MILLIS));
    }
    Ok(pending(head)?.into_iter().map(|(_, due)| due).min())
}

/// Takes one step of each kind that is due. Each backs off by itself, so a fault in one holds up no other.
/// Gives the failures.
pub async fn run(head: &Head) -> Result<Vec<(Task, Error)>> {
    let _running = head.upkeep.lock().await;
    let now = head.runtime.now().millis();
    let mut failures = Vec::new();
    let mut due: Vec<_> =
        pending(head)?.into_iter().filter(|&(_, due)| due <= now).map(|(task, _)| task).collect();
    // Volumes come last, and one is enough for one run.
    if let Some(first_volume) = due.iter().position(|task| matches!(task, Task::Volume(_))) {
        due.truncate(first_volume + 1);
    }
    for task in due {
        failures.extend(attempt(head, task).await.err().map(|error| (task, error)));
    }
    Ok(failures)
}

/// As [`next_due`], for alerts alone. It reads no storage, so every write can ask.
pub fn next_alert_due(head: &Head) -> Result<Option<i64>> {
    let alerts = watching::due(head)?.into_iter().map(|(number, due)| (Task::Alert(number), due));
    Ok(after_rests(head, alerts)?.into_iter().map(|(_, due)| due).min())
}

/// Whether a write has left enough for [`ship`], which need not wait for an alarm.
pub fn is_shipment_due(head: &Head) -> Result<bool> {
    Ok(shipping::is_due(head)?
        && resting::end_of(head, &Task::Shipping.rest())? <= head.runtime.now().millis())
}

pub async fn ship(head: &Head) -> Result<()> {
    attempt(head, Task::Shipping).await
}

async fn attempt(head: &Head, task: Task) -> Result<()> {
    let outcome = async {
        head.check_exists()?;
        match task {
            Task::Shipping => shipping::ship_if_due(head).await,
            Task::Amendments => deliver_amendments(head).await,
            Task::Upgrade => upgrade::step(head).await,
            Task::Retention => prune(head).await,
            Task::IdempotencyKeys => drop_oldest_keys(head),
            Task::ReadWindows => read_audit::end_windows(head),
            Task::Alert(number) => watching::step(head, number).await,
            Task::Volume(number) => maintain(head, number).await,
        }
    };
    outcome.await.inspect_err(|_| resting::begin(head, &task.rest(), RETRY_MILLIS))
}

/// Every task that has work, with when it is due.
fn pending(head: &Head) -> Result<Vec<(Task, i64)>> {
    let progress = head.progress.get()?;
    let at_once = |is_due: bool| is_due.then_some(0);
    let mut tasks = vec![
        (Task::Shipping, at_once(shipping::is_due(head)?)),
        (Task::Amendments, at_once(routing::first_undelivered(head, &(0..u64::MAX))?.is_some())),
        (Task::Upgrade, at_once(progress.upgrade.as_ref().is_some_and(|upgrade| upgrade.has_work()))),
        (Task::Retention, retention::due_millis(head)?),
        (Task::IdempotencyKeys, at_once(surplus_keys(head)? >= KEYS_DROPPED_AT_ONCE)),
        (Task::ReadWindows, head.read_windows.first_end_millis()?),
    ];
    tasks.extend(watching::due(head)?.into_iter().map(|(number, due)| (Task::Alert(number), Some(due))));
    for volume in head.volumes.all()?.iter() {
        tasks.push((Task::Volume(volume.number), volume_due(head, volume, progress.floor)?));
    }
    after_rests(head, tasks.into_iter().filter_map(|(task, due)| Some((task, due?))))
}

fn after_rests(head: &Head, tasks: impl Iterator<Item = (Task, i64)>) -> Result<Vec<(Task, i64)>> {
    tasks.map(|(task, due)| Ok((task, due.max(resting::end_of(head, &task.rest())?)))).collect()
}

fn volume_due(head: &Head, volume: &VolumeRecord, floor: u64) -> Result<Option<i64>> {
    let Status { revision, sequences, work, index_version, .. } = &volume.status;
    Ok(match work {
        _ if shipping::is_pruned(volume, floor) => Some(0),
        _ if *revision == 0 => None,
        _ if sequences.start < floor || *index_version < INDEX_VERSION => Some(0),
        Work::None => None,
        Work::IndexWhenQuiet => Some(resting::end_of(head, resting::AFTER_SHIPMENT)?),
        Work::Index => Some(0),
        Work::Forget => Some(resting::end_of(head, &rest_after_forgetting(volume.number))?),
    })
}

async fn maintain(head: &Head, number: u64) -> Result<()> {
    let Some(volume) = head.volumes.all()?.iter().find(|volume| volume.number == number).cloned() else {
        return Ok(());
    };
    let floor = head.floor()?;
    if shipping::is_pruned(&volume, floor) {
        let _shipping = head.shipping.lock().await;
        routing::call::<()>(head, number, Call::Destroy.encode(&[])).await?;
        return head.volumes.remove(number);
    }
    let is_quiet = resting::end_of(head, resting::AFTER_SHIPMENT)? == 0;
    let status: Status = routing::call(head, number, Call::Maintain { floor, is_quiet }.encode(&[])).await?;
    if volume.status.work == Work::Forget && status.work != Work::Forget {
        resting::begin(head, &rest_after_forgetting(number), FORGET_COOLDOWN_MILLIS);
    }
    head.volumes.update(number, status, None)
}

async fn deliver_amendments(head: &Head) -> Result<()> {
    match routing::first_undelivered(head, &(0..u64::MAX))? {
        Some(target) => routing::deliver_some_amendments(head, target..u64::MAX).await,
        None => Ok(()),
    }
}

async fn prune(head: &Head) -> Result<()> {
    let floor = head.floor()?;
    retention::prune(head).await?;
    let now = head.runtime.now().millis();
    // A step that found nothing to drop must not be tried again at once either.
    if head.floor()? == floor || retention::due_millis(head)?.is_none_or(|due| due > now) {
        resting::begin(head, resting::RETENTION, PRUNE_COOLDOWN_MILLIS);
    }
    Ok(())
}

/// How many idempotency keys there are beyond [`KEYS_KEPT`]. Keys from storage format 1 were never counted, so this
/// is a lower bound.
fn surplus_keys(head: &Head) -> Result<u64> {
    let added = head.tip()?.idempotency_keys_added;
    let dropped = head.progress.get()?.idempotency_keys_dropped;
    Ok(added.saturating_sub(dropped + KEYS_KEPT))
}

fn drop_oldest_keys(head: &Head) -> Result<()> {
    head.sql.transaction(|| {
        head.idempotency_keys.drop_before(head.idempotency_keys.end_of_oldest(KEYS_DROPPED_AT_ONCE)?)?;
        head.progress.update(|progress| progress.idempotency_keys_dropped += KEYS_DROPPED_AT_ONCE)
    })
}
