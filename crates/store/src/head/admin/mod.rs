//! The commands about settings, keys and tokens. Each act is noted in the log as one entry, and repeating it adds
//! none.

pub mod schemas;

use edge_audit_core::Result;
use edge_audit_core::access::grant::{Grant, Holder};
use edge_audit_core::event::facet::Facet;
use edge_audit_core::intake::review;
use edge_audit_core::json::{quote, to_text};
use edge_audit_core::search::selection::{Condition, Selection};
use edge_audit_core::time::Timestamp;
use serde::Serialize;

use super::Head;
use super::catalogue::routing;
use super::keepers::backup;
use super::reads::hints;
use super::sequencer::idempotency::{IdempotencyRecord, RequestHash};
use super::sequencer::writer::write;
use crate::commands::{
    Configure, EventUsage, Export, MintToken, Minted, NoteKey, ReviewSettings, RevokeKey, StorageUsage, Usage,
};
use crate::damaged;

/// Changed settings are tried on this many of the newest events.
const REVIEWED_EVENTS: usize = 1000;

pub fn usage(head: &Head) -> Result<Usage> {
    let now = head.now()?;
    let limit = head.rules()?.settings.quota.events_per_month;
    let progress = head.progress.get()?;
    let volumes = head.volumes.all()?;
    let in_segments: u64 = volumes.iter().map(|volume| volume.status.erasures_pending).sum();
    let undelivered = head.outbox.count_erasures(&routing::in_volumes(head)?)?;
    let (old_entries, old_erasures) =
        progress.upgrade.as_ref().map_or((0, 0), |upgrade| (upgrade.backlog(), upgrade.erasures));
    Ok(Usage {
        fields: Some(head.rules()?.settings.fields.clone().shown()).filter(|it| *it != Default::default()),
        events: EventUsage { used: head.tip()?.used_in_month_of(now), limit, resets_at: now.month().end },
        storage: StorageUsage {
            bytes: head.stored_bytes()?,
            limit: head.policy.storage_limit_bytes,
            volumes: volumes.len() as u64,
            backlog: head.size()?.saturating_sub(progress.tail_start) + old_entries,
            erasures_pending: in_segments + undelivered.max(old_erasures),
        },
        warnings: missed_tenant_warnings(head)?,
    })
}

/// Names the paths at which recent events had a tenant that `fields.tenant` still does not read.
fn missed_tenant_warnings(head: &Head) -> Result<Vec<String>> {
    let (rules, tip, now) = (head.rules()?, head.tip()?, head.now()?);
    let own_paths = rules.settings.fields.tenant_paths();
    let is_still_missed = |path: &&String| !own_paths.is_empty() && !own_paths.contains(path);
    let paths = tip.missed_tenant_paths(now).filter(is_still_missed);
    Ok(paths.map(|path| review::missed_tenant_warning("Recent events have", path)).collect())
}

pub async fn review_settings(
    head: &Head,
    ReviewSettings { earlier }: &ReviewSettings,
) -> Result<Vec<String>> {
    let recent =
        hints::newest_events(head, Selection::of(vec![Condition::NoReadRecord]), REVIEWED_EVENTS).await?;
    Ok(review::of_added(earlier, &head.rules()?.settings, &recent))
}

pub fn configure(head: &Head, grant: &Grant, change: &Configure) -> Result<()> {
    if change.version <= head.rules()?.version {
        return Ok(());
    }
    // D1 has checked this too, but can be restored to an earlier time.
    change.settings.check_keeps_minimum_of(&head.rules()?.settings)?;
    write(head, |writer| {
        head.project.set_settings(&change.settings, change.version)?;
        writer.note("project.updated", grant, change).map(drop)
    })
}

pub fn note_key(head: &Head, grant: &Grant, key: &NoteKey) -> Result<()> {
    let request = RequestHash::new(&head.project.secret, "key", &key.id, &[]);
    if head.idempotency_keys.find(Some(&request), 1)?.is_some() {
        return Ok(());
    }
    write(head, |writer| {
        let noted =
            writer.note_json("key.created", Some(&grant.key_id), &format!("{{\"key\":{}}}", to_text(key)))?;
        backup::expect_new_key(head)?;
        writer.remember(Some(&request), &IdempotencyRecord::one_entry(noted))
    })
}

