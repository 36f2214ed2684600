//! Backups. This module gives out what one holds and manages the project's bucket, `copying` writes to that
//! bucket, `checking` reads it back, and `restore` makes a log from a backup.

mod checking;
mod claiming;
pub mod copying;
mod record;
pub mod restore;
mod step;
mod tables;

use edge_audit_core::access::grant::Grant;
use edge_audit_core::compliance::backup::{
    FORMAT, LeftOut, ListedKey, ListedProject, LogState, Manifest, SavedSchema, SavedTree, SavedWitness,
};
use edge_audit_core::event::Sequence;
use edge_audit_core::proof::CheckpointSigner;
use edge_audit_core::protocols::http::host_of;
use edge_audit_core::{ErrorKind, Result};
use serde_json::json;

use self::record::{BucketRecord, Claim, Conditions};
pub(crate) use self::tables::BucketTables;
use super::witnesses::WitnessRecord;
use crate::commands::{BackupBucket, BackupEntries, ListBackupEntries, SetBucket};
use crate::entry::Entry;
use crate::head::Head;
use crate::head::catalogue::{routing, tree};
use crate::head::sequencer::writer::write;

/// The most schema text in a manifest, which is rewritten with every update and must fit in one request.
const SCHEMA_BYTES: usize = 4 << 20;
/// Time enough for D1 to list a key that the log has just noted.
const LISTING_SECONDS: i64 = 10;

/// The project and its keys, as D1 has them.
pub type Listing = (ListedProject, Vec<ListedKey>);

/// The manifest of the log as it stands.
pub async fn manifest(
    head: &Head,
    signer: &CheckpointSigner,
    read_listing: &impl AsyncFn() -> Result<Listing>,
) -> Result<Manifest> {
    manifest_of(head, head.floor()?, head.size()?, signer, read_listing).await
}

async fn manifest_of(
    head: &Head,
    floor: Sequence,
    size: u64,
    signer: &CheckpointSigner,
    read_listing: &impl AsyncFn() -> Result<Listing>,
) -> Result<Manifest> {
    let pruned = tree::frontier(head, floor).await?;
    let tree = tree::frontier(head, size).await?;
    let (project, keys) = read_listing().await?;
    let (schemas, schemas_left_out) = current_schemas(head)?;
    let save = |WitnessRecord { id, spec, created_at, .. }| SavedWitness { id, spec, created_at };
    let log = LogState {
        verifier_key: signer.verifier_key(),
        checkpoint: signer.sign(size, tree.root())?,
        tree: SavedTree::of(&tree),
        pruned: SavedTree::of(&pruned),
        settings: head.rules()?.settings.clone(),
        secret: head.project.secret_in_hex()?,
        random_ids_until: head.progress.get()?.random_ids_until,
        revoked_keys: head.project.revoked_keys()?.iter().cloned().collect(),
        holds: head.holds.all()?.iter().rev().cloned().collect(),
        witnesses: head.witnesses.all()?.iter().rev().cloned().map(save).collect(),
        schemas,
        left_out: LeftOut {
            sinks: head.sinks.count()?,
            alerts: head.alerts.all()?.len() as u64,
            schemas: schemas_left_out,
        },
    };
    Ok(Manifest { format: FORMAT.into(), claim_id: None, project, keys, log })
}

/// The current schemas that fit in [`SCHEMA_BYTES`], and how many were left out.
fn current_schemas(head: &Head) -> Result<(Vec<SavedSchema>, u64)> {
    let actions = head.schemas.current_versions()?;
    let mut saved = Vec::new();
    let mut bytes = 0;
    for action in actions.keys() {
        let schema = head.schemas.get(action, None)?;
        let text = schema.text.unwrap_or_default();
        bytes += text.len();
        if bytes > SCHEMA_BYTES {
            break;
        }
        saved.push(SavedSchema {
            action: schema.action,
            version: schema.version,
            created_at: schema.created_at,
            text,
        });
    }
    let left_out = actions.len() - saved.len();
    Ok((saved, left_out as u64))
}

pub(crate) async fn entries(
    head: &Head,
    &ListBackupEntries { after, limit }: &ListBackupEntries,
) -> Result<BackupEntries> {
    let floor = head.floor()?;
    let found = routing::read_entries(head, after.map_or(0, |after| after + 1)..head.size()?, limit).await?;
    if head.floor()? != floor {
        return Err(edge_audit_core::Error::unavailable("retention dropped entries during a read"));
    }
    Ok(BackupEntries {
        entries: found.entries.into_iter().map(Entry::into_backup).collect(),
        has_more: found.has_more,
    })
}

pub(crate) fn set_bucket(head: &Head, grant: &Grant, SetBucket { spec }: &SetBucket) -> Result<BackupBucket> {
    write(head, |writer| {
        let number = writer.note("backup_bucket.set", grant, &json!({"host": host_of(&spec.url)}))?;
        if Option::as_ref(&*head.bucket.record()?).is_some_and(|record| record.spec.is_same_folder(spec)) {
            return head.bucket.update(|record| {
                record.spec = spec.clone();
                record.attempts.next_attempt_at = None;
                record.conditions = Conditions::Untried;
            });
        }
        let mut claim_id = [0; 16];
        head.runtime.fill_random(&mut claim_id)?;
        head.bucket.replace(Some(&BucketRecord::new(number, spec.clone(), hex::encode(claim_id), writer.now)))
    })?;
    bucket(head)
}

pub(crate) fn bucket(head: &Head) -> Result<BackupBucket> {
    let record = existing_bucket(head)?;
    let saved = record.saved.as_ref().filter(|_| record.claim == Claim::Claimed);
    let saved_size = saved.map(|(entries, _)| entries.end);
    let has_other_work = record.is_manifest_stale || record.fears_late_write();
    Ok(BackupBucket {
        region: record.spec.folder().region().into(),
        interval_seconds: record.spec.interval_seconds(),
        created_at: record.created_at,
        saved_size,
        saved_at: saved.map(|&(_, at)| at),
        lag: head.size()? - saved_size.unwrap_or(0).max(head.floor()?),
        stale_parts: head.bucket.count_stale_parts(head.floor()?)? + u64::from(has_other_work),
        checked_at: record.checks.checked_at,
        damaged_files: record.checks.damaged_files,
        url: record.spec.url,
        delivery: record.attempts,
    })
}

/// Starts a check of every file in the bucket, which goes on in the background.
pub(crate) fn check_bucket(head: &Head) -> Result<BackupBucket> {
    head.bucket.update(|record| record.checks.start_full(head.runtime.now()))?;
    bucket(head)
}

/// The files stay in the bucket.
pub(crate) fn remove_bucket(head: &Head, grant: &Grant) -> Result<()> {
    let record = existing_bucket(head)?;
    write(head, |writer| {
        writer.note("backup_bucket.removed", grant, &json!({"host": host_of(&record.spec.url)}))?;
        head.bucket.replace(None)
    })
}

/// Schedules another manifest. A key is noted in the log before D1 lists it, so the manifest that covers the note
/// may lack the key.
pub(crate) fn expect_new_key(head: &Head) -> Result<()> {
    let refresh_at = head.runtime.now().plus_seconds(LISTING_SECONDS);
    head.bucket.update(|record| record.refresh_at = Some(refresh_at))
}

fn existing_bucket(head: &Head) -> Result<BucketRecord> {
    Option::clone(&*head.bucket.record()?)
        .ok_or_else(|| ErrorKind::UnknownId.because("The project keeps no backup in a bucket."))
}
