//! Counting events: in all, by the values of fields, and by time.

use edge_audit_core::limits::GROUP_FIELDS;
use edge_audit_core::search::expression::Field;
use edge_audit_core::search::histogram::{self, Interval};
use edge_audit_core::time::Timestamp;
use edge_audit_core::{Error, Result};
use schemars::JsonSchema;
use serde::Serialize;

use super::parameters::*;
use super::selecting::warnings;
use super::shapes::objects;
use crate::log::LogClient;
use crate::log::commands::{self, Aggregate, CountByTime, CountByTimeAndValue, StackedBars};

const USUAL_SERIES: u64 = 5;
const MOST_BARS: u64 = 500;

objects!(Count = "count", Aggregation = "aggregation", Histogram = "histogram");

parameters! {
    pub struct CountQuery {
        selected: Selected = selecting(),
    }
    pub struct AggregateQuery {
        /// The fields to group by.
        by: Vec<Field> = repeated(Field::from_param) => {"items": field_schema(), "maxItems": GROUP_FIELDS},
        /// Counts this field's different values in each group.
        distinct: Option<Field> = parsed(Field::from_param) => (field_schema()),
        /// The most groups.
        limit: usize = limit(10, 1000),
        selected: Selected = selecting(),
    }
    pub struct HistogramQuery {
        /// The most bars wanted: by default 60, or 500 with `interval`.
        buckets: Option<u64> = number(1, MOST_BARS),
        /// Makes the bars those of the calendar. A week starts on Monday.
        interval: Option<Interval> =
            choice(&[("day", Interval::Day), ("week", Interval::Week), ("month", Interval::Month)]),
        /// Splits each bar by the values of this facet or path.
        by: Option<Field> = parsed(Field::from_param) => (field_schema()),
        /// With `by`: the most values that get a series of their own, 5 by default.
        limit: Option<u64> = number(1, 20),
        selected: Selected = selecting(),
    }
}

#[cfg(test)]
fn field_schema() -> serde_json::Value {
    let longest = edge_audit_core::limits::PATH_BYTES;
    serde_json::json!({"type": "string", "minLength": 1, "maxLength": longest, "examples": ["actor_id"]})
}

#[derive(Serialize, JsonSchema)]
pub struct Count {
    count: u64,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    warnings: Vec<String>,
}

pub async fn count(log: LogClient, query: CountQuery) -> Result<Count> {
    let selection = query.selected.selection;
    let count = log.ask(commands::Count { selection: selection.clone() }).await?;
    Ok(Count { count, warnings: warnings(&log, selection, count == 0).await })
}

#[derive(Serialize, JsonSchema)]
pub struct Aggregation {
    #[serde(flatten)]
    groups: commands::Aggregation,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    warnings: Vec<String>,
}

pub async fn aggregate(log: LogClient, query: AggregateQuery) -> Result<Aggregation> {
    let AggregateQuery { by, distinct, limit, selected: Selected { selection, .. } } = query;
    if by.len() > GROUP_FIELDS || (by.is_empty() && distinct.is_none()) {
        return Err(Error::invalid(
            "by",
            "Give by 1 to 4 times, each with a facet or a path, as in by=actor_id.",
        ));
    }

    let request =
        Aggregate { selection: selection.clone(), by: by.clone(), limit, distinct: distinct.clone() };
    let groups = log.ask(request).await?;
    let mut warnings = warnings(&log, selection, groups.total == 0).await;
    warnings.extend(missing_field_warnings(&groups, &by, distinct.as_ref()));
    Ok(Aggregation { groups, warnings })
}

#[derive(Serialize, JsonSchema)]
pub struct Histogram {
    /// The usual length of a bar. A month counts as 30 days.
    interval_seconds: i64,
    total: u64,
    data: Vec<Bar>,
    /// This and the next three are there only if the request has `by`.
    #[serde(skip_serializing_if = "Option::is_none")]
    by: Option<String>,
    /// The most common values, largest first.
    #[serde(skip_serializing_if = "Option::is_none")]
    series: Option<Vec<Series>>,
    /// The count of all other values.
    #[serde(skip_serializing_if = "Option::is_none")]
    other: Option<u64>,
    /// Only if a value that is not listed may be more common than the last that is: by at most this much.
    #[serde(skip_serializing_if = "Option::is_none")]
    count_error: Option<u64>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    warnings: Vec<String>,
}

