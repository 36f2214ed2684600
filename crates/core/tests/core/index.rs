//! The index may offer too much, and never too little.

use edge_audit_core::facet::Facet;
use edge_audit_core::query::Query;
use edge_audit_core::selection::{Condition, Resource, Selection};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use serde_json::json;

use crate::fuzzing::{fts, sample};
use crate::{search, seeded};

const TEXT: &str = "(a|A|é|ß|ss|1|東|ж{19}|\u{301}|[ .:_\"]){1,4}";
const PATHS: [&str; 6] = ["action", "target.type", "target_type", "target.id", "x.y", "x"];

#[test]
fn the_index_narrows_words_phrases_prefixes_and_fields() {
    let event = sample::event(r#"{"action":"user.login","tags":["red","fox"]}"#);
    for query in ["logout", "logi", "logo*", "\"red fox\"", "\"login user\"", "action:red", "a OR b", "red b"]
    {
        assert!(!fts::finds(&search(query), &event), "{query}");
    }
    for query in ["*ogi*", "-red", "red OR -b", "..."] {
        assert_eq!(fts::indexer().plan(&search(query)).expression, None, "{query}");
    }
}

#[test]
fn a_payload_cannot_spell_a_marker_or_another_events_facet() {
    let victim = sample::event(r#"{"tenant":"acme"}"#);
    let forged = sample::event(&json!({"v": fts::row(&victim) + " _big _late"}).to_string());
    let tenant = Selection::of(vec![Condition::Facet(Facet::Tenant, "acme".into())]);
    assert!(fts::finds(&tenant, &victim) && !fts::finds(&tenant, &forged));
    assert!(!fts::row(&forged).contains("_big") && !fts::row(&forged).contains("_late"));
}

#[test]
fn an_event_with_too_many_terms_has_a_bounded_row_and_is_still_found() {
    for (key, count) in [("k".to_owned(), 100_000), ("k".repeat(100_000), 1000)] {
        let event = sample::event(&format!(r#"{{"{key}":[{}0],"tenant":"needle"}}"#, "0,".repeat(count)));
        assert!(fts::row(&event).len() < 513 << 10 && fts::row(&event).ends_with(" _big"));
        assert!(fts::finds(&search("needle"), &event));
        for tenant in ["needle", "other"] {
            fts::check_plan(&Selection::of(vec![Condition::Facet(Facet::Tenant, tenant.into())]), &event);
        }
    }
}

proptest! {
    #![proptest_config(seeded(600))]

    /// The conditions are cut from the event's own values, so that many of them match.
    #[test]
    fn a_plan_finds_every_match_and_an_exact_plan_nothing_else(
        values in vec(TEXT, 4),
        picks in any::<[Index; 4]>(),
        path in select(&PATHS[..]),
        form in select(&["@", "\"@\"", "\"@*\"", "\"*@\"", "\"*@*\"", "#:\"@\"", "#:@*", "#:*@", "@*@", "zz OR @", "-@ a*"][..]),
    ) {
        let payload = json!({
            "action": values[0], "target": {"type": values[1], "id": values[2]},
            "parent": {"type": values[0], "id": values[2]}, "x": [{"y": values[3]}, values[0]],
        });
        let (value, other) = (picks[0].get(&values), picks[1].get(&values));
        let part: String = value.chars().skip(picks[2].index(2)).take(1 + picks[3].index(30)).collect();
        let resource = Resource { kind: value.to_uppercase(), id: other.clone() };
        let mut conditions = vec![
            Condition::Path(path.into(), value.clone()),
            Condition::Facet(Facet::Action, value.clone()),
            Condition::NotFacet(Facet::Action, other.clone()),
            Condition::Target(resource.clone()),
            Condition::About(resource),
        ];
        conditions.extend(Query::parse(&form.replace('#', path).replace('@', &part)).map(Condition::Search));
        let event = sample::event(&payload.to_string());
        for together in conditions.windows(1).chain(conditions.windows(2)) {
            fts::check_plan(&Selection::of(together.into()), &event);
        }
    }
}
