//! Logging in. A key becomes a session token, which is good for two hours and for this dialect alone.

use edge_audit_core::Result;
use edge_audit_core::access::grant::{Grant, Need};
use edge_audit_core::access::token::{self, TokenKind};
use edge_audit_core::json::ObjectWriter;
use edge_audit_core::time::Timestamp;

use super::ENTRIES;
use super::input::{RailsRequest, missing};
use crate::api::Call;
use crate::auth::{self, Credential};
use crate::deployment;
use crate::log::LogClient;
use crate::log::commands::Ping;
use crate::platform::{Response, now};

const SESSION_SECONDS: i64 = 7200;
const COOKIES: [&str; 2] = ["rs_gbl", "_session_id"];

/// A key, a viewer token or a session.
pub fn credential(call: &Call) -> Result<Credential> {
    let credential = match call.header("authorization") {
        Some(header) => Credential::from_header(&header)?,
        None => cookie(call).ok_or_else(auth::missing)?,
    };
    Ok(credential.or_session())
}

pub async fn exchange_token(call: Call, request: RailsRequest) -> Result<Response> {
    let mut input = request.input()?;
    input.choice("grant_type", &["refresh_token"])?.ok_or_else(|| missing("grant_type"))?;
    let (token, seconds) = start(&call, &input.required("refresh_token")?).await?;
    let answer = ObjectWriter::default()
        .text("access_token", &token)
        .raw("expires_in", seconds.to_string())
        .text("token_type", "bearer");
    Ok(Response::json_text(answer.finish()))
}

/// The password is the key, which names its own project and email.
/// So `account_href` and `email` are not read.
pub async fn log_in(call: Call, request: RailsRequest) -> Result<Response> {
    let password = request.input()?.required("password")?;
    let (token, seconds) = start(&call, &password).await?;
    let secure = if call.own_origin().starts_with("https:") { "; Secure" } else { "" };
    let rest = format!("{token}; Path=/api; Max-Age={seconds}; HttpOnly; SameSite=Strict{secure}");
    let set = |response: Response, name| response.header("set-cookie", format!("{name}={rest}"));
    Ok(COOKIES.into_iter().fold(Response::empty(204), set))
}

pub async fn describe(log: LogClient) -> Result<Response> {
    log.ask(Ping).await?;
    let session = ObjectWriter::default()
        .raw("actions", "[]")
        .text("message", "You have successfully logged into the RightScale API of edge-audit.")
        .raw("links", format!(r#"[{{"rel":"audit_entries","href":"{ENTRIES}"}}]"#));
    Ok(Response::text("application/vnd.rightscale.session+json;charset=utf-8", session.finish()))
}

pub async fn health(call: Call) -> Result<Response> {
    call.env.check_bindings()?;
    Ok(Response::json_text(ObjectWriter::default().text("status", "ok").finish()))
}

/// A session token with all the limits of the credential, and the seconds that it lasts.
///
/// The credential may not itself be a session token, or a session could renew itself for ever.
async fn start(call: &Call, credential: &str) -> Result<(String, i64)> {
    let log = call.log_for(&Credential::new(credential), Need::Nothing).await?;
    let signing_key = deployment::signing_key(&call.env)?;
    log.ask(Ping).await?;
    let start = now();
    let grant = log.grant().clone();
    let end = start.plus_seconds(SESSION_SECONDS).min(grant.expires_at.unwrap_or(Timestamp::MAX));
    let token = token::seal(TokenKind::Session, &Grant { expires_at: Some(end), ..grant }, &signing_key);
    Ok((token, (end.millis() - start.millis()) / 1000))
}

fn cookie(call: &Call) -> Option<Credential> {
    // Guards against CSRF: SameSite alone still lets a page on a sibling subdomain post a form with the
    // cookies.
    if call.header("origin").is_some_and(|origin| origin != call.own_origin()) {
        return None;
    }
    let header = call.header("cookie")?;
    let mut pairs = header.split(';').filter_map(|pair| pair.trim().split_once('='));
    let is_ours = |token| TokenKind::of(token) == Some(TokenKind::Session);
    pairs
        .find(|(name, token)| COOKIES.contains(name) && is_ours(token))
        .map(|(_, token)| Credential::new(token))
}
