//! Log shippers that post JSON: Vector, Fluent Bit and Cloudflare Logpush.

use edge_audit_core::intake::fields::check_id_field;
use edge_audit_core::intake::vendor::Preset;
use edge_audit_core::protocols::door::{media_type, ndjson};
use edge_audit_core::protocols::params::Params;
use edge_audit_core::{Error, ErrorKind, Result};
use serde_json::json;

use crate::api::{Call, Dialect, Key, error_body, routes};
use crate::log::LogClient;
use crate::log::commands::{Append, OnRefusal, WRITE};
use crate::platform::Response;

/// Shippers write the answer to their own logs, so it stays short.
const MOST_WARNINGS: usize = 10;

pub const DIALECT: Dialect = Dialect {
    prefixes: &["/v1/ingest/ndjson"],
    suffixes: &["/"],
    credential: Call::credential,
    render_error,
    ignores_unknown_params: true,
    routes: routes![POST "/v1/ingest/ndjson", Key(WRITE) => ingest;],
};

async fn ingest(log: LogClient, call: Call, mut params: Params) -> Result<Response> {
    if media_type(call.header("content-type").as_deref()).ends_with("msgpack") {
        return Err(ErrorKind::UnreadableBody
            .because("The body is MessagePack. In Fluent Bit, set format to json_lines."));
    }
    let preset = params.take("preset")?.as_deref().map_or(Ok(Preset::Ndjson), Preset::parse)?;
    let id_field = params.take("id_field")?;
    id_field.as_deref().map(check_id_field).transpose()?;
    let command = Append { id_field, ..super::command(&call, preset, OnRefusal::Keep)? };
    let mut records = ndjson::read(&call.lossy_text().await?)?;
    let (problems, altered) = records.take_problems();
    let stored = super::append(&log, command, records).await?;

    let parse_warnings = problems.iter().map(|problem| (problem.index, &problem.message));
    let store_warnings = stored
        .iter()
        .enumerate()
        .flat_map(|(index, event)| event.warnings.iter().map(move |text| (index, text)));
    let warnings =
        parse_warnings.chain(store_warnings).map(|(index, text)| format!("Record {}: {text}", index + 1));
    let duplicates = stored.iter().filter(|event| event.duplicate).count();
    Ok(Response::json(&json!({
        "object": "ingest",
        "stored": stored.len() - duplicates,
        "duplicates": duplicates,
        "altered": altered,
        "warnings": warnings.take(MOST_WARNINGS).collect::<Vec<_>>(),
    })))
}

fn render_error(call: &Call, error: &Error) -> Response {
    error_body::render(call, error).with_status(super::shipper_status(error))
}
