//! Changing an action's schema.

use edge_audit_core::access::grant::Grant;
use edge_audit_core::intake::schema::Validator;
use edge_audit_core::limits::SCHEMAS;
use edge_audit_core::{Error, ErrorKind, Result};

use super::Admin;
use crate::commands::{DeleteSchema, PutSchema, SchemaVersion};
use crate::head::sequencer::notes::Note;

impl Admin {
    pub fn put_schema(&self, grant: &Grant, PutSchema { action, text }: &PutSchema) -> Result<SchemaVersion> {
        Validator::compile(text)?;
        let versions = self.project.schemas.current_versions()?;
        if versions.contains_key(action) {
            let current = self.project.schemas.get(action, None)?;
            if current.text.as_ref() == Some(text) {
                return Ok(current);
            }
        } else if versions.len() >= SCHEMAS {
            return Err(
                ErrorKind::ProjectLimitReached.because("A project may have 1,000 schemas. Delete one first.")
            );
        }
        self.sequencer.write(|writer| {
            let version = self.project.schemas.insert(action, text, writer.now)?;
            let schema = serde_json::from_str(text).map_err(Error::internal)?;
            writer.note(Some(grant), &Note::SchemaSet { action, version, schema })
        })?;
        self.project.schemas.get(action, None)
    }

    pub fn delete_schema(&self, grant: &Grant, DeleteSchema { action }: &DeleteSchema) -> Result<()> {
        let version = self.project.schemas.get(action, None)?.version;
        self.sequencer.write(|writer| {
            self.project.schemas.delete(action, version)?;
            writer.note(Some(grant), &Note::SchemaDeleted { action, version }).map(drop)
        })
    }
}
