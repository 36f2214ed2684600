//! A project's holds.

use edge_audit_core::Result;
use edge_audit_core::compliance::hold::HoldSpec;
use edge_audit_core::protocols::params::Params;

use super::parameters::*;
use super::resource::resource;
use super::selecting::condition_warnings;
use crate::api::{Body, IdempotencyKey};
use crate::log::LogClient;
use crate::log::commands::{Hold, ListHolds, PlaceHold, ReleaseHold};
use crate::platform::now;

resource!(Hold = "hold", list: ListHolds, delete: ReleaseHold);

const NO_MATCH: &str = "No event matches this hold yet. It will keep those that arrive; check its selection.";

parameters! {
    pub struct HoldQuery {
        selection: Params = selecting_as_typed(),
    }
}

pub async fn place(
    log: LogClient,
    query: HoldQuery,
    Body(spec): Body<HoldSpec>,
    key: IdempotencyKey,
) -> Result<Hold> {
    let terms = spec.with_parameters(query.selection);
    let selection = terms.selection(now())?;
    let hold = log.ask(PlaceHold { terms, idempotency_key: key.0 }).await?;
    Ok(Hold { warnings: condition_warnings(&log, selection, None, |_| Some(NO_MATCH)).await, ..hold })
}
