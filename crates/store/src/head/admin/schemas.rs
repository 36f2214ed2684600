//! Changing an action's schema, and checking events against it.

use std::collections::BTreeMap;
use std::rc::{Rc, Weak};

use edge_audit_core::access::grant::Grant;
use edge_audit_core::error::excerpt;
use edge_audit_core::event::facet::Facet;
use edge_audit_core::intake::schema::{Budget, Validator};
use edge_audit_core::intake::{Draft, Intake};
use edge_audit_core::json::{Document, ObjectWriter};
use edge_audit_core::limits::SCHEMAS;
use edge_audit_core::{ErrorKind, Result};

use crate::commands::{DeleteSchema, PutSchema, SchemaVersion};
use crate::head::Head;
use crate::head::sequencer::writer::write;

pub fn put(head: &Head, grant: &Grant, PutSchema { action, text }: &PutSchema) -> Result<SchemaVersion> {
    Validator::compile(text)?;
    let versions = head.schemas.current_versions()?;
    if versions.contains_key(action) {
        let current = head.schemas.get(action, None)?;
        if current.text.as_ref() == Some(text) {
            return Ok(current);
        }
    } else if versions.len() >= SCHEMAS {
        return Err(
            ErrorKind::ProjectLimitReached.because("A project may have 1,000 schemas. Delete one first.")
        );
    }
    write(head, |writer| {
        let version = head.schemas.insert(action, text, writer.now)?;
        let details = details(action, version).raw("schema", text).finish();
        writer.note_json("schema.set", Some(&grant.key_id), &details)
    })?;
    head.schemas.get(action, None)
}

pub fn delete(head: &Head, grant: &Grant, DeleteSchema { action }: &DeleteSchema) -> Result<()> {
    let version = head.schemas.get(action, None)?.version;
    write(head, |writer| {
        head.schemas.delete(action, version)?;
        writer.note_json("schema.deleted", Some(&grant.key_id), &details(action, version).finish()).map(drop)
    })
}

fn details(action: &str, version: u64) -> ObjectWriter {
    ObjectWriter::default().text("action", action).raw("version", version.to_string())
}

/// Checks the events of one request.
pub struct Checker<'a> {
    head: &'a Head,
    versions: Rc<BTreeMap<String, u64>>,
    /// Spares a query for each event, and holds no validator that the cache has let go.
    validators: BTreeMap<String, Weak<Validator>>,
    budget: Budget,
}

impl<'a> Checker<'a> {
    pub fn new(head: &'a Head) -> Result<Self> {
        let versions = head.schemas.current_versions()?;
        Ok(Self { head, versions, validators: BTreeMap::new(), budget: Budget::default() })
    }

    /// A warning for each way in which an event fails its action's schema. The payload is checked as it was `sent`,
    /// since a schema knows nothing of redaction.
    pub fn warnings(&mut self, intake: &Intake, sent: &str, draft: &Draft<'_>) -> Result<Vec<String>> {
        if self.versions.is_empty() {
            return Ok(Vec::new());
        }
        let action =
            intake.fields.facets(&Document::parse(&draft.payload)?).text(Facet::Action, &draft.payload);
        let Some((action, version)) = action.and_then(|action| self.versions.get_key_value(&*action)) else {
            return Ok(Vec::new());
        };
        let validator = match self.validators.get(action).and_then(Weak::upgrade) {
            Some(known) => known,
            None => {
                let validator = self.head.schemas.validator(action)?;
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
