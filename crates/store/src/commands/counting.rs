//! Commands that count events.

use edge_audit_core::search::expression::Field;
use edge_audit_core::search::histogram::{Histogram, Interval};
use edge_audit_core::search::selection::Selection;
use edge_audit_core::time::clock::Zone;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub struct Count {
    pub selection: Selection,
}

#[derive(Default, Serialize, Deserialize)]
pub struct CountByTime {
    pub selection: Selection,
    pub most_bars: u64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub time_zone: Option<Zone>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub interval: Option<Interval>,
}

/// A histogram whose bars are split by the `limit` most common values of a field.
#[derive(Serialize, Deserialize)]
pub struct CountByTimeAndValue {
    pub bars: CountByTime,
    pub by: Field,
    pub limit: usize,
}

#[derive(Serialize, Deserialize)]
pub struct StackedBars {
    pub histogram: Histogram,
    pub series: Vec<Series>,
    /// For each bar, the count of all other values.
    pub other: Vec<u64>,
    /// As in [`Aggregation`].
    pub count_error: Option<u64>,
}

#[derive(Serialize, Deserialize)]
pub struct Series {
    pub value: Option<String>,
    /// One for each bar.
    pub counts: Vec<u64>,
}

/// The `limit` most common combinations of some fields' values.
#[derive(Serialize, Deserialize)]
pub struct Aggregate {
    pub selection: Selection,
    pub by: Vec<Field>,
    pub limit: usize,
    pub distinct: Option<Field>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Aggregation {
    /// The events that match.
    pub total: u64,
    /// The sum of the groups that are not listed.
    pub other: u64,
    /// Largest first. An event with a list at a path is counted under each of the list's values.
    pub data: Vec<GroupCount>,
    /// Only if a group that is not listed may be larger than the last that is: by at most this much.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub count_error: Option<u64>,
    /// Only if some `distinct` is an estimate: the share of it by which it may be off, such as 0.02.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub distinct_error: Option<f64>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct GroupCount {
    /// In the order of `by`, with null where the events lack the field.
    pub values: Vec<Option<String>>,
    pub count: u64,
    /// How many different values the field of `distinct` has in the group.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub distinct: Option<u64>,
}

/// Each target type with its actions, both sorted.
#[derive(Serialize, Deserialize)]
pub struct GetCatalogue;

/// Gives hints for a selection that has found nothing.
#[derive(Serialize, Deserialize)]
pub struct ExplainNoMatch {
    pub selection: Selection,
}

/// Gives those hints that hold although a selection has found events.
#[derive(Serialize, Deserialize)]
pub struct CheckTerms {
    pub selection: Selection,
}

/// Tries the condition of a sink, an alert, a hold or an erasure on the events so far.
#[derive(Serialize, Deserialize)]
pub struct CheckCondition {
    pub selection: Selection,
    /// The field that an alert counts by.
    pub by: Option<Field>,
}

#[derive(Default, Serialize, Deserialize)]
pub struct ConditionCheck {
    /// Whether any event matches, unless that would take too long to tell.
    pub matches: Option<bool>,
    pub has_events: bool,
    pub hints: Vec<String>,
}
