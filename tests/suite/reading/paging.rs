//! Orders, limits and cursors.

use edge_audit_tests::{Project, column, ids, items};
use serde_json::json;

use super::{numbers, project_at, project_of};

/// One way through the time index, and two through the search index.
const SELECTIONS: [&str; 3] = ["", "&filter=word:same", "&query=same"];

/// A page's events, and its `has_more`.
fn page(project: &Project, parameters: &str) -> (String, bool) {
    let page = project.page(parameters);
    (numbers(&items(&page)), page["has_more"] == true)
}

/// Every event, fetched one at a time.
fn singly(project: &Project, parameters: &str) -> String {
    let mut events = items(&project.page(&format!("limit=1{parameters}")));
    loop {
        let last = events.last().unwrap()["id"].as_str().unwrap();
        let next = items(&project.page(&format!("limit=1&starting_after={last}{parameters}")));
        if next.is_empty() {
            return numbers(&events);
        }
        events.extend(next);
        assert!(events.len() < 100, "the walk goes in a circle");
    }
}

#[test]
fn events_with_one_timestamp_are_paged_without_loss() {
    let project = project_at(&["2020-01-01T00:00:00Z"; 25]);
    let all = project.found("");
    for selection in SELECTIONS {
        let after = |n: usize| page(&project, &format!("starting_after={}{selection}", all[n]));
        assert_eq!(
            page(&project, &format!("limit=10{selection}")),
            ("24 23 22 21 20 19 18 17 16 15".into(), true)
        );
        assert_eq!(after(9), ("14 13 12 11 10 9 8 7 6 5".into(), true));
        assert_eq!(after(14), ("9 8 7 6 5 4 3 2 1 0".into(), false));
        assert_eq!(after(19), ("4 3 2 1 0".into(), false));
        assert_eq!(after(24), (String::new(), false));
    }
}

#[test]
fn times_within_one_second_are_ordered_as_times() {
    let endings = [
        "00.123100Z",
        "00.123900Z",
        "00.123500Z",
        "00.15Z",
        "00Z",
        "00.1Z",
        "00.000000002Z",
        "00.000000001Z",
    ];
    let times = endings.map(|ending| format!("2020-01-01T00:00:{ending}"));
    let project = project_at(&times.each_ref().map(String::as_str));
    for selection in SELECTIONS {
        assert_eq!(singly(&project, selection), "3 1 2 0 5 6 7 4");
        assert_eq!(singly(&project, &format!("&order=oldest{selection}")), "4 7 6 5 0 2 1 3");
    }
}

#[test]
fn the_order_holds_from_year_0_to_year_9999() {
    let project = project_at(&[
        "1970-01-01T00:00:00Z",
        "9999-12-31T23:59:59.999999999Z",
        "0000-01-01T00:00:00Z",
        "1969-12-31T23:59:59.5Z",
        "2262-04-12T00:00:00Z",
        "1969-12-31T23:59:59.25Z",
        "9999-01-01T00:00:00Z",
        "0001-01-01T00:00:00Z",
    ]);
    for selection in SELECTIONS {
        assert_eq!(singly(&project, selection), "1 6 4 0 3 5 7 2");
        assert_eq!(singly(&project, &format!("&order=arrival{selection}")), "0 1 2 3 4 5 6 7");
    }
}

#[test]
fn ending_before_gives_the_page_next_to_the_cursor_in_list_order() {
    let project =
        project_of((0..14).map(|n| json!({"timestamp": format!("2020-01-{:02}", n + 1), "word": "same"})));
    let e = project.found("order=oldest");
    for selection in SELECTIONS {
        let before = |n: usize, more: &str| {
            page(&project, &format!("limit=4&ending_before={}{more}{selection}", e[n]))
        };
        assert_eq!(before(6, ""), ("10 9 8 7".into(), true));
        assert_eq!(before(10, ""), ("13 12 11".into(), false));
        assert_eq!(before(6, "&order=oldest"), ("2 3 4 5".into(), true));
        assert_eq!(before(4, "&order=arrival"), ("0 1 2 3".into(), false));
        assert_eq!(before(6, &format!("&starting_after={}", e[9])), before(6, ""));
    }
}

