//! Runs a command that has passed the gate.

use edge_audit_core::access::grant::Grant;
use edge_audit_core::json::to_text;
use edge_audit_core::proof::CheckpointSigner;
use edge_audit_core::{Error, ErrorKind, Result};

use super::Head;
use super::admin::{self, schemas};
use super::editing::{changes, erasure};
use super::follower::{alerts, sinks};
use super::keepers::{backup, holds, read_audit, witnesses};
use super::reads::{aggregation, counts, events, hints, pages, proofs};
use crate::commands::{Answer, AnyCommand, Command, Export, Lane};

/// A read is run again if retention raised the floor while it ran, up to this many times in all.
const MOST_ATTEMPTS: usize = 3;

/// `signer` is asked only by the commands that sign. A reply of more than `most_bytes` is shown to nobody, so it is
/// not recorded as a read.
pub async fn run(
    head: &Head,
    grant: &Grant,
    command: &AnyCommand,
    signer: &dyn Fn() -> Result<CheckpointSigner>,
    most_bytes: usize,
) -> Result<Answer> {
    let outcome = run_until_stable(head, grant, command, signer).await;
    match &outcome {
        Ok(reply) if reply.json.len() <= most_bytes => {
            if let AnyCommand::Export(export @ Export { resume: None, .. }) = command {
                admin::note_export(head, grant, export)?;
            }
            read_audit::record_command(head, grant, command, reply.results)?
        }
        // Asking for an event that one may not see is of interest to an auditor too.
        Err(error) if error.kind == ErrorKind::UnknownId => {
            read_audit::record_command(head, grant, command, 0)?
        }
        _ => {}
    }
    outcome.map(|reply| Answer::within(most_bytes, reply.json))
}

async fn run_until_stable(
    head: &Head,
    grant: &Grant,
    command: &AnyCommand,
    signer: &dyn Fn() -> Result<CheckpointSigner>,
) -> Result<Reply> {
    let is_read = command.lane() == Some(Lane::Read) && !command.is_noted();
    for _ in 1..MOST_ATTEMPTS {
        let floor = head.floor()?;
        let outcome = run_once(head, grant, command, signer).await;
        if !is_read || head.floor()? == floor {
            return outcome;
        }
    }
    run_once(head, grant, command, signer).await
}

struct Reply {
    json: String,
    /// How many events, states or entries it shows or counts.
    results: u64,
}

/// Serialises a reply. The command is passed only so that the compiler checks the reply against its `Reply` type.
fn reply<C: Command>(command: &C, reply: Result<C::Reply>) -> Result<Reply> {
    counted(command, reply, |_| 0)
}

/// As [`reply`], for a command that `audit_reads` records.
fn counted<C: Command>(_: &C, reply: Result<C::Reply>, results: fn(&C::Reply) -> u64) -> Result<Reply> {
    reply.map(|reply| Reply { json: to_text(&reply), results: results(&reply) })
}

