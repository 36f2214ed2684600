//! The handshake of the live feed. The log's object takes it from there.

use edge_audit_core::limits::MAX_SAFE_INTEGER;
use edge_audit_core::{Error, Result};

use super::reading::{take_expand, take_id};
use super::selecting::{feed_warnings, take_selection};
use crate::api::Call;
use crate::auth::Credential;
use crate::log::commands::{Follow, READ};
use crate::platform::Response;

const PROTOCOL: &str = "edge-audit.v1";

pub async fn follow(call: &mut Call) -> Result<Response> {
    // The credential may come as a subprotocol, because that is the only header that a browser can set on a
    // WebSocket, and a credential in the URL would end up in access logs.
    let offered = call.header("sec-websocket-protocol").unwrap_or_default();
    let protocols = || offered.split(',').map(str::trim);
    let credential = match protocols().find_map(|protocol| protocol.strip_prefix("bearer.")) {
        Some(token) => Credential::new(token),
        None => call.credential()?,
    };
    let log = call.log_for(&credential, READ).await?;
    let mut command = Follow {
        foreign_origin: call.header("origin").filter(|origin| origin != call.own_origin()),
        selection: take_selection(&mut call.params)?.0,
        after_event: take_id(&mut call.params, "starting_after")?,
        after_entry: call.params.take_number("after", 0..=MAX_SAFE_INTEGER)?,
        with_facets: take_expand(&mut call.params)?,
        warnings: Vec::new(),
    };
    call.finish_params()?;
    if !call.header("upgrade").is_some_and(|upgrade| upgrade.eq_ignore_ascii_case("websocket")) {
        return Err(Error::invalid("Upgrade", "This route is a WebSocket. Open it with Upgrade: websocket."));
    }
    command.warnings = feed_warnings(&log, &command.selection).await;
    let response = Response::upgrade(log.follow(command).await?);
    Ok(if protocols().any(|protocol| protocol == PROTOCOL) {
        response.header("sec-websocket-protocol", PROTOCOL)
    } else {
        response
    })
}
