//! Adding events.

use edge_audit_core::Result;
use edge_audit_core::body::Batch;
use edge_audit_core::event::Uuid;
use serde::Serialize;

use super::shapes::ListOf;
use crate::api::Call;
use crate::log::commands::{Append, WRITE};
use crate::platform::Response;

#[derive(Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct Receipt {
    #[cfg_attr(test, schema(value_type = String, format = "uuid"))]
    id: Uuid,
    object: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    warnings: Option<Vec<String>>,
}

pub async fn create(call: &mut Call) -> Result<Response> {
    Ok(Response::json(&append(call, Batch::one).await?.next()))
}

pub async fn create_batch(call: &mut Call) -> Result<Response> {
    Ok(Response::json(&ListOf::new(append(call, Batch::many).await?, false)))
}

async fn append(call: &mut Call, read: fn(&str) -> Result<Batch>) -> Result<impl Iterator<Item = Receipt>> {
    let log = call.log(WRITE).await?;
    call.finish_params()?;
    let command = Append { idempotency_key: call.idempotency_key()?, ..Append::default() };
    let payloads = read(&call.text().await?)?;
    let stored = log.append(command, payloads).await?.into_iter();
    Ok(stored.map(|stored| Receipt {
        id: stored.id,
        object: "event",
        warnings: stored.warning.map(|it| vec![it]),
    }))
}
