//! The native API as OpenAPI 3.1.

use edge_audit_core::Result;
use utoipa::OpenApi;

use crate::api::Call;
use crate::platform::Response;

#[derive(OpenApi)]
#[openapi(info(title = "edge-audit"))]
struct Document;

pub async fn serve(_: &mut Call) -> Result<Response> {
    Ok(Response::json(&Document::openapi()))
}
