//! Pages of events: for a list, for an export, and for those who follow the log as it grows.

use std::cmp::Ordering;
use std::ops::Range;

use edge_audit_core::event::{Event, Position, Sequence, Uuid};
use edge_audit_core::grant::{Grant, Holder};
use edge_audit_core::json::to_text;
use edge_audit_core::limits::PAGE_BYTES;
use edge_audit_core::selection::Selection;
use edge_audit_core::{Error, Result};
use serde::Serialize;

use super::Log;
use super::scan::{Budget, Scan};
use crate::log::commands::{Cursor, Export, Found, List, Locator, Order, Page, Resume};
use crate::platform::params;

const EXPORT_PAGE: usize = 1000;
/// The events that a feed or a sink may reject before it lets other work in.
const FOLLOW_ROWS: usize = 5000;

struct Filling {
    page: Page,
    limit: usize,
    bytes: usize,
}

impl Filling {
    fn new(limit: usize) -> Self {
        Self { page: Page::default(), limit, bytes: 0 }
    }

    /// Adds an event, or notes that there is more and gives false.
    fn add(&mut self, event: Event) -> bool {
        self.page.has_more = self.page.items.len() >= self.limit || self.bytes >= PAGE_BYTES;
        if !self.page.has_more {
            self.bytes += event.payload.len();
            self.page.items.push(Found { event, version: None, text: None });
        }
        !self.page.has_more
    }
}

impl Log {
    pub fn list(&self, grant: &Grant, list: List) -> Result<Page> {
        let selection = grant.narrow(list.selection);
        let scan = Scan::new(self, &selection, list.order, list.limit + 1);
        let mut scan = match list.cursor {
            None => scan,
            Some(Cursor::Past(position)) => scan.past(position),
            Some(Cursor::After(id)) => scan.past(self.cursor(grant, id, "starting_after")?),
            Some(Cursor::Before(id)) => scan.backward().past(self.cursor(grant, id, "ending_before")?),
        };
        let (mut to_skip, mut budget, mut filling) =
            (scan.skip(list.skip)?, self.budget(), Filling::new(list.limit));
        while let Some((_, event)) = scan.next()? {
            let is_match = selection.matches(&event);
            if !is_match || to_skip > 0 {
                to_skip -= u64::from(is_match);
                budget.spend(&event)?;
            } else if !filling.add(event) {
                break;
            }
        }
        let mut page = filling.page;
        if matches!(list.cursor, Some(Cursor::Before(_))) {
            page.items.reverse();
        }
        if list.with_versions {
            self.add_versions(grant, &mut page.items)?;
        }
        page.total = list.with_total.then(|| self.count(&selection)).transpose()?;
        Ok(page)
    }

    pub fn export(&self, grant: &Grant, export: Export) -> Result<Page> {
        /// What was selected is left out: it may name a person, and an admin entry cannot be erased.
        #[derive(Serialize)]
        struct Started<'a> {
            format: &'a str,
            subject: Option<&'a str>,
        }
        let page = self.export_page(&grant.narrow(export.selection), export.order, export.resume)?;
        if export.resume.is_none() {
            let started = Started { format: &export.format, subject: grant.subject.as_deref() };
            self.write(|writer| {
                // Or one tenant's reader could fill the project's storage with these entries.
                let minute = format!("{} {}", writer.now.seconds() / 60, to_text(&(grant, &export.format)));
                let receipt = (grant.holder == Holder::Viewer).then(|| self.receipt("export", &minute, &[]));
                if writer.recall(receipt.as_ref(), 1)?.is_none() {
                    writer.note_reading("export.started", grant, &started)?;
                    writer.remember(receipt.as_ref(), 1)?;
                }
                Ok(())
            })?;
        }
        Ok(page)
    }

    /// Offers matches in order of arrival until `take` declines one. Gives the sequence to go on from.
    pub fn arrivals(
        &self,
        selection: &Selection,
        range: Range<Sequence>,
        take: &mut dyn FnMut(&Event) -> bool,
    ) -> Result<Sequence> {
        let mut scan = Scan::new(self, selection, Order::Arrival, 64).within(range.clone());
        let mut budget = Budget::new(FOLLOW_ROWS);
        while let Some((_, event)) = scan.next()? {
            if if selection.matches(&event) { !take(&event) } else { budget.spend(&event).is_err() } {
                return Ok(event.sequence);
            }
        }
        Ok(range.end.max(range.start))
    }

    /// An event's place, whether or not it has been erased.
    pub fn cursor(&self, grant: &Grant, id: Uuid, param: &str) -> Result<Position> {
        let unknown = || {
            Error::invalid(param, format!("{param} is not a known id. Take one from a page of this list."))
        };
        Ok(self.find(grant, Locator::Id(id))?.ok_or_else(unknown)?.row.position())
    }

    pub(super) fn budget(&self) -> Budget {
        Budget::new(self.policy.scan_budget_rows)
    }

    /// The scan shows events as they are now. Those changed since the export began are left out of
    /// it, and merged in as they were then.
    fn export_page(&self, selection: &Selection, order: Order, resume: Option<Resume>) -> Result<Page> {
        let (size, past) = (resume.map_or(self.size(), |it| it.size), resume.map(|it| it.past));
        let scan = Scan::new(self, selection, order, EXPORT_PAGE + 1).within(0..size);
        let mut scan = past.into_iter().fold(scan, Scan::past);
        let mut changed = self.changed_since(size, selection)?;
        changed.retain(|&place| past.is_none_or(|past| compare(order, past, place).is_lt()));
        changed.sort_unstable_by(|&one, &other| compare(order, other, one));

        let (mut budget, mut filling) = (self.budget(), Filling::new(EXPORT_PAGE));
        let stopped_at = loop {
            let next = scan.next()?;
            let is_due = |place: &mut Position| {
                next.as_ref().is_none_or(|(_, it)| compare(order, *place, it.position()).is_le())
            };
            while let Some(place) = changed.pop_if(is_due).filter(|_| !filling.page.has_more) {
                filling.add(self.event_as_of(place.sequence, size)?);
            }
            let Some((row, event)) = next.filter(|_| !filling.page.has_more) else { break None };
            if event.sequence.max(row.latest_change.unwrap_or(0)) < size && selection.matches(&event) {
                filling.add(event);
            } else if let Err(spent) = budget.spend(&event) {
                // Only the first page can still be refused. A later one ends early, and the next goes on.
                break Some(resume.map(|_| event.position()).ok_or(spent)?);
            }
        };
        let last =
            filling.page.items.last().filter(|_| filling.page.has_more).map(|last| last.event.position());
        Ok(Page { resume: stopped_at.or(last).map(|past| Resume { size, past }), ..filling.page })
    }

    /// The places, when the log had this size, of the events that matched then and have changed since.
    fn changed_since(&self, size: u64, selection: &Selection) -> Result<Vec<Position>> {
        let query = "SELECT sequence FROM states INDEXED BY states_by_change
                     WHERE latest_change >= ?1 AND sequence < ?1";
        let mut places = Vec::new();
        for (sequence,) in self.sql.rows::<(Sequence,)>(query, params![size])? {
            let event = self.event_as_of(sequence, size)?;
            places.extend(selection.matches(&event).then(|| event.position()));
        }
        Ok(places)
    }
}

fn compare(order: Order, one: Position, other: Position) -> Ordering {
    match order {
        Order::Newest => other.cmp(&one),
        Order::Arrival => one.sequence.cmp(&other.sequence),
        Order::Oldest | Order::Facet(_) => one.cmp(&other),
    }
}
