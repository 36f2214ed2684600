//! Checkpoints, proofs, and the log's entries as they are hashed.

use edge_audit_core::event::Sequence;
use edge_audit_core::limits::{MAX_SAFE_INTEGER, PROOFS_AT_ONCE};
use edge_audit_core::proof::Inclusion;
use edge_audit_core::{Error, Result};
use schemars::JsonSchema;
use serde::Serialize;

use super::parameters::*;
use super::reading::EventId;
use super::shapes::{List, entry_list, objects};
use crate::api::Answer;
use crate::log::LogClient;
use crate::log::commands::{
    GetCheckpoint, GetCosignedCheckpoint, GetVerifierKey, ListEntries, Prove, ProveEvents, ProveGrowth,
};
use crate::platform::Response;

const TEXT: &str = "text/plain; charset=utf-8";

objects!(Inclusion = "proof", Consistency = "consistency_proof");

parameters! {
    pub struct CheckpointQuery {
        /// Gives the newest checkpoint that a witness has cosigned, which may lag, or else 404.
        cosigned: bool = flag(),
    }
    pub struct InclusionQuery {
        /// Picks another entry of the event's history.
        sequence: Option<u64> = sequence(),
        /// Proves it against the checkpoint of this size, and not the newest.
        size: Option<u64> = sequence(),
        /// Proves it against the newest cosigned checkpoint, with the cosignatures, or gives 404 if that lacks the
        /// entry. Not with `size`.
        cosigned: bool = flag(),
        /// `tlog-proof` gives the C2SP file.
        format: ProofFormat = choice_or_first(&[("json", ProofFormat::Json), ("tlog-proof", ProofFormat::File)]),
    }
    pub struct InclusionsQuery {
        /// The `sequence` of up to 500 events, in ascending order.
        sequences: Option<String> = text() => {"required": true, "pattern": "^[0-9]+(,[0-9]+)*$", "examples": ["3,8,21"]},
        /// Proves them against the checkpoint of this size, and not the newest.
        size: Option<u64> = sequence(),
    }
    pub struct ConsistencyQuery {
        /// The size of the earlier checkpoint.
        from: Option<u64> = sequence() => {"required": true},
        /// The size of the later one; by default, the log's size.
        to: Option<u64> = sequence(),
    }
    pub struct EntriesQuery {
        /// The most items in a page.
        limit: usize = limit(100, 1000),
        /// Starts after the entry with this `sequence`.
        after: Option<u64> = sequence(),
    }
}

#[derive(Clone, Copy)]
enum ProofFormat {
    Json,
    File,
}

pub async fn checkpoint(log: LogClient, query: CheckpointQuery) -> Result<Response> {
    let note =
        if query.cosigned { log.ask(GetCosignedCheckpoint).await? } else { log.ask(GetCheckpoint).await? };
    Ok(Response::text(TEXT, note))
}

pub async fn verifier_key(log: LogClient) -> Result<Response> {
    Ok(Response::text(TEXT, log.ask(GetVerifierKey).await? + "\n"))
}

pub async fn inclusion(log: LogClient, query: InclusionQuery, EventId(event): EventId) -> Result<Response> {
    let InclusionQuery { sequence, size, cosigned, format } = query;
    if cosigned && size.is_some() {
        return Err(Error::invalid(
            "size",
            "Only the newest cosigned checkpoint is kept. Leave out size or cosigned.",
        ));
    }
    let proof = log.ask(Prove { event, entry: sequence, size, cosigned }).await?;
    Ok(match format {
        ProofFormat::Json => proof.render(),
        ProofFormat::File => Response::text(TEXT, proof.to_file()),
    })
}

pub async fn inclusions(log: LogClient, query: InclusionsQuery) -> Result<List<Inclusion>> {
    let sequences = query.sequences.as_deref().and_then(parse_sequences).ok_or_else(|| {
        let rule =
            format!("sequences must be 1 to {PROOFS_AT_ONCE} sequences in ascending order, as in 3,8,21.");
        Error::invalid("sequences", rule)
    })?;
    let page = log.ask(ProveEvents { sequences, size: query.size }).await?;
    Ok(List::new(page.proofs, page.has_more))
}

fn parse_sequences(text: &str) -> Option<Vec<Sequence>> {
    let parse = |number: &str| number.parse().ok().filter(|&sequence| sequence <= MAX_SAFE_INTEGER);
    let sequences: Vec<_> = text.split(',').map(parse).collect::<Option<_>>()?;
    (sequences.len() <= PROOFS_AT_ONCE && sequences.is_sorted_by(|one, next| one < next)).then_some(sequences)
}

#[derive(Serialize, JsonSchema)]
pub struct Consistency {
    hashes: Vec<String>,
}

pub async fn consistency(
    log: LogClient,
    ConsistencyQuery { from, to }: ConsistencyQuery,
) -> Result<Consistency> {
    let missing = || Error::invalid("from", "from is required. Give the size of the earlier checkpoint.");
    Ok(Consistency { hashes: log.ask(ProveGrowth { from: from.ok_or_else(missing)?, to }).await? })
}

pub async fn entries(log: LogClient, EntriesQuery { limit, after }: EntriesQuery) -> Result<Response> {
    Ok(entry_list(log.ask(ListEntries { after, limit, packed: true }).await?))
}
