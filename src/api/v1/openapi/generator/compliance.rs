//! The routes that an auditor asks about.

use serde_json::json;

use super::operation::Access::{Admin, ManagerOrAdmin};
use super::operation::Operation;
use super::parameters::{limit, query};

pub fn holds() -> Vec<Operation> {
    vec![
        ManagerOrAdmin
            .may("POST /v1/projects/:id/holds", "placeHold", "Place a hold")
            .about("It keeps the events that match, now and later, or all without a selection. A project may have 100.")
            .shares("Idempotency-Key")
            .selects()
            .takes("HoldSpec", json!({"reason": "Case 1042", "where": "tenant:acme"}))
            .gives("Hold", "The hold."),
        ManagerOrAdmin
            .may("GET /v1/projects/:id/holds", "listHolds", "List holds")
            .gives("HoldList", "The holds that stand, newest first."),
        ManagerOrAdmin.may("GET /v1/projects/:id/holds/:hold", "getHold", "Get a hold").gives("Hold", "The hold."),
        ManagerOrAdmin
            .may("DELETE /v1/projects/:id/holds/:hold", "releaseHold", "Release a hold")
            .gives("Deleted", "The hold is released. Retention drops at once what only this hold had kept."),
    ]
}

pub fn witnesses() -> Vec<Operation> {
    let example =
        json!({"url": "https://witness.example.org", "verifier_key": "witness.example.org/w1+7b3d0a11+BK…"});
    vec![
        ManagerOrAdmin
            .may("POST /v1/projects/:id/witnesses", "addWitness", "Add a witness")
            .about("It must speak C2SP's `tlog-witness`, and know the log's verifier key. A project may have 10.")
            .takes("WitnessSpec", example)
            .gives("Witness", "The witness. A repeat gives the same one.")
            .may_fail(409),
        ManagerOrAdmin
            .may("GET /v1/projects/:id/witnesses", "listWitnesses", "List witnesses")
            .gives("WitnessList", "All of the project's witnesses."),
        ManagerOrAdmin
            .may("GET /v1/projects/:id/witnesses/:witness", "getWitness", "Get a witness")
            .gives("Witness", "The witness, and what it has cosigned."),
        ManagerOrAdmin
            .may("DELETE /v1/projects/:id/witnesses/:witness", "removeWitness", "Remove a witness")
            .gives("Deleted", "It is asked no more, and its cosignature is no longer served."),
    ]
}

pub fn backups() -> Vec<Operation> {
    let bucket = json!({
        "url": "https://s3.eu-west-1.amazonaws.com/audit-backups/production", "access_key_id": "AKIA…", "secret": "…",
    });
    vec![
        Admin
            .may("GET /v1/projects/:id/backup", "getBackupManifest", "Get a backup's manifest")
            .gives("Manifest", "The newest checkpoint, and all of the project but its entries."),
        Admin
            .may("GET /v1/projects/:id/backup/entries", "listBackupEntries", "List a backup's entries")
            .with(limit(2000, 2000))
            .shares("after")
            .gives("BackupEntryList", "Entries as a backup has them, oldest first. A page also ends at 4 MiB."),
        Admin
            .may("PUT /v1/projects/:id/backup/bucket", "setBackupBucket", "Keep a backup in a bucket")
            .about("For the folder that is in use, it replaces the credentials and the interval, and retries at once.")
            .takes("BucketSpec", bucket)
            .gives("BackupBucket", "The bucket, without its credentials."),
        Admin
            .may("GET /v1/projects/:id/backup/bucket", "getBackupBucket", "Get the backup's bucket")
            .with(query(
                "check",
                json!({"type": "boolean", "default": false}),
                "Starts a check of every file in the bucket. `checked_at` is null until it has ended.",
            ))
            .gives("BackupBucket", "The bucket, and how far behind the backup is."),
        Admin
            .may("DELETE /v1/projects/:id/backup/bucket", "removeBackupBucket", "Stop the backup")
            .gives("Deleted", "The files stay in the bucket. `id` is the project's."),
        Admin
            .may("POST /v1/projects/:id/restore", "beginRestore", "Begin or resume a restore")
            .about("The collector must not have the project's log. The project answers 503 until it has every entry.")
            .takes("Manifest", json!({"format": "edge-audit/backup/v1", "project": {}, "keys": [], "log": {}}))
            .gives("Restore", "Which entry to send next.")
            .may_fail(409),
        Admin
            .may("POST /v1/projects/:id/restore/entries", "restoreEntries", "Restore entries")
            .about("Entries that the log has already are skipped. Send at most 50 changes in one request.")
            .takes("RestoreBatch", json!({"entries": []}))
            .gives("Restore", "Which entry to send next.")
            .may_fail(409),
    ]
}