#[test]
fn a_backdated_event_reaches_a_poller() {
    let project = Project::fresh();
    let seen = project.send(json!({"word": "same"}));
    let backdated = project.send(json!({"word": "same", "timestamp": "2001-01-01"}));
    for selection in SELECTIONS {
        let resumed = project.page(&format!("order=arrival&starting_after={seen}{selection}"));
        assert_eq!(ids(&resumed), [backdated.as_str()]);
    }
}

#[test]
fn an_erased_event_or_one_outside_the_selection_still_works_as_a_cursor() {
    let project = project_at(&["2020-01-03", "2020-01-01", "2020-01-02"]);
    let middle = project.found("").remove(1);
    assert_eq!(page(&project, &format!("filter=n:1&starting_after={middle}")), ("1".into(), false));
    project.erase(&middle);
    for selection in SELECTIONS {
        assert_eq!(page(&project, &format!("starting_after={middle}{selection}")), ("1".into(), false));
        assert_eq!(page(&project, &format!("ending_before={middle}{selection}")), ("0".into(), false));
    }
}

#[test]
fn a_page_ends_once_it_holds_four_mib() {
    let project = Project::fresh();
    let sent: Vec<String> = (0..7).map(|_| project.send(json!({"a": "x".repeat(1_000_000)}))).collect();
    for path in ["/v1/events?limit=100", "/v1/log"] {
        let page = project.get(path);
        assert_eq!(page.raw("has_more"), "true");
        assert!((4_000_000..5_100_000).contains(&page.body.len()), "{path}: {}", page.body.len());
    }
    assert_eq!(project.found("order=arrival"), sent);
    let backward = project.page(&format!("limit=100&order=arrival&ending_before={}", sent[6]));
    assert_eq!((ids(&backward).last(), &backward["has_more"]), (Some(&sent[5]), &json!(true)));
}

#[test]
fn a_bulk_page_holds_up_to_1000_events() {
    let project = Project::fresh();
    let sent = project.send_all((0..1001).map(|n| json!({"n": n})));
    let page = project.page("order=arrival&bulk=true&limit=1000");
    assert_eq!((&ids(&page)[..], &page["has_more"]), (&sent[..1000], &json!(true)));
    assert_eq!(project.page("bulk=true&limit=100"), project.page("limit=100"));
    project.get("/v1/events?bulk=true&limit=1001").invalid("limit");
    project.get("/v1/events?bulk=false&limit=101").invalid("limit");
}

#[test]
fn a_bad_paging_parameter_is_named() {
    let project = Project::fresh();
    let bad = [
        "limit=0",
        "limit=101",
        "limit=-1",
        "limit=1.5",
        "limit=ten",
        "limit=99999999999999999999",
        "order=random",
        "starting_after=nonsense",
        "ending_before=289e11ff-d84b-446d-92ef-faf79fb4cb2f",
    ];
    for parameter in bad {
        project.get(&format!("/v1/events?{parameter}")).invalid(parameter.split('=').next().unwrap());
    }
    let administrative = &project.log()[0]["id"];
    project.get(&format!("/v1/events/{}", administrative.as_str().unwrap())).refused(404, "not_found");
}

#[test]
fn a_selection_keeps_the_order_of_arrival_through_a_long_log() {
    let project = Project::fresh();
    // Time runs backward, so the index's own order is of no help.
    let time = |n: i64| jiff::Timestamp::from_second(1_600_000_000 - n).unwrap().to_string();
    let ids =
        project.send_all((0..17_000).map(|n| json!({"timestamp": time(n), "a": n % 61, "b": n % 4099})));
    for (filter, step) in [("filter=a:0", 61), ("filter=b:0", 4099)] {
        let expected: Vec<String> = ids.iter().step_by(step).cloned().collect();
        assert_eq!(project.found(&format!("order=arrival&{filter}")), expected);
        let last = project.page(&format!("order=arrival&{filter}&limit=100&ending_before={}", ids[16_999]));
        assert_eq!(column(&items(&last), "/id"), expected[expected.len().saturating_sub(100)..]);
    }
}
