//! Managing a project's keys.

use edge_audit_core::Result;
use schemars::JsonSchema;
use serde::Serialize;

use super::parameters::*;
use super::shapes::{List, objects};
use crate::api::{Body, IdempotencyKey, ProjectId, path_argument};
use crate::registry::{Key, KeySpec, Registry};

objects!(ApiKey = "key");
path_argument!(KeyId(String) = "key", "key");

parameters! {
    pub struct KeysQuery {
        /// The most items in a page.
        limit: usize = limit(100, 100),
        /// The id of the key that the page follows.
        starting_after: Option<String> = text(),
    }
}

#[derive(Serialize, JsonSchema)]
pub struct ApiKey {
    #[serde(flatten)]
    key: Key,
    /// Only in the answer that creates the key.
    #[serde(skip_serializing_if = "Option::is_none")]
    secret: Option<String>,
}

pub async fn create(
    registry: Registry,
    ProjectId(id): ProjectId,
    Body(spec): Body<KeySpec>,
    key: IdempotencyKey,
) -> Result<ApiKey> {
    let (key, secret) = registry.create_key(&registry.project(id).await?, &spec, key.0.as_deref()).await?;
    Ok(ApiKey { key, secret: Some(secret) })
}

pub async fn list(registry: Registry, ProjectId(id): ProjectId, query: KeysQuery) -> Result<List<ApiKey>> {
    let page =
        registry.keys(&registry.project(id).await?, query.starting_after.as_deref(), query.limit).await?;
    Ok(List::new(page.items.into_iter().map(|key| ApiKey { key, secret: None }), page.has_more))
}

pub async fn revoke(registry: Registry, ProjectId(id): ProjectId, KeyId(key): KeyId) -> Result<ApiKey> {
    Ok(ApiKey { key: registry.revoke_key(&registry.project(id).await?, &key).await?, secret: None })
}
