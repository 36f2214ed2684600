//! `count` and `top`.

use clap::Args;
use serde::Deserialize;
use serde_json::value::RawValue;

use super::selection::Selection;
use crate::collector::{Call, Collector};
use crate::failure::Result;
use crate::output::{Output, count, print_json, print_table, remark, warn};

#[derive(Args)]
#[command(after_long_help = "\
Examples:
  edge-audit count --action user.login --since 2026-12-01
  edge-audit count --where 'status:>=400 AND timestamp:>now-24h'")]
pub struct Count {
    #[command(flatten)]
    selection: Selection,
}

#[derive(Deserialize)]
struct Counted {
    count: u64,
    #[serde(default)]
    warnings: Vec<String>,
}

impl Count {
    pub fn run(self, collector: &Collector, output: Output) -> Result<()> {
        let answer: Counted = collector.json(&self.selection.narrow(Call::get("/v1/events/count")))?;
        warn(&answer.warnings);
        let facts = serde_json::json!({"object": "count", "count": answer.count});
        output.outcome(&facts, &count(answer.count, "event", "events"))
    }
}

#[derive(Args)]
#[command(after_long_help = "\
Examples:
  edge-audit top actor_id --where 'action:*.deleted AND timestamp:>now-7d'
  edge-audit top actor_id action --distinct ip")]
pub struct Top {
    /// A facet or a path of the payload; up to four
    #[arg(required = true, value_name = "FIELD")]
    by: Vec<String>,
    /// The most groups to print
    #[arg(short = 'n', long, default_value_t = 10, value_parser = clap::value_parser!(u64).range(1..=1000))]
    limit: u64,
    /// Also count the different values of this field in each group
    #[arg(long, value_name = "FIELD")]
    distinct: Option<String>,
    #[command(flatten)]
    selection: Selection,
}

#[derive(Deserialize)]
struct Aggregation {
    other: u64,
    data: Vec<Box<RawValue>>,
    count_error: Option<u64>,
    distinct_error: Option<f64>,
    #[serde(default)]
    warnings: Vec<String>,
}

#[derive(Default, Deserialize)]
struct Group {
    values: Vec<Option<String>>,
    count: u64,
    distinct: Option<u64>,
}

impl Top {
    pub fn run(self, collector: &Collector, output: Output) -> Result<()> {
        let call = Call::get("/v1/events/aggregate").with_each("by", &self.by).with("limit", self.limit);
        let answer: Aggregation =
            collector.json(&self.selection.narrow(call.with_each("distinct", &self.distinct)))?;
        if output.is_for_people() {
            print_table(self.headings(), answer.data.iter().map(|group| cells(group.get())).collect())?;
        } else {
            answer.data.iter().try_for_each(|group| print_json(group.get()))?;
        }
        warn(&answer.warnings);
        if answer.other > 0 {
            remark(format!(
                "Other groups have {}. Pass --limit to see more.",
                count(answer.other, "event", "events")
            ));
        }
        if let Some(error) = answer.count_error {
            remark(format!("A group that is not shown may be larger than the last one, by up to {error}."));
        }
        if let Some(error) = answer.distinct_error {
            remark(format!("Large distinct counts are estimates, within {:.1}%.", error * 100.0));
        }
        Ok(())
    }

    fn headings(&self) -> Vec<String> {
        let distinct = self.distinct.iter().map(|field| format!("DISTINCT {field}"));
        ["COUNT".to_owned()].into_iter().chain(distinct).chain(self.by.iter().cloned()).collect()
    }
}

fn cells(group: &str) -> Vec<String> {
    let Group { values, count, distinct } = serde_json::from_str(group).unwrap_or_default();
    let numbers = [count].into_iter().chain(distinct).map(|number| number.to_string());
    numbers.chain(values.into_iter().map(|value| value.unwrap_or_else(|| "-".into()))).collect()
}
