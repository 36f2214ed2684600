//! The head: the one object of a project that puts its entries in order.
//!
//! [`Head`] holds the types that own its tables. The operations in the other modules are functions over it. Writes
//! are synchronous transactions. While an operation awaits a volume, other requests run, so it must read the tables
//! again afterwards.

mod admin;
mod catalogue;
pub mod deletion;
pub mod dispatch;
mod editing;
pub mod follower;
pub mod keepers;
mod project;
mod reads;
pub mod resting;
mod rests;
mod sequencer;
pub mod upkeep;

use std::cell::RefCell;
use std::rc::Rc;

use edge_audit_core::access::grant::{Address, Grant, Holder, unknown_credential};
use edge_audit_core::event::{Sequence, Uuid};
use edge_audit_core::time::Timestamp;
use edge_audit_core::{Error, ErrorKind, Result};
use futures_util::lock::Mutex;

use self::catalogue::volumes::{VolumeRecord, Volumes};
use self::follower::alerts::AlertTable;
use self::follower::sinks::table::SinkTable;
use self::keepers::backup::BucketTables;
use self::keepers::holds::table::HoldTable;
use self::keepers::read_audit::table::ReadWindows;
use self::keepers::witnesses::WitnessTable;
use self::project::Project;
pub use self::project::Rules;
use self::project::schemas::SchemaTable;
pub use self::reads::pages;
use self::rests::Rests;
pub use self::sequencer::append;
use self::sequencer::idempotency::IdempotencyKeys;
use self::sequencer::kept_hashes::KeptHashes;
use self::sequencer::progress::{Progress, ProgressRow};
use self::sequencer::sender_ids::SenderIds;
use self::sequencer::tail::{Tail, Tip};
use crate::amendments::Amendments;
use crate::commands::{AnyCommand, Configure};
use crate::runtime::{Policy, Runtime};
use crate::schema;
use crate::shard::budget::Budget;
use crate::sql::Sql;

const MIGRATIONS: [&str; 4] = [
    include_str!("migrations/001_project.sql"),
    include_str!("migrations/002_head.sql"),
    include_str!("migrations/003_compliance.sql"),
    include_str!("migrations/004_bucket_checks.sql"),
];
const NAME: &str = "This project's log";

pub struct Head {
    sql: Sql,
    runtime: Rc<dyn Runtime>,
    policy: Policy,
    project: Project,
    progress: ProgressRow,
    tail: Tail,
    outbox: Amendments,
    volumes: Volumes,
    kept_hashes: KeptHashes,
    idempotency_keys: IdempotencyKeys,
    sender_ids: SenderIds,
    schemas: SchemaTable,
    sinks: SinkTable,
    alerts: AlertTable,
    holds: HoldTable,
    read_windows: ReadWindows,
    witnesses: WitnessTable,
    bucket: BucketTables,
    unsaved_rests: RefCell<Rests>,
    /// Held by a run of background work.
    upkeep: Mutex<()>,
    /// Held from reading an event's state until its change or erasure is committed, while pruning, and while
    /// placing a hold.
    editing: Mutex<()>,
    /// Held while entries move to a volume, and while a volume is dropped. Take `editing` first.
    shipping: Mutex<()>,
}

impl Head {
    /// Opens the log and migrates its schema. `None` if the project was never created, or has been deleted.
    pub fn open(sql: Sql, runtime: Rc<dyn Runtime>, policy: Policy) -> Result<Option<Self>> {
        if !schema::migrate(&sql, NAME, &MIGRATIONS)? {
            return Ok(None);
        }
        let head = Self::assemble(sql, runtime, policy)?;
        if !head.progress.exists()? {
            catalogue::upgrade::begin(&head)?;
        }
        Ok(Some(head))
    }

    /// Sets up the storage and writes entry 0, as one transaction.
    pub fn create(
        sql: Sql,
        runtime: Rc<dyn Runtime>,
        policy: Policy,
        grant: &Grant,
        first: &Configure,
    ) -> Result<Self> {
        sql.clone().transaction(|| {
            schema::create(&sql, &MIGRATIONS)?;
            let mut secret = [0; 32];
            runtime.fill_random(&mut secret)?;
            Project::create(&sql, grant.project.id, &secret, &first.settings)?;
            let address = Some(grant.project.clone());
            let oldest_received_millis = runtime.now().millis();
            let head = Self::assemble(sql, runtime, policy)?;
            head.progress.create(&Progress { address, oldest_received_millis, ..Progress::default() })?;
            sequencer::writer::write(&head, |writer| writer.note("project.created", grant, first))?;
            Ok(head)
        })
    }

