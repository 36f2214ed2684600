//! Sinks: where a project's events are sent on to, and in what form.

mod delivery;
mod url;

use serde::{Deserialize, Serialize};

pub use delivery::{Outgoing, Parcel, retry_delay_seconds};
pub use url::check_url;

use crate::limits::FILTERS;
use crate::proof::{from_base64, to_base64};
use crate::query::Query;
use crate::selection::{Condition, Selection};
use crate::settings::check_label;
use crate::{Error, Result};

const WEBHOOK_SECRET_PREFIX: &str = "whsec_";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(rename_all = "lowercase")]
pub enum SinkKind {
    Webhook,
    Splunk,
    Datadog,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(rename_all = "lowercase")]
pub enum SinkStart {
    #[default]
    Now,
    Start,
}

/// The body that creates a sink. It is stored as JSON, and has no `Debug`, for its secret.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct SinkSpec {
    #[serde(rename = "type")]
    pub kind: SinkKind,
    pub url: String,
    pub name: Option<String>,
    /// The webhook's signing secret, the HEC token, or the Datadog API key.
    pub secret: Option<String>,
    #[serde(default)]
    pub from: SinkStart,
    pub query: Option<String>,
    /// Each is `path:value`.
    #[serde(default)]
    pub filter: Vec<String>,
}

impl SinkSpec {
    pub fn validate(&self, allow_loopback: bool) -> Result<()> {
        check_url(&self.url, allow_loopback)?;
        self.name.iter().try_for_each(|name| check_label("name", name, 256))?;
        if self.filter.len() > FILTERS || self.filter.iter().any(|filter| filter.len() > 1024) {
            return Err(Error::invalid(
                "filter",
                "filter must list at most 32 filters of up to 1,024 bytes.",
            ));
        }
        self.selection()?;
        let fits_a_header =
            |text: &str| (1..=512).contains(&text.len()) && text.bytes().all(|it| it.is_ascii_graphic());
        let rule = match (self.kind, self.secret.as_deref()) {
            (SinkKind::Webhook, Some(secret)) if webhook_key(secret).is_none() => {
                "secret must be whsec_ and then 24 to 64 bytes in base64. Leave it out to be given one."
            }
            (SinkKind::Splunk | SinkKind::Datadog, secret) if !secret.is_some_and(fits_a_header) => {
                "secret must be the service's token or API key, with no spaces."
            }
            _ => return Ok(()),
        };
        Err(Error::invalid("secret", rule))
    }

    pub fn selection(&self) -> Result<Selection> {
        let filters = self.filter.iter().map(|filter| Condition::filter(filter));
        let query = self.query.iter().map(|query| Query::parse(query).map(Condition::Search));
        filters.chain(query).collect::<Result<_>>().map(Selection::of)
    }
}

pub fn new_webhook_secret(random: &[u8; 32]) -> String {
    format!("{WEBHOOK_SECRET_PREFIX}{}", to_base64(random))
}

fn webhook_key(secret: &str) -> Option<Vec<u8>> {
    from_base64(secret.strip_prefix(WEBHOOK_SECRET_PREFIX)?).filter(|key| (24..=64).contains(&key.len()))
}
