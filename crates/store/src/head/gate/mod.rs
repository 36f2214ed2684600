//! The gate: every command passes it, for its credential, its scope and then the rate limit.

mod rate_limits;

use std::cell::RefCell;
use std::ops::Deref;
use std::rc::Rc;

use edge_audit_core::access::grant::{Grant, Holder, unknown_credential};
use edge_audit_core::{Error, ErrorKind, Result};

use self::rate_limits::RateLimits;
pub use self::rate_limits::Share;
use super::env::Env;
use super::project::Project;
use super::sequencer::Sequencer;
use crate::commands::AnyCommand;

/// A grant that has passed the gate. A head runs no command without one.
pub struct Admitted(Grant);

impl Deref for Admitted {
    type Target = Grant;

    fn deref(&self) -> &Grant {
        &self.0
    }
}

pub struct Gate {
    env: Rc<Env>,
    project: Rc<Project>,
    sequencer: Rc<Sequencer>,
    rate_limits: RefCell<RateLimits>,
}

impl Gate {
    pub fn new(env: Rc<Env>, project: Rc<Project>, sequencer: Rc<Sequencer>) -> Self {
        Self { rate_limits: RefCell::default(), env, project, sequencer }
    }

    /// With `continues`, the command is a further one of a request that the rate limit has already counted.
    pub fn admit(&self, grant: Grant, command: &AnyCommand, continues: bool) -> Result<Admitted> {
        self.check_credential(&grant)?;
        grant.check(command.need())?;
        let is_of_restore = matches!(command, AnyCommand::BeginRestore(_) | AnyCommand::RestoreEntries(_));
        if !is_of_restore && self.sequencer.is_being_restored()? {
            return Err(ErrorKind::NotReady.because(
                "The project is being restored from a backup. If that has stopped, run the restore again to finish it.",
            ));
        }
        if let Some(lane) = command.lane().filter(|_| !continues) {
            let limit = self.project.rules()?.settings.rate_limit;
            self.rate_limits.borrow_mut().take(Share::of(&grant, lane), limit, self.env.now_millis())?;
        }
        Ok(Admitted(grant))
    }

    /// Refuses a credential that has expired or been revoked, or whose project is being deleted. Work that has waited
    /// since it was admitted asks this again before it writes or sends.
    pub fn check_credential(&self, grant: &Grant) -> Result<()> {
        if self.sequencer.progress()?.is_being_deleted {
            return Err(no_project(grant));
        }
        if grant.project.id != self.project.id || self.project.is_revoked(&grant.key_id)? {
            return Err(unknown_credential());
        }
        grant.check_expiry(self.env.runtime.now())
    }
}

/// The answer for a project that was never created, or has been deleted.
pub fn no_project(grant: &Grant) -> Error {
    if grant.holder == Holder::Admin { Error::not_found("project") } else { unknown_credential() }
}
