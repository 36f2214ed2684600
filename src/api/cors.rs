//! CORS: a web page may read a response only if its origin is among the project's `allowed_origins`.

use edge_audit_core::Result;
use edge_audit_core::access::origin;
use edge_audit_core::event::Uuid;

use super::Call;
use crate::log::LogClient;
use crate::platform::{Env, Response};
use crate::registry::Registry;

const EXPOSED: &str = "Request-Id, Retry-After, RateLimit, RateLimit-Policy, Content-Disposition, Location, Idempotent-Replayed, ETag";

/// A preflight carries no credential, so its project is unknown and every origin is allowed.
/// The origin is checked on the real request, in [`add_headers`].
pub fn preflight(call: &Call, methods: String) -> Response {
    let headers = call.header("access-control-request-headers").filter(|headers| headers.is_ascii());
    Response::empty(204)
        .header("allow", methods.clone())
        .header("access-control-allow-methods", methods)
        .header(
            "access-control-allow-headers",
            headers.unwrap_or_else(|| "authorization, content-type".into()),
        )
        .header("access-control-max-age", "86400")
}

pub async fn add_headers(call: &Call, response: Response) -> Response {
    let Some(origin) = call.header("origin") else { return response };
    // Any origin may read a 401. It reveals nothing about a project, and a page must be able to see that its
    // token has expired.
    let allowed = match call.project().filter(|_| response.status != 401) {
        Some(project) => Box::pin(allowed_origins(&call.env, project)).await.unwrap_or_default(),
        None => vec!["*".into()],
    };
    let response = response.header("vary", "Origin");
    match allowed.iter().find(|allowed| origin::covers(allowed, &origin)) {
        Some(allowed) => response
            .header("access-control-allow-origin", if allowed == "*" { "*".into() } else { origin })
            .header("access-control-expose-headers", EXPOSED),
        None => response,
    }
}

/// The head sends these with each answer, so D1 is queried only if the request never reached the head.
async fn allowed_origins(env: &Env, project: Uuid) -> Result<Vec<String>> {
    if let Some(origins) = LogClient::known_origins(project) {
        return Ok(origins);
    }
    let origins = Registry::open(env).await?.project(project).await?.settings.allowed_origins;
    LogClient::remember_origins(project, origins.clone());
    Ok(origins)
}