    fn assemble(sql: Sql, runtime: Rc<dyn Runtime>, policy: Policy) -> Result<Self> {
        let project = Project::open(sql.clone())?;
        Ok(Self {
            progress: ProgressRow::new(sql.clone()),
            tail: Tail::new(sql.clone()),
            outbox: Amendments::new(sql.clone()),
            volumes: Volumes::new(sql.clone()),
            kept_hashes: KeptHashes::new(sql.clone()),
            idempotency_keys: IdempotencyKeys::new(sql.clone()),
            sender_ids: SenderIds::new(sql.clone(), &project.secret),
            schemas: SchemaTable::new(sql.clone()),
            sinks: SinkTable::new(sql.clone()),
            alerts: AlertTable::new(sql.clone()),
            holds: HoldTable::new(sql.clone()),
            read_windows: ReadWindows::new(sql.clone()),
            witnesses: WitnessTable::new(sql.clone()),
            bucket: BucketTables::new(sql.clone()),
            unsaved_rests: RefCell::default(),
            upkeep: Mutex::new(()),
            editing: Mutex::new(()),
            shipping: Mutex::new(()),
            project,
            policy,
            runtime,
            sql,
        })
    }

    pub fn project_id(&self) -> Uuid {
        self.project.id
    }

    pub fn rules(&self) -> Result<Rc<Rules>> {
        self.project.rules()
    }

    /// The number of entries ever written, which is also the next sequence.
    pub fn size(&self) -> Result<u64> {
        Ok(self.tip()?.tree.size)
    }

    /// Refuses a credential that has expired or been revoked, or whose project is being deleted.
    pub fn check_credential(&self, grant: &Grant) -> Result<()> {
        if self.progress.get()?.is_being_deleted {
            return Err(no_project(grant));
        }
        if grant.project.id != self.project.id || self.project.is_revoked(&grant.key_id)? {
            return Err(unknown_credential());
        }
        grant.check_expiry(self.runtime.now())
    }

    /// Until a restore has ended, it refuses every command but those of the restore.
    pub fn check_is_open_to(&self, command: &AnyCommand) -> Result<()> {
        if matches!(command, AnyCommand::BeginRestore(_) | AnyCommand::RestoreEntries(_))
            || !self.is_being_restored()?
        {
            return Ok(());
        }
        Err(ErrorKind::NotReady.because(
            "The project is being restored from a backup. If that has stopped, run the restore again to finish it.",
        ))
    }

    /// Whether the head has yet to learn where its volumes live. Until then it can do no background work.
    pub fn needs_address(&self) -> Result<bool> {
        Ok(self.progress.get()?.address.is_none())
    }

    pub fn set_address(&self, address: &Address) -> Result<()> {
        self.progress.update(|progress| progress.address = Some(address.clone()))
    }

    fn check_exists(&self) -> Result<()> {
        if self.progress.get()?.is_being_deleted { Err(Error::not_found("project")) } else { Ok(()) }
    }

    /// Whether the log may call other hosts.
    fn is_in_service(&self) -> Result<bool> {
        Ok(!self.progress.get()?.is_being_deleted && !self.is_being_restored()?)
    }

    fn is_being_restored(&self) -> Result<bool> {
        Ok(match self.progress.get()?.restore {
            Some(goal) => self.size()? < goal.size,
            None => false,
        })
    }

    fn tip(&self) -> Result<Rc<Tip>> {
        self.tail.tip(|| Ok(self.progress.get()?.tip_before_tail.clone()))
    }

    /// The oldest entry that retention has left.
    fn floor(&self) -> Result<Sequence> {
        Ok(self.progress.get()?.floor)
    }

    /// The time of receipt for a new entry. It never goes backwards, even if the clock does, so the entries that
    /// have expired are always a prefix of the log.
    fn now(&self) -> Result<Timestamp> {
        Ok(self.runtime.now().max(self.tip()?.received_at))
    }

    fn budget(&self) -> Budget {
        Budget::new(self.policy.scan_budget_rows)
    }

    /// The volumes that reads go to. Those that an upgrade is filling do not count until it has checked them.
    fn serving_volumes(&self) -> Result<Vec<VolumeRecord>> {
        let old_end = self.progress.get()?.end_of_old_tables();
        Ok(self.volumes.all()?.iter().filter(|volume| volume.sequences.start >= old_end).cloned().collect())
    }

    fn stored_bytes(&self) -> Result<u64> {
        Ok(self.sql.size_bytes()?
            + self.serving_volumes()?.iter().map(|volume| volume.status.bytes).sum::<u64>())
    }
}

/// The answer for a project that was never created, or has been deleted.
pub fn no_project(grant: &Grant) -> Error {
    if grant.holder == Holder::Admin { Error::not_found("project") } else { unknown_credential() }
}
