//! A path of the `fields` setting that finds nothing, and how it was probably meant.

use std::collections::BTreeSet;

use crate::error::excerpt;
use crate::intake::fields::id_at;
use crate::intake::vendor::plain_name;
use crate::json::{Document, Value};

/// Suggestions come from this many different paths of the recent events.
const MAX_PATHS: usize = 2000;
const PATH_BYTES: usize = 256;

/// Whether a path of the facet, the `timestamp` or the `id` that is called `name` has a value in a payload.
pub fn finds(name: &str, path: &str, payload: Value<'_>) -> bool {
    match name {
        "id" => id_at(payload, path).is_some(),
        "changes" => payload.find(path, &mut Some).is_some(),
        _ => payload.text_at(path).is_some(),
    }
}

pub fn warning(name: &str, path: &str, recent: &[Document<'_>]) -> Option<String> {
    if recent.iter().any(|payload| finds(name, path, payload.root())) {
        return None;
    }
    let subject = format!("The path \"{}\" of {name}", excerpt(path));
    match advice(path, recent) {
        Some(advice) if recent.is_empty() => Some(format!("{subject} is not a dotted path. {advice}")),
        Some(advice) => Some(format!("{subject} finds no value in the newest events. {advice}")),
        None if recent.is_empty() => None,
        None => Some(format!(
            "{subject} finds no value in the newest events. Check its spelling and its capitals."
        )),
    }
}

/// What to write in place of a path that finds nothing in these payloads.
pub fn advice(path: &str, payloads: &[Document<'_>]) -> Option<String> {
    let dotted = as_dotted(path);
    let known = paths_in(payloads);
    let inside = format!("{dotted}.");
    let first = |test: &dyn Fn(&str) -> bool| known.iter().find(|known| test(known)).cloned();
    let meant = first(&|known| known == dotted)
        .or_else(|| first(&|known| plain_name(known) == plain_name(&dotted)))
        .or_else(|| first(&|known| known.strip_prefix(&inside).is_some_and(|rest| rest == "id")))
        .or_else(|| first(&|known| known.starts_with(&inside)))
        .or_else(|| first(&|known| known.ends_with(&format!(".{dotted}"))))
        .or_else(|| first(&|known| is_typo(known, &dotted)))
        .or((!dotted.is_empty()).then_some(dotted))
        .filter(|meant| meant != path)?;
    Some(format!("Write {}.", excerpt(&meant)))
}

/// A path of JSONPath, jq, JSON Pointer or a programming language, in our spelling, where a list takes no step.
pub fn as_dotted(path: &str) -> String {
    let path = path.trim();
    let is_pointer = path.starts_with('/');
    let steps = path.split(|c| matches!(c, '.' | '[' | ']') || (is_pointer && c == '/'));
    let steps = steps.map(|step| step.trim_matches(['"', '\'']));
    let is_name =
        |step: &&str| !(["$", "*"].contains(step) || step.bytes().all(|byte| byte.is_ascii_digit()));
    let dotted = steps.filter(is_name).collect::<Vec<_>>().join(".");
    dotted.strip_prefix("payload.").map_or_else(|| dotted.clone(), str::to_owned)
}

/// The paths that hold text or a number.
pub fn paths_in(payloads: &[Document<'_>]) -> BTreeSet<String> {
    let mut paths = BTreeSet::new();
    for payload in payloads {
        payload.root().visit_scalars(&mut |path, value| {
            if value.holds_text()
                && path.len() <= PATH_BYTES
                && paths.len() < MAX_PATHS
                && !paths.contains(path)
            {
                paths.insert(path.to_owned());
            }
        });
    }
    paths
}

/// Whether two names differ by one letter, or by two that are swapped. Short names do that by chance.
pub fn is_typo(one: &str, other: &str) -> bool {
    one.len() >= 6 && one.len().abs_diff(other.len()) <= 1 && strsim::osa_distance(one, other) == 1
}
