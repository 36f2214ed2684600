//! Counting events: in all, by the values of fields, and by time.

use edge_audit_core::limits::GROUP_FIELDS;
use edge_audit_core::protocols::params::Params;
use edge_audit_core::search::expression::Field;
use edge_audit_core::search::histogram;
use edge_audit_core::search::histogram::Interval;
use edge_audit_core::time::Timestamp;
use edge_audit_core::{Error, Result};
use serde::Serialize;

use super::selecting::{take_selection, warnings};
use crate::api::Call;
use crate::log::commands::{self, Aggregate, CountByTime, CountByTimeAndValue, READ, StackedBars};
use crate::platform::Response;

#[derive(Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct Count {
    object: &'static str,
    count: u64,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    warnings: Vec<String>,
}

pub async fn count(call: &mut Call) -> Result<Response> {
    let log = call.log(READ).await?;
    let (selection, _) = take_selection(&mut call.params)?;
    call.finish_params()?;
    let count = log.ask(commands::Count { selection: selection.clone() }).await?;
    let warnings = warnings(&log, selection, count == 0).await;
    Ok(Response::json(&Count { object: "count", count, warnings }))
}

#[derive(Serialize)]
struct Aggregation {
    object: &'static str,
    #[serde(flatten)]
    groups: commands::Aggregation,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    warnings: Vec<String>,
}

pub async fn aggregate(call: &mut Call) -> Result<Response> {
    let log = call.log(READ).await?;
    let params = &mut call.params;
    let (selection, _) = take_selection(params)?;
    let by: Vec<_> =
        params.take_all("by").iter().map(|name| Field::from_param("by", name)).collect::<Result<_>>()?;
    let distinct = take_field(params, "distinct")?;
    let limit = params.take_number("limit", 1..=1000)?.unwrap_or(10) as usize;
    call.finish_params()?;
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
    Ok(Response::json(&Aggregation { object: "aggregation", groups, warnings }))
}

#[derive(Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct Histogram {
    object: &'static str,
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

#[derive(Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct Series {
    /// Null for the events that lack the field.
    value: Option<String>,
    count: u64,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(utoipa::ToSchema))]
pub struct Bar {
    start: Timestamp,
    end: Timestamp,
    count: u64,
    /// With `by`: one count for each of `series`.
    #[serde(skip_serializing_if = "Option::is_none")]
    counts: Option<Vec<u64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    other: Option<u64>,
}

pub async fn histogram(call: &mut Call) -> Result<Response> {
    let log = call.log(READ).await?;
    let params = &mut call.params;
    let (selection, clock) = take_selection(params)?;
    let intervals = [("day", Interval::Day), ("week", Interval::Week), ("month", Interval::Month)];
    let interval = params.take_choice("interval", &intervals)?;
    let most_bars =
        params.take_number("buckets", 1..=500)?.unwrap_or(if interval.is_some() { 500 } else { 60 });
    let by = take_field(params, "by")?;
    // `limit` is valid only with `by`. Otherwise it is not taken, so `finish_params` refuses it.
    let limit = if by.is_some() { params.take_number("limit", 1..=20)?.unwrap_or(5) as usize } else { 0 };
    call.finish_params()?;
    let bars = CountByTime { selection: selection.clone(), most_bars, time_zone: clock.time_zone, interval };
    let mut histogram = match &by {
        None => Histogram::plain(&log.ask(bars).await?),
        Some(by) => {
            let stacked = log.ask(CountByTimeAndValue { bars, by: by.clone(), limit }).await?;
            Histogram::stacked(stacked, by)
        }
    };
    histogram.warnings = warnings(&log, selection, histogram.total == 0).await;
    let lacks_field =
        |series: &[Series]| matches!(series, [Series { value: None, .. }]) && histogram.other == Some(0);
    histogram
        .warnings
        .extend(by.filter(|_| histogram.series.as_deref().is_some_and(lacks_field)).as_ref().map(no_values));
    Ok(Response::json(&histogram))
}

impl Histogram {
    fn plain(bars: &histogram::Histogram) -> Self {
        let bar = |(start, end, count)| Bar { start, end, count, counts: None, other: None };
        Self {
            object: "histogram",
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

fn take_field(params: &mut Params, name: &str) -> Result<Option<Field>> {
    params.take(name)?.map(|field| Field::from_param(name, &field)).transpose()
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
