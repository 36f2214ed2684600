//! Reads with restricted tokens. The world checks every event that they show against the restriction.

use std::borrow::Cow;
use std::rc::Rc;

use edge_audit_core::access::grant::{Grant, Holder, Scope};
use edge_audit_core::access::restriction::Restriction;
use edge_audit_core::event::Event;
use edge_audit_core::event::facet::{Facet, Target};
use edge_audit_core::search::selection::{Resource, Selection};
use edge_audit_store::commands::{Count, Export, Get, GetHistory, List, Locator, Order};
use edge_audit_store::head::Head;
use fastrand::Rng;

use crate::requests::{self, Outcome, Request, ensure, request_as};

/// One under which this event is usually visible.
pub fn restriction(random: &mut Rng, event: &Event) -> Restriction {
    let value = |facet| Some(event.facet(facet).map_or("a".into(), String::from));
    match random.u8(..5) {
        0 => Restriction { actor_id: value(Facet::ActorId), ..Restriction::default() },
        1 => Restriction {
            target: value(Facet::TargetId).map(|id| Resource { kind: "app".into(), id }),
            ..Restriction::default()
        },
        2 => Restriction {
            tenant: value(Facet::Tenant).filter(|_| random.bool()),
            exclude_actions: vec!["AB*".into()],
            ..Restriction::default()
        },
        _ => Restriction { tenant: value(Facet::Tenant), ..Restriction::default() },
    }
}

pub fn grant(restriction: Option<Restriction>) -> Grant {
    Grant { holder: Holder::Viewer, scopes: vec![Scope::Read], restriction, ..requests::grant() }
}

/// Written without the matcher, so that it checks that too.
pub fn is_inside(
    Restriction { tenant, actor_id, target, exclude_actions }: &Restriction,
    event: &Event,
) -> bool {
    let has = |facet, value: &String| event.facet(facet).is_some_and(|own| own == *value);
    let is = |kind, id, Resource { kind: wanted, id: wanted_id }: &Resource| {
        has(id, wanted_id) && event.facet(kind).is_some_and(|own| own.eq_ignore_ascii_case(wanted))
    };
    tenant.iter().all(|tenant| has(Facet::Tenant, tenant))
        && actor_id.iter().all(|actor| has(Facet::ActorId, actor))
        && exclude_actions.iter().all(|pattern| {
            let prefix = pattern.trim_end_matches('*').to_lowercase();
            event.facet(Facet::Action).is_none_or(|action| !action.to_lowercase().starts_with(&prefix))
        })
        && target.iter().all(|it| {
            let is_it = |Target { kind, id }: Target<Cow<'_, str>>| {
                id.is_some_and(|id| id == it.id)
                    && kind.is_some_and(|kind| kind.eq_ignore_ascii_case(&it.kind))
            };
            event.facets.targets(&event.payload).any(is_it) || is(Facet::ParentType, Facet::ParentId, it)
        })
}

/// `asked_for` is any event, which the restriction need not cover.
pub fn read(
    head: &Rc<Head>,
    random: &mut Rng,
    restriction: Restriction,
    selection: Selection,
    asked_for: &Event,
) -> Request {
    let grant = grant(Some(restriction.clone()));
    let shown = move |events: Vec<Event>| Ok(Outcome::Shown(restriction, events));
    let sequence = asked_for.sequence;
    match random.u8(..6) {
        0 => {
            let get = Get { event: Locator::Id(asked_for.id), within: Vec::new(), with_version: true };
            request_as(head, grant, get, |found, _, _| {
                shown(found.into_iter().map(|found| found.event).collect())
            })
        }
        1 => request_as(
            head,
            grant,
            GetHistory { event: asked_for.id, after: None, limit: 100 },
            move |history, model, _| {
                let is_shown =
                    |made_by| history.iter().flat_map(|it| &it.states).any(|state| state.sequence == made_by);
                let states = model.events[&sequence].states.iter().filter(|(made_by, _)| is_shown(*made_by));
                shown(states.filter_map(|(_, state)| state.clone()).collect())
            },
        ),
        2 => {
            let export = Export {
                selection,
                order: Order::Arrival,
                format: "ndjson".into(),
                resume: None,
                request_id: None,
                packed: false,
            };
            request_as(head, grant, export, |page, _, _| {
                shown(page.unwrap().items.into_iter().map(|found| found.event).collect())
            })
        }
        3 => request_as(
            head,
            grant.clone(),
            Count { selection: selection.clone() },
            move |count, model, sizes| {
                let (certain, possible) = model.matches(&grant.narrow(selection), sizes);
                ensure!(
                    (certain.len()..=possible).contains(&(count.unwrap() as usize)),
                    "a token counted {count:?}"
                );
                Ok(Outcome::Checked)
            },
        ),
        _ => request_as(head, grant, List { selection, limit: 30, ..List::default() }, |page, _, _| {
            shown(page.unwrap().items.into_iter().map(|found| found.event).collect())
        }),
    }
}
