//! The `Content-Type` header. It is parsed as browsers do, so a malformed parameter does not hide the rest.

use data_url::mime::Mime;

/// The type and subtype, in lower case. Empty if there is none.
pub fn media_type(header: Option<&str>) -> String {
    parse(header).map(|mime| format!("{}/{}", mime.type_, mime.subtype)).unwrap_or_default()
}

pub(super) fn charset(header: Option<&str>) -> Option<String> {
    parse(header)?.get_parameter("charset").map(str::to_owned)
}

/// Senders put spaces around `=`, and a header that is sent twice arrives as a list.
fn parse(header: Option<&str>) -> Option<Mime> {
    let header = header?.replace([' ', '\t'], "");
    header.parse().ok().or_else(|| header.rsplit(',').next()?.parse().ok())
}
