//! One project's log in SQLite. Nothing here awaits, so each operation sees, and leaves, a whole log.

mod admin;
mod append;
mod changes;
mod counts;
mod entries;
mod erasure;
mod events;
mod history;
mod pages;
mod proofs;
mod replays;
mod retention;
mod rows;
mod scan;
mod scrub;
mod search;
mod sinks;
mod window;
mod writer;

use std::cell::RefCell;
use std::collections::BTreeSet;

pub use append::Submission;
use edge_audit_core::event::{Intake, Sequence, Uuid};
use edge_audit_core::grant::{Grant, unknown_credential};
use edge_audit_core::index::Indexer;
use edge_audit_core::json::to_text;
use edge_audit_core::proof::{Frontier, Subtree};
use edge_audit_core::secret::Secret;
use edge_audit_core::settings::Settings;
use edge_audit_core::time::Timestamp;
use edge_audit_core::{Error, Result};

use super::commands::Configure;
use crate::deployment::Policy;
use crate::platform::{Env, Sql, now, params, random};
use crate::schema;

const MIGRATIONS: [&str; 1] = [include_str!("../migrations/001_log.sql")];

/// What is kept in memory of the storage. Apart from the head it never changes: a command that outdates it
/// is followed by a fresh [`Log::open`].
pub struct Log {
    pub project: Uuid,
    pub settings: Settings,
    pub has_sinks: bool,
    version: u64,
    sql: Sql,
    policy: Policy,
    intake: Intake,
    indexer: Indexer,
    secret: Secret,
    revoked_keys: BTreeSet<String>,
    head: RefCell<Head>,
}

/// The ends of the log. It is replaced only after a commit.
#[derive(Clone, Default)]
struct Head {
    /// The oldest entry that retention has left.
    first: Sequence,
    frontier: Frontier,
    /// Those of the newest entry.
    received_at: Timestamp,
    month_count: u64,
}

impl Head {
    /// Receipt times never fall, even if the clock does, so retention always drops a prefix.
    fn now(&self) -> Timestamp {
        now().max(self.received_at)
    }

    fn used_in_month_of(&self, now: Timestamp) -> u64 {
        if self.received_at >= now.month().start { self.month_count } else { 0 }
    }
}

impl Log {
    /// Opens the log and migrates its schema. `None` if the project was never created, or has been deleted.
    pub fn open(sql: Sql, env: &Env) -> Result<Option<Self>> {
        if sql.count(schema::HAS_MIGRATIONS, &[])? == 0 {
            return Ok(None);
        }
        migrate(&sql, sql.count(schema::VERSION, &[])? as usize)?;
        Self::load(sql, env).map(Some)
    }

    /// Sets up the storage and writes entry 0, as one transaction.
    pub fn create(sql: &Sql, env: &Env, grant: &Grant, first: &Configure) -> Result<()> {
        sql.transaction(|| {
            migrate(sql, 0)?;
            let (id, secret) = (grant.project.id.to_string(), hex::encode(random::<32>()?));
            let insert = "INSERT INTO project (id, secret, settings, version) VALUES (?, unhex(?), ?, 0)";
            sql.run(insert, params![&id, &secret, &to_text(&first.settings)])?;
            Self::load(sql.clone(), env)?
                .write(|writer| writer.note("project.created", grant, first).map(drop))
        })
    }

    /// The number of entries ever written, which is also the next sequence.
    pub fn size(&self) -> u64 {
        self.head.borrow().frontier.size()
    }

    /// Refuses a credential that has expired or been revoked.
    pub fn check_credential(&self, grant: &Grant) -> Result<()> {
        if grant.project.id != self.project || self.revoked_keys.contains(&grant.key_id) {
            return Err(unknown_credential());
        }
        grant.check_expiry(now())
    }

    /// The entries that retention has left.
    fn kept(&self) -> u64 {
        self.size() - self.first()
    }

    fn first(&self) -> Sequence {
        self.head.borrow().first
    }

    fn load(sql: Sql, env: &Env) -> Result<Self> {
        let row = sql.row("SELECT id, hex(secret), settings, version FROM project", &[])?;
        let (project, secret, settings, version): (Uuid, String, String, u64) =
            row.ok_or_else(|| damaged("its project"))?;
        let settings: Settings = serde_json::from_str(&settings).map_err(|_| damaged("its settings"))?;
        let secret = Secret::from_bytes(&unhex::<32>(&secret)?);
        let index_key = secret.derive("index", &[]);
        let revoked = sql.rows("SELECT id FROM revoked_keys", &[])?;
        let log = Self {
            project,
            version,
            has_sinks: sql.count("SELECT count(*) FROM sinks", &[])? > 0,
            policy: Policy::of(env)?,
            intake: Intake::new(&settings),
            indexer: Indexer::new(&std::array::from_fn(|at| index_key[at])),
            revoked_keys: revoked.into_iter().map(|(id,): (String,)| id).collect(),
            head: RefCell::default(),
            settings,
            secret,
            sql,
        };
        log.head.replace(log.load_head()?);
        Ok(log)
    }

    fn load_head(&self) -> Result<Head> {
        const ENDS: &str =
            "SELECT (SELECT min(sequence) FROM entries), sequence + 1, received_millis, month_count
                            FROM entries ORDER BY sequence DESC LIMIT 1";
        let Some((first, size, received_millis, month_count)) = self.sql.row(ENDS, &[])? else {
            return Ok(Head::default());
        };
        let frontier =
            Frontier::new(size, self.hashes(&Subtree::covering(size))?).ok_or_else(|| damaged("its tree"))?;
        Ok(Head { first, frontier, received_at: Timestamp::from_millis(received_millis), month_count })
    }
}

fn migrate(sql: &Sql, version: usize) -> Result<()> {
    let statements = schema::upgrade("This project's log", &MIGRATIONS, version)?;
    if statements.is_empty() {
        return Ok(());
    }
    sql.transaction(|| statements.iter().try_for_each(|statement| sql.run(statement, &[])))
}

fn unhex<const N: usize>(text: &str) -> Result<[u8; N]> {
    let mut bytes = [0; N];
    hex::decode_to_slice(text, &mut bytes).map(|()| bytes).map_err(|_| damaged("an id or a hash"))
}

/// Storage that we did not leave so. A verifier should hear of it, and so the caller is told.
fn damaged(what: &str) -> Error {
    let message =
        format!("The log's storage has been altered or damaged: {what} is missing or cannot be read.");
    Error { message: message.clone(), ..Error::internal(message) }
}
