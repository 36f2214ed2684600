//! The `fields` setting: where a project's payloads keep their time, their sender's id and their facets.

mod reader;

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use self::reader::{FieldReader, Paths};
use crate::error::excerpt;
use crate::event::facet::Facet;
use crate::intake::redact::FILTERED;
pub use crate::intake::vendor::Preset;
use crate::json::{Value, to_text};
use crate::limits::PATH_BYTES;
use crate::{Error, Result};

const TIMESTAMP: &str = "timestamp";
const ID: &str = "id";
const MAX_PATHS: usize = 16;

/// The paths to try first for each facet, the time and the sender's id, and a vendor's preset.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[schemars(transform = name_each_path)]
pub struct Fields {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(extend("x-nullable" = true))]
    pub preset: Option<Preset>,
    /// Whether the preset brings its vendor's id. Release 0.1.0 stored presets without this, and those projects
    /// store every repeat. It is stored but not shown, and a request cannot set it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    #[schemars(skip)]
    pub preset_brings_id: bool,
    /// Paths by the name of a facet, or `timestamp`, or `id`.
    #[serde(flatten)]
    #[schemars(skip)]
    pub paths: BTreeMap<String, Vec<String>>,
}

impl Fields {
    pub fn validate(&self) -> Result<()> {
        for (name, paths) in &self.paths {
            let refuse = |why: &str| Err(Error::invalid("fields", format!("fields.{} {why}", excerpt(name))));
            if name != TIMESTAMP && name != ID && Facet::ALL.iter().all(|facet| facet.name() != name) {
                let names = Facet::ALL.map(Facet::name).join(", ");
                return refuse(&format!("is not known. Use preset, timestamp, id, or a facet: {names}."));
            }
            if paths.len() > MAX_PATHS || paths.iter().any(|path| !(1..=PATH_BYTES).contains(&path.len())) {
                return refuse("must list at most 16 paths of 1 to 256 bytes.");
            }
            if name == ID && !paths.iter().all(|path| is_id_path(path)) {
                return refuse(
                    "must list paths, or up to 16 paths with + between them, as in auditID+stage.",
                );
            }
        }
        Ok(())
    }

    /// Sets `preset_brings_id`, on every change of a project. It is true for a newly chosen preset. An unchanged
    /// preset keeps its earlier value, so that a program which sends the same settings again changes nothing.
    pub fn take_over_from(&mut self, earlier: &Self) {
        self.preset_brings_id =
            self.preset.is_some() && (self.preset != earlier.preset || earlier.preset_brings_id);
    }

    /// As the API shows the setting: as it was given.
    #[must_use]
    pub fn shown(self) -> Self {
        Self { preset_brings_id: false, ..self }
    }

    /// If there are any, no other path is read for the tenant.
    pub fn tenant_paths(&self) -> &[String] {
        self.paths.get(Facet::Tenant.name()).map_or(&[], Vec::as_slice)
    }

    fn own(&self, name: &str) -> impl Iterator<Item = String> {
        self.paths.get(name).into_iter().flatten().cloned()
    }
}

/// Checks the `id_field` parameter of a request.
pub fn check_id_field(path: &str) -> Result<()> {
    if path.is_empty() || (path.len() <= PATH_BYTES && is_id_path(path)) {
        return Ok(());
    }
    let rule = "id_field must be a path of at most 256 bytes, or up to 16 paths with + between them.";
    Err(Error::invalid("id_field", rule))
}

fn is_id_path(path: &str) -> bool {
    path.split('+').count() <= MAX_PATHS && path.split('+').all(|part| !part.trim().is_empty())
}

/// The id at a path, or at several with `+` between them. All its parts must be there, and none redacted.
pub fn id_at(payload: Value<'_>, path: &str) -> Option<String> {
    let part = |path: &str| {
        payload.text_at(path.trim())?.scalar().filter(|text| !text.contains(FILTERED.trim_matches('"')))
    };
    let parts: Vec<_> = path.split('+').map(part).collect::<Option<_>>()?;
    Some(if let [only] = &parts[..] { only.to_string() } else { to_text(&parts) })
}

/// The type holds a map, whose keys [`Fields::validate`] limits.
fn name_each_path(schema: &mut schemars::Schema) {
    let properties = schema.get_mut("properties").expect("it has a preset");
    for name in Facet::ALL.map(Facet::name).into_iter().chain([TIMESTAMP, ID]) {
        properties[name] = crate::openapi::short_texts(MAX_PATHS, PATH_BYTES).into();
    }
}
