//! Legal holds: selections of events that nothing may erase, change or prune.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::access::grant::Grant;
use crate::limits::REASON_CHARS;
use crate::protocols::params::Params;
use crate::search::selection::Selection;
use crate::settings::check_label;
use crate::time::Timestamp;
use crate::time::clock::Clock;
use crate::{Error, Result};
use crate::{limits, openapi};

/// All the names and values of one hold's selection.
const SELECTION_BYTES: usize = 16 << 10;

/// The body that places a hold. Any selecting parameter of the query string narrows it further.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(extend("examples" = [{"reason": "Case 1042", "where": "tenant:acme"}]))]
pub struct HoldSpec {
    /// It stays in the log, so keep personal data out of it.
    #[schemars(transform = openapi::label, length(max = REASON_CHARS))]
    pub reason: String,
    #[schemars(length(max = limits::QUERY_CHARS))]
    pub query: Option<String>,
    #[serde(rename = "where")]
    #[schemars(length(max = limits::WHERE_CHARS))]
    pub expression: Option<String>,
    /// Each is `path:value`.
    #[serde(default)]
    #[schemars(transform = openapi::filters)]
    pub filter: Vec<String>,
}

/// What a hold is asked to keep, and why.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct HoldTerms {
    pub reason: String,
    /// The native API's selecting parameters. With none, the hold keeps everything.
    pub parameters: Vec<(String, String)>,
}

/// A hold that is in force. Stored as JSON, in the head and in backups.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PlacedHold {
    pub id: String,
    #[serde(flatten)]
    pub terms: HoldTerms,
    pub key_id: String,
    pub created_at: Timestamp,
}

impl HoldSpec {
    pub fn with_parameters(self, params: Params) -> HoldTerms {
        let filters = self.filter.into_iter().map(|filter| ("filter", Some(filter)));
        let own = filters.chain([("query", self.query), ("where", self.expression)]);
        let mut parameters = Vec::from(params);
        parameters.extend(own.filter_map(|(name, value)| Some((name.into(), value?))));
        HoldTerms { reason: self.reason, parameters }
    }
}

impl PlacedHold {
    pub fn new(id: String, terms: HoldTerms, by: &Grant, created_at: Timestamp) -> Self {
        Self { id, terms, key_id: by.key_id.clone(), created_at }
    }

    /// In a `where`, `now` stays the moment at which the hold was placed, so no event drifts out of it.
    pub fn selection(&self) -> Result<Selection> {
        self.terms.selection(self.created_at)
    }
}

impl HoldTerms {
    /// Checks the terms, and gives what they select.
    pub fn selection(&self, now: Timestamp) -> Result<Selection> {
        check_label("reason", &self.reason, REASON_CHARS)?;
        // An unset variable in a script would give a hold that keeps nothing.
        if let Some((name, _)) = self.parameters.iter().find(|(_, value)| value.trim().is_empty()) {
            return Err(Error::invalid(name, format!("{name} has no value. Give it one, or leave it out.")));
        }
        let bytes: usize = self.parameters.iter().map(|(name, value)| name.len() + value.len()).sum();
        if bytes > SELECTION_BYTES {
            return Err(Error::invalid(
                "filter",
                "The selection is longer than 16 KiB. Place several holds.",
            ));
        }
        let mut params = Params::from(self.parameters.clone());
        let clock = Clock::take(&mut params, now)?;
        let selection = Selection::take(&mut params, &clock)?;
        params.finish().map(|()| selection)
    }
}
