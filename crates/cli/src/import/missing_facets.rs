//! Counts one file's events that lack an action, an actor or a tenant, and looks for the fields that hold them.

use edge_audit_core::event::facet::{Facet, Facets};
use edge_audit_core::intake::vendor::plain_name;
use edge_audit_core::json::Value;
use serde::Serialize;
use serde::ser::SerializeMap;

use crate::output::count;

/// Paths are looked for in this many of the events that lack a facet, and this many objects deep.
const EVENTS_SEARCHED: u64 = 1000;
const LEVELS_SEARCHED: usize = 3;

const ONLY_NAMED_TENANTS: &str = "Once a project names a tenant path, no default one is tried. So also name the path that its other events use.";

/// A facet that an audit event should have.
pub struct Watched {
    pub noun: &'static str,
    facet: Facet,
    /// What its field is commonly called, best first, as `plain_name` gives it. `org.id` counts as `orgid`.
    names: &'static str,
}

pub const WATCHED: [Watched; 3] = [
    Watched {
        noun: "action",
        facet: Facet::Action,
        names: "action eventtype eventname eventaction actiontype actionname activitytype activityname activity \
                operationname operation event verb type",
    },
    Watched {
        noun: "actor",
        facet: Facet::ActorId,
        names: "actorid userid performedby principalid authorid createdby initiatedby actorname username userlogin \
                actoremail useremail actor user principal author initiator who email",
    },
    Watched {
        noun: "tenant",
        facet: Facet::Tenant,
        names: "tenantid tenant orgid organizationid organisationid workspaceid companyid customerid accountid \
                teamid tenantname orgname org organization organisation workspace company customer account team \
                groupid",
    },
];

impl Watched {
    pub fn is_missing_from(&self, facets: &Facets) -> bool {
        let has = |facet| facets.span(facet).is_some();
        !(has(self.facet) || (self.facet == Facet::ActorId && has(Facet::ActorEmail)))
    }

    /// The likeliest path under `object`, with the rank of its name. Of two equal names, the shallower wins.
    fn likeliest(&self, object: Value<'_>, parent: &str, level: usize) -> Option<((usize, usize), String)> {
        let in_member = |(name, value): (std::borrow::Cow<'_, str>, Value<'_>)| {
            if !value.holds_text() {
                let (rank, path) =
                    (level < LEVELS_SEARCHED).then(|| self.likeliest(value, &name, level + 1))??;
                return Some((rank, format!("{name}.{path}")));
            }
            let (own, joined) = (plain_name(&name), plain_name(&format!("{parent}{name}")));
            // A bare `type` or `user` inside another object is more likely that object's.
            let is_telling = level == 1 || own.ends_with("id");
            let rank = self.names.split(' ').position(|it| it == joined || (is_telling && it == own))?;
            Some(((rank, level), name.into_owned()))
        };
        object.members().filter_map(in_member).min()
    }
}

/// It serialises as `without_action`, `without_actor` and `without_tenant`.
#[derive(Default)]
pub struct MissingFacets {
    events: u64,
    /// These two are in the order of [`WATCHED`].
    counts: [u64; 3],
    paths: [Option<String>; 3],
}

impl MissingFacets {
    /// A vendor's preset knows its fields already, so no path is suggested from an event that `is_vendors`.
    pub fn note(&mut self, facets: &Facets, event: Value<'_>, is_vendors: bool) {
        self.events += 1;
        for ((watched, count), path) in WATCHED.iter().zip(&mut self.counts).zip(&mut self.paths) {
            if watched.is_missing_from(facets) {
                *count += 1;
                if path.is_none() && !is_vendors && *count <= EVENTS_SEARCHED {
                    *path = watched.likeliest(event, "", 1).map(|(_, path)| path);
                }
            }
        }
    }

    pub fn has_no_tenant(&self) -> bool {
        let [.., without_tenant] = self.counts;
        without_tenant == self.events
    }

    pub fn sentences(&self, knows_fields: bool) -> Vec<String> {
        let doubt = if knows_fields { "" } else { ", unless the project's fields find one" };
        let lacking = WATCHED.iter().zip(self.counts).filter(|(_, number)| *number > 0);
        let counted = lacking
            .map(|(it, number)| format!("{} had no {}{doubt}.", count(number, "event", "events"), it.noun));
        counted.chain(self.advice()).collect()
    }

    pub fn advice(&self) -> Vec<String> {
        let option = |(watched, path): (&Watched, &Option<String>)| {
            Some(format!(
                " --add-field {}",
                shell_word(&format!("{}={}", watched.facet.name(), path.as_ref()?))
            ))
        };
        let options: String = WATCHED.iter().zip(&self.paths).filter_map(option).collect();
        let command = (!options.is_empty()).then(|| {
            format!("If these are the right fields, events stored after this command get them: edge-audit projects update ID{options}")
        });
        let [.., tenant_path] = &self.paths;
        command.into_iter().chain(tenant_path.as_ref().map(|_| ONLY_NAMED_TENANTS.into())).collect()
    }
}

impl Serialize for MissingFacets {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut members = serializer.serialize_map(None)?;
        for (watched, count) in WATCHED.iter().zip(self.counts) {
            members.serialize_entry(&format!("without_{}", watched.noun), &count)?;
        }
        members.end()
    }
}

/// The text as one word of a shell command, which is safe to paste whatever a file calls its columns.
fn shell_word(text: &str) -> String {
    let is_plain = text.chars().all(|c| c.is_ascii_alphanumeric() || "=._-".contains(c));
    if is_plain { text.into() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}
