//! Dates, filters and facet parameters.

use edge_audit_tests::{Project, encode};
use serde_json::json;

use super::{numbers, project_at, project_of};

#[track_caller]
fn assert_selects(project: &Project, cases: &[(&str, &str)]) {
    for (parameters, expected) in cases {
        assert_eq!(
            numbers(&project.events(&format!("order=arrival&{parameters}"))),
            *expected,
            "{parameters}"
        );
    }
}

#[test]
fn dates_are_whole_utc_days_or_instants_with_both_ends_included() {
    let project = project_at(&[
        "2019-12-24T23:59:59.999999999Z",
        "2019-12-25T00:00:00Z",
        "2019-12-25T12:00:00+02:00",
        "2019-12-25T22:57:24Z",
        "2019-12-25T23:59:59.999999999Z",
        "2019-12-26T00:00:00Z",
    ]);
    let cases = [
        ("start_date=2019-12-25&end_date=2019-12-25", "1 2 3 4"),
        ("start_date=2019-12-25T11:00:00Z", "3 4 5"),
        ("start_date=2019-12-25T22:57:24Z&end_date=2019-12-25T22:57:24Z", "3"),
        ("start_date=2019-12-25T22:57:24.000000001Z&query=same", "4 5"),
        ("end_date=2019-12-25T23:59:59.999999998Z&filter=word:same", "0 1 2 3"),
        ("end_date=2019-12-25T12:00:00%2B02:00", "0 1 2"),
        ("start_date=0000-01-01&end_date=9999-12-31", "0 1 2 3 4 5"),
    ];
    assert_selects(&project, &cases);
}

#[test]
fn a_filter_is_an_exact_value_at_an_exact_path() {
    let project = project_of([
        json!({"account_id": 1}),
        json!({"account_id": 10}),
        json!({"parent_account_id": 1}),
        json!({"account_id": "1", "name": "Zoë"}),
        json!({"inner": {"account_id": 1}, "name": "zoe"}),
        json!({"items": [{"sku": "a"}, {"sku": ["b", "c"]}]}),
        json!({"arn": "arn:aws:iam::1:root", "done": true, "empty": ""}),
        json!({"id": 999_999_000_167_639_035_u64}),
    ]);
    let cases = [
        ("filter=account_id:1", "0 3"),
        ("filter[account_id]=1", "0 3"),
        ("filter%5Baccount_id%5D=1&filter=name:Zoë", "3"),
        ("filter=name:zoe", "4"),
        ("filter=name:Zo*", ""),
        ("filter=Name:zoe", ""),
        ("filter=inner.account_id:1", "4"),
        ("filter=items.sku:a&filter=items.sku:c", "5"),
        ("filter=account_id:1&filter=account_id:10", ""),
        ("filter=arn:arn:aws:iam::1:root", "6"),
        ("filter=done:true", "6"),
        ("filter=empty:", "6"),
        ("filter=id:999999000167639035", "7"),
        ("filter=id:999999000167639000", ""),
    ];
    assert_selects(&project, &cases);
}

#[test]
fn a_filters_text_stays_text() {
    let values = ["a\"b", "' OR 1=1 --", "100%", "a&b=c+d", "nul\0inside", "$.x", "\\", &"long ".repeat(300)];
    let project = project_of(values.map(|value| json!({"v": value, "actor_id": value})));
    for (n, value) in values.map(encode).iter().enumerate() {
        let n = n.to_string();
        assert_selects(&project, &[(&format!("filter=v:{value}"), &n), (&format!("actor_id={value}"), &n)]);
    }
}

#[test]
fn each_facet_but_changes_is_a_parameter() {
    let paths = [
        ("action", "action_key"),
        ("actor_id", "user_id"),
        ("actor_type", "user_type"),
        ("actor_email", "user_email"),
        ("target_type", "target_kind"),
        ("target_id", "auditable_id"),
        ("parent_type", "associated_type"),
        ("parent_id", "associated_id"),
        ("tenant", "group_id"),
        ("ip", "remote_address"),
        ("summary", "message"),
    ];
    let project = project_of(paths.map(|(_, path)| json!({path: "Value 7"})));
    for (n, (facet, _)) in paths.iter().enumerate() {
        let [exact, part, other_case] =
            ["Value 7", "Value", "value 7"].map(|value| format!("{facet}={value}"));
        assert_selects(&project, &[(&exact, &n.to_string()), (&part, ""), (&other_case, "")]);
    }
    project.get("/v1/events?changes=1").invalid("changes");
}

#[test]
fn a_bad_selection_is_named() {
    let project = Project::fresh();
    let bad = [
        ("start_date=yesterday", "start_date"),
        ("end_date=2019-02-30", "end_date"),
        ("start_date=12/25/2019", "start_date"),
        ("filter=no-colon", "filter"),
        ("filter=:no-path", "filter"),
    ];
    for (parameters, name) in bad {
        project.get(&format!("/v1/events?{parameters}")).invalid(name);
    }
}
