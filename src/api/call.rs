//! One request, as a handler of any dialect sees it.

use std::cell::Cell;

use edge_audit_core::access::grant::{Grant, Need, needs_admin};
use edge_audit_core::event::Uuid;
use edge_audit_core::intake::body;
use edge_audit_core::limits::{IDEMPOTENCY_KEY_CHARS, REQUEST_BYTES};
use edge_audit_core::protocols::params::{Params, decode_segment};
use edge_audit_core::{Error, ErrorKind, Result};

use crate::auth::{self, Credential, Principal};
use crate::deployment;
use crate::log::LogClient;
use crate::log::commands::{MANAGE, WRITE};
use crate::platform::memory::{self, SMALL_BODY_BYTES};
use crate::platform::{Env, Request, random};
use crate::registry::Registry;

pub struct Call {
    pub env: Env,
    /// For the `Request-Id` header and the operator's log.
    pub id: String,
    /// The pattern of the route, which unlike the path is safe to log.
    pub route: &'static str,
    /// The query parameters. A handler removes each one that it reads, and [`Self::finish_params`] refuses
    /// any that are left.
    pub params: Params,
    request: Request,
    method: String,
    url: String,
    arguments: Vec<String>,
    project: Cell<Option<Uuid>>,
    /// Whether a credential that may write or manage has been accepted.
    is_writer: Cell<bool>,
}

impl Call {
    pub(super) fn new(request: Request, env: Env) -> Self {
        let id = format!("req_{}", hex::encode(random::<12>().unwrap_or_default()));
        Self {
            env,
            id,
            route: "",
            params: Params::default(),
            method: request.method(),
            url: request.url(),
            request,
            arguments: Vec::new(),
            project: Cell::new(None),
            is_writer: Cell::new(false),
        }
    }

    /// Records the matched route, and decodes its path arguments and the query string.
    pub(super) fn bind_route(&mut self, route: &'static str, arguments: Vec<String>) -> Result<()> {
        self.route = route;
        self.arguments =
            arguments.into_iter().map(|segment| decode_segment(&segment).unwrap_or(segment)).collect();
        self.params = Params::parse(self.url.split_once('?').map_or("", |(_, query)| query))?;
        Ok(())
    }

    pub fn method(&self) -> &str {
        &self.method
    }

    /// The collector's own scheme, host and port.
    pub fn own_origin(&self) -> &str {
        let path_start = self.url.match_indices('/').nth(2).map_or(self.url.len(), |(at, _)| at);
        &self.url[..path_start]
    }

    pub fn path(&self) -> &str {
        self.url[self.own_origin().len()..].split('?').next().unwrap_or_default()
    }

    /// The text of the route's nth `:argument`, from 0.
    pub fn argument(&self, index: usize) -> &str {
        self.arguments.get(index).map_or("", String::as_str)
    }

    /// An argument that must be a UUID. Other text gets the same "not found" as an unknown id.
    pub fn id_argument(&self, index: usize, what: &str) -> Result<Uuid> {
        self.argument(index).parse().map_err(|_| Error::not_found(what))
    }

    pub fn header(&self, name: &str) -> Option<String> {
        self.request.header(name)
    }

    pub fn headers_under(&self, prefix: &str) -> Vec<(String, String)> {
        self.request.headers_under(prefix)
    }

    /// Refuses the query parameters that the handler has not taken.
    pub fn finish_params(&mut self) -> Result<()> {
        std::mem::take(&mut self.params).finish()
    }

    /// The body, unpacked and decoded.
    pub async fn text(&self) -> Result<String> {
        let bytes = self.raw_body().await?;
        let text = body::text(
            bytes,
            self.header("content-encoding").as_deref(),
            self.header("content-type").as_deref(),
        )?;
        if self.is_writer.get() || text.len() <= SMALL_BODY_BYTES {
            Ok(text)
        } else {
            Err(too_large_for_a_reader())
        }
    }

    /// As [`Self::text`], but a stray byte becomes U+FFFD.
    pub async fn lossy_text(&self) -> Result<String> {
        let content_type = self.header("content-type");
        body::decode_lossy(self.bytes().await?, content_type.as_deref().and_then(body::charset_of))
    }

    /// The body, unpacked.
    pub async fn bytes(&self) -> Result<Vec<u8>> {
        body::unpack(self.raw_body().await?, self.header("content-encoding").as_deref())
    }

