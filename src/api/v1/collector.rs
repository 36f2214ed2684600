//! What the collector says of itself.

use edge_audit_core::Result;
use schemars::JsonSchema;
use serde::Serialize;

use crate::api::Call;
use crate::platform::Response;

/// A test writes it from the table of routes, so the Worker holds the document and not its generator.
const OPENAPI: &str = include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/generated/openapi.json"));

#[derive(Serialize, JsonSchema)]
pub struct Health {
    #[schemars(extend("const" = "ok"))]
    status: &'static str,
    version: &'static str,
}

/// Says that the Worker runs. It touches no storage, so it costs nothing to poll.
pub async fn health(call: Call) -> Result<Response> {
    call.env.check_bindings()?;
    Ok(Response::json(&Health { status: "ok", version: env!("CARGO_PKG_VERSION") }))
}

pub async fn openapi() -> Result<Response> {
    Ok(Response::json_text(OPENAPI.into()))
}
