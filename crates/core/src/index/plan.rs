//! The FTS5 expression for a selection. It may find too much, and never too little.
//!
//! Only hashes, and words of letters and digits in quotes, reach the expression.

use super::{BIG, Hashed, Indexer, cut};
use crate::facet::Facet;
use crate::query::{Pattern, Term};
use crate::selection::{Condition, Resource, Selection};
use crate::text::fold;

#[derive(Debug, PartialEq, Eq)]
pub struct Plan {
    /// Without one, every event in the range of times is a candidate.
    pub expression: Option<String>,
    /// Whether every candidate is a match, so that SQL can count and sort them unread.
    pub exact: bool,
}

impl Indexer {
    pub fn plan(&self, selection: &Selection) -> Plan {
        let (mut certain, mut likely, mut exact) = (Vec::new(), Vec::new(), true);
        for condition in &selection.conditions {
            let target = |resource| self.resource(Facet::TargetType, Facet::TargetId, resource);
            match condition {
                Condition::Facet(facet, value) => certain.push(self.hashed(Hashed::Facet(*facet), value)),
                Condition::Target(resource) => certain.push(target(resource)),
                Condition::About(resource) => {
                    let parent = self.resource(Facet::ParentType, Facet::ParentId, resource);
                    certain.push(format!("({} OR {parent})", target(resource)));
                }
                Condition::Path(path, value) => likely.push(self.path(path, value)),
                Condition::PathElseFacet(path, facet, value) => {
                    let own = self.path(path, value);
                    likely.push(format!("({own} OR {})", self.hashed(Hashed::Facet(*facet), value)));
                }
                Condition::Search(query) => {
                    likely.extend(query.clauses().iter().filter_map(|it| self.clause(it)))
                }
                Condition::NotFacet(..) => {}
            }
            exact &= matches!(condition, Condition::Facet(..) | Condition::Target(_) | Condition::About(_));
        }
        certain.extend(join(&likely, " AND ").map(|likely| format!("({likely} OR {BIG})")));
        Plan { expression: join(&certain, " AND "), exact }
    }

    /// A clause narrows only if each of its terms does.
    fn clause(&self, terms: &[Term]) -> Option<String> {
        let each = terms.iter().map(|term| if term.negated { None } else { self.term(term) });
        join(&each.collect::<Option<Vec<_>>>()?, " OR ")
    }

    fn term(&self, term: &Term) -> Option<String> {
        let Some((name, value)) = &term.field else { return phrases(&term.text) };
        // Both readings of `name:value` hold the value's words.
        let Some(literal) = value.literal() else { return phrases(value) };
        let mut readings = vec![phrases(&term.text)?, self.hashed(Hashed::Path(name), literal)];
        let facets = Facet::textual().filter(|facet| facet.name() == name || facet.is_default_at(name));
        readings.extend(facets.map(|facet| self.folded_facet(facet, literal)));
        join(&readings, " OR ")
    }

    /// A value that is a facet at one of its default paths has only the facet's term.
    fn path(&self, path: &str, value: &str) -> String {
        let own = self.hashed(Hashed::Path(path), &fold(value));
        match Facet::textual().find(|facet| facet.is_default_at(path)) {
            Some(facet) => format!("({own} OR {})", self.hashed(Hashed::Facet(facet), value)),
            None => own,
        }
    }

    fn resource(&self, kind: Facet, id: Facet, resource: &Resource) -> String {
        let id = self.hashed(Hashed::Facet(id), &resource.id);
        format!("({id} AND {})", self.folded_facet(kind, &fold(&resource.kind)))
    }

    fn folded_facet(&self, facet: Facet, folded: &str) -> String {
        format!(
            "({} OR {})",
            self.hashed(Hashed::Facet(facet), folded),
            self.hashed(Hashed::FoldedFacet(facet), folded)
        )
    }

    fn hashed(&self, what: Hashed<'_>, value: &str) -> String {
        let mut term = String::new();
        self.push_hashed(what, value, &mut term);
        term
    }
}

fn phrases(pattern: &Pattern) -> Option<String> {
    let quoted = pattern.phrases().map(|phrase| {
        let words: Vec<_> = phrase.words.into_iter().map(cut).collect();
        format!("\"{}\"{}", words.join(" "), if phrase.open_ended { " *" } else { "" })
    });
    join(&quoted.collect::<Vec<_>>(), " AND ")
}

fn join(parts: &[String], operator: &str) -> Option<String> {
    (!parts.is_empty()).then(|| format!("({})", parts.join(operator)))
}
