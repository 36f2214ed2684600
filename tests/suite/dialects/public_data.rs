//! Real vendors' events, through every API.

use std::fs;

use edge_audit_tests::{Project, column, encode, repository, text};
use serde_json::{Value, json};

use super::auditum::{self, records};
use super::graymeta::AUDIT;
use super::list;
use super::rightscale::{self, ENTRIES, index_around};

#[test]
#[ignore = "reads ../shared/data"]
fn vendors_events_show_their_presets_facets_in_every_api() {
    for (file, preset, count) in [
        ("aws-cloudtrail", "cloudtrail", 14),
        ("gcp-audit", "gcp", 23),
        ("kubernetes-audit", "kubernetes", 19),
    ] {
        let project = Project::with(json!({"fields": {"preset": preset}}));
        let lines =
            fs::read_to_string(repository().join(format!("../shared/data/events/{file}.ndjson"))).unwrap();
        // Trivial lists only what belongs to an app or an organization.
        let adopted: Vec<_> = lines
            .lines()
            .map(|line| format!(r#"{{"parent":{{"type":"App","id":1}},{}"#, &line[1..]))
            .collect();
        project.post_raw("/v1/events/batch", adopted.join("\n")).ok();
        let events = project.events("expand=facets");
        assert_eq!(events.len(), count);
        events.iter().for_each(|event| check(&project, event));
        assert_eq!(project.get(AUDIT).ok()["total"], count);
        assert_eq!(list(&project.get("/apps/1/audits").ok()["audits"]).len(), count);
    }
}

fn check(project: &Project, event: &Value) {
    let (id, number, facets) =
        (text(&event["id"]), event["sequence"].as_u64().unwrap() + 1, &event["facets"]);
    let shown = |item: &Value, places: [&str; 4]| {
        places.map(|place| column(std::slice::from_ref(item), place).remove(0))
    };
    let expected = shown(facets, ["/action", "/actor_id", "/target_type", "/target_id"]);

    let record = auditum::read(project, &id);
    assert_eq!(shown(&record, ["/operation/type", "/actor/id", "/resource/type", "/resource/id"]), expected);
    let action = encode(&text(&facets["action"]));
    let found =
        project.get(&format!("{}?page_size=100&filter.operation_type={action}", records(project))).ok();
    assert!(list(&found["records"]).contains(&record));

    let audit = &project.get(&format!("/apps/1/audits/{number}")).ok()["audit"];
    assert_eq!(shown(audit, ["/action", "/user_id", "/auditable_type", "/auditable_id"]), expected);
    let gray = project.get(&format!("{AUDIT}/{id}")).ok();
    assert_eq!(shown(&gray, ["/action_key", "/user_id", "/target_kind", "/target_id"]), expected);
    assert_eq!(gray["time"], event["timestamp"]);

    let path = format!("{ENTRIES}/{number}");
    assert_eq!(project.get(&path).ok()["summary"], *facets.get("summary").unwrap_or(&facets["action"]));
    assert_eq!(rightscale::detail(project, &path).parse::<Value>().unwrap(), event["payload"]);
    let index = project.get(&index_around(text(&event["timestamp"]).parse().unwrap())).ok();
    assert!(column(&list(&index), "/links/0/href").contains(&path));
}
