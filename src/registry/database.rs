//! Opening the D1 database, and what its tables have in common.

use std::cell::Cell;

use edge_audit_core::Result;
use edge_audit_store::schema;
use serde::de::DeserializeOwned;

use crate::deployment;
use crate::platform::{D1, Env};

const MIGRATIONS: [&str; 1] = [include_str!("migrations/001_projects_and_keys.sql")];

thread_local! {
    static SCHEMA_IS_CURRENT: Cell<bool> = const { Cell::new(false) };
}

/// Migrates the database, the first time that this isolate opens it. With a local key it looks each time,
/// since an app's tests may wipe the database under a running isolate.
pub async fn open(env: &Env) -> Result<D1> {
    let db = D1::of(env)?;
    if !SCHEMA_IS_CURRENT.get() || deployment::has_local_key(env) {
        // Two requests may race to migrate. The loser's batch fails whole, and it then finds nothing to do.
        if migrate(&db).await.is_err() {
            migrate(&db).await?;
        }
        SCHEMA_IS_CURRENT.set(true);
    }
    Ok(db)
}

async fn migrate(db: &D1) -> Result<()> {
    let version = match db.row(schema::HAS_MIGRATIONS, &[]).await? {
        None | Some((0_usize,)) => 0,
        Some(_) => db.row(schema::VERSION, &[]).await?.map_or(0, |(version,): (usize,)| version),
    };
    let statements = schema::upgrade("The D1 database", &MIGRATIONS, version)?;
    let batch: Vec<_> = statements.iter().map(|statement| (statement.as_str(), &[][..])).collect();
    if batch.is_empty() { Ok(()) } else { db.batch(&batch).await }
}

/// Some of a list, newest first.
pub struct Page<T> {
    pub items: Vec<T>,
    pub has_more: bool,
}

impl<T> Page<T> {
    /// From a query for one row more than the limit.
    pub(super) fn of(mut items: Vec<T>, limit: usize) -> Self {
        let has_more = items.len() > limit;
        items.truncate(limit);
        Self { items, has_more }
    }
}

/// For `deserialize_with`: a column that holds JSON as text.
pub fn from_json_text<'de, T: DeserializeOwned, D: serde::Deserializer<'de>>(
    reader: D,
) -> Result<T, D::Error> {
    let text: String = serde::Deserialize::deserialize(reader)?;
    serde_json::from_str(&text).map_err(serde::de::Error::custom)
}
