//! Completes the answer to a write that repeats an earlier one, from the entries that the earlier one stored.

use std::collections::BTreeMap;

use edge_audit_core::Result;

use super::Reads;
use crate::commands::Stored;
use crate::damaged;
use crate::head::sequencer::append::Appended;

impl Reads {
    /// Gives the answer. An event that has been erased since is not shown.
    pub async fn complete_receipts(
        &self,
        Appended { mut items, first_written, echo }: Appended,
    ) -> Result<Vec<Stored>> {
        let mut ids = BTreeMap::new();
        let mut events = BTreeMap::new();
        let mut unread = first_written.clone();
        while !unread.is_empty() {
            let entries = self.catalogue.read_entries(unread.clone(), usize::MAX).await?.entries;
            unread.start =
                entries.last().ok_or_else(|| damaged("an entry of an earlier request"))?.sequence + 1;
            ids.extend(entries.iter().map(|entry| (entry.sequence, entry.id)));
            if echo {
                events.extend(
                    entries.into_iter().filter_map(|entry| Some((entry.sequence, entry.into_event()?))),
                );
            }
        }
        for item in &mut items {
            if !item.duplicate && first_written.contains(&item.sequence) {
                item.id =
                    *ids.get(&item.sequence).ok_or_else(|| damaged("an entry of an earlier request"))?;
                item.event = events.remove(&item.sequence).map(Box::new);
            } else if item.duplicate && echo {
                item.event = self
                    .catalogue
                    .read_entry(item.sequence)
                    .await?
                    .and_then(|entry| entry.into_event())
                    .map(Box::new);
            }
        }
        Ok(items)
    }
}
