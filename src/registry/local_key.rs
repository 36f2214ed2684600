//! The fixed key of a developer's machine, `LOCAL_KEY`. Its first use makes its project.

use edge_audit_core::access::grant::Grant;
use edge_audit_core::access::key;
use edge_audit_core::settings::ProjectChange;
use edge_audit_core::{ErrorKind, Result};

use super::idempotency::IdempotencySeed;
use super::key::{KeySpec, NewKey};
use super::{Registry, lookup};
use crate::deployment;
use crate::platform::Env;

const PROJECT_NAME: &str = "local";

/// No cache is asked or filled, since a developer may wipe the storage at any time.
pub async fn grant_of_local_key(env: &Env, secret: &str) -> Result<Grant> {
    let refused = |message| Err(ErrorKind::UnknownCredential.because(message));
    if !env.is_local() {
        return refused(
            "A key that starts with eak_local_ works only on a developer's machine. Use a project's key.",
        );
    }
    if deployment::local_key(env)?.as_deref() != Some(secret) {
        return refused("This is not the LOCAL_KEY of the .dev.vars beside the collector's wrangler.toml.");
    }
    let (registry, hash) = (Registry::open(env).await?, key::hash(secret));
    if !registry.keys.has_hash(&hash).await? {
        registry.add_local_key(secret).await?;
    }
    match lookup::find(&registry.keys.0, &hash).await? {
        Some(grant) => Ok(grant),
        None => refused("The local key has been revoked. Give LOCAL_KEY in .dev.vars another value."),
    }
}

impl Registry {
    /// A project that has the name is kept, so that a new `LOCAL_KEY` finds the events of the old one.
    async fn add_local_key(&self, secret: &str) -> Result<()> {
        // Concurrent first requests have the same seed, so they count as repeats of one.
        let seed = IdempotencySeed::of_local_key(secret);
        let project = match self.projects.newest_named(PROJECT_NAME).await? {
            Some(project) => project,
            None => {
                let change = ProjectChange { name: Some(PROJECT_NAME.into()), ..Default::default() };
                self.create_seeded_project(&change, None, &seed).await?.0
            }
        };
        let spec = KeySpec { name: Some("LOCAL_KEY".into()), ..Default::default() };
        let new = NewKey::new(project.id, &spec, &seed)?.with_secret(secret);
        self.log(&project)?.ask(new.to_note()).await?;
        self.keys.insert(project.id, &new).await
    }
}
