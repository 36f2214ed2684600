//! The index: its dates, its limit and its filters.

use edge_audit_tests::{Project, Reply, column};
use serde_json::json;

use super::{ENTRIES, form, refused};
use crate::dialects::list;

const JULY: &str = "start_date=2011/07/01 00:00:00 %2B0000&end_date=2011/07/31 00:00:00 %2B0000";

fn summaries(reply: &Reply) -> String {
    column(&list(&reply.ok()), "/summary").concat()
}

fn july() -> Project {
    let project = Project::fresh();
    let events = [
        ("c", "2011-07-31T00:00:00.999Z", "/a;1", None),
        ("a", "2011-07-01T00:00:00Z", "/a;1", Some("sam@example.com")),
        ("b", "2011-07-11T00:00:00Z", "/b==2", Some("kim@example.com")),
        ("x", "2011-06-30T23:59:59.999Z", "/a;1", None),
        ("y", "2011-07-31T00:00:01Z", "/a;1", None),
    ];
    project.send_all(events.map(|(summary, time, href, email)| {
        json!({"summary": summary, "timestamp": time, "auditee_href": href, "user_email": email})
    }));
    project
}

#[test]
fn the_index_is_oldest_first_with_both_ends_included() {
    let project = july();
    let index = |query: &str| summaries(&project.get(&format!("{ENTRIES}?{query}")));
    assert_eq!(index(&format!("limit=1000&{JULY}")), "abc");
    assert_eq!(index(&format!("limit=2&view=default&{JULY}")), "ab");
    assert_eq!(
        index("limit=9&start_date=2011/07/11 02:00:00 %2B0200&end_date=2011/07/10 17:00:00 -0700"),
        "b"
    );
    assert_eq!(
        index("limit=9&start_date=2012/01/01 00:00:00 %2B0000&end_date=2012/01/01 00:00:00 %2B0000"),
        ""
    );
}

#[test]
fn filters_compare_both_ways_and_all_must_hold() {
    let project = july();
    for (filters, expected) in [
        ("filter[]=auditee_href==/a;1", "ac"),
        ("filter[]=auditee_href==/a", ""),
        ("filter%5B%5D=auditee_href==/b==2", "b"),
        ("filter[]=user_email<>sam@example.com", "bc"),
        ("filter[]=user_email<>sam@example.com&filter[]=auditee_href==/a;1", "c"),
    ] {
        let query = format!("limit=10&{JULY}&{filters}");
        assert_eq!(summaries(&project.get(&format!("{ENTRIES}?{query}"))), expected, "{filters}");
        assert_eq!(summaries(&form(&project, "GET", ENTRIES, &query)), expected, "{filters} in a body");
    }
    let body = json!({"limit": 10, "filter": ["user_email==kim@example.com"]});
    assert_eq!(summaries(&project.request("GET", &format!("{ENTRIES}?{JULY}")).json(body).send()), "b");
}

#[test]
fn dates_and_limit_are_required_and_the_range_is_under_93_days() {
    let project = Project::fresh();
    let with = |parameter: &str| project.get(&format!("{ENTRIES}?limit=1&{JULY}&{parameter}"));
    with("end_date=2011/10/01 23:59:59 %2B0000").ok();
    for parameter in [
        "end_date=2011/10/02 00:00:00 %2B0000",
        "end_date=2011/06/30 23:59:59 %2B0000",
        "end_date=",
        "start_date=2011-07-01 00:00:00 %2B0000",
        "start_date=2011/07/01 00:00:00",
        "start_date=2011/06/31 00:00:00 %2B0000",
        "limit=0",
        "limit=1001",
        "limit=ten",
        "view=full",
        "filter=summary==a",
        "filter=user_email=a",
    ] {
        refused(&with(parameter), 422, parameter.split('=').next().unwrap());
    }
    refused(&project.get(&format!("{ENTRIES}?{JULY}")), 422, "limit is required");
    refused(&project.get(&format!("{ENTRIES}?limit=1")), 422, "start_date is required");
}