pub fn revoke_key(head: &Head, grant: &Grant, RevokeKey { id }: &RevokeKey) -> Result<()> {
    if head.project.is_revoked(id)? {
        return Ok(());
    }
    write(head, |writer| {
        head.project.revoke(id)?;
        writer
            .note_json("key.revoked", Some(&grant.key_id), &format!("{{\"key\":{{\"id\":{}}}}}", quote(id)))
            .map(drop)
    })
}

pub async fn mint_token(head: &Head, grant: &Grant, command: &MintToken) -> Result<Minted> {
    let token = MintToken { idempotency_key: None, with_warnings: false, ..command.clone() };
    let request = command.idempotency_key.as_ref().map(|key| {
        RequestHash::new(
            &head.project.secret,
            "token",
            key,
            &[grant.key_id.as_bytes(), to_text(&token).as_bytes()],
        )
    });
    let minted_at: Timestamp = match head.idempotency_keys.find(request.as_ref(), 1)? {
        Some(first) => {
            routing::read_entry(head, first.written.start)
                .await?
                .ok_or_else(|| damaged("a token's entry"))?
                .received_at
        }
        None => write(head, |writer| {
            let noted = writer.note_reading("viewer_token.created", grant, &token)?;
            writer.remember(request.as_ref(), &IdempotencyRecord::one_entry(noted)).map(|()| writer.now)
        })?,
    };
    let is_for_a_tenant = token.restriction.is_some_and(|restriction| restriction.tenant.is_some());
    let warnings = if command.with_warnings && is_for_a_tenant {
        tenant_warnings(head, grant).await?
    } else {
        Vec::new()
    };
    Ok(if warnings.is_empty() { Minted::At(minted_at) } else { Minted::WithWarnings { minted_at, warnings } })
}

/// Why a token for a tenant may read too much, or nothing.
async fn tenant_warnings(head: &Head, grant: &Grant) -> Result<Vec<String>> {
    let mut warnings = Vec::from_iter(mixed_tenants_warning(head)?);
    // Tokens are minted often, so the log is searched only while nothing else tells that its events have tenants.
    if head.rules()?.settings.fields.tenant_paths().is_empty() && head.tip()?.tenant_paths.is_empty() {
        let any_tenant = Selection::of(vec![Condition::AnyFacet(Facet::Tenant, Vec::new())]);
        warnings.extend(hints::of_terms(head, grant, &any_tenant, false).await.unwrap_or_default());
    }
    Ok(warnings)
}

/// Warns if the project's events take their tenant from more than one default path. Ids from different paths can
/// then collide: organisation 7 and group 7 are one tenant, and a token for either reads both.
fn mixed_tenants_warning(head: &Head) -> Result<Option<String>> {
    let own_paths = head.rules()?.settings.fields.tenant_paths().len();
    let tip = head.tip()?;
    let progress = head.progress.get()?;
    let is_in_use = |path: &&str| {
        let newest = tip.tenant_paths.get(*path).max(progress.old_tenant_paths.get(*path));
        newest.is_some_and(|&sequence| sequence >= progress.floor)
    };
    let paths: Vec<_> = Facet::Tenant.default_paths().iter().copied().filter(is_in_use).collect();
    Ok((own_paths == 0 && paths.len() > 1).then(|| {
        format!(
            "This project's events have their tenant at {}, so this token reads every event with its value at any of \
             them. If they do not name the same tenants, set fields.tenant to the one that does.",
            paths.join(" and ")
        )
    }))
}

/// Notes the start of an export in the log. The selection is left out, because it may name a person.
pub fn note_export(head: &Head, grant: &Grant, Export { format, request_id, .. }: &Export) -> Result<()> {
    #[derive(Serialize)]
    struct Started<'a> {
        format: &'a str,
        subject: Option<&'a str>,
    }
    // A viewer token's exports are noted at most once a minute. Otherwise one tenant's reader could fill the
    // project's storage with notes.
    let minute = format!("{} {}", head.now()?.seconds() / 60, to_text(&(grant, format)));
    let key = if grant.holder == Holder::Viewer { Some(&minute) } else { request_id.as_ref() };
    let request = key.map(|key| RequestHash::new(&head.project.secret, "export", key, &[]));
    if head.idempotency_keys.find(request.as_ref(), 1)?.is_some() {
        return Ok(());
    }
    write(head, |writer| {
        let noted = writer.note_reading(
            "export.started",
            grant,
            &Started { format, subject: grant.subject.as_deref() },
        )?;
        writer.remember(request.as_ref(), &IdempotencyRecord::one_entry(noted))
    })
}
