//! The native API as OpenAPI 3.1.

use edge_audit_core::Result;

use crate::api::Call;
use crate::platform::Response;

pub async fn serve(_: &mut Call) -> Result<Response> {
    Ok(Response::json_text(include_str!("openapi.json").into()))
}
