//! Route tables, and matching a request against them.

use edge_audit_core::protocols::params::decode_segment;
use edge_audit_core::{Error, Result};
use futures_util::future::LocalBoxFuture;

use super::Call;
use super::access::Access;
use super::handler::Inputs;
use crate::auth::Credential;
use crate::platform::Response;

/// One HTTP API: the native one, or another product's that the collector also speaks.
pub struct Dialect {
    /// It takes every path that starts with one of these.
    pub prefixes: &'static [&'static str],
    /// Optional endings, such as `.json`, which are stripped from a path before it is matched.
    pub suffixes: &'static [&'static str],
    pub routes: &'static [Route],
    pub credential: fn(&Call) -> Result<Credential>,
    pub render_error: fn(&Call, &Error) -> Response,
    /// Other products' clients send parameters that mean nothing here.
    pub ignores_unknown_params: bool,
}

pub struct Route {
    pub method: &'static str,
    /// A segment that starts with a colon matches any text.
    pub path: &'static str,
    pub access: Access,
    pub run: fn(Inputs) -> LocalBoxFuture<'static, Result<Response>>,
    #[cfg(test)]
    pub describe: fn(&mut super::openapi::Operation),
}

/// A table of routes. Each row has a method, a path, an [`Access`] and a [`Handler`](super::handler::Handler):
///
/// ```text
/// GET "/api/data/audit/:id", Key(READ) => get;
/// ```
///
/// A row of the native API goes on with its operation id, and whatever its handler's types do not tell the OpenAPI
/// document. Its doc comment is the operation's summary and description. A heading in brackets starts a group.
macro_rules! routes {
    ($(
        $([$heading:literal])?
        $(#[doc = $doc:literal])*
        $method:ident $path:literal, $access:expr => $handler:path
        $(as $id:ident $(.$detail:ident $(::<$Type:ty>)? ($($argument:expr),*))*)?;
    )*) => {
        &[$($crate::api::router::Route {
            method: stringify!($method),
            path: $path,
            access: $access,
            run: |inputs| Box::pin($crate::api::handler::Handler::run($handler, inputs)),
            #[cfg(test)]
            describe: |_operation| {
                $(_operation.starts_group($heading);)?
                _operation.documented(&[$($doc),*]);
                $(_operation.named(stringify!($id)).handled_by($handler)$(.$detail$(::<$Type>)?($($argument),*))*;)?
            },
        }),*]
    };
}
pub(super) use routes;

pub enum Match {
    /// With the name and the text of each of the path's arguments.
    Route(&'static Route, Vec<(String, String)>),
    /// The path exists, but only for these methods, written as in an `Allow` header.
    OtherMethods(String),
    Nothing,
}

/// A dialect's routes, ready to be matched.
pub struct Router {
    pub dialect: &'static Dialect,
    patterns: matchit::Router<&'static str>,
}

impl Router {
    pub fn new(dialect: &'static Dialect) -> Self {
        let mut patterns = matchit::Router::new();
        for route in dialect.routes {
            // A path with several methods is refused after its first. A test shows that every route is found.
            _ = patterns.insert(template(route.path), route.path);
        }
        Self { dialect, patterns }
    }

    pub fn find(&self, method: &str, path: &str) -> Match {
        let Dialect { suffixes, routes, .. } = self.dialect;
        let path = suffixes.iter().fold(path, |path, suffix| path.strip_suffix(suffix).unwrap_or(path));
        let Some(found) = self.patterns.at(path).ok().filter(|_| !path.contains("//")) else {
            return Match::Nothing;
        };
        let same_path = || routes.iter().filter(|route| route.path == *found.value);
        let method = if method == "HEAD" { "GET" } else { method };
        let decode =
            |(name, text): (&str, &str)| (name.into(), decode_segment(text).unwrap_or_else(|| text.into()));
        match same_path().find(|route| route.method == method) {
            Some(route) => Match::Route(route, found.params.iter().map(decode).collect()),
            None => Match::OtherMethods(same_path().map(|route| route.method).collect::<Vec<_>>().join(", ")),
        }
    }
}

/// `/v1/events/:id` as `/v1/events/{id}`.
pub fn template(path: &str) -> String {
    let step = |step: &str| step.strip_prefix(':').map_or(step.into(), |name| format!("{{{name}}}"));
    path.split('/').map(step).collect::<Vec<_>>().join("/")
}
