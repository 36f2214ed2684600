//! Backing a project up, as a download or into a bucket, and restoring one.

use edge_audit_core::compliance::backup::{BackupEntry, BucketSpec, Manifest, PART_ENTRIES};
use edge_audit_core::{Error, Result};
use schemars::JsonSchema;
use serde::Deserialize;

use super::parameters::*;
use super::shapes::{Deleted, Object, entry_list, objects};
use crate::api::{Body, Call, ProjectId};
use crate::deployment;
use crate::log::LogClient;
use crate::log::commands::{
    BackupBucket, CheckBucket, GetBucket, GetManifest, ListBackupEntries, RemoveBucket, Restore,
    RestoreEntries, SetBucket,
};
use crate::platform::Response;
use crate::registry::Registry;

objects!(BackupBucket = "backup_bucket", Restore = "restore");

parameters! {
    pub struct EntriesQuery {
        /// The most items in a page.
        limit: usize = limit(PART_ENTRIES as u64, PART_ENTRIES as u64),
        /// Starts after the entry with this `sequence`.
        after: Option<u64> = sequence(),
    }
    pub struct BucketQuery {
        /// Starts a check of every file in the bucket. `checked_at` is null until it has ended.
        check: bool = flag(),
    }
}

/// Entries of a backup, in order.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(extend("examples" = [{"entries": []}]))]
pub struct RestoreBatch {
    #[schemars(length(max = PART_ENTRIES))]
    entries: Vec<BackupEntry>,
}

pub async fn manifest(log: LogClient) -> Result<Response> {
    Ok(Response::json(&log.ask(GetManifest).await?))
}

pub async fn entries(log: LogClient, EntriesQuery { limit, after }: EntriesQuery) -> Result<Response> {
    Ok(entry_list(log.ask(ListBackupEntries { after, limit, packed: true }).await?))
}

pub async fn set_bucket(log: LogClient, call: Call, Body(spec): Body<BucketSpec>) -> Result<BackupBucket> {
    spec.validate(deployment::sinks_allow_loopback(&call.env)?)?;
    log.ask(SetBucket { spec }).await
}

pub async fn bucket(log: LogClient, query: BucketQuery) -> Result<BackupBucket> {
    if query.check { log.ask(CheckBucket).await } else { log.ask(GetBucket).await }
}

pub async fn remove_bucket(log: LogClient) -> Result<Deleted> {
    log.ask(RemoveBucket).await.map(|()| Deleted::new(BackupBucket::NAME, &log.grant().project.id))
}

pub async fn begin_restore(registry: Registry, call: Call, ProjectId(id): ProjectId) -> Result<Restore> {
    let manifest = Manifest::parse(&call.text().await?)?;
    if id != manifest.project.id {
        return Err(Error::invalid("project.id", "The manifest is of another project than the path names."));
    }
    registry.begin_restore(manifest).await
}

pub async fn restore_entries(
    log: LogClient,
    Body(RestoreBatch { entries }): Body<RestoreBatch>,
) -> Result<Restore> {
    if entries.len() > PART_ENTRIES {
        return Err(Error::invalid(
            "entries",
            "entries may have at most 2,000 items. Send them in several requests.",
        ));
    }
    log.ask(RestoreEntries { entries }).await
}
