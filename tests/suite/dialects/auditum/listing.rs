//! Filters and pages of records.

use edge_audit_tests::{Project, column, text};
use serde_json::{Value, json};

use super::{create, read, record_with, records, refused};
use crate::dialects::list;

/// The ids on each page.
#[track_caller]
fn pages(project: &Project, query: &str) -> Vec<Vec<String>> {
    let (mut pages, mut token) = (Vec::new(), String::new());
    loop {
        let page = project.get(&format!("{}?{query}&page_token={token}", records(project))).ok();
        pages.push(column(&list(&page["records"]), "/id"));
        let Some(next) = page.get("next_page_token") else { return pages };
        token = text(next);
    }
}

fn sizes(project: &Project, query: &str) -> Vec<usize> {
    pages(project, query).iter().map(Vec::len).collect()
}

#[test]
fn each_filter_is_exact_and_all_must_hold() {
    let project = Project::fresh();
    let plain = create(&project, record_with(json!({"labels": {"post_id": "10"}})));
    let other = json!({
        "labels": {"post_id": "101", "a.b": "c"}, "resource": {"type": "post", "id": "7"},
        "operation": {"type": "CREATE", "id": "POST /posts", "time": "2023-01-02T03:04:06Z"},
        "actor": {"type": "BOT", "id": "8"},
    });
    let other = create(&project, other);
    for query in [
        "filter.labels[post_id]=101",
        r#"filter.labels["post_id"]=101&filter.labels%5Ba.b%5D=c"#,
        "filter.resource_type=post",
        "filter.resourceId=7",
        "filter.operation_type=CREATE",
        "filter.operation_id=POST /posts",
        "filter.actor_type=BOT&filter.resource_type=&unknown=1",
        "filter.actor_id=8",
        "filter.operation_time_from=2023-01-02T05:04:06%2B02:00",
    ] {
        assert_eq!(pages(&project, query), [[other.clone()]], "{query}");
    }
    assert_eq!(pages(&project, "filter.operationTimeTo=2023-01-02T03:04:06Z"), [[plain]]);
    for query in [
        "filter.actor_id=8&filter.resource_id=101",
        "filter.labels[post_id]=1",
        "filter.operation_id=CREATE",
        "filter.operation_time_from=2023-01-02T03:04:06Z&filter.operation_time_to=2023-01-02T03:04:06Z",
        "filter.operation_time_from=2024-01-01T00:00:00Z&filter.operation_time_to=2022-01-01T00:00:00Z",
    ] {
        assert_eq!(project.get(&format!("{}?{query}", records(&project))).ok(), json!({}), "{query}");
    }
}

#[test]
fn filters_agree_with_what_is_shown_whoever_wrote_it() {
    let project = Project::with(json!({"fields": {"action": ["operation.id"]}}));
    let ids = [
        create(&project, record_with(json!({"labels": {"k": "v"}}))),
        project.send(json!({"action": "UPDATE", "target_type": "POST", "target_id": 101, "actor": "82"})),
        project.send(json!({"action": "UpdatePost", "target": {"type": "A"}, "resource": {"type": "B"}})),
        project.send(json!({"user_type": "USER", "labels": {"k": ["v"]}})),
    ];
    let shown: Vec<Value> = ids.iter().map(|id| read(&project, id)).collect();
    assert_eq!(shown[0]["operation"]["type"], "UPDATE");
    let fields = "resource.type resource.id operation.type operation.id actor.type actor.id labels.k";
    for (part, name) in fields.split(' ').filter_map(|field| field.split_once('.')) {
        let filter = if part == "labels" { format!("labels[{name}]") } else { format!("{part}_{name}") };
        for value in ["UPDATE", "UpdatePost", "POST", "101", "82", "USER", "A", "B", "v"] {
            let showing: Vec<_> = shown.iter().rev().filter(|it| it[part][name] == value).cloned().collect();
            let query = format!("filter.{filter}={value}");
            assert_eq!(pages(&project, &query).concat(), column(&showing, "/id"), "{query}");
        }
    }
}

#[test]
fn pages_lose_no_tied_or_backdated_record() {
    let project = Project::fresh();
    let at = |time: &str| create(&project, record_with(json!({"operation.time": time})));
    let mut expected: Vec<_> = (0..22).map(|_| at("2023-01-02T00:00:00Z")).collect();
    expected.reverse();
    let [early, late, middle] =
        ["1231", "1239", "1235"].map(|digits| at(&format!("2020-01-01T00:00:00.{digits}Z")));
    expected.extend([late, middle, early]);
    assert_eq!(pages(&project, ""), expected.chunks(10).collect::<Vec<_>>());
    assert_eq!(pages(&project, "pageSize=1&filter.actor_id=82").concat(), expected);
}

#[test]
fn a_page_holds_10_by_default_and_100_at_most() {
    let project = Project::fresh();
    project.send_all((0..101).map(|n| json!({"n": n})));
    assert_eq!(sizes(&project, "page_size=0")[0], 10);
    assert_eq!(sizes(&project, "page_size=1000"), [100, 1]);
}

#[test]
fn a_bad_parameter_or_a_token_of_other_filters_is_refused() {
    let project = Project::fresh();
    project.send_all((0..3).map(|_| json!({"actor_id": 1})));
    let get = |query: &str| project.get(&format!("{}?{query}", records(&project)));
    let token = text(&get("page_size=1&filter.actor_id=1").ok()["next_page_token"]);
    assert_eq!(list(&get(&format!("filter.actorId=1&page_token={token}")).ok()["records"]).len(), 2);
    for query in [
        &format!("page_token={token}"),
        &format!("page_token={token}&filter.actor_id=2"),
        "page_token=nonsense",
        "page_size=-1",
        "page_size=ten",
        "filter.operation_time_from=2023-01-02",
        "filter.actor_id=1&filter.actorId=2",
    ] {
        refused(&get(query), 400, 3, query.split('=').next().unwrap());
    }
}
