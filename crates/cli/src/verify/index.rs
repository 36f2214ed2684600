//! What must be looked up by an event's id. It is kept in a temporary file, since a log may be all changes and
//! erasures.

use std::fmt::Display;

use edge_audit_core::event::{Sequence, Uuid};
use edge_audit_core::json::to_text;
use edge_audit_core::proof::EntryKind;
use redb::backends::FileBackend;
use redb::{Database, ReadableTable, Table, TableDefinition};

use super::entry::Entry;
use crate::failure::{Failure, Result};

const CACHE_BYTES: usize = 16 << 20;

pub struct Index<'a> {
    /// Change and erase entries, by their event's id and their own sequence.
    follow_ups: Table<'a, (u128, Sequence), &'static str>,
    /// The first entry without content of each event that no erase entry has named since.
    blanks: Table<'a, u128, Sequence>,
}

impl Index<'_> {
    /// Runs `work` with an empty index. Its file has no name, so it goes even if this process is killed.
    pub fn with<T>(work: impl FnOnce(Index<'_>) -> Result<T>) -> Result<T> {
        let file = FileBackend::new(tempfile::tempfile().map_err(failed)?);
        let database =
            Database::builder().set_cache_size(CACHE_BYTES).create_with_backend(file).map_err(failed)?;
        let transaction = database.begin_write().map_err(failed)?;
        work(Index {
            follow_ups: transaction.open_table(TableDefinition::new("follow_ups")).map_err(failed)?,
            blanks: transaction.open_table(TableDefinition::new("blanks")).map_err(failed)?,
        })
    }

    pub fn add(&mut self, entry: &Entry) -> Result<()> {
        let id = entry.id.as_u128();
        if matches!(entry.kind, EntryKind::Change | EntryKind::Erase) {
            self.follow_ups.insert((id, entry.sequence), to_text(entry).as_str()).map_err(failed)?;
        }
        if entry.kind == EntryKind::Erase {
            self.blanks.remove(id).map_err(failed)?;
        } else if entry.content.is_none() && self.blanks.get(id).map_err(failed)?.is_none() {
            self.blanks.insert(id, entry.sequence).map_err(failed)?;
        }
        Ok(())
    }

    /// The earliest entry whose content is gone without an erasure.
    pub fn first_blank(&self) -> Result<Option<(Sequence, Uuid)>> {
        self.blanks.iter().map_err(failed)?.try_fold(None, |first, row| {
            let (id, sequence) = row.map_err(failed)?;
            Ok(first.into_iter().chain([(sequence.value(), Uuid::from_u128(id.value()))]).min())
        })
    }

    /// The later entries about the same event, in log order.
    pub fn after(&self, entry: &Entry) -> Result<impl DoubleEndedIterator<Item = Result<Entry>>> {
        let id = entry.id.as_u128();
        let rows = self.follow_ups.range((id, entry.sequence + 1)..=(id, Sequence::MAX)).map_err(failed)?;
        Ok(rows.map(|row| serde_json::from_str(row.map_err(failed)?.1.value()).map_err(failed)))
    }

    /// The sequence of the entry that erased this one.
    pub fn erasure_of(&self, entry: &Entry) -> Result<Option<Sequence>> {
        let last = self.after(entry)?.next_back().transpose()?;
        Ok(last.filter(|last| last.kind == EntryKind::Erase).map(|erase| erase.sequence))
    }
}

pub fn failed(error: impl Display) -> Failure {
    Failure::file(format!("A temporary file in {}", std::env::temp_dir().display()), error)
}
