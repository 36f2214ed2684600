//! Changing and erasing events. Each act is a new entry, and an amendment for the volume that holds its event.

mod changes;
mod erasure;

use std::rc::Rc;

use super::catalogue::Catalogue;
use super::env::Env;
use super::gate::Gate;
use super::keepers::holds::Holds;
use super::project::Project;
use super::reads::Reads;
use super::sequencer::Sequencer;

pub struct Editor {
    env: Rc<Env>,
    project: Rc<Project>,
    sequencer: Rc<Sequencer>,
    catalogue: Rc<Catalogue>,
    gate: Rc<Gate>,
    holds: Rc<Holds>,
    reads: Rc<Reads>,
}

impl Editor {
    pub fn new(
        env: Rc<Env>,
        project: Rc<Project>,
        sequencer: Rc<Sequencer>,
        catalogue: Rc<Catalogue>,
        gate: Rc<Gate>,
        holds: Rc<Holds>,
        reads: Rc<Reads>,
    ) -> Self {
        Self { env, project, sequencer, catalogue, gate, holds, reads }
    }
}
