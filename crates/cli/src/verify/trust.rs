//! What a verification takes as given: a verifier key, and the checkpoint of an earlier run.

use std::path::PathBuf;

use clap::Args;

use super::state::{self, RememberedState};
use crate::failure::{Exit, Result};
use crate::source::read_text;

#[derive(Args, Clone)]
pub struct Trust {
    /// Where the verifier key and the last checkpoint are kept [default: one file a log, in your state folder]
    #[arg(long, value_name = "FILE")]
    pub(super) state: Option<PathBuf>,

    /// The key that must have signed the log, or a file that holds it [default: the one that was seen first]
    #[arg(long, value_name = "KEY", env = "EDGE_AUDIT_VERIFIER_KEY")]
    pub(super) verifier_key: Option<String>,
}

impl Trust {
    /// These options, with the key itself in `verifier_key` if that named a file.
    pub fn load_key_file(&self) -> Result<Self> {
        Ok(Self { verifier_key: self.verifier_key.as_deref().map(read_key).transpose()?, ..self.clone() })
    }

    /// Loads the state for an offline check, which never writes it. The default file may be absent, but one
    /// that `--state` names must exist.
    pub(super) fn remembered(&self, origin: &str) -> Result<Option<RememberedState>> {
        let Some(path) = &self.state else {
            return state::default_path(origin, None).map_or(Ok(None), |path| RememberedState::load(&path));
        };
        let absent = || Exit::File.because(format!("{}: there is no such state.", path.display()));
        RememberedState::load(path)?.ok_or_else(absent).map(Some)
    }

    /// The key to verify with: the one that was passed, or else the remembered one.
    pub(super) fn key<'a>(&'a self, remembered: Option<&'a RememberedState>) -> Option<&'a str> {
        self.verifier_key.as_deref().or(remembered.map(|remembered| remembered.state.verifier_key.as_str()))
    }
}

fn read_key(given: &str) -> Result<String> {
    if given.starts_with("edge-audit/") && given.contains('+') {
        return Ok(given.trim().into());
    }
    let text = read_text(given).map_err(|error| {
        Exit::Usage.because(format!("--verifier-key is neither a verifier key nor a file of one: {error}."))
    })?;
    Ok(text.trim().into())
}
