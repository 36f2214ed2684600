//! Makes a log from a backup. It takes its entries in order, exactly as they were, and opens with the last one.
//!
//! Until then it answers nobody else and writes no entry of its own, so its root is the backup's.

use std::collections::BTreeSet;
use std::rc::Rc;

use edge_audit_core::access::grant::Address;
use edge_audit_core::compliance::backup::{BackupEntry, LogState, SavedWitness};
use edge_audit_core::intake::schema::Validator;
use edge_audit_core::json::Document;
use edge_audit_core::proof::{CheckpointSigner, EntryKind, Hash, Subtree};
use edge_audit_core::{Error, ErrorKind, Result};

use crate::amendments::Amendment;
use crate::commands::{BeginRestore, Restore, RestoreEntries};
use crate::entry::{Entry, State};
use crate::head::catalogue::{routing, shipping};
use crate::head::keepers::witnesses::WitnessRecord;
use crate::head::project::Project;
use crate::head::sequencer::idempotency::payload_rules;
use crate::head::sequencer::progress::{Progress, RestoreGoal};
use crate::head::sequencer::tail::Tip;
use crate::head::sequencer::writer::write;
use crate::head::{Head, MIGRATIONS};
use crate::runtime::{Policy, Runtime};
use crate::schema;
use crate::shard::history::ApplyChange;
use crate::shard::tree::TreeEdge;
use crate::sql::Sql;

/// Sets up the storage of a log that has yet to get its entries, as one transaction.
pub fn create(
    sql: Sql,
    runtime: Rc<dyn Runtime>,
    policy: Policy,
    address: &Address,
    log: &LogState,
) -> Result<Head> {
    let pruned = log.pruned.frontier()?;
    let tree = log.tree.frontier()?;
    let progress = Progress {
        address: Some(address.clone()),
        floor: pruned.size(),
        tail_start: pruned.size(),
        tip_before_tail: Tip { tree: TreeEdge::of(&pruned), ..Tip::default() },
        // Volumes of the lost log may still exist. Numbering the new ones from the current time keeps clear of
        // them.
        volumes_opened: runtime.now().millis().unsigned_abs(),
        random_ids_until: log.random_ids_until.min(tree.size()),
        restore: Some(RestoreGoal {
            size: tree.size(),
            root: tree.root().0,
            started_at: Some(runtime.now()),
        }),
        ..Progress::default()
    };
    sql.clone().transaction(|| {
        schema::create(&sql, &MIGRATIONS)?;
        Project::create(&sql, address.id, &log.secret_bytes()?, &log.settings)?;
        let head = Head::assemble(sql, runtime, policy)?;
        head.progress.create(&progress)?;
        for (Subtree { level, index }, hash) in
            Subtree::covering(pruned.size()).into_iter().zip(pruned.hashes())
        {
            head.kept_hashes.insert((level, index), *hash)?;
        }
        revoke_keys(&head, log)?;
        log.holds.iter().try_for_each(|hold| head.holds.insert(hold))?;
        for SavedWitness { id, spec, created_at } in log.witnesses.iter().cloned() {
            head.witnesses.insert(&WitnessRecord::new(id, spec, created_at))?;
        }
        for saved in &log.schemas {
            Validator::compile(&saved.text)?;
            head.schemas.insert_version(&saved.action, saved.version, &saved.text, saved.created_at)?;
        }
        Ok(head)
    })
}

/// How far an unfinished restore has come. Any other log is refused.
pub(in crate::head) fn resume(
    head: &Head,
    signer: &CheckpointSigner,
    begin: &BeginRestore,
) -> Result<Restore> {
    if !head.is_being_restored()? {
        return Err(never_overwrites());
    }
    head.sql.transaction(|| revoke_keys(head, &begin.log))?;
    show(head, signer)
}

fn revoke_keys(head: &Head, log: &LogState) -> Result<()> {
    for id in &log.revoked_keys {
        if !head.project.is_revoked(id)? {
            head.project.revoke(id)?;
        }
    }
    Ok(())
}

