//! Checks events against their actions' schemas.

use std::collections::BTreeMap;
use std::rc::{Rc, Weak};

use edge_audit_core::Result;
use edge_audit_core::error::excerpt;
use edge_audit_core::event::facet::Facet;
use edge_audit_core::intake::Draft;
use edge_audit_core::intake::schema::{StepBudget, Validator};

use crate::head::project::schemas::SchemaTable;

/// Checks the events of one request.
pub struct Checker<'a> {
    schemas: &'a SchemaTable,
    versions: Rc<BTreeMap<String, u64>>,
    /// Spares a query for each event, and holds no validator that the cache has let go.
    validators: BTreeMap<String, Weak<Validator>>,
    budget: StepBudget,
}

impl<'a> Checker<'a> {
    pub fn new(schemas: &'a SchemaTable) -> Result<Self> {
        let versions = schemas.current_versions()?;
        Ok(Self { schemas, versions, validators: BTreeMap::new(), budget: StepBudget::default() })
    }

    /// A warning for each way in which an event fails its action's schema. The payload is checked as it was `sent`,
    /// since a schema knows nothing of redaction.
    pub fn warnings(&mut self, sent: &str, draft: &Draft<'_>) -> Result<Vec<String>> {
        if self.versions.is_empty() {
            return Ok(Vec::new());
        }
        let action = draft.facets.text(Facet::Action, &draft.payload);
        let Some((action, version)) = action.and_then(|action| self.versions.get_key_value(&*action)) else {
            return Ok(Vec::new());
        };
        let validator = match self.validators.get(action).and_then(Weak::upgrade) {
            Some(known) => known,
            None => {
                let validator = self.schemas.validator(action)?;
                self.validators.insert(action.clone(), Rc::downgrade(&validator));
                validator
            }
        };
        let warning = |fault| {
            format!("The event fails version {version} of the schema of {}. {fault}", excerpt(action))
        };
        Ok(validator.faults(sent, &mut self.budget).into_iter().map(warning).collect())
    }
}
