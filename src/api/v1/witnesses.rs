//! A project's witnesses.

use edge_audit_core::Result;
use edge_audit_core::proof::witness::WitnessSpec;

use super::resource::resource;
use crate::api::{Body, Call};
use crate::deployment;
use crate::log::LogClient;
use crate::log::commands::{AddWitness, ListWitnesses, RemoveWitness, Witness};

resource!(Witness = "witness", list: ListWitnesses, delete: RemoveWitness);

pub async fn add(log: LogClient, call: Call, Body(mut spec): Body<WitnessSpec>) -> Result<Witness> {
    spec.validate(deployment::sinks_allow_loopback(&call.env)?)?;
    spec.verifier_key = spec.key()?.to_string();
    log.ask(AddWitness { spec }).await
}