pub(in crate::head) async fn add_entries(
    head: &Head,
    signer: &CheckpointSigner,
    RestoreEntries { entries }: &RestoreEntries,
) -> Result<Restore> {
    let _editing = head.editing.lock().await;
    let goal = head.progress.get()?.restore.ok_or_else(never_overwrites)?;
    // The sender waits for the volumes, so that the tail stays short.
    shipping::shorten_tail(head, goal.size).await?;

    let mut plain = Vec::new();
    for entry in check(head, goal, entries)? {
        let is_live_change = entry.kind == EntryKind::Change && entry.body.is_some();
        if is_live_change && entry.subject >= Some(head.floor()?) {
            commit(head, std::mem::take(&mut plain), None)?;
            let state = state_after(head, &entry).await?;
            commit(head, vec![entry], state)?;
        } else {
            plain.push(entry);
        }
    }
    commit(head, plain, None)?;
    show(head, signer)
}

/// Gives the entries that the log lacks, unless anything is wrong with one of them.
fn check(head: &Head, goal: RestoreGoal, lines: &[BackupEntry]) -> Result<Vec<Entry>> {
    let mut tree = head.tip()?.tree.frontier()?;
    let random_ids_until = head.progress.get()?.random_ids_until;
    let held = tree.size();
    let mut entries = Vec::new();
    for line in lines.iter().filter(|line| line.sequence >= held.min(goal.size)) {
        if line.sequence >= goal.size {
            return Err(line.refuse("is past the backup's checkpoint."));
        }
        if line.sequence != tree.size() {
            return Err(line.refuse(&format!("is out of order: entry {} should come next.", tree.size())));
        }
        let entry = Entry::from_backup(line)?;
        let named = line.event_sequence();
        // The leaf's hash does not cover `subject`, but it covers the id, which encodes the event's sequence. So
        // the id is used to check the sequence that the line names.
        if named >= random_ids_until && head.project.index_key.sequence_of(entry.id) != Some(named) {
            return Err(line.refuse("has an id that does not fit its place. The backup was altered."));
        }
        tree.push(entry.leaf().hash());
        entries.push(entry);
    }
    if tree.size() == goal.size && tree.root().0 != goal.root {
        return Err(ErrorKind::InvalidBackup.because(
            "The entries do not give the backup's root. Delete the project, verify the backup, and restore it again.",
        ));
    }
    Ok(entries)
}

/// None if the event has been erased.
async fn state_after(head: &Head, change: &Entry) -> Result<Option<State>> {
    let event = change.subject.ok_or_else(|| Error::internal("a change has no subject"))?;
    Ok(routing::ask_about(head, event, &ApplyChange(change.clone())).await?.flatten())
}

/// If `entries` is a single change, `state` is its event's state after it.
fn commit(head: &Head, entries: Vec<Entry>, mut state: Option<State>) -> Result<()> {
    if entries.is_empty() {
        return Ok(());
    }
    let floor = head.floor()?;
    let random_ids_until = head.progress.get()?.random_ids_until;
    let rules = head.rules()?;
    let payload_rules = payload_rules(&rules.settings, &rules.intake);
    let mut erased = BTreeSet::new();
    head.sql.transaction(|| {
        write(head, |writer| {
            for entry in entries {
                if let Some(body) = entry.body.as_ref().filter(|_| entry.kind == EntryKind::Event) {
                    writer.note_tenant_path(&Document::parse(&body.content)?, &body.facets);
                }
                let entry = writer.stage(entry)?;
                if entry.kind == EntryKind::Event
                    && entry.key_id.is_some()
                    && entry.sequence >= random_ids_until
                {
                    for identity in head.sender_ids.restored_identities(&entry, &payload_rules) {
                        writer.note_sender_id(identity, entry.sequence)?;
                    }
                }
                let Some(target) = entry.subject.filter(|&target| target >= floor) else { continue };
                if entry.kind == EntryKind::Erase {
                    erased.insert(target);
                }
                if entry.kind == EntryKind::Erase || state.is_some() {
                    head.outbox.record(&Amendment { target, entry, state: state.take() })?;
                }
            }
            Ok(())
        })?;
        head.sender_ids.forget_content(&head.tail, &erased)?;
        head.tail.blank(&erased.split_off(&head.progress.get()?.tail_start))
    })
}

fn show(head: &Head, signer: &CheckpointSigner) -> Result<Restore> {
    let RestoreGoal { size, root, .. } = head.progress.get()?.restore.ok_or_else(never_overwrites)?;
    let next_sequence = head.size()?.min(size);
    let root = Hash(root).to_string();
    Ok(Restore { next_sequence, size, root, verifier_key: signer.verifier_key() })
}

fn never_overwrites() -> Error {
    ErrorKind::RestoreWouldOverwrite
        .because("The collector has this project's log, and a restore never overwrites one.")
}
