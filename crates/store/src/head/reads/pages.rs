//! Pages of events: for a list, and for an export.

use edge_audit_core::access::grant::Grant;
use edge_audit_core::event::{Position, Uuid};
use edge_audit_core::{Error, Result};

use super::Reads;
use crate::commands::{CountByTime, Cursor, Export, Found, List, Locator, Order, Page, Resume};
use crate::shard::ranking::{FirstMatches, Hit, Sort};
use crate::shard::search::Search;

const EXPORT_PAGE: usize = 1000;
/// Events are skipped this many at a time.
const SKIP_AT_ONCE: u64 = 10_000;

impl Reads {
    pub async fn list(&self, grant: &Grant, list: &List) -> Result<Page> {
        // Taken before the first await, so whatever is written while the list is read comes after it.
        let live_after = self.sequencer.size()?.checked_sub(1);
        let selection = grant.narrow(list.selection.clone());
        let is_backward = matches!(list.cursor, Some(Cursor::Before(_)));
        let sort = if is_backward { Sort::new(list.order).reversed() } else { Sort::new(list.order) };
        let after = match list.cursor {
            None => None,
            Some(Cursor::Past(position)) => Some(position),
            Some(Cursor::After(id)) => Some(self.cursor(grant, id, "starting_after").await?),
            Some(Cursor::Before(id)) => Some(self.cursor(grant, id, "ending_before").await?),
        };
        let mut question = page_of(Search::of(selection), sort, after, list.limit);
        let total = match list.with_total {
            true => Some(self.catalogue.count(question.search.clone()).await?),
            false => None,
        };
        let skips_all = total.is_some_and(|total| list.skip >= total);
        if skips_all || !self.skip(&mut question, list.skip).await? {
            return Ok(Page { total, live_after, ..Page::default() });
        }
        let hits = self.catalogue.first_matches(&question).await?;
        let mut page = Page { total, live_after, ..into_page(hits, list.limit) };
        if is_backward {
            page.items.reverse();
        }
        if list.with_versions {
            self.add_versions(grant, &mut page.items).await?;
        }
        Ok(page)
    }

    /// One page of the log as it stood when the export began, less what has been erased or pruned since.
    pub async fn export(&self, grant: &Grant, export: &Export) -> Result<Page> {
        let size = export.resume.map_or(self.sequencer.size()?, |resume| resume.size);
        let search = Search { as_of: Some(size), ..Search::of(grant.narrow(export.selection.clone())) };
        let question =
            page_of(search, Sort::new(export.order), export.resume.map(|resume| resume.past), EXPORT_PAGE);
        let page = into_page(self.catalogue.first_matches(&question).await?, EXPORT_PAGE);
        let last = page.items.last().filter(|_| page.has_more).map(|last| last.event.position());
        Ok(Page { resume: last.map(|past| Resume { size, past }), ..page })
    }

    /// An event's place, whether or not it has been erased.
    pub async fn cursor(&self, grant: &Grant, id: Uuid, param: &str) -> Result<Position> {
        let unknown = || {
            Error::unknown_cursor(
                param,
                format!("{param} is not a known id. Take one from a page of this list."),
            )
        };
        Ok(self.find(grant, Locator::Id(id)).await?.ok_or_else(unknown)?.position)
    }

    /// Moves a question's start past some matches, without reading them. False if there are not that many.
    async fn skip(&self, question: &mut FirstMatches, mut count: u64) -> Result<bool> {
        while count > SKIP_AT_ONCE && question.after.is_none() {
            match self.skip_whole_bars(question, count).await? {
                Some(skipped) => count -= skipped,
                None => break,
            }
        }
        while count > 0 {
            let limit = count.min(SKIP_AT_ONCE) as usize;
            let passing = FirstMatches { limit, with_events: false, ..question.clone() };
            let mut passed = self.catalogue.first_matches(&passing).await?;
            if passed.len() < limit {
                return Ok(false);
            }
            question.after = passed.pop().map(|last| last.rank);
            count -= limit as u64;
        }
        Ok(true)
    }

    /// Skips up to `most` matches of a list in order of time, without visiting them: it counts them in a histogram, and
    /// narrows the question's dates past whole bars. Gives how many matches that skipped, or `None` if it skipped none.
    async fn skip_whole_bars(&self, question: &mut FirstMatches, most: u64) -> Result<Option<u64>> {
        let (Order::Newest | Order::Oldest, from_end) = question.sort.preferred_order() else {
            return Ok(None);
        };
        let selection = &mut question.search.selection;
        let empty =
            self.empty_bars(selection, &CountByTime { most_bars: 500, ..CountByTime::default() }).await?;
        let mut bars: Vec<_> = self.fill_bars(empty, selection).await?.bars().collect();
        if from_end {
            bars.reverse();
        }
        let mut skipped = 0;
        for (start, end, count) in bars {
            if skipped + count > most {
                if skipped == 0 {
                    return Ok(None);
                }
                if from_end {
                    selection.to = Some(end.previous());
                } else {
                    selection.from = Some(start);
                }
                return Ok(Some(skipped));
            }
            skipped += count;
        }
        Ok(None)
    }
}

/// Asks for one hit more than the page holds, to learn whether more follow.
fn page_of(search: Search, sort: Sort, after: Option<Position>, limit: usize) -> FirstMatches {
    let after = after.map(|position| sort.rank(position, None));
    FirstMatches { search, sort, after, before: None, limit: limit + 1, with_events: true }
}

fn into_page(hits: Vec<Hit>, limit: usize) -> Page {
    let count = hits.len();
    let events = hits.into_iter().map_while(|hit| hit.event).take(limit);
    let items: Vec<_> = events.map(|event| Found { event, version: None, text: None }).collect();
    Page { has_more: count > items.len(), items, ..Page::default() }
}
