//! Trying redaction rules and field paths on an event.

use edge_audit_core::Result;
use edge_audit_core::intake::preview::PreviewSpec;
use edge_audit_core::json::{from_request, to_text};

use crate::api::Call;
use crate::log::commands::GetSettings;
use crate::platform::Response;

pub async fn preview(call: &mut Call) -> Result<Response> {
    let log = call.managed_log().await?;
    let spec: PreviewSpec = from_request(&call.text().await?)?;
    let preview = to_text(&spec.run(&log.ask(GetSettings).await?)?);
    // Raw JSON cannot be flattened into `Named`.
    Ok(Response::json_text(preview.replacen('{', r#"{"object":"preview","#, 1)))
}
