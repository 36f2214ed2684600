//! Shows what a project's `redact` and `fields` would make of an event, and stores nothing.

use std::borrow::Cow;
use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use crate::error::excerpt;
use crate::event::facet::Facet;
use crate::intake::Intake;
use crate::intake::body::Batch;
use crate::intake::fields::Fields;
use crate::intake::redact::Redactor;
use crate::intake::review::paths;
use crate::json::Document;
use crate::settings::{ProjectChange, Settings};
use crate::time::Timestamp;
use crate::{Error, Result};

/// Each rule is tried by itself, so the work is the event's size times a hundred.
const PREVIEW_BYTES: usize = 256 << 10;

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(extend("examples" = [{
    "event": {"action": "login", "password": "x"}, "redact": ["password"],
}]))]
pub struct PreviewSpec {
    /// As it would be posted, of up to 256 KiB.
    #[schemars(with = "crate::openapi::JsonObject")]
    pub event: Box<RawValue>,
    /// Rules to try in place of the project's.
    pub redact: Option<Vec<String>>,
    pub fields: Option<Fields>,
}

#[derive(Serialize, JsonSchema)]
pub struct Preview {
    /// Null if the event would take the time of receipt.
    pub timestamp: Option<Timestamp>,
    #[schemars(with = "crate::openapi::JsonObject")]
    pub payload: Box<RawValue>,
    #[schemars(with = "crate::openapi::JsonObject")]
    pub facets: BTreeMap<&'static str, Box<RawValue>>,
    /// The id by which a repeat would be known.
    pub sender_id: Option<String>,
    /// What a write would warn of, and each rule and path that matched nothing.
    pub warnings: Vec<String>,
}

impl PreviewSpec {
    pub fn run(self, current: &Settings) -> Result<Preview> {
        let change = ProjectChange { redact: self.redact, fields: self.fields, ..ProjectChange::default() };
        let mut settings = current.changed(&change)?;
        if change.fields.is_some() {
            settings.fields.take_over_from(&current.fields);
        }
        if self.event.get().len() > PREVIEW_BYTES {
            return Err(Error::invalid(
                "event",
                "event is larger than 256 KiB. Try the rules on a smaller one.",
            ));
        }
        let batch = Batch::one(self.event.get())?;
        let intake = Intake::new(&settings);
        let sent = batch.payloads().next().unwrap_or_default();
        let draft = intake.draft(sent)?;
        let raw = |json: &str| RawValue::from_string(json.to_owned()).map_err(Error::internal);
        let shown = |facet: Facet| {
            Some(raw(&draft.facets.json(facet, &draft.payload)?).map(|json| (facet.name(), json)))
        };
        let sent = Document::parse(sent)?;
        Ok(Preview {
            timestamp: draft.time,
            payload: raw(&draft.payload)?,
            facets: Facet::ALL.into_iter().filter_map(shown).collect::<Result<_>>()?,
            warnings: [
                draft.warnings(),
                unmatched_rule_warnings(&settings, &sent),
                unmatched_path_warnings(&settings, &sent),
            ]
            .concat(),
            sender_id: draft.sender_id,
        })
    }
}

fn unmatched_rule_warnings(settings: &Settings, event: &Document<'_>) -> Vec<String> {
    let alone = |rule: &String| Redactor::new(std::slice::from_ref(rule)).within(settings.fields.preset);
    let matches_nothing = |rule: &&String| matches!(alone(rule).apply(event), Cow::Borrowed(_));
    let warning = |rule: &String| format!("The rule \"{}\" matches nothing in this event.", excerpt(rule));
    settings.redact.iter().filter(matches_nothing).map(warning).collect()
}

fn unmatched_path_warnings(settings: &Settings, event: &Document<'_>) -> Vec<String> {
    let paths =
        settings.fields.paths.iter().flat_map(|(name, paths)| paths.iter().map(move |path| (name, path)));
    let warning = |(name, path): (&String, &String)| {
        let advice = paths::advice(path, std::slice::from_ref(event)).map(|advice| format!(" {advice}"));
        format!(
            "The path \"{}\" of {name} finds no value in this event.{}",
            excerpt(path),
            advice.unwrap_or_default()
        )
    };
    paths.filter(|(name, path)| !paths::finds(name, path, event.root())).map(warning).collect()
}
