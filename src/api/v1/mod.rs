//! The native API. `docs/api.md` is its reference.

mod alerts;
mod backup;
mod counting;
mod erasure;
mod export;
mod holds;
mod keys;
mod live;
mod openapi;
mod preview;
mod projects;
mod proofs;
mod reading;
mod schemas;
mod selecting;
mod shapes;
mod sinks;
mod tokens;
mod witnesses;
mod writing;

use edge_audit_core::Result;

use super::Call;
use super::router::{Dialect, routes};
use crate::platform::Response;

pub const DIALECT: Dialect = Dialect {
    prefixes: &["/v1/"],
    suffixes: &["/"],
    render_error: super::error_body::render,
    routes: routes![
        POST "/v1/events" => writing::create,
        GET "/v1/events" => reading::list,
        POST "/v1/events/batch" => writing::create_batch,
        GET "/v1/events/search" => reading::search,
        GET "/v1/events/count" => counting::count,
        GET "/v1/events/aggregate" => counting::aggregate,
        GET "/v1/events/histogram" => counting::histogram,
        GET "/v1/events/export" => export::export,
        GET "/v1/events/live" => live::follow,
        POST "/v1/events/erase" => erasure::erase_matching,
        GET "/v1/events/:id" => reading::get,
        DELETE "/v1/events/:id" => erasure::erase,
        GET "/v1/events/:id/history" => reading::history,
        GET "/v1/events/:id/proof" => proofs::inclusion,
        GET "/v1/proofs" => proofs::inclusions,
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
        GET "/v1/projects/:id/usage" => reading::project_usage,
        POST "/v1/projects/:id/preview" => preview::preview,
        POST "/v1/projects/:id/keys" => keys::create,
        GET "/v1/projects/:id/keys" => keys::list,
        DELETE "/v1/projects/:id/keys/:key" => keys::revoke,
        POST "/v1/projects/:id/sinks" => sinks::create,
        GET "/v1/projects/:id/sinks" => sinks::list,
        GET "/v1/projects/:id/sinks/:sink" => sinks::get,
        DELETE "/v1/projects/:id/sinks/:sink" => sinks::delete,
        POST "/v1/projects/:id/sinks/:sink/pause" => sinks::pause,
        POST "/v1/projects/:id/sinks/:sink/resume" => sinks::resume,
        POST "/v1/projects/:id/alerts" => alerts::create,
        GET "/v1/projects/:id/alerts" => alerts::list,
        GET "/v1/projects/:id/alerts/:alert" => alerts::get,
        DELETE "/v1/projects/:id/alerts/:alert" => alerts::delete,
        POST "/v1/projects/:id/alerts/:alert/pause" => alerts::pause,
        POST "/v1/projects/:id/alerts/:alert/resume" => alerts::resume,
        GET "/v1/projects/:id/schemas" => schemas::list,
        PUT "/v1/projects/:id/schemas/:action" => schemas::put,
        GET "/v1/projects/:id/schemas/:action" => schemas::get,
        DELETE "/v1/projects/:id/schemas/:action" => schemas::delete,
        POST "/v1/projects/:id/holds" => holds::place,
        GET "/v1/projects/:id/holds" => holds::list,
        GET "/v1/projects/:id/holds/:hold" => holds::get,
        DELETE "/v1/projects/:id/holds/:hold" => holds::release,
        POST "/v1/projects/:id/witnesses" => witnesses::add,
        GET "/v1/projects/:id/witnesses" => witnesses::list,
        GET "/v1/projects/:id/witnesses/:witness" => witnesses::get,
        DELETE "/v1/projects/:id/witnesses/:witness" => witnesses::remove,
        GET "/v1/projects/:id/backup" => backup::manifest,
        GET "/v1/projects/:id/backup/entries" => backup::entries,
        PUT "/v1/projects/:id/backup/bucket" => backup::set_bucket,
        GET "/v1/projects/:id/backup/bucket" => backup::bucket,
        DELETE "/v1/projects/:id/backup/bucket" => backup::remove_bucket,
        POST "/v1/projects/:id/restore" => backup::begin_restore,
        POST "/v1/projects/:id/restore/entries" => backup::restore_entries,
        GET "/health" => health,
        GET "/openapi.json" => openapi::serve,
    ],
};

/// Says that the Worker runs. It touches no storage, so it costs nothing to poll.
async fn health(call: &mut Call) -> Result<Response> {
    call.env.check_bindings()?;
    Ok(Response::json(&shapes::Health { status: "ok", version: env!("CARGO_PKG_VERSION") }))
}
