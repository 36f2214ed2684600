//! What passes between the Worker and an object: a line of JSON, and after it any payloads, one a line.

use edge_audit_core::grant::Grant;
use edge_audit_core::{Error, Result};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::commands::AnyCommand;

#[derive(Serialize, Deserialize)]
pub struct Envelope {
    pub grant: Grant,
    pub command: AnyCommand,
    /// A further page for a request that the rate limit has already counted.
    #[serde(default)]
    pub continues: bool,
}

/// An answer's first line. The reply itself, if there is one, is the second.
#[derive(Default, Serialize, Deserialize)]
pub struct Verdict {
    pub error: Option<Error>,
    /// The project's `allowed_origins`, so that CORS costs no call of its own.
    pub origins: Option<Vec<String>>,
}

/// What cannot be read comes from another version, which a moment will mend.
pub fn read<T: DeserializeOwned>(json: &str) -> Result<T> {
    serde_json::from_str(json)
        .map_err(|_| Error::unavailable("the Worker and the object do not understand each other"))
}
