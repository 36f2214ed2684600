//! What every part of a head works with. It holds none of the log's state.

use std::rc::Rc;

use crate::runtime::{Policy, Runtime};
use crate::sql::Sql;

pub struct Env {
    pub sql: Sql,
    pub runtime: Rc<dyn Runtime>,
    pub policy: Policy,
}

impl Env {
    /// By the runtime's clock, which may go backwards.
    pub fn now_millis(&self) -> i64 {
        self.runtime.now().millis()
    }
}
