//! From a key to its grant: the isolate's memory, then KV, then D1.
//!
//! A key's grant never changes, so a cache can be wrong only by holding a revoked key, which its log refuses.

use std::cell::RefCell;

use edge_audit_core::event::Uuid;
use edge_audit_core::grant::{Grant, unknown_credential};
use edge_audit_core::json::to_text;
use edge_audit_core::rate_limit::{Bucket, RateLimit};
use edge_audit_core::{Error, Result, key};

use super::keys::{COLUMNS, NewKey};
use super::{Key, Project, Registry};
use crate::cache::Cache;
use crate::platform::{Env, Kv, now_millis, params};

const KNOWN_MILLIS: u32 = 3_600_000;
const UNKNOWN_MILLIS: u32 = 60_000;
/// The queries that one isolate may spend on keys that turn out not to exist.
const MISSES: RateLimit = RateLimit { per_second: 5, burst: 40 };

thread_local! {
    static KNOWN: Cache<String, Grant> = const { Cache::new() };
    /// Apart from the known keys, so that made-up ones cannot push those out.
    static UNKNOWN: Cache<String, ()> = const { Cache::new() };
    static MISS_BUDGET: RefCell<Bucket> = RefCell::default();
}

pub async fn grant_of_key(env: &Env, secret: &str) -> Result<Grant> {
    let hash = key::hash(secret);
    if let Some(grant) = KNOWN.with(|known| known.get(&hash)) {
        return Ok(grant);
    }
    if UNKNOWN.with(|unknown| unknown.get(&hash)).is_some() {
        return Err(unknown_credential());
    }
    let cached = Kv(env).get(&kv_name(&hash)).await.and_then(|json| serde_json::from_str(&json).ok());
    let grant: Grant = match cached {
        Some(grant) => grant,
        None => Box::pin(from_d1(env, &hash)).await?,
    };
    KNOWN.with(|known| known.put(hash, grant.clone(), KNOWN_MILLIS));
    Ok(grant)
}

async fn from_d1(env: &Env, hash: &str) -> Result<Grant> {
    MISS_BUDGET.with_borrow_mut(|budget| budget.take(MISSES, now_millis())).map_err(|throttle| Error {
        message: "Too many unknown keys are being tried here. Check the key, and try again in a moment."
            .into(),
        ..throttle.into()
    })?;
    let Some(outcome) = async { Registry::open(env).await?.grant(hash).await }.await.transpose() else {
        UNKNOWN.with(|unknown| unknown.put(hash.to_owned(), (), UNKNOWN_MILLIS));
        return Err(unknown_credential());
    };
    MISS_BUDGET.with_borrow_mut(Bucket::give_back);
    outcome
}

impl Registry {
    /// Puts a stored key into KV, where every edge can find it.
    pub(super) async fn publish(&self, project: &Project, NewKey { key, secret }: NewKey) -> (Key, String) {
        if key.revoked_at.is_none() {
            Kv(&self.env).put(&kv_name(&key::hash(&secret)), &to_text(&key.grant(project.address()))).await;
        }
        (key, secret)
    }

    pub(super) async fn withdraw(&self, hash: String) {
        KNOWN.with(|known| known.remove(&hash));
        Kv(&self.env).delete(&kv_name(&hash)).await;
    }

    async fn grant(&self, hash: &str) -> Result<Option<Grant>> {
        const LIVE: &str = "FROM keys WHERE hash = ? AND revoked_at IS NULL";
        let Some((project,)) =
            self.row::<(Uuid,)>(&format!("SELECT project_id {LIVE}"), params![hash]).await?
        else {
            return Ok(None);
        };
        let key: Option<Key> = self.row(&format!("SELECT {COLUMNS} {LIVE}"), params![hash]).await?;
        Ok(key.zip(self.find_project(project).await?).map(|(key, project)| key.grant(project.address())))
    }
}

fn kv_name(hash: &str) -> String {
    format!("key:{hash}")
}
