//! IP addresses in the many ways that logs write them.

use std::borrow::Cow;
use std::net::{IpAddr, Ipv4Addr};

/// One address, bare or in brackets. An IPv4 address that is mapped into IPv6 reads as the IPv4 one.
pub fn parse_address(text: &str) -> Option<IpAddr> {
    let text = text.trim();
    let text = text.strip_prefix('[').and_then(|inner| inner.strip_suffix(']')).unwrap_or(text);
    // A zone, as in `fe80::1%eth0`, names an interface and is no part of the address.
    let text = text.split_once('%').map_or(text, |(address, _)| address);
    text.parse::<IpAddr>().ok().map(|address| address.to_canonical())
}

/// Every address in an `ip` facet, which may have ports, and may be a list as in `X-Forwarded-For`.
pub fn addresses_in(text: &str) -> impl Iterator<Item = IpAddr> {
    text.split([',', ' '])
        .filter_map(|item| parse_address(item).or_else(|| parse_address(without_port(item)?)))
}

/// Whether an `ip` facet is this text, or holds the same address in any spelling.
pub fn is_or_holds_address(text: &str, wanted: &str) -> bool {
    text == wanted
        || parse_address(wanted).is_some_and(|wanted| addresses_in(text).any(|found| found == wanted))
}

/// An `ip` facet's one address, without a port or brackets. A list, or text that is no address, stays as it is.
pub fn usual_spelling(text: &str) -> Cow<'_, str> {
    // Most are plain IPv4 addresses, which have only one spelling that parses.
    if text.parse::<Ipv4Addr>().is_ok() || text.trim().contains([',', ' ']) {
        return text.into();
    }
    addresses_in(text).next().map_or(text.into(), |address| address.to_string().into())
}

fn without_port(text: &str) -> Option<&str> {
    let (address, port) = text.rsplit_once(':')?;
    port.parse::<u16>().ok().map(|_| address)
}
