//! How an erasure and a pruning reach everything that keeps the log's content, or something made from it.

use std::collections::BTreeSet;

use edge_audit_core::Result;
use edge_audit_core::event::Sequence;
use futures_util::future::LocalBoxFuture;

use super::catalogue::shipping::Shipping;
use super::sequencer::Editing;

/// Every part of the head that has state. `Head::content_holders` lists them, and does not compile if it leaves one
/// out.
pub trait ContentHolder {
    /// Runs before an erasure by selection looks for its events. Content that is no entry yet must become one.
    fn before_erase(&self) -> Result<()> {
        Ok(())
    }

    /// Runs in the erasure's transaction.
    fn on_erase(&self, erased: &Erased<'_>) -> Result<()>;

    /// The last chance to read the entries before `floor`.
    fn before_prune(&self, _floor: Sequence) -> LocalBoxFuture<'_, Result<()>> {
        Box::pin(async { Ok(()) })
    }

    /// Runs in the pruning's transaction.
    fn on_prune(&self, pruned: &Pruned<'_>) -> Result<()>;
}

pub type ContentHolders<'a> = &'a [&'a dyn ContentHolder];

pub struct Erased<'a> {
    /// The entries whose content goes: events and notes, and the changes of those events.
    pub entries: &'a BTreeSet<Sequence>,
    /// The size of the log, with the entries that record the erasure.
    pub size: u64,
    pub _editing: &'a Editing<'a>,
}

pub struct Pruned<'a> {
    /// The first entry that stays.
    pub floor: Sequence,
    pub shipping: &'a Shipping<'a>,
}
