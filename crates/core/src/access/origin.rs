//! The `allowed_origins` setting: the web pages that may read a project's answers.

use url::Url;

use crate::error::excerpt;
use crate::{Error, Result};

pub const ANY: &str = "*";

/// Well-known domains under which anyone can get a name. The whole Public Suffix List is too large for the Worker.
const SHARED_DOMAINS: &str = "pages.dev workers.dev r2.dev trycloudflare.com vercel.app netlify.app github.io gitlab.io \
    herokuapp.com web.app firebaseapp.com fly.dev onrender.com amplifyapp.com cloudfront.net azurewebsites.net \
    co.uk org.uk com.au co.nz co.jp co.in co.za com.br com.cn com.mx";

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
    let normal = normalise(allowed);
    allowed == ANY
        || allowed.eq_ignore_ascii_case(origin)
        || normal == origin
        || Wildcard::parse(&normal).is_some_and(|wildcard| wildcard.has_owner() && wildcard.covers(origin))
}

/// Refuses an item that no browser would send, or a wildcard that is not for one domain.
pub fn check(origin: &str) -> Result<()> {
    let is_origin = |(scheme, host)| is_plain(scheme, b"+-.") && is_plain(host, b"-._:[]");
    let example = origin.replacen("://*.", "://a.", 1);
    let rule = if origin == ANY {
        return Ok(());
    } else if example.contains('*') && origin.contains("://") {
        "can have a * only as the whole first part of a host, as in https://*.example.pages.dev"
    } else if !example.split_once("://").is_some_and(is_origin) || Url::parse(&example).is_err() {
        "must hold * or origins with no path, as in https://app.example.com"
    } else if example != origin && !Wildcard::parse(origin).is_some_and(|wildcard| wildcard.has_owner()) {
        "must have a domain of your own after a *, as in https://*.example.com"
    } else {
        return Ok(());
    };
    Err(Error::invalid("allowed_origins", format!("allowed_origins {rule}, not {}.", excerpt(origin))))
}

/// Warns of a wildcard that covers strangers' sites too.
pub fn warning(allowed: &str) -> Option<String> {
    let Wildcard { scheme, domain, .. } = Wildcard::parse(allowed)?;
    SHARED_DOMAINS.split(' ').any(|shared| shared == domain).then(|| {
        format!(
            "allowed_origins has {allowed}, and anyone can have a site under {domain}. Name your own, as in \
             {scheme}://*.example.{domain}."
        )
    })
}

/// `https://*.example.com:8443`: every subdomain, at any depth, with that scheme and port.
struct Wildcard<'a> {
    scheme: &'a str,
    domain: &'a str,
    domain_and_port: &'a str,
}

impl<'a> Wildcard<'a> {
    fn parse(allowed: &'a str) -> Option<Self> {
        let (scheme, domain_and_port) = allowed.split_once("://*.")?;
        Some(Self { scheme, domain: domain_and_port.split(':').next()?, domain_and_port })
    }

    /// False for a top-level domain.
    fn has_owner(&self) -> bool {
        self.domain == "localhost" || (self.domain.contains('.') && is_domain(self.domain))
    }

    fn covers(&self, origin: &str) -> bool {
        let host = origin.strip_prefix(self.scheme).and_then(|rest| rest.strip_prefix("://"));
        host.and_then(|host| host.strip_suffix(self.domain_and_port)?.strip_suffix('.'))
            .is_some_and(is_domain)
    }
}

fn is_domain(text: &str) -> bool {
    text.split('.').all(|label| is_plain(label, b"-_"))
}

fn is_plain(part: &str, more: &[u8]) -> bool {
    !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_alphanumeric() || more.contains(&byte))
}
