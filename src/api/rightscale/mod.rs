//! RightScale's API 1.5: audit entries, and the login calls that its clients make first.

mod entry;
mod input;
mod reading;
mod session;
mod writing;

use edge_audit_core::access::grant::Need;
use edge_audit_core::{Error, ErrorType};

use crate::api::{Anyone, Call, Dialect, Key, KeyInBody, routes, status};
use crate::log::commands::{READ, WRITE};
use crate::platform::Response;

pub const DIALECT: Dialect = Dialect {
    prefixes: &[ENTRIES, "/api/oauth2", "/api/session", "/api/health-check"],
    suffixes: &["/", ".xml", ".json"],
    credential: session::credential,
    render_error,
    ignores_unknown_params: true,
    routes: routes![
        GET "/api/audit_entries", Key(READ) => reading::index;
        POST "/api/audit_entries", Key(WRITE) => writing::create;
        GET "/api/audit_entries/:id", Key(READ) => reading::show;
        PUT "/api/audit_entries/:id", Key(WRITE) => writing::update;
        POST "/api/audit_entries/:id/append", Key(WRITE) => writing::append;
        GET "/api/audit_entries/:id/detail", Key(READ) => reading::detail;
        POST "/api/oauth2", KeyInBody => session::exchange_token;
        POST "/api/session", KeyInBody => session::log_in;
        GET "/api/session", Key(Need::Nothing) => session::describe;
        POST "/api/sessions", KeyInBody => session::log_in;
        GET "/api/sessions", Key(Need::Nothing) => session::describe;
        GET "/api/health-check", Anyone => session::health;
    ],
};

const ENTRIES: &str = "/api/audit_entries";
const PLAIN_TEXT: &str = "text/plain;charset=utf-8";
/// The payload's member that appends go to.
const DETAIL: &str = "detail";

fn render_error(call: &Call, error: &Error) -> Response {
    let (status, text) = match error.error_type() {
        // An unknown path has no route, and stays a 404.
        ErrorType::NotFound if !call.route.is_empty() => {
            (422, "ResourceNotFound: There is no audit entry with that id.".into())
        }
        other => (status::of(other), error.message.clone()),
    };
    Response::text(PLAIN_TEXT, text).with_status(status)
}
