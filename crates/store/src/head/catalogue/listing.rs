//! Pages of entries for a caller. Each shard writes its part as JSON, and the head only joins the parts.

use std::ops::Range;

use edge_audit_core::Result;
use edge_audit_core::event::Sequence;
use edge_audit_core::limits::PAGE_BYTES;

use super::Catalogue;
use crate::shard::lookup::{EntryForm, ReadEntries, ShowEntries, ShownEntries};

impl Catalogue {
    /// The first entries of a range, up to `limit` and about a page's bytes.
    pub async fn show_entries(
        &self,
        mut sequences: Range<Sequence>,
        limit: usize,
        form: EntryForm,
    ) -> Result<ShownEntries> {
        let mut page = ShownEntries::default();
        while !page.has_more {
            let mut ahead = self.shards()?.into_iter().map(|shard| shard.within(&sequences));
            let Some(shard) = ahead.find(|shard| !shard.sequences.is_empty()) else { break };
            page.has_more = page.count >= limit || page.bytes >= PAGE_BYTES;
            if !page.has_more {
                let read = ReadEntries { limit: limit - page.count, bytes_so_far: page.bytes };
                let part = self.ask(&shard, &ShowEntries { read, form }).await?;
                page.items.add_items(part.items);
                page.count += part.count;
                page.bytes += part.bytes;
                page.has_more = part.has_more;
                sequences.start = shard.sequences.end;
            }
        }
        Ok(page)
    }
}
