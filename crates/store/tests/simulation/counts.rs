//! The requests that count, each with the check of its answer against the model.
//!
//! While other requests change the log, a count need only lie between the events that matched throughout and
//! those that matched at all. Otherwise it must be exact.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use edge_audit_core::event::Event;
use edge_audit_core::json::to_text;
use edge_audit_core::search::expression::Field;
use edge_audit_core::search::selection::Selection;
use edge_audit_store::commands::{Aggregate, Count, CountByTime, CountByTimeAndValue};
use edge_audit_store::head::Head;
use fastrand::Rng;

use crate::requests::{Outcome, Request, ensure, request};
use crate::samples;

type Groups<'a> = BTreeMap<Vec<Option<String>>, Vec<&'a Event>>;

pub fn count(head: &Rc<Head>, selection: Selection) -> Request {
    request(head, Count { selection: selection.clone() }, move |count, model, sizes| {
        let (count, (certain, possible)) = (count.unwrap() as usize, model.matches(&selection, sizes));
        ensure!((certain.len()..=possible).contains(&count), "a count of {count}: {}", to_text(&selection));
        Ok(Outcome::Checked)
    })
}

pub fn aggregate(head: &Rc<Head>, random: &mut Rng, selection: Selection) -> Request {
    let by: Vec<_> = (0..random.usize(..3)).map(|_| samples::field(random)).collect();
    let (limit, distinct) =
        (random.choice([1, 3, 1000]).unwrap(), random.bool().then(|| samples::field(random)));
    let command =
        Aggregate { selection: selection.clone(), by: by.clone(), limit, distinct: distinct.clone() };
    let shown = to_text(&command);
    request(head, command, move |answer, model, sizes| {
        let (answer, (events, possible)) = (answer.unwrap(), model.matches(&selection, sizes));
        let total = answer.total as usize;
        ensure!((events.len()..=possible).contains(&total), "a total of {total}: {shown}");
        if events.len() < possible {
            return Ok(Outcome::Checked);
        }
        let mut groups = group(&events, &by);
        ensure!(answer.data.is_sorted_by(|one, next| one.count >= next.count), "out of order: {shown}");
        for listed in &answer.data {
            let members = groups.remove(&listed.values).unwrap_or_default();
            let different =
                |field: &Field| members.iter().flat_map(|it| field.values(it)).collect::<BTreeSet<_>>();
            let right = (members.len() as u64, distinct.as_ref().map(|field| different(field).len() as u64));
            ensure!(
                (listed.count, listed.distinct) == right,
                "{} and not {right:?}: {shown}",
                to_text(listed)
            );
        }
        let sizes_left = || groups.values().map(|members| members.len() as u64);
        let bound = answer.data.last().map_or(0, |last| last.count) + answer.count_error.unwrap_or(0);
        ensure!(groups.is_empty() || answer.data.len() == limit, "groups are missing: {shown}");
        ensure!(sizes_left().all(|size| size <= bound), "a larger group is not listed: {shown}");
        ensure!(sizes_left().sum::<u64>() == answer.other, "other is {}: {shown}", answer.other);
        Ok(Outcome::Checked)
    })
}

pub fn stacked_bars(head: &Rc<Head>, random: &mut Rng, selection: Selection) -> Request {
    let (bars, by) = (
        CountByTime { selection: selection.clone(), most_bars: 7, ..CountByTime::default() },
        samples::field(random),
    );
    let command = CountByTimeAndValue { bars, by: by.clone(), limit: 3 };
    let shown = to_text(&command);
    request(head, command, move |answer, model, sizes| {
        let (answer, (events, possible)) = (answer.unwrap(), model.matches(&selection, sizes));
        if events.len() < possible {
            return Ok(Outcome::Checked);
        }
        for (bar, (start, end, _)) in answer.histogram.bars().enumerate() {
            let within: Vec<_> =
                events.iter().copied().filter(|it| (start..end).contains(&it.timestamp)).collect();
            let mut groups = group(&within, std::slice::from_ref(&by));
            for series in &answer.series {
                let right =
                    groups.remove(std::slice::from_ref(&series.value)).map_or(0, |it| it.len() as u64);
                ensure!(
                    series.counts[bar] == right,
                    "bar {bar} lacks {right} of {:?}: {shown}",
                    series.value
                );
            }
            let other = groups.values().map(|members| members.len() as u64).sum::<u64>();
            ensure!(answer.other[bar] == other, "bar {bar} lacks {other} others: {shown}");
        }
        Ok(Outcome::Checked)
    })
}

/// An event is in one group for each combination of its values.
fn group<'a>(events: &[&'a Event], by: &[Field]) -> Groups<'a> {
    let mut groups = Groups::new();
    for event in events {
        let mut combinations = vec![Vec::new()];
        for field in by {
            let mut values: Vec<_> = field.values(event).into_iter().map(Some).collect();
            values.resize(values.len().max(1), None);
            let extend = |start: &Vec<_>| -> Vec<_> {
                values.iter().map(|value| [start, std::slice::from_ref(value)].concat()).collect()
            };
            combinations = combinations.iter().flat_map(extend).collect();
        }
        combinations.into_iter().for_each(|values| groups.entry(values).or_default().push(*event));
    }
    groups
}
