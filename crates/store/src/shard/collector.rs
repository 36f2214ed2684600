//! A collector gathers the results of a search, as in Lucene and tantivy: a shard offers it matches and candidates.

use edge_audit_core::event::Position;
use edge_audit_core::event::facet::Facet;
use edge_audit_core::limits::GROUP_FIELDS;
use edge_audit_core::search::expression::Field;
use edge_audit_core::search::histogram::Histogram;
use edge_audit_core::{Error, Result};

use super::bounds::Bounds;
use super::budget::Budget;
use crate::commands::Order;

/// The most fields in one count: those of `by`, and the one of `distinct`.
pub const MAX_FIELDS: usize = GROUP_FIELDS + 1;
const MAX_COMBINATIONS: usize = 100_000;
/// What each combination of one event's values, after the first, costs of the budget.
const WORK_PER_COMBINATION: u64 = 40;

pub trait MatchCollector {
    /// The order in which candidates are best offered, and whether from its end. Any order gives the right result.
    fn preferred_order(&self) -> (Order, bool);

    /// Where a candidate must lie to matter. It narrows as the collector fills.
    fn bounds(&self) -> Bounds;

    fn needs(&self) -> Needs<'_>;

    /// Takes an event that is known to match, with the value of the facet in [`Needs::Each`].
    fn add_match(&mut self, position: Position, facet: Option<&str>) -> Result<()>;

    /// Takes many such events at once, where [`Needs`] allows it. They share the bar that has this second.
    fn add_count(&mut self, _seconds: i64, _count: u64) -> Result<()> {
        Err(Error::internal("a collector was given a count that it did not ask for"))
    }

    /// Takes the values of events that have been counted with [`Self::add_count`], under [`Needs::Rows`].
    fn add_row(&mut self, _: Row<'_>) -> Result<()> {
        Err(Error::internal("a collector was given rows that it did not ask for"))
    }

    /// As [`Self::add_row`], for many values of the only field, each with its count.
    fn add_values(&mut self, _: &[(Option<&str>, u64)]) -> Result<()> {
        Err(Error::internal("a collector was given values that it did not ask for"))
    }

    /// Takes an event that only the matcher can tell about.
    fn add_candidate(&mut self, position: Position) -> Result<()>;
}

/// What a collector must know of each match.
#[derive(Clone, Copy)]
pub enum Needs<'a> {
    /// Its position, and perhaps a facet.
    Each(Option<Facet>),
    /// Only the bar that it falls in.
    Bars(&'a Histogram),
    /// These fields' values, and its bar if there are bars.
    Rows(&'a [Field], Option<&'a Histogram>),
    /// As [`Self::Rows`], but one match with each combination of values will do.
    Values(&'a [Field]),
    /// Nothing but that it matches.
    Count,
}

/// Some matches that share a value of each field, and a bar.
pub struct Row<'a> {
    /// `None` where the events lack the field.
    pub values: &'a [Option<&'a str>],
    pub bar: usize,
    pub count: u64,
}

/// Without bars, all times are in the first. A time outside every bar gets one that does not exist.
pub fn bar_of(bars: Option<&Histogram>, seconds: i64) -> usize {
    bars.map_or(Some(0), |bars| bars.bar_of(seconds)).unwrap_or(usize::MAX)
}

/// Visits each way to take one item from each list: an event with lists is counted under each of their values.
pub fn visit_combinations<T: Copy>(
    lists: &[impl AsRef<[T]>],
    budget: &Budget,
    visit: &mut dyn FnMut(&[T]) -> Result<()>,
) -> Result<()> {
    let count = lists.iter().fold(1, |count: usize, list| count.saturating_mul(list.as_ref().len()));
    if count > MAX_COMBINATIONS {
        let message = "An event has more than 100,000 combinations of these fields' values. Name fewer lists, or \
            leave that event out.";
        return Err(Error::invalid("by", message));
    }
    budget.spend_within_event(WORK_PER_COMBINATION * count.saturating_sub(1) as u64)?;
    let mut items = Vec::new();
    (0..count).try_for_each(|mut rest| {
        items.clear();
        for list in lists.iter().map(AsRef::as_ref) {
            items.push(list[rest % list.len()]);
            rest /= list.len();
        }
        visit(&items)
    })
}
