//! Where a project keeps its backup by itself.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::protocols::s3::BucketFolder;
use crate::time::DAY_SECONDS;
use crate::{Error, Result};

const DEFAULT_INTERVAL_SECONDS: u32 = 60;

/// The body that sets a project's bucket.
// It is stored as JSON, and has no `Debug`, for its credentials.
#[derive(Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(extend("examples" = [{
    "url": "https://s3.eu-west-1.amazonaws.com/audit-backups/production", "access_key_id": "AKIA…", "secret": "…",
}]))]
pub struct BucketSpec {
    /// The public `https` address of a folder that holds no backup yet: the endpoint, the bucket and a prefix.
    pub url: String,
    pub access_key_id: String,
    /// The secret access key.
    pub secret: String,
    /// By default, `auto` for R2, the one in an AWS host name, or else `us-east-1`.
    pub region: Option<String>,
    /// The rest after each update of the backup; 60 by default.
    #[schemars(range(min = 1, max = DAY_SECONDS))]
    pub interval_seconds: Option<u32>,
}

impl BucketSpec {
    pub fn validate(&self, allow_loopback: bool) -> Result<()> {
        if !(1..=DAY_SECONDS as u32).contains(&self.interval_seconds()) {
            return Err(Error::invalid("interval_seconds", "interval_seconds must be from 1 to 86,400."));
        }
        self.folder().validate(allow_loopback)
    }

    pub fn interval_seconds(&self) -> u32 {
        self.interval_seconds.unwrap_or(DEFAULT_INTERVAL_SECONDS)
    }

    pub fn folder(&self) -> BucketFolder<'_> {
        let Self { url, access_key_id, secret, region, .. } = self;
        BucketFolder { url, region: region.as_deref(), access_key_id, secret, session_token: None }
    }

    pub fn is_same_folder(&self, other: &Self) -> bool {
        self.url.trim_end_matches('/') == other.url.trim_end_matches('/')
    }
}
