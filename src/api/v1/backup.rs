//! Backing a project up, as a download or into a bucket, and restoring one.

use edge_audit_core::compliance::backup::{BackupEntry, BucketSpec, Manifest, PART_ENTRIES};
use edge_audit_core::json::from_request;
use edge_audit_core::limits::MAX_SAFE_INTEGER;
use edge_audit_core::{Error, Result};
use serde::Deserialize;

use super::shapes::{Named, deleted, entry_list};
use crate::api::Call;
use crate::deployment;
use crate::log::commands::{
    CheckBucket, GetBucket, GetManifest, ListBackupEntries, RemoveBucket, RestoreEntries, SetBucket,
};
use crate::platform::Response;

/// Entries of a backup, in order.
#[derive(Deserialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct RestoreBatch {
    entries: Vec<BackupEntry>,
}

pub async fn manifest(call: &mut Call) -> Result<Response> {
    let log = call.admin_log().await?;
    call.finish_params()?;
    Ok(Response::json(&log.ask(GetManifest).await?))
}

pub async fn entries(call: &mut Call) -> Result<Response> {
    let log = call.admin_log().await?;
    let most = PART_ENTRIES as u64;
    let after = call.params.take_number("after", 0..=MAX_SAFE_INTEGER)?;
    let limit = call.params.take_number("limit", 1..=most)?.unwrap_or(most) as usize;
    call.finish_params()?;
    Ok(entry_list(log.ask(ListBackupEntries { after, limit, packed: true }).await?))
}

pub async fn set_bucket(call: &mut Call) -> Result<Response> {
    let log = call.admin_log().await?;
    call.finish_params()?;
    let spec: BucketSpec = from_request(&call.text().await?)?;
    spec.validate(deployment::sinks_allow_loopback(&call.env)?)?;
    let bucket = log.ask(SetBucket { spec }).await?;
    Ok(Response::json(&Named { object: "backup_bucket", body: bucket }))
}

pub async fn bucket(call: &mut Call) -> Result<Response> {
    let log = call.admin_log().await?;
    let check = call.params.take_bool("check")?.unwrap_or(false);
    call.finish_params()?;
    let bucket = if check { log.ask(CheckBucket).await? } else { log.ask(GetBucket).await? };
    Ok(Response::json(&Named { object: "backup_bucket", body: bucket }))
}

pub async fn remove_bucket(call: &mut Call) -> Result<Response> {
    let log = call.admin_log().await?;
    call.finish_params()?;
    log.ask(RemoveBucket).await?;
    Ok(deleted("backup_bucket", &log.grant().project.id))
}

pub async fn begin_restore(call: &mut Call) -> Result<Response> {
    let registry = call.registry().await?;
    call.finish_params()?;
    let manifest = Manifest::parse(&call.text().await?)?;
    if call.argument(0).parse() != Ok(manifest.project.id) {
        return Err(Error::invalid("project.id", "The manifest is of another project than the path names."));
    }
    let progress = registry.begin_restore(manifest).await?;
    Ok(Response::json(&Named { object: "restore", body: progress }))
}

pub async fn restore_entries(call: &mut Call) -> Result<Response> {
    let log = call.admin_log().await?;
    call.finish_params()?;
    let RestoreBatch { entries } = from_request(&call.text().await?)?;
    if entries.len() > PART_ENTRIES {
        return Err(Error::invalid(
            "entries",
            "entries may have at most 2,000 items. Send them in several requests.",
        ));
    }
    let progress = log.ask(RestoreEntries { entries }).await?;
    Ok(Response::json(&Named { object: "restore", body: progress }))
}
