//! A redaction rule that misses its secret, or that takes what the log is read by.
//!
//! A rule that merely matches nothing gets no warning: most name a secret that should never arrive.

use super::paths::{is_typo, paths_in};
use crate::error::excerpt;
use crate::event::facet::Facet;
use crate::intake::fields::FieldReader;
use crate::intake::redact::Redactor;
use crate::intake::vendor::plain_name;
use crate::json::Document;
use crate::settings::Settings;

pub fn warnings(added: &[&String], settings: &Settings, recent: &[Document<'_>]) -> Vec<String> {
    let all_rules = Redactor::new(&settings.redact).within(settings.fields.preset);
    let paths = paths_in(recent);
    let facet_paths = facet_paths(settings, recent);
    let warning = |rule: &&String| {
        let alone = Redactor::new(std::slice::from_ref(*rule)).within(settings.fields.preset);
        let shown = excerpt(rule);
        if let Some((facet, path)) = facet_paths.iter().find(|(_, path)| alone.covers_path(path)) {
            let (facet, path) = (facet.name(), excerpt(path));
            return Some(format!(
                "The rule \"{shown}\" covers {path}, so all new events will have the same {facet}: [FILTERED]."
            ));
        }
        if paths.iter().any(|path| alone.covers_path(path)) {
            return None;
        }
        let missed = paths.iter().find(|path| is_near(rule, path) && !all_rules.covers_path(path))?;
        let missed = excerpt(missed);
        Some(format!(
            "The rule \"{shown}\" does not cover {missed}, which the newest events have. For that, add {missed}."
        ))
    };
    added.iter().filter_map(warning).collect()
}

/// Where recent events have the facets that an audit cannot do without.
fn facet_paths(settings: &Settings, recent: &[Document<'_>]) -> Vec<(Facet, String)> {
    let fields = FieldReader::new(&settings.fields);
    let mut found = Vec::new();
    for payload in recent {
        let facets = fields.facets(payload);
        for facet in [Facet::Tenant, Facet::Action, Facet::ActorId] {
            found.extend(
                facets.path_of(facet, payload).map(|path| (facet, path)).filter(|it| !found.contains(it)),
            );
        }
    }
    found
}

/// Whether a path ends in the rule's words, however they are joined, or in a misspelling of them.
fn is_near(rule: &str, path: &str) -> bool {
    let rule = plain_name(rule);
    let word_starts = path.char_indices().filter(|&(at, first)| {
        let previous = path[..at].chars().next_back();
        previous.is_none_or(|previous| {
            !previous.is_alphanumeric() || (first.is_uppercase() && previous.is_lowercase())
        })
    });
    let mut endings = word_starts.map(|(at, _)| plain_name(&path[at..]));
    !rule.is_empty() && endings.any(|ending| ending == rule || is_typo(&ending, &rule))
}
