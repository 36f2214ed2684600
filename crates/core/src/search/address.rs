//! IP addresses in the many ways that logs write them.

use std::net::IpAddr;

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

fn without_port(text: &str) -> Option<&str> {
    let (address, port) = text.rsplit_once(':')?;
    port.parse::<u16>().ok().map(|_| address)
}
