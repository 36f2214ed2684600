//! The HTTP layer: routes each request to a handler, and turns errors into responses.
//!
//! Each API is a [`Dialect`]: routes that translate requests into the log's commands, and a shape for errors.

mod auditum;
mod call;
mod cors;
mod doors;
mod error_body;
mod graymeta;
mod rightscale;
mod router;
mod status;
mod translation;
mod trivial;
mod v1;

pub use call::Call;
use edge_audit_core::{Error, ErrorKind};
use router::{Dialect, Match};

use crate::platform::{Env, Request, Response, report};

/// A request goes to the first dialect with a prefix that matches its path, or else to the native API.
const DIALECTS: &[&Dialect] = &[
    &doors::otlp::DIALECT,
    &doors::splunk::DIALECT,
    &doors::kubernetes::DIALECT,
    &doors::ndjson::DIALECT,
    &doors::workos::DIALECT,
    &doors::retraced::DIALECT,
    &v1::DIALECT,
    &auditum::DIALECT,
    &rightscale::DIALECT,
    &trivial::DIALECT,
    &graymeta::DIALECT,
];

pub async fn serve(request: Request, env: Env) -> Response {
    let mut call = Call::new(request, env);
    let dialect = dialect_of(&call);
    let response = match dialect.find(call.method(), call.path()) {
        Match::Route(route, arguments) => {
            let outcome = match call.bind_route(route.path, arguments) {
                Ok(()) => (route.handler)(&mut call).await,
                Err(error) => Err(error),
            };
            outcome.unwrap_or_else(|error| error_response(dialect, &call, &error))
        }
        Match::OtherMethods(allowed) if call.method() == "OPTIONS" => cors::preflight(&call, allowed),
        Match::OtherMethods(allowed) => {
            let error = ErrorKind::UnsupportedMethod.because(format!("This path takes only {allowed}."));
            error_response(dialect, &call, &error).header("allow", allowed)
        }
        Match::Nothing => {
            let error = ErrorKind::UnknownPath.because("There is no such path. See /reference for the API.");
            error_response(dialect, &call, &error)
        }
    };
    with_common_headers(call, response).await
}

/// Answers a request with an error in its dialect's shape, without running it.
pub async fn refuse(request: Request, env: Env, error: &Error) -> Response {
    let call = Call::new(request, env);
    let response = error_response(dialect_of(&call), &call, error);
    with_common_headers(call, response).await
}

fn dialect_of(call: &Call) -> &'static Dialect {
    DIALECTS.iter().find(|dialect| dialect.owns(call.path())).unwrap_or(&&v1::DIALECT)
}

async fn with_common_headers(call: Call, response: Response) -> Response {
    cors::add_headers(&call, response)
        .await
        .header("request-id", call.id)
        .header("cache-control", "no-store")
        .header("x-content-type-options", "nosniff")
}

/// An error in the dialect's shape, with the headers that every dialect shares.
fn error_response(dialect: &Dialect, call: &Call, error: &Error) -> Response {
    report(error, &[("request_id", &call.id), ("method", call.method()), ("route", call.route)]);
    let response = (dialect.render_error)(call, error);
    match (error.throttle, response.status) {
        (Some(throttle), _) => {
            let limit = throttle.limit;
            let wait = throttle.retry_after_seconds();
            response
                .header("retry-after", wait.to_string())
                .header("ratelimit", format!("\"default\";r=0;t={wait}"))
                .header("ratelimit-policy", format!("\"default\";q={};w=1", limit.per_second))
        }
        // Doors for log shippers report a full quota or full storage as 429 or 503, so that the shipper retries.
        // The wait is short, because OpenTelemetry's SDKs drop a batch at once if it would pass their deadline.
        (None, 429 | 503) if status::of(error.error_type()) == 402 => response.header("retry-after", "2"),
        (None, 429) if error.kind == ErrorKind::TooManyRecordedReads => response.header("retry-after", "60"),
        (None, 429) if error.kind == ErrorKind::TooManyReads => response.header("retry-after", "1"),
        (None, 503) => response.header("retry-after", "1"),
        // Not Basic, which would make a browser ask for a password.
        (None, 401) => response.header("www-authenticate", "Bearer"),
        (None, _) => response,
    }
}

#[cfg(test)]
mod tests {
    /// The black-box tests try every credential on every route of that file.
    #[test]
    fn routes_txt_lists_every_route() {
        let routes = super::DIALECTS.iter().flat_map(|dialect| dialect.routes);
        let listed: String = routes.map(|route| format!("{} {}\n", route.method, route.path)).collect();
        assert!(listed == include_str!("routes.txt"), "src/api/routes.txt should be:\n{listed}");
    }
}
