//! Deleting a project. The volumes are deleted first and the head's list of them last, so a deletion that was
//! interrupted can be completed by repeating it.

use edge_audit_core::access::grant::Address;
use edge_audit_core::{ErrorKind, Result};

use super::keepers::holds::protection;
use super::keepers::holds::table::HoldTable;
use super::sequencer::progress::ProgressRow;
use super::{Head, MIGRATIONS, NAME};
use crate::runtime::Runtime;
use crate::sql::Sql;
use crate::volume::protocol::Call;
use crate::{params, schema};

/// Empties every volume. The caller then deletes the head's own storage. `head` is `None` for a log that is too
/// damaged to open, which may still be deleted. A log with a newer schema than this build knows is refused.
pub async fn empty_volumes(
    sql: &Sql,
    runtime: &dyn Runtime,
    address: &Address,
    head: Option<&Head>,
) -> Result<()> {
    if !schema::migrate(sql, NAME, &MIGRATIONS)? {
        return Ok(());
    }
    let unopened = ProgressRow::new(sql.clone());
    let progress = head.map_or(&unopened, |head| &head.progress);
    if !progress.get().is_ok_and(|progress| progress.is_being_deleted) {
        head.map_or_else(|| check_unopened(sql), protection::check_deletion)?;
    }
    if progress.get().is_ok() {
        progress.update(|progress| progress.is_being_deleted = true)?;
    }
    // No shipment is under way once this is held, and none starts afterwards.
    let _shipping = match head {
        Some(head) => Some(head.shipping.lock().await),
        None => None,
    };
    for number in sql.column::<u64>("SELECT number FROM volumes", &[])? {
        runtime.call_volume(address, number, Call::Destroy.encode(&[])).await?;
        sql.run("DELETE FROM volumes WHERE number = ?", params![number])?;
    }
    Ok(())
}

/// Checks holds and the minimum retention straight from the tables, so that a log which cannot be opened is still
/// protected by them.
fn check_unopened(sql: &Sql) -> Result<()> {
    protection::check_no_hold(&HoldTable::new(sql.clone()).all()?)?;
    if sql.count("SELECT count(*) FROM project WHERE instr(settings, '\"minimum_retention_days\":')", &[])?
        > 0
    {
        return Err(ErrorKind::InsideMinimumRetention.because(
            "The project has minimum_retention_days, and its log cannot be opened to check the age of its events.",
        ));
    }
    Ok(())
}

/// The project's address, if a deletion has begun and not ended.
pub fn unfinished(head: &Head) -> Result<Option<Address>> {
    let progress = head.progress.get()?;
    Ok(progress.address.clone().filter(|_| progress.is_being_deleted))
}
