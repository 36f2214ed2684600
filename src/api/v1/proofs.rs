//! Checkpoints, proofs, and the log's entries as they are hashed.

use edge_audit_core::access::grant::Need;
use edge_audit_core::event::Sequence;
use edge_audit_core::limits::{MAX_SAFE_INTEGER, PROOFS_AT_ONCE};
use edge_audit_core::{Error, Result};
use serde::Serialize;

use super::shapes::{ListOf, Named, entry_list};
use crate::api::Call;
use crate::log::commands::{
    GetCheckpoint, GetCosignedCheckpoint, GetVerifierKey, ListEntries, Prove, ProveEvents, ProveGrowth, READ,
};
use crate::platform::Response;

const TEXT: &str = "text/plain; charset=utf-8";

pub async fn checkpoint(call: &mut Call) -> Result<Response> {
    let log = call.log(READ).await?;
    let cosigned = call.params.take_bool("cosigned")?.unwrap_or(false);
    call.finish_params()?;
    let note = if cosigned { log.ask(GetCosignedCheckpoint).await? } else { log.ask(GetCheckpoint).await? };
    Ok(Response::text(TEXT, note))
}

pub async fn verifier_key(call: &mut Call) -> Result<Response> {
    let log = call.log(READ).await?;
    call.finish_params()?;
    Ok(Response::text(TEXT, log.ask(GetVerifierKey).await? + "\n"))
}

pub async fn inclusion(call: &mut Call) -> Result<Response> {
    let log = call.log(READ).await?;
    let as_file =
        call.params.take_choice("format", &[("json", false), ("tlog-proof", true)])?.unwrap_or(false);
    let entry = call.params.take_number("sequence", 0..=MAX_SAFE_INTEGER)?;
    let size = call.params.take_number("size", 0..=MAX_SAFE_INTEGER)?;
    let cosigned = call.params.take_bool("cosigned")?.unwrap_or(false);
    call.finish_params()?;
    if cosigned && size.is_some() {
        return Err(Error::invalid(
            "size",
            "Only the newest cosigned checkpoint is kept. Leave out size or cosigned.",
        ));
    }
    let proof = log.ask(Prove { event: call.id_argument(0, "event")?, entry, size, cosigned }).await?;
    Ok(if as_file {
        Response::text(TEXT, proof.to_file())
    } else {
        Response::json(&Named { object: "proof", body: proof })
    })
}

pub async fn inclusions(call: &mut Call) -> Result<Response> {
    let log = call.log(READ).await?;
    let sequences =
        parse_sequences(&call.params.take("sequences")?.unwrap_or_default()).ok_or_else(|| {
            let message = format!(
                "sequences must be 1 to {PROOFS_AT_ONCE} sequences in ascending order, as in 3,8,21."
            );
            Error::invalid("sequences", message)
        })?;
    let size = call.params.take_number("size", 0..=MAX_SAFE_INTEGER)?;
    call.finish_params()?;
    let page = log.ask(ProveEvents { sequences, size }).await?;
    let proofs = page.proofs.into_iter().map(|body| Named { object: "proof", body });
    Ok(Response::json(&ListOf::new(proofs, page.has_more)))
}

fn parse_sequences(text: &str) -> Option<Vec<Sequence>> {
    let parse = |number: &str| number.parse().ok().filter(|&sequence| sequence <= MAX_SAFE_INTEGER);
    let sequences: Vec<_> = text.split(',').map(parse).collect::<Option<_>>()?;
    (sequences.len() <= PROOFS_AT_ONCE && sequences.is_sorted_by(|one, next| one < next)).then_some(sequences)
}

#[derive(Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct Consistency {
    object: &'static str,
    hashes: Vec<String>,
}

pub async fn consistency(call: &mut Call) -> Result<Response> {
    let log = call.log(Need::WholeLog).await?;
    let from = call.params.take_number("from", 0..=MAX_SAFE_INTEGER)?;
    let from = from.ok_or_else(|| {
        Error::invalid("from", "from is required. Give the size of the earlier checkpoint.")
    })?;
    let to = call.params.take_number("to", 0..=MAX_SAFE_INTEGER)?;
    call.finish_params()?;
    let hashes = log.ask(ProveGrowth { from, to }).await?;
    Ok(Response::json(&Consistency { object: "consistency_proof", hashes }))
}

pub async fn entries(call: &mut Call) -> Result<Response> {
    let log = call.log(Need::WholeLog).await?;
    let after = call.params.take_number("after", 0..=MAX_SAFE_INTEGER)?;
    let limit = call.params.take_number("limit", 1..=1000)?.unwrap_or(100) as usize;
    call.finish_params()?;
    Ok(entry_list(log.ask(ListEntries { after, limit, packed: true }).await?))
}
