//! Adding events.

use edge_audit_core::Result;
use edge_audit_core::event::Uuid;
use edge_audit_core::intake::body::Batch;
use edge_audit_core::intake::fields::check_id_field;
use edge_audit_core::intake::vendor::Preset;
use edge_audit_core::protocols::door::cloudevents::Mode;
use serde::Serialize;

use super::shapes::ListOf;
use crate::api::Call;
use crate::api::doors::cloudevents;
use crate::log::commands::{Append, Stored, WRITE};
use crate::platform::Response;

#[derive(Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct Receipt {
    #[cfg_attr(test, schema(value_type = String, format = "uuid"))]
    id: Uuid,
    object: &'static str,
    /// Present, and true, if the event was stored before. `id` is then the first event's.
    #[serde(skip_serializing_if = "Option::is_none")]
    duplicate: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    warnings: Option<Vec<String>>,
}

impl From<&Stored> for Receipt {
    fn from(stored: &Stored) -> Self {
        Self {
            id: stored.id,
            object: "event",
            duplicate: stored.duplicate.then_some(true),
            warnings: (!stored.warnings.is_empty()).then(|| stored.warnings.clone()),
        }
    }
}

pub async fn create(call: &mut Call) -> Result<Response> {
    let log = call.log(WRITE).await?;
    if let Some(mode) = cloudevents::mode(call) {
        let stored = cloudevents::receive(call, &log, mode).await?;
        return Ok(if mode == Mode::Batch { receipts(&stored) } else { receipt(&stored) });
    }
    let tenant = call.params.take("tenant")?;
    call.finish_params()?;
    let command = Append { idempotency_key: call.idempotency_key()?, tenant, ..Append::default() };
    let payloads = Batch::one(&call.text().await?)?;
    Ok(receipt(&log.append(command, payloads).await?))
}

pub async fn create_batch(call: &mut Call) -> Result<Response> {
    let log = call.log(WRITE).await?;
    if let Some(mode) = cloudevents::mode(call) {
        let stored = cloudevents::receive(call, &log, mode).await?;
        return Ok(receipts(&stored));
    }
    let preset = call.params.take("preset")?.as_deref().map(Preset::parse).transpose()?;
    let id_field = call.params.take("id_field")?;
    id_field.as_deref().map(check_id_field).transpose()?;
    let tenant = call.params.take("tenant")?;
    call.finish_params()?;
    let command =
        Append { idempotency_key: call.idempotency_key()?, preset, id_field, tenant, ..Append::default() };
    let payloads = Batch::many_of(&call.text().await?, preset)?;
    Ok(receipts(&log.append(command, payloads).await?))
}

fn receipt(stored: &[Stored]) -> Response {
    answer(&stored.first().map(Receipt::from), stored)
}

fn receipts(stored: &[Stored]) -> Response {
    answer(&ListOf::new(stored.iter().map(Receipt::from), false), stored)
}

/// A request that repeats an idempotency key gets the same body as the first, so a header marks the replay.
fn answer(body: &impl Serialize, stored: &[Stored]) -> Response {
    let response = Response::json(body);
    if stored.iter().any(|event| event.replayed) {
        response.header("Idempotent-Replayed", "true")
    } else {
        response
    }
}
