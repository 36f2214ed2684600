//! Deleting a project. The volumes are deleted first and the head's list of them last, so a deletion that was
//! interrupted can be completed by repeating it.

use edge_audit_core::Result;
use edge_audit_core::access::grant::Address;

use super::catalogue::volumes;
use super::keepers::holds::protection;
use super::sequencer::progress::ProgressRow;
use super::{Head, MIGRATIONS, NAME};
use crate::runtime::Runtime;
use crate::schema;
use crate::sql::Sql;

impl Head {
    /// Empties every volume. The caller then deletes the head's own storage.
    pub async fn empty_volumes(&self, address: &Address) -> Result<()> {
        if !self.sequencer.progress()?.is_being_deleted {
            self.holds.check_deletion()?;
            self.sequencer.begin_deletion()?;
        }
        self.catalogue.destroy_volumes(address).await
    }

    /// The project's address, if a deletion has begun and not ended.
    pub fn unfinished_deletion(&self) -> Result<Option<Address>> {
        let progress = self.sequencer.progress()?;
        Ok(progress.address.clone().filter(|_| progress.is_being_deleted))
    }
}

/// As [`Head::empty_volumes`], for a log that is too damaged to open, which may still be deleted. A log with a newer
/// schema than this build knows is refused.
pub async fn empty_volumes_of_unopened(sql: &Sql, runtime: &dyn Runtime, address: &Address) -> Result<()> {
    if !schema::migrate(sql, NAME, &MIGRATIONS)? {
        return Ok(());
    }
    let progress = ProgressRow::new(sql.clone());
    if !progress.get().is_ok_and(|progress| progress.is_being_deleted) {
        protection::check_unopened(sql)?;
    }
    if progress.get().is_ok() {
        progress.update(|progress| progress.is_being_deleted = true)?;
    }
    volumes::destroy_all(sql, runtime, address).await
}