    /// The body as it arrived.
    pub async fn raw_body(&self) -> Result<Vec<u8>> {
        if !self.is_writer.get() {
            let explain = |error: Error| {
                if error.kind == ErrorKind::RequestTooLarge { too_large_for_a_reader() } else { error }
            };
            return self.request.upload(SMALL_BODY_BYTES).await.map_err(explain);
        }
        let bytes = self.request.upload(REQUEST_BYTES).await?;
        if let Some(unpacked) =
            body::likely_unpacked_bytes(&bytes, self.header("content-encoding").as_deref())
        {
            // Once it is unpacked, it can no longer wait for room.
            memory::make_room_for_body(unpacked).await?;
        }
        Ok(bytes)
    }

    pub fn idempotency_key(&self) -> Result<Option<String>> {
        match self.header("idempotency-key") {
            Some(key) if !(1..=IDEMPOTENCY_KEY_CHARS).contains(&key.chars().count()) => {
                Err(Error::invalid("Idempotency-Key", "Idempotency-Key must have 1 to 255 characters."))
            }
            key => Ok(key),
        }
    }

    /// The credential in the `Authorization` header.
    pub fn credential(&self) -> Result<Credential> {
        Credential::from_header(&self.header("authorization").ok_or_else(auth::missing)?)
    }

    /// The log of the project that the `Authorization` header belongs to.
    pub async fn log(&self, need: Need) -> Result<LogClient> {
        self.log_for(&self.credential()?, need).await
    }

    /// As [`Self::log`], for a credential that came some other way.
    pub async fn log_for(&self, credential: &Credential, need: Need) -> Result<LogClient> {
        match self.authenticate(credential).await? {
            Principal::Project(grant) => self.open(*grant, need),
            Principal::Admin => {
                Err(ErrorKind::NotPermitted.because("This needs a project's key, not the admin token."))
            }
        }
    }

    /// The log of the project that a path names, by its id or as `current`. It accepts the admin token, or a
    /// credential of that project. Another project's credential gets "not found", as if this one did not
    /// exist.
    pub async fn log_of(&self, project: &str, need: Need) -> Result<LogClient> {
        let id = project.parse::<Uuid>().ok();
        match self.authenticate(&self.credential()?).await? {
            Principal::Project(grant) if id == Some(grant.project.id) || project == "current" => {
                self.open(*grant, need)
            }
            Principal::Project(_) => Err(Error::not_found("project")),
            Principal::Admin => {
                let id = id.ok_or_else(|| Error::not_found("project"))?;
                let project = Registry::open(&self.env).await?.project(id).await?;
                self.open(Grant::admin(project.address()), need)
            }
        }
    }

    /// The log of the project in the route's first argument, for a route that needs the `manage` scope and
    /// has no query parameters.
    pub async fn managed_log(&mut self) -> Result<LogClient> {
        let log = self.log_of(self.argument(0), MANAGE).await?;
        self.finish_params()?;
        Ok(log)
    }

    /// The log of the project that the route's first argument names, for the admin token alone.
    pub async fn admin_log(&self) -> Result<LogClient> {
        let project = self.registry().await?.project(self.id_argument(0, "project")?).await?;
        LogClient::new(&self.env, Grant::admin(project.address()))
    }

    /// Projects and keys, for the admin token alone.
    pub async fn registry(&self) -> Result<Registry> {
        deployment::admin_token(&self.env)?;
        match self.authenticate(&self.credential()?).await? {
            Principal::Admin => Registry::open(&self.env).await,
            Principal::Project(_) => Err(needs_admin()),
        }
    }

    /// The project of the credential, once one has been accepted.
    pub(super) fn project(&self) -> Option<Uuid> {
        self.project.get()
    }

    async fn authenticate(&self, credential: &Credential) -> Result<Principal> {
        let principal = credential.authenticate(&self.env).await?;
        match &principal {
            Principal::Admin => self.is_writer.set(true),
            Principal::Project(grant) => {
                self.project.set(Some(grant.project.id));
                self.is_writer.set([WRITE, MANAGE].into_iter().any(|need| grant.check(need).is_ok()));
            }
        }
        Ok(principal)
    }

    /// The log checks each command too. Checking here refuses a request before its body is read.
    fn open(&self, grant: Grant, need: Need) -> Result<LogClient> {
        grant.check(need)?;
        Ok(LogClient::new(&self.env, grant)?.serving(self.request.caller()))
    }
}

/// A large body takes room from every project's writes, so a stranger or a reader may not send one.
fn too_large_for_a_reader() -> Error {
    ErrorKind::RequestTooLarge.because("This request's body may have at most 256 KiB, unpacked.")
}