async fn run_once(
    head: &Head,
    grant: &Grant,
    command: &AnyCommand,
    signer: &dyn Fn() -> Result<CheckpointSigner>,
) -> Result<Reply> {
    use AnyCommand::*;
    match command {
        Extend(args) => reply(args, changes::extend(head, grant, args).await),
        Update(args) => counted(args, changes::update(head, grant, args).await, |_| 1),
        Erase(args) => reply(args, erasure::erase(head, grant, args).await),
        EraseMatching(args) => {
            counted(args, erasure::erase_matching(head, grant, args).await, |erasure| erasure.count)
        }
        Ping(args) => reply(args, Ok(())),
        Get(args) => counted(args, events::get(head, grant, args).await, |_| 1),
        GetText(args) => counted(args, events::text(head, grant, args).await, |_| 1),
        GetHistory(args) => {
            counted(args, events::history(head, grant, args).await, |history| history.states.len() as u64)
        }
        List(args) => counted(args, pages::list(head, grant, args).await, |page| page.items.len() as u64),
        Export(args) => counted(args, pages::export(head, grant, args).await, |page| page.items.len() as u64),
        CountByTime(args) => {
            counted(args, counts::histogram(head, grant, args).await, |bars| bars.counts.iter().sum())
        }
        CountByTimeAndValue(args) => {
            counted(args, aggregation::stacked_bars(head, grant, args).await, |bars| {
                bars.histogram.counts.iter().sum()
            })
        }
        Count(args) => counted(args, counts::count(head, grant, args).await, |count| *count),
        Aggregate(args) => {
            counted(args, aggregation::aggregate(head, grant, args).await, |groups| groups.total)
        }
        ExplainNoMatch(args) => reply(args, hints::of_terms(head, grant, &args.selection, true).await),
        CheckTerms(args) => reply(args, hints::of_terms(head, grant, &args.selection, false).await),
        CheckCondition(args) => reply(args, hints::of_condition(head, grant, args).await),
        ReviewSettings(args) => reply(args, admin::review_settings(head, args).await),
        GetSettings(args) => reply(args, Ok(head.rules()?.settings.clone())),
        GetCatalogue(args) => counted(args, counts::catalogue(head, grant).await, |types| types.len() as u64),
        GetUsage(args) => reply(args, admin::usage(head)),
        MintToken(args) => reply(args, admin::mint_token(head, grant, args).await),
        GetCheckpoint(args) => reply(args, proofs::checkpoint(head, grant, &signer()?)),
        GetCosignedCheckpoint(args) => reply(args, witnesses::cosigned_checkpoint(head, &signer()?)),
        GetVerifierKey(args) => reply(args, Ok(signer()?.verifier_key())),
        Prove(args) => counted(args, proofs::prove(head, grant, &signer()?, args).await, |_| 1),
        ProveGrowth(args) => reply(args, proofs::prove_growth(head, args).await),
        ListEntries(args) => {
            counted(args, proofs::entries(head, args).await, |page| page.entries.len() as u64)
        }
        CreateSink(args) => reply(args, sinks::create(head, grant, args)),
        ListSinks(args) => reply(args, sinks::list(head)),
        PauseSink(args) => reply(args, sinks::pause(head, grant, args)),
        DeleteSink(args) => reply(args, sinks::delete(head, grant, args)),
        CreateAlert(args) => reply(args, alerts::create(head, grant, args).await),
        ListAlerts(args) => reply(args, alerts::list(head).await),
        PauseAlert(args) => reply(args, alerts::pause(head, grant, args).await),
        DeleteAlert(args) => reply(args, alerts::delete(head, grant, args)),
        PlaceHold(args) => reply(args, holds::place(head, grant, args).await),
        ListHolds(args) => reply(args, holds::list(head)),
        ReleaseHold(args) => reply(args, holds::release(head, grant, args)),
        AddWitness(args) => reply(args, witnesses::add(head, grant, args)),
        ListWitnesses(args) => reply(args, witnesses::list(head)),
        RemoveWitness(args) => reply(args, witnesses::remove(head, grant, args)),
        PutSchema(args) => reply(args, schemas::put(head, grant, args)),
        GetSchema(args) => reply(args, head.schemas.get(&args.action, args.version)),
        ListSchemas(args) => reply(args, head.schemas.list()),
        DeleteSchema(args) => reply(args, schemas::delete(head, grant, args)),
        ListBackupEntries(args) => {
            counted(args, backup::entries(head, args).await, |page| page.entries.len() as u64)
        }
        SetBucket(args) => reply(args, backup::set_bucket(head, grant, args)),
        GetBucket(args) => reply(args, backup::bucket(head)),
        CheckBucket(args) => reply(args, backup::check_bucket(head)),
        RemoveBucket(args) => reply(args, backup::remove_bucket(head, grant)),
        BeginRestore(args) => reply(args, backup::restore::resume(head, &signer()?, args)),
        RestoreEntries(args) => reply(args, backup::restore::add_entries(head, &signer()?, args).await),
        Configure(args) => reply(args, admin::configure(head, grant, args)),
        NoteKey(args) => reply(args, admin::note_key(head, grant, args)),
        RevokeKey(args) => reply(args, admin::revoke_key(head, grant, args)),
        Append(_) | Follow(_) | GetManifest(_) | Destroy(_) => {
            Err(Error::internal("a command was sent the wrong way"))
        }
    }
}
