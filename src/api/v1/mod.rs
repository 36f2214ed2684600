//! The native API. `docs/api.md` is its reference.

mod erasure;
mod export;
mod keys;
mod live;
mod openapi;
mod projects;
mod proofs;
mod reading;
mod shapes;
mod sinks;
mod tokens;
mod writing;

use edge_audit_core::Result;

use super::Call;
use super::router::{Dialect, routes};
use crate::platform::Response;

pub const DIALECT: Dialect = Dialect {
    prefixes: &["/v1/"],
    suffixes: &["/"],
    render_error: shapes::error,
    routes: routes![
        POST "/v1/events" => writing::create,
        GET "/v1/events" => reading::list,
        POST "/v1/events/batch" => writing::create_batch,
        GET "/v1/events/search" => reading::search,
        GET "/v1/events/histogram" => reading::histogram,
        GET "/v1/events/export" => export::export,
        GET "/v1/events/live" => live::follow,
        POST "/v1/events/erase" => erasure::erase_matching,
        GET "/v1/events/:id" => reading::get,
        DELETE "/v1/events/:id" => erasure::erase,
        GET "/v1/events/:id/history" => reading::history,
        GET "/v1/events/:id/proof" => proofs::inclusion,
        GET "/v1/log" => proofs::entries,
        GET "/v1/log/consistency" => proofs::consistency,
        GET "/v1/checkpoint" => proofs::checkpoint,
        GET "/v1/checkpoint/key" => proofs::verifier_key,
        POST "/v1/viewer_tokens" => tokens::create,
        GET "/v1/usage" => reading::usage,
        POST "/v1/projects" => projects::create,
        GET "/v1/projects" => projects::list,
        GET "/v1/projects/:id" => projects::get,
        PATCH "/v1/projects/:id" => projects::change,
        DELETE "/v1/projects/:id" => projects::delete,
        POST "/v1/projects/:id/keys" => keys::create,
        GET "/v1/projects/:id/keys" => keys::list,
        DELETE "/v1/projects/:id/keys/:key" => keys::revoke,
        POST "/v1/projects/:id/sinks" => sinks::create,
        GET "/v1/projects/:id/sinks" => sinks::list,
        GET "/v1/projects/:id/sinks/:sink" => sinks::get,
        DELETE "/v1/projects/:id/sinks/:sink" => sinks::delete,
        POST "/v1/projects/:id/sinks/:sink/pause" => sinks::pause,
        POST "/v1/projects/:id/sinks/:sink/resume" => sinks::resume,
        GET "/health" => health,
        GET "/openapi.json" => openapi::serve,
    ],
};

/// Says that the Worker runs. It touches no storage, so it costs nothing to poll.
async fn health(_: &mut Call) -> Result<Response> {
    Ok(Response::json(&shapes::Health { status: "ok", version: env!("CARGO_PKG_VERSION") }))
}
