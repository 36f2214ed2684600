//! The `allowed_origins` setting: the web pages that may read a project's answers.

use url::Url;

use crate::error::excerpt;
use crate::{Error, Result};

pub const ANY: &str = "*";

/// An origin as a browser sends it: without its scheme's usual port, and with its host in lower-case ASCII. An app's
/// own scheme, as in `capacitor://localhost`, has no such form and stays as it is.
pub fn normalise(origin: &str) -> String {
    let is_bare =
        origin.split_once("://").is_some_and(|(_, host)| !host.contains(['/', '\\', '?', '#', '@']));
    let parsed =
        Url::parse(origin).ok().map(|url| url.origin()).filter(|parsed| is_bare && parsed.is_tuple());
    parsed.map_or_else(|| origin.to_owned(), |parsed| parsed.ascii_serialization())
}

/// Whether an item of the setting covers a page's origin. Earlier releases stored items as they were typed.
pub fn covers(allowed: &str, origin: &str) -> bool {
    allowed == ANY || allowed.eq_ignore_ascii_case(origin) || normalise(allowed) == origin
}

/// Refuses an item that no browser would send.
pub fn check(origin: &str) -> Result<()> {
    let is_plain = |part: &str, more: &[u8]| {
        !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_alphanumeric() || more.contains(&byte))
    };
    let is_origin = |(scheme, host)| is_plain(scheme, b"+-.") && is_plain(host, b"-._:[]");
    if origin == ANY || (origin.split_once("://").is_some_and(is_origin) && Url::parse(origin).is_ok()) {
        return Ok(());
    }
    let rule = "allowed_origins must hold * or origins with no path, as in https://app.example.com";
    Err(Error::invalid("allowed_origins", format!("{rule}, not {}.", excerpt(origin))))
}
