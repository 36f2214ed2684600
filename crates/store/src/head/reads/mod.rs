//! The commands that read the log: single events, pages, counts, aggregations and proofs. They keep no state.

mod aggregation;
mod counts;
pub mod events;
mod hints;
mod pages;
mod proofs;
mod receipts;

use std::rc::Rc;

use super::catalogue::Catalogue;
use super::env::Env;
use super::keepers::witnesses::Witnesses;
use super::project::Project;
use super::sequencer::Sequencer;

pub struct Reads {
    env: Rc<Env>,
    project: Rc<Project>,
    sequencer: Rc<Sequencer>,
    catalogue: Rc<Catalogue>,
    witnesses: Rc<Witnesses>,
}

impl Reads {
    pub fn new(
        env: Rc<Env>,
        project: Rc<Project>,
        sequencer: Rc<Sequencer>,
        catalogue: Rc<Catalogue>,
        witnesses: Rc<Witnesses>,
    ) -> Self {
        Self { env, project, sequencer, catalogue, witnesses }
    }
}
