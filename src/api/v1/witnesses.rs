//! Managing a project's witnesses.

use edge_audit_core::json::from_request;
use edge_audit_core::proof::witness::WitnessSpec;
use edge_audit_core::{Error, Result};

use super::shapes::{ListOf, Named, deleted};
use crate::api::Call;
use crate::deployment;
use crate::log::commands::{AddWitness, ListWitnesses, RemoveWitness, Witness};
use crate::platform::Response;

pub async fn add(call: &mut Call) -> Result<Response> {
    let log = call.managed_log().await?;
    let mut spec: WitnessSpec = from_request(&call.text().await?)?;
    spec.validate(deployment::sinks_allow_loopback(&call.env)?)?;
    spec.verifier_key = spec.key()?.to_string();
    Ok(Response::json(&named(log.ask(AddWitness { spec }).await?)))
}

pub async fn list(call: &mut Call) -> Result<Response> {
    let witnesses = call.managed_log().await?.ask(ListWitnesses).await?;
    Ok(Response::json(&ListOf::new(witnesses.into_iter().map(named), false)))
}

pub async fn get(call: &mut Call) -> Result<Response> {
    let witnesses = call.managed_log().await?.ask(ListWitnesses).await?;
    let witness = witnesses.into_iter().find(|witness| witness.id == call.argument(1));
    Ok(Response::json(&named(witness.ok_or_else(|| Error::not_found("witness"))?)))
}

pub async fn remove(call: &mut Call) -> Result<Response> {
    call.managed_log().await?.ask(RemoveWitness { id: call.argument(1).into() }).await?;
    Ok(deleted("witness", &call.argument(1)))
}

fn named(witness: Witness) -> Named<Witness> {
    Named { object: "witness", body: witness }
}
