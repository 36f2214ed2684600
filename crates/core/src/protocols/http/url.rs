//! Which URLs the collector may send requests to: those of sinks, alerts, witnesses and buckets.
//!
//! URL parsers read `0x7f.1`, `2130706433` and `a@b\c` in ways that surprise, so this allows one plain
//! form instead of listing the bad ones.
//! A name that resolves to a private address is the platform's to refuse.

use crate::{Error, Result};

/// Top-level names that are never on the public internet.
const PRIVATE_SUFFIXES: [&str; 12] = [
    "localhost",
    "localdomain",
    "local",
    "internal",
    "intranet",
    "private",
    "lan",
    "home",
    "corp",
    "arpa",
    "test",
    "invalid",
];

pub fn check_url(url: &str, allow_loopback: bool) -> Result<()> {
    let refuse = |rule: &str| Err(Error::invalid("url", format!("url must {rule}.")));
    if url.len() > crate::limits::URL_BYTES
        || !url.bytes().all(|byte| byte.is_ascii_graphic() && byte != b'\\')
    {
        return refuse("be at most 2,048 ASCII characters, with no space or backslash");
    }
    let (scheme, rest) = url.split_once("://").unwrap_or(("", url));
    let authority = rest.split(['/', '?', '#']).next().unwrap_or_default().to_ascii_lowercase();
    let is_port =
        |port: &str| port.bytes().all(|byte| byte.is_ascii_digit()) && port.parse().is_ok_and(|n: u16| n > 0);
    let host =
        authority.rsplit_once(':').filter(|(_, port)| is_port(port)).map_or(&*authority, |(host, _)| host);
    if allow_loopback
        && matches!(scheme, "http" | "https")
        && matches!(host, "127.0.0.1" | "localhost" | "[::1]")
    {
        return Ok(());
    }
    if !scheme.eq_ignore_ascii_case("https") {
        return refuse("start with https://");
    }
    if host.contains('@') {
        return refuse("hold no user name or password");
    }
    if !is_public_name(host) {
        return refuse(
            "name a public host, as in https://hooks.example.com/audit, and not an IP address or a local name",
        );
    }
    Ok(())
}

/// All of a checked URL that may be noted in the log: a path or a query often holds a secret.
pub fn host_of(url: &str) -> &str {
    url.split(['/', '?', '#']).nth(2).unwrap_or_default()
}

fn is_public_name(host: &str) -> bool {
    let is_label = |label: &str| {
        !label.is_empty() && label.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-')
    };
    let Some((_, top)) = host.rsplit_once('.') else { return false };
    // A last label that starts with a digit makes the host an IPv4 address, in one of its many spellings.
    host.split('.').all(is_label) && top.starts_with(char::is_alphabetic) && !PRIVATE_SUFFIXES.contains(&top)
}
