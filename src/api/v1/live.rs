//! The handshake of the live feed. The log's object takes it from there.

use edge_audit_core::event::Uuid;
use edge_audit_core::{Error, Result};

use super::parameters::*;
use super::reading::Shown;
use super::selecting::feed_warnings;
use crate::api::Call;
use crate::auth::Credential;
use crate::log::LogClient;
use crate::log::commands::Follow;
use crate::platform::Response;

const PROTOCOL: &str = "edge-audit.v1";

parameters! {
    pub struct FeedQuery {
        /// Starts after the event with this id, and not from now.
        starting_after: Option<Uuid> = parsed(cursor_id) => {"format": "uuid"},
        /// Starts after the entry with this `sequence`, such as a page's `live_after`.
        after: Option<u64> = sequence(),
        selected: Selected = selecting(),
    }
}

/// The native API's credential. The feed's may come as a subprotocol, because that is the only header that a browser
/// can set on a WebSocket, and a credential in the URL would end up in access logs.
pub fn credential(call: &Call) -> Result<Credential> {
    let offered = if call.route.ends_with("/live") { offered_protocols(call) } else { Vec::new() };
    let token = offered.iter().find_map(|protocol| protocol.strip_prefix("bearer."));
    token.map_or_else(|| call.credential(), |token| Ok(Credential::new(token)))
}

pub async fn follow(log: LogClient, call: Call, query: FeedQuery, shown: Shown) -> Result<Response> {
    if !call.header("upgrade").is_some_and(|upgrade| upgrade.eq_ignore_ascii_case("websocket")) {
        return Err(Error::invalid("Upgrade", "This route is a WebSocket. Open it with Upgrade: websocket."));
    }
    let command = Follow {
        foreign_origin: call.header("origin").filter(|origin| origin != call.own_origin()),
        warnings: feed_warnings(&log, &query.selected.selection).await,
        selection: query.selected.selection,
        after_event: query.starting_after,
        after_entry: query.after,
        with_facets: shown.with_facets(),
    };
    let response = Response::upgrade(log.follow(command).await?);
    let is_offered = offered_protocols(&call).iter().any(|protocol| protocol == PROTOCOL);
    Ok(if is_offered { response.header("sec-websocket-protocol", PROTOCOL) } else { response })
}

fn offered_protocols(call: &Call) -> Vec<String> {
    let header = call.header("sec-websocket-protocol").unwrap_or_default();
    header.split(',').map(|protocol| protocol.trim().to_owned()).collect()
}