#[derive(Serialize, JsonSchema)]
pub struct Series {
    /// Null for the events that lack the field.
    value: Option<String>,
    count: u64,
}

#[derive(Serialize, JsonSchema)]
pub struct Bar {
    start: Timestamp,
    /// The next bar's `start`.
    end: Timestamp,
    count: u64,
    /// With `by`: one count for each of `series`.
    #[serde(skip_serializing_if = "Option::is_none")]
    counts: Option<Vec<u64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    other: Option<u64>,
}

pub async fn histogram(log: LogClient, query: HistogramQuery) -> Result<Histogram> {
    let HistogramQuery { buckets, interval, by, limit, selected: Selected { selection, clock } } = query;
    let limit = limit.unwrap_or(USUAL_SERIES);
    // Some generated clients always send the default.
    if by.is_none() && limit != USUAL_SERIES {
        return Err(Error::invalid("limit", "limit counts the values of by. Give by too, or leave it out."));
    }
    let most_bars = buckets.unwrap_or(if interval.is_some() { MOST_BARS } else { 60 });
    let bars = CountByTime { selection: selection.clone(), most_bars, time_zone: clock.time_zone, interval };
    let mut histogram = match &by {
        None => Histogram::plain(&log.ask(bars).await?),
        Some(by) => {
            let stacked =
                log.ask(CountByTimeAndValue { bars, by: by.clone(), limit: limit as usize }).await?;
            Histogram::stacked(stacked, by)
        }
    };
    histogram.warnings = warnings(&log, selection, histogram.total == 0).await;
    let lacks_field =
        |series: &[Series]| matches!(series, [Series { value: None, .. }]) && histogram.other == Some(0);
    histogram
        .warnings
        .extend(by.filter(|_| histogram.series.as_deref().is_some_and(lacks_field)).as_ref().map(no_values));
    Ok(histogram)
}

impl Histogram {
    fn plain(bars: &histogram::Histogram) -> Self {
        let bar = |(start, end, count)| Bar { start, end, count, counts: None, other: None };
        Self {
            interval_seconds: bars.interval_seconds,
            total: bars.counts.iter().sum(),
            data: bars.bars().map(bar).collect(),
            by: None,
            series: None,
            other: None,
            count_error: None,
            warnings: Vec::new(),
        }
    }

    fn stacked(StackedBars { histogram, series, other, count_error }: StackedBars, by: &Field) -> Self {
        let mut answer = Self::plain(&histogram);
        for (at, bar) in answer.data.iter_mut().enumerate() {
            bar.counts =
                Some(series.iter().map(|series| series.counts.get(at).copied().unwrap_or(0)).collect());
            bar.other = other.get(at).copied();
        }
        let series = series
            .into_iter()
            .map(|series| Series { value: series.value, count: series.counts.iter().sum() })
            .collect();
        Self {
            by: Some(by.name().into()),
            series: Some(series),
            other: Some(other.iter().sum()),
            count_error,
            ..answer
        }
    }
}

/// Warns of each field that no selected event has, which is most likely a misspelling.
/// That can be known only if every group is listed.
fn missing_field_warnings(
    groups: &commands::Aggregation,
    by: &[Field],
    distinct: Option<&Field>,
) -> Vec<String> {
    if groups.total == 0 || groups.other > 0 {
        return Vec::new();
    }
    let is_always_absent = |at: &usize| groups.data.iter().all(|group| group.values[*at].is_none());
    let absent = (0..by.len()).filter(is_always_absent).map(|at| &by[at]);
    let uncounted = distinct.filter(|_| groups.data.iter().all(|group| group.distinct == Some(0)));
    absent.chain(uncounted).map(no_values).collect()
}

fn no_values(field: &Field) -> String {
    format!("None of these events has a value at \"{}\". Check its spelling and its capitals.", field.name())
}
