//! Warnings about a selection that most likely does not mean what was typed.

use edge_audit_core::intake::review::terms;
use edge_audit_core::search::expression::Field;
use edge_audit_core::search::selection::{Condition, Selection};

use crate::log::LogClient;
use crate::log::commands::{CheckCondition, CheckTerms, ConditionCheck, ExplainNoMatch};

/// Warnings about likely mistakes in a search. If it found nothing, more checks apply.
///
/// Here and below, the head's advice is left out if it cannot be had: the request itself has succeeded.
pub async fn warnings(log: &LogClient, selection: Selection, found_nothing: bool) -> Vec<String> {
    let own = syntax_warnings(&selection, found_nothing);
    let hints = if found_nothing && !terms::of(&selection).is_empty() {
        log.ask(ExplainNoMatch { selection }).await
    } else if terms::may_fail_unseen(&selection) {
        log.ask(CheckTerms { selection }).await
    } else {
        Ok(Vec::new())
    };
    [own, hints.unwrap_or_default()].concat()
}

/// A feed has found nothing yet, and need not. Its fields are checked, if it names any besides facets.
pub async fn feed_warnings(log: &LogClient, selection: &Selection) -> Vec<String> {
    let mut warnings = syntax_warnings(selection, false);
    if terms::of(selection).iter().any(|term| matches!(term.field, Field::Path(_))) {
        warnings.extend(log.ask(CheckTerms { selection: selection.clone() }).await.unwrap_or_default());
    }
    warnings
}

/// Warnings about the condition of a sink, an alert, a hold or an erasure. `if_unmatched` gives the first of them, if no
/// event matches. It is told whether the log has any events.
pub async fn condition_warnings(
    log: &LogClient,
    selection: Selection,
    by: Option<Field>,
    if_unmatched: impl FnOnce(bool) -> Option<&'static str>,
) -> Vec<String> {
    let check = log.ask(CheckCondition { selection: selection.clone(), by }).await;
    let ConditionCheck { matches, has_events, hints } = check.unwrap_or_default();
    let found_nothing = matches == Some(false);
    let unmatched = found_nothing.then(|| if_unmatched(has_events)).flatten().map(str::to_owned);
    unmatched.into_iter().chain(syntax_warnings(&selection, found_nothing)).chain(hints).collect()
}

/// The warnings that follow from the selection's text, without a look at the log.
pub fn syntax_warnings(selection: &Selection, found_nothing: bool) -> Vec<String> {
    let own = |condition: &Condition| match condition {
        Condition::Search(query) => query.warnings(found_nothing),
        Condition::Where(parsed) => parsed.warnings(found_nothing),
        _ => Vec::new(),
    };
    selection.conditions.iter().flat_map(own).collect()
}
