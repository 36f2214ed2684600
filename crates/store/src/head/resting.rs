//! Putting background work off: after a failure, and so that later work can share one run.

use edge_audit_core::Result;

use super::Head;
use super::sequencer::progress::Progress;

/// A volume that has had no shipment for this long indexes its newest entries, however few.
const QUIET_MILLIS: i64 = 2000;
/// The names of rests are stored, so they do not change.
pub(super) const AFTER_SHIPMENT: &str = "after shipment";
pub(super) const RETENTION: &str = "retention";

/// When the named work may next run, or 0.
pub fn end_of(head: &Head, name: &str) -> Result<i64> {
    let now = head.runtime.now().millis();
    Ok(head.progress.get()?.rests.end_of(name, now).max(head.unsaved_rests.borrow().end_of(name, now)))
}

/// It cannot fail, because it follows failures. If storage refuses the rest, it is kept in memory.
pub fn begin(head: &Head, name: &str, millis: i64) {
    let now = head.runtime.now().millis();
    // The storage of a head that was deleted may by now be that of a restored log.
    let save = |()| head.progress.update(|progress| progress.rests.begin(name.into(), now, millis));
    if head.check_exists().and_then(save).is_err() {
        head.unsaved_rests.borrow_mut().begin(name.into(), now, millis);
    }
}

pub(super) fn end(head: &Head, name: &str) -> Result<()> {
    head.unsaved_rests.borrow_mut().end(name);
    head.progress.update(|progress| progress.rests.end(name))
}

/// A shipment writes the progress anyway, so this costs no row.
pub(super) fn note_shipment(head: &Head, progress: &mut Progress) {
    progress.rests.begin(AFTER_SHIPMENT.into(), head.runtime.now().millis(), QUIET_MILLIS);
}
