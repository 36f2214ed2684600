//! Answers about many events at once: totals, histograms, versions and the catalogue.

use std::collections::BTreeMap;

use edge_audit_core::event::Sequence;
use edge_audit_core::facet::Facet;
use edge_audit_core::grant::Grant;
use edge_audit_core::histogram::Histogram;
use edge_audit_core::json::to_text;
use edge_audit_core::selection::{Condition, Resource, Selection};
use edge_audit_core::time::Timestamp;
use edge_audit_core::{ErrorKind, Result};

use super::Log;
use super::events::MOST_AT_ONCE;
use super::scan::Scan;
use super::search::{pair_selection, sequence_sql};
use super::window::Window;
use crate::log::commands::{CountByTime, Found, Order};
use crate::platform::params;

const MOST_PAIRS: usize = 10_000;

impl Log {
    pub fn histogram(
        &self,
        grant: &Grant,
        CountByTime { selection, most_bars }: CountByTime,
    ) -> Result<Histogram> {
        let selection = grant.narrow(selection);
        let (plan, times) = (self.indexer.plan(&selection), selection.times());
        let window = |times| Window::new(self, plan.expression.as_deref(), &times);
        let read = if plan.exact { Vec::new() } else { self.times_of_matches(&selection)? };
        let end = |given: Option<Timestamp>, latest: bool| -> Result<_> {
            Ok(match given {
                None if plan.exact => window(times.clone()).first(latest, 1)?.pop().map(|it| it.timestamp),
                None => if latest { read.last() } else { read.first() }.copied(),
                given => given,
            })
        };
        let Some((from, to)) = end(selection.from, false)?.zip(end(selection.to, true)?) else {
            return Ok(Histogram::empty());
        };

        let mut histogram = Histogram::over(from, to, most_bars);
        read.iter().for_each(|time| histogram.add(time.seconds(), 1));
        if plan.exact {
            // A count for each bar reads no more rows than GROUP BY would, and sorts none.
            let count = |(start, end, _): (Timestamp, Timestamp, u64)| {
                window(start.max(from)..=if end > to || end == Timestamp::MAX { to } else { end.previous() })
                    .count()
            };
            histogram.counts = histogram.bars().map(count).collect::<Result<_>>()?;
        }
        Ok(histogram)
    }

    pub fn catalogue(&self, grant: &Grant) -> Result<Vec<(String, Vec<String>)>> {
        let query = "SELECT target_type, action FROM catalogue ORDER BY target_type, action LIMIT ?";
        let pairs: Vec<(String, String)> = self.sql.rows(query, params![MOST_PAIRS + 1])?;
        if pairs.len() > MOST_PAIRS {
            let message =
                "The project has more than 10,000 pairs of a target type and an action, too many to list.";
            return Err(ErrorKind::ValidationError.because(message));
        }
        let mut kinds: BTreeMap<String, Vec<String>> = BTreeMap::new();
        for (kind, action) in pairs {
            if grant.restriction.is_none() || self.has_any(&grant.narrow(pair_selection(&kind, &action)))? {
                kinds.entry(kind).or_default().extend(Some(action).filter(|action| !action.is_empty()));
            }
        }
        Ok(kinds.into_iter().collect())
    }

    pub(super) fn count(&self, selection: &Selection) -> Result<u64> {
        let plan = self.indexer.plan(selection);
        if plan.exact {
            return Window::new(self, plan.expression.as_deref(), &selection.times()).count();
        }
        Ok(self.times_of_matches(selection)?.len() as u64)
    }

    /// For a selection by facets alone.
    pub(super) fn has_any(&self, selection: &Selection) -> Result<bool> {
        let query = "SELECT 1 FROM search WHERE search MATCH ? LIMIT 1";
        Ok(self.sql.count(query, params![self.indexer.plan(selection).expression.as_ref()])? > 0)
    }

    /// Ranks are counted among what the grant may see, so they tell nothing of the rest.
    pub(super) fn add_versions(&self, grant: &Grant, items: &mut [Found]) -> Result<()> {
        let mut targets: BTreeMap<String, Vec<Sequence>> = BTreeMap::new();
        for Found { event, .. } in items.iter() {
            let Some((kind, id)) = event.facet(Facet::TargetType).zip(event.facet(Facet::TargetId)) else {
                continue;
            };
            let target =
                Selection::of(vec![Condition::Target(Resource { kind: kind.into(), id: id.into() })]);
            let expression = self.indexer.plan(&grant.narrow(target)).expression.unwrap_or_default();
            targets.entry(expression).or_default().push(event.sequence);
        }
        let query = format!(
            "SELECT sequence, version FROM (SELECT sequence, row_number() OVER (ORDER BY sequence) AS version
                FROM (SELECT {} AS sequence FROM search WHERE search MATCH ?2))
             WHERE sequence IN (SELECT value FROM json_each(?3))",
            sequence_sql("?1")
        );
        let mut versions: BTreeMap<Sequence, u64> = BTreeMap::new();
        for (expression, sequences) in targets {
            versions.extend(
                self.sql.rows::<(Sequence, u64)>(
                    &query,
                    params![self.first(), &expression, &to_text(&sequences)],
                )?,
            );
        }
        items.iter_mut().for_each(|found| found.version = versions.get(&found.event.sequence).copied());
        Ok(())
    }

    /// Oldest first. Each candidate is read, and counts against the budget.
    fn times_of_matches(&self, selection: &Selection) -> Result<Vec<Timestamp>> {
        let (mut scan, mut budget) = (Scan::new(self, selection, Order::Oldest, MOST_AT_ONCE), self.budget());
        let mut times = Vec::new();
        while let Some((_, event)) = scan.next()? {
            budget.spend(&event)?;
            times.extend(selection.matches(&event).then_some(event.timestamp));
        }
        Ok(times)
    }
}
