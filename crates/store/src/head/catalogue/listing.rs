//! Pages of entries: the first of a range, up to a limit and about a page's bytes, from as many shards as that takes.

use std::ops::Range;

use edge_audit_core::Result;
use edge_audit_core::event::Sequence;
use edge_audit_core::limits::PAGE_BYTES;

use super::Catalogue;
use super::routing::ShardRange;
use crate::entry::Entry;
use crate::shard::lookup::{EntryForm, ReadEntries, ShowEntries, ShownEntries, SomeEntries};

impl Catalogue {
    pub async fn read_entries(&self, mut sequences: Range<Sequence>, limit: usize) -> Result<SomeEntries> {
        let (mut page, mut bytes) = (SomeEntries::default(), 0);
        while !page.has_more
            && let Some(shard) = self.take_first_shard(&mut sequences)?
        {
            let Some(read) = rest_of_page(limit, page.entries.len(), bytes) else {
                return Ok(SomeEntries { has_more: true, ..page });
            };
            let part = self.ask(&shard, &read).await?;
            bytes += part.entries.iter().map(Entry::content_bytes).sum::<usize>();
            page.entries.extend(part.entries);
            page.has_more = part.has_more;
        }
        Ok(page)
    }

    /// None if it has been pruned.
    pub async fn read_entry(&self, sequence: Sequence) -> Result<Option<Entry>> {
        Ok(self.read_entries(sequence..sequence + 1, 1).await?.entries.pop())
    }

    /// For a caller. Each shard writes its part as JSON, and the head only joins the parts.
    pub async fn show_entries(
        &self,
        mut sequences: Range<Sequence>,
        limit: usize,
        form: EntryForm,
    ) -> Result<ShownEntries> {
        let mut page = ShownEntries::default();
        while !page.has_more
            && let Some(shard) = self.take_first_shard(&mut sequences)?
        {
            let Some(read) = rest_of_page(limit, page.count, page.bytes) else {
                return Ok(ShownEntries { has_more: true, ..page });
            };
            let part = self.ask(&shard, &ShowEntries { read, form }).await?;
            page.items.add_items(part.items);
            page.count += part.count;
            page.bytes += part.bytes;
            page.has_more = part.has_more;
        }
        Ok(page)
    }

    /// Takes those of these entries that the first shard with any has.
    fn take_first_shard(&self, sequences: &mut Range<Sequence>) -> Result<Option<ShardRange>> {
        let mut ahead = self.shards()?.into_iter().map(|shard| shard.within(sequences));
        Ok(ahead
            .find(|shard| !shard.sequences.is_empty())
            .inspect(|shard| sequences.start = shard.sequences.end))
    }
}

/// None if the page is full.
fn rest_of_page(limit: usize, count: usize, bytes: usize) -> Option<ReadEntries> {
    (count < limit && bytes < PAGE_BYTES).then(|| ReadEntries { limit: limit - count, bytes_so_far: bytes })
}
