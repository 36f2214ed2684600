//! The deployment's variables and secrets. `docs/operations.md` explains each.

use std::str::FromStr;

use edge_audit_core::access::key;
use edge_audit_core::access::origin;
use edge_audit_core::access::rate_limit::RateLimit;
use edge_audit_core::access::secret::Secret;
use edge_audit_core::settings::{Quota, Settings};
use edge_audit_core::{ErrorKind, Result};
use edge_audit_store::runtime::{BACKLOG_BYTES, MAX_VOLUME_BYTES, MIN_VOLUME_BYTES, Policy};

use crate::platform::Env;

pub fn admin_token(env: &Env) -> Result<Secret> {
    Secret::configured("ADMIN_TOKEN", env.var("ADMIN_TOKEN"))
}

pub fn signing_key(env: &Env) -> Result<Secret> {
    Secret::configured("SIGNING_KEY", env.var("SIGNING_KEY"))
}

/// A deployed collector has none, whatever its variables say.
fn local_key_text(env: &Env) -> Option<String> {
    env.var("LOCAL_KEY").filter(|_| env.is_local()).map(|text| text.trim().to_owned())
}

/// Whether or not that is a good one.
pub fn is_given_as_local_key(env: &Env, text: &str) -> bool {
    local_key_text(env).is_some_and(|given| given == text)
}

pub fn has_local_key(env: &Env) -> bool {
    local_key_text(env).is_some()
}

pub fn local_key(env: &Env) -> Result<Option<String>> {
    match local_key_text(env) {
        Some(text) if !key::is_local(&text) => Err(ErrorKind::Misconfigured.because(
            "LOCAL_KEY in .dev.vars must be eak_local_ and then 8 to 64 letters, digits, _ or -, as in \
             LOCAL_KEY=eak_local_my_own_app.",
        )),
        text => Ok(text),
    }
}

pub fn sinks_allow_loopback(env: &Env) -> Result<bool> {
    read(env, "SINKS_ALLOW_LOOPBACK", false)
}

/// What a new project starts with.
pub fn default_settings(env: &Env) -> Result<Settings> {
    let origins = read(env, "DEFAULT_ALLOWED_ORIGINS", "*".to_owned())?;
    let settings = Settings {
        rate_limit: RateLimit {
            per_second: read(env, "DEFAULT_RATE_LIMIT_PER_SECOND", 500)?,
            burst: read(env, "DEFAULT_RATE_LIMIT_BURST", 1000)?,
        },
        quota: Quota { events_per_month: read_or_none(env, "DEFAULT_EVENTS_PER_MONTH", Some(10_000_000))? },
        retention_days: read_or_none(env, "DEFAULT_RETENTION_DAYS", None)?,
        redact: Vec::new(),
        fields: Default::default(),
        allowed_origins: origins
            .split([',', ' '])
            .filter(|origin| !origin.is_empty())
            .map(origin::normalise)
            .collect(),
        allow_update: None,
        allow_delete: None,
        own_entries_only: None,
        schemas: None,
        minimum_retention_days: None,
        audit_reads: None,
    };
    let blame =
        |error| ErrorKind::Misconfigured.because(format!("A DEFAULT_ variable is out of range: {error}"));
    settings.allowed_origins.iter().try_for_each(|allowed| origin::check(allowed)).map_err(blame)?;
    settings.validate().map_err(blame).map(|()| settings)
}

/// What holds for every log.
pub fn policy(env: &Env) -> Result<Policy> {
    let volume_bytes = read(env, "VOLUME_BYTES", MAX_VOLUME_BYTES)?;
    if !(MIN_VOLUME_BYTES..=MAX_VOLUME_BYTES).contains(&volume_bytes) {
        return Err(ErrorKind::Misconfigured.because(format!(
            "The variable VOLUME_BYTES must be from {MIN_VOLUME_BYTES} to {MAX_VOLUME_BYTES}. Correct it."
        )));
    }
    Ok(Policy {
        allow_update: read(env, "ALLOW_UPDATE", false)?,
        allow_delete: read(env, "ALLOW_DELETE", false)?,
        storage_limit_bytes: read_or_none(env, "STORAGE_LIMIT_BYTES", None)?,
        scan_budget_rows: read(env, "SCAN_BUDGET_ROWS", 100_000)?,
        volume_bytes,
        backlog_bytes: BACKLOG_BYTES.min(64 * volume_bytes),
    })
}

/// A variable that may be unset, and must otherwise be one of `choices`.
pub fn one_of(env: &Env, name: &str, choices: &[&str]) -> Result<Option<String>> {
    match parse::<String>(env, name)? {
        Some(text) if !choices.contains(&text.as_str()) => Err(ErrorKind::Misconfigured
            .because(format!("The variable {name} must be one of {}. Correct it.", choices.join(", ")))),
        text => Ok(text),
    }
}

fn read<T: FromStr>(env: &Env, name: &str, default: T) -> Result<T> {
    Ok(parse(env, name)?.unwrap_or(default))
}

fn read_or_none<T: FromStr>(env: &Env, name: &str, default: Option<T>) -> Result<Option<T>> {
    if env.var(name).is_some_and(|text| text == "none") {
        Ok(None)
    } else {
        Ok(parse(env, name)?.or(default))
    }
}

/// A value that cannot be read stops the request: a default in its place could mean
/// deleting or admitting too much.
fn parse<T: FromStr>(env: &Env, name: &str) -> Result<Option<T>> {
    let unreadable =
        |_| ErrorKind::Misconfigured.because(format!("The variable {name} cannot be read. Correct it."));
    env.var(name).map(|text| text.trim().parse().map_err(unreadable)).transpose()
}
