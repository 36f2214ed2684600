//! Finds every target of an event, and pairs each id with its own type and no other.

use std::ops::Range;

use crate::event::facet::{Facet, Facets, Target};
use crate::json::{Kind, Value};
use crate::limits::TARGETS;

type Span = Range<usize>;

/// Adds the list of targets to `facets`. The two paths are those at which the target type and id were found, if
/// they were.
///
/// The targets are the values at those paths, and then the elements of a top-level `targets`.
pub fn add_targets(root: Value<'_>, type_path: Option<&str>, id_path: Option<&str>, facets: &mut Facets) {
    // A facet that was found by a column's heading is at no path.
    let found = |facet, path| match all_at(root, path) {
        all if all.is_empty() => {
            Vec::from_iter(facets.span(facet).map(|span| PathValue { span, element: None }))
        }
        all => all,
    };
    let kinds = found(Facet::TargetType, type_path);
    let ids = found(Facet::TargetId, id_path);
    let mut targets = pair(&kinds, &ids);
    for element in root.get("targets").into_iter().flat_map(Value::elements).take(TARGETS) {
        let span = |name| element.get(name).filter(|value| value.holds_text()).map(Value::span);
        let target = Target { kind: span("type"), id: span("id") };
        if (target.kind.is_some() || target.id.is_some()) && !targets.contains(&target) {
            targets.push(target);
        }
    }
    targets.truncate(TARGETS);

    let mut shown = Target { kind: facets.span(Facet::TargetType), id: facets.span(Facet::TargetId) };
    let Some(first) = targets.first() else { return };
    if kinds.is_empty() && ids.is_empty() {
        shown = first.clone();
        for (facet, span) in [(Facet::TargetType, &first.kind), (Facet::TargetId, &first.id)] {
            span.iter().for_each(|span| facets.set(facet, span.clone()));
        }
    }
    if targets != [shown] {
        facets.set_targets(&targets);
    }
}

/// A value at a path.
struct PathValue {
    span: Span,
    /// The innermost object around it that is an element of an array.
    element: Option<Span>,
}

fn pair(kinds: &[PathValue], ids: &[PathValue]) -> Vec<Target<Span>> {
    // A type inside an array's element applies only to the ids in that element. A type outside any element applies
    // to all the ids.
    let applies_to = |kind: &PathValue, id: &PathValue| {
        kind.element.as_ref().is_none_or(|element| element.contains(&id.span.start))
    };
    let are_parallel_lists =
        kinds.len() == ids.len() && kinds.iter().chain(ids).all(|value| value.element.is_none());
    let own_kind = |index: usize, id: &PathValue| {
        let mut candidates = kinds.iter().filter(|kind| applies_to(kind, id));
        if are_parallel_lists {
            kinds.get(index)
        } else {
            candidates.next().filter(|_| candidates.next().is_none())
        }
    };
    let with_id = |(index, id): (usize, &PathValue)| Target {
        kind: own_kind(index, id).map(|kind| kind.span.clone()),
        id: Some(id.span.clone()),
    };
    let mut targets: Vec<_> = ids.iter().enumerate().map(with_id).collect();
    for kind in kinds {
        if targets.iter().all(|target| target.kind.as_ref() != Some(&kind.span)) {
            targets.push(Target { kind: Some(kind.span.clone()), id: None });
        }
    }
    targets
}

fn all_at(root: Value<'_>, path: Option<&str>) -> Vec<PathValue> {
    let Some(path) = path else { return Vec::new() };
    let mut spans = Vec::new();
    root.find(path, &mut |value| {
        value.find_flat(&mut |item| {
            spans.extend(item.holds_text().then(|| item.span()));
            (spans.len() == TARGETS).then_some(())
        })
    });
    let mut found: Vec<_> = spans.into_iter().map(|span| PathValue { span, element: None }).collect();
    found.sort_by_key(|value| value.span.start);
    note_elements(root, &mut found);
    found
}

/// Sets each value's `element`. The values must be sorted by position, and all lie inside `container`.
fn note_elements(container: Value<'_>, mut found: &mut [PathValue]) {
    for child in container.elements().chain(container.pairs().map(|(_, value)| value)) {
        let count = found.partition_point(|value| value.span.start < child.span().end);
        let (inside, after) = std::mem::take(&mut found).split_at_mut(count);
        if container.kind() == Kind::Array && child.kind() == Kind::Object {
            inside.iter_mut().for_each(|value| value.element = Some(child.span()));
        }
        if !inside.is_empty() {
            note_elements(child, inside);
        }
        if after.is_empty() {
            return;
        }
        found = after;
    }
}
