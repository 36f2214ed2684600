//! Creating, listing and revoking keys.

use edge_audit_core::event::Uuid;
use edge_audit_core::grant::{Address, Grant, Holder, Scope};
use edge_audit_core::json::to_text;
use edge_audit_core::settings::check_label;
use edge_audit_core::time::Timestamp;
use edge_audit_core::{Error, Result, key};
use serde::{Deserialize, Serialize};

use super::projects::being_deleted;
use super::replay::Replay;
use super::{Listing, Project, Registry, from_json_text};
use crate::log::commands::{NoteKey, RevokeKey};
use crate::platform::{now, params};

pub(super) const COLUMNS: &str = "id, name, scopes, email, hint, created_at, expires_at, revoked_at";

/// The body that creates a key.
#[derive(Default, Deserialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct KeySpec {
    pub name: Option<String>,
    /// `write` and `read` if absent.
    pub scopes: Option<Vec<Scope>>,
    /// Whose key it is. The RightScale API gives it as an entry's `user_email`.
    pub email: Option<String>,
    pub expires_at: Option<Timestamp>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct Key {
    pub id: String,
    pub name: Option<String>,
    #[serde(deserialize_with = "from_json_text")]
    pub scopes: Vec<Scope>,
    pub email: Option<String>,
    /// The end of the secret.
    pub hint: String,
    pub created_at: Timestamp,
    pub expires_at: Option<Timestamp>,
    pub revoked_at: Option<Timestamp>,
}

impl Key {
    pub(super) fn grant(&self, project: Address) -> Grant {
        let grant = Grant::unrestricted(project, Holder::Key, self.id.clone(), self.scopes.clone());
        Grant { email: self.email.clone(), expires_at: self.expires_at, ..grant }
    }
}

pub(super) struct NewKey {
    pub key: Key,
    pub secret: String,
}

impl NewKey {
    /// Takes [`Self::row`]. It adds nothing if the key is there, or if its project is not.
    pub const INSERT: &str =
        "INSERT OR IGNORE INTO keys (project_id, hash, id, name, scopes, email, hint, created_at, expires_at)
        SELECT id, ?1 ->> 1, ?1 ->> '$[2].id', ?1 ->> '$[2].name', ?1 ->> '$[2].scopes', ?1 ->> '$[2].email',
               ?1 ->> '$[2].hint', ?1 ->> '$[2].created_at', ?1 ->> '$[2].expires_at'
        FROM projects WHERE id = ?1 ->> 0";

    pub fn new(project: Uuid, spec: &KeySpec, replay: &Replay) -> Result<Self> {
        spec.name.iter().try_for_each(|name| check_label("name", name, 256))?;
        spec.email.iter().try_for_each(|email| check_label("email", email, 256))?;
        let wanted = spec.scopes.clone().unwrap_or_else(|| vec![Scope::Write, Scope::Read]);
        let scopes: Vec<_> =
            [Scope::Write, Scope::Read, Scope::Manage].into_iter().filter(|it| wanted.contains(it)).collect();
        if scopes.is_empty() {
            return Err(Error::invalid("scopes", "scopes must name at least one of write, read and manage."));
        }
        let secret = key::new_secret(&replay.bytes("key secret", project.as_bytes())?);
        let key = Key {
            id: format!("key_{}", hex::encode(&replay.bytes("key id", project.as_bytes())?[..8])),
            name: spec.name.clone(),
            scopes,
            email: spec.email.clone(),
            hint: key::hint(&secret),
            created_at: now(),
            expires_at: spec.expires_at,
            revoked_at: None,
        };
        Ok(Self { key, secret })
    }

    /// The address is left out: the log's admin entries cannot be erased.
    pub fn to_note(&self) -> NoteKey {
        let Key { id, name, scopes, expires_at, .. } = self.key.clone();
        NoteKey { id, name, scopes, expires_at }
    }

    pub fn row(&self, project: Uuid) -> String {
        to_text(&(project, key::hash(&self.secret), &self.key))
    }
}

impl Registry {
    /// Gives the key and its secret. The log hears of it first, so no key works that the log has not noted.
    pub async fn create_key(
        &self,
        project: &Project,
        spec: &KeySpec,
        idempotency_key: Option<&str>,
    ) -> Result<(Key, String)> {
        let new = NewKey::new(project.id, spec, &Replay::new(&self.env, idempotency_key)?)?;
        let stored = match self.find_key(project, &new.key.id).await? {
            Some(first) => first,
            None if spec.expires_at.is_some_and(|end| end <= now()) => {
                return Err(Error::invalid("expires_at", "expires_at is in the past. Give a later time."));
            }
            None => {
                self.log(project.address())?.ask(new.to_note()).await.map_err(being_deleted)?;
                self.db.batch(&[(NewKey::INSERT, params![&new.row(project.id)])]).await?;
                self.find_key(project, &new.key.id).await?.ok_or_else(|| Error::not_found("project"))?
            }
        };
        if stored != (Key { created_at: stored.created_at, revoked_at: stored.revoked_at, ..new.key }) {
            return Err(Error::reused_idempotency_key());
        }
        Ok(self.publish(project, NewKey { key: stored, secret: new.secret }).await)
    }

    pub async fn keys(&self, project: &Project, after: Option<&str>, limit: usize) -> Result<Listing<Key>> {
        if let Some(after) = after
            && self.find_key(project, after).await?.is_none()
        {
            return Err(Error::invalid(
                "starting_after",
                "starting_after is not the id of one of this project's keys.",
            ));
        }
        let query = format!(
            "SELECT {COLUMNS} FROM keys WHERE project_id = ?1
             AND (?2 IS NULL OR number < (SELECT number FROM keys WHERE id = ?2)) ORDER BY number DESC LIMIT ?3"
        );
        Ok(Listing::of(
            self.db.rows(&query, params![&project.id.to_string(), after, limit + 1]).await?,
            limit,
        ))
    }

    /// The log hears first, and from then on refuses the key whatever a cache holds.
    pub async fn revoke_key(&self, project: &Project, id: &str) -> Result<Key> {
        const REVOKE: &str =
            "UPDATE keys SET revoked_at = coalesce(revoked_at, ?) WHERE id = ? RETURNING hash, revoked_at";
        let key = self.find_key(project, id).await?.ok_or_else(|| Error::not_found("key"))?;
        self.log(project.address())?.ask(RevokeKey { id: key.id.clone() }).await.map_err(being_deleted)?;
        let revoked = self.row(REVOKE, params![&now().to_string(), id]).await?;
        let (hash, revoked_at) = revoked.ok_or_else(|| Error::not_found("key"))?;
        self.withdraw(hash).await;
        Ok(Key { revoked_at, ..key })
    }

    async fn find_key(&self, project: &Project, id: &str) -> Result<Option<Key>> {
        let query = format!("SELECT {COLUMNS} FROM keys WHERE id = ? AND project_id = ?");
        self.row(&query, params![id, &project.id.to_string()]).await
    }
}
