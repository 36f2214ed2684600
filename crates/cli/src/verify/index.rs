//! An index of changes, erasures and missing contents by event id. It is kept in a temporary file and not in
//! memory, since it can be as large as the log: a log may be all changes and erasures.

use edge_audit_core::event::{Sequence, Uuid};
use edge_audit_core::json::to_text;
use edge_audit_core::proof::EntryKind;
use redb::backends::FileBackend;
use redb::{Database, ReadableTable, Table, TableDefinition};

use super::entry::ClaimedEntry;
use crate::failure::{Failure, Result};

const CACHE_BYTES: usize = 16 << 20;

pub struct Index<'a> {
    /// Change and erase entries, by their event's id and their own sequence.
    follow_ups: Table<'a, (u128, Sequence), &'static str>,
    /// For each event whose content is missing with no erase entry so far, the first entry that lacks it.
    missing_content: Table<'a, u128, Sequence>,
}

impl Index<'_> {
    /// Runs `work` with an empty index. Its file has no name, so it goes even if this process is killed.
    pub fn with<T>(work: impl FnOnce(Index<'_>) -> Result<T>) -> Result<T> {
        let file = FileBackend::new(tempfile::tempfile().map_err(Failure::temporary_file)?);
        let database = Database::builder()
            .set_cache_size(CACHE_BYTES)
            .create_with_backend(file)
            .map_err(Failure::temporary_file)?;
        let transaction = database.begin_write().map_err(Failure::temporary_file)?;
        work(Index {
            follow_ups: transaction
                .open_table(TableDefinition::new("follow_ups"))
                .map_err(Failure::temporary_file)?,
            missing_content: transaction
                .open_table(TableDefinition::new("missing_content"))
                .map_err(Failure::temporary_file)?,
        })
    }

    pub fn add(&mut self, entry: &ClaimedEntry) -> Result<()> {
        let id = entry.id.as_u128();
        if matches!(entry.kind, EntryKind::Change | EntryKind::Erase) {
            self.follow_ups
                .insert((id, entry.sequence), to_text(entry).as_str())
                .map_err(Failure::temporary_file)?;
        }
        if entry.kind == EntryKind::Erase {
            self.missing_content.remove(id).map_err(Failure::temporary_file)?;
        } else if entry.content.is_none()
            && self.missing_content.get(id).map_err(Failure::temporary_file)?.is_none()
        {
            self.missing_content.insert(id, entry.sequence).map_err(Failure::temporary_file)?;
        }
        Ok(())
    }

    /// The earliest entry whose content is gone without an erasure.
    pub fn first_missing_content(&self) -> Result<Option<(Sequence, Uuid)>> {
        let mut earliest = None;
        for row in self.missing_content.iter().map_err(Failure::temporary_file)? {
            let (id, sequence) = row.map_err(Failure::temporary_file)?;
            let entry = (sequence.value(), Uuid::from_u128(id.value()));
            if earliest.is_none_or(|earliest| entry < earliest) {
                earliest = Some(entry);
            }
        }
        Ok(earliest)
    }

    /// The later entries about the same event, in log order.
    pub fn after(
        &self,
        entry: &ClaimedEntry,
    ) -> Result<impl DoubleEndedIterator<Item = Result<ClaimedEntry>>> {
        let id = entry.id.as_u128();
        let rows = self
            .follow_ups
            .range((id, entry.sequence + 1)..=(id, Sequence::MAX))
            .map_err(Failure::temporary_file)?;
        Ok(rows.map(|row| {
            serde_json::from_str(row.map_err(Failure::temporary_file)?.1.value())
                .map_err(Failure::temporary_file)
        }))
    }

    /// The sequence of the entry that erased this one.
    pub fn erasure_of(&self, entry: &ClaimedEntry) -> Result<Option<Sequence>> {
        let last = self.after(entry)?.next_back().transpose()?;
        Ok(last.filter(|last| last.kind == EntryKind::Erase).map(|erase| erase.sequence))
    }
}
