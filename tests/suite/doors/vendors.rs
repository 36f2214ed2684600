//! Vendors' events at the doors and in the import, which must read them alike. The values are invented.

use edge_audit_tests::{Project, column, ndjson, run};
use serde_json::{Value, json};

use super::only;

const TIME: &str = "2024-03-14T09:05:00Z";
const NDJSON: &str = "/v1/ingest/ndjson";
const HEC: &str = "/services/collector";

fn import(project: &Project, file: impl AsRef<[u8]>) {
    run(project.edge_audit().arg("import"), file).succeeded();
}

/// The events as they are stored from the import, from the NDJSON route, and from inside HEC's envelope.
fn by_each_way(events: &[Value]) -> [Vec<Value>; 3] {
    let [imported, shipped, enveloped] = [(); 3].map(|()| Project::fresh());
    import(&imported, ndjson(events.to_vec()));
    shipped.post_raw(NDJSON, ndjson(events.to_vec())).ok();
    enveloped.post_raw(HEC, ndjson(events.iter().map(|event| json!({"event": event})))).ok();
    [imported, shipped, enveloped].map(|project| project.events("order=arrival&expand=facets"))
}

#[test]
fn a_time_is_read_in_every_spelling_of_a_number() {
    let project = Project::fresh();
    let spellings = ["1.7104071e9", "1.7104071E+9", "17104071e2", "0.17104071e13", "17104071000e-1"];
    for number in spellings.into_iter().flat_map(|number| [number.to_owned(), format!("\"{number}\"")]) {
        project.post_raw(HEC, format!(r#"{{"time":{number},"event":"a"}}"#)).ok();
        project.post_raw(NDJSON, format!(r#"{{"date":{number}}}"#)).ok();
        import(&project, format!(r#"{{"created_at":{number}}}"#));
    }
    project.post_raw(&format!("{HEC}/raw?time=1.7104071e9"), "a").ok();
    for nanos in ["1.7104071e18", "\"1.7104071E18\"", "1710407100000000000.0"] {
        let records = format!(r#"{{"logRecords":[{{"timeUnixNano":{nanos}}}]}}"#);
        let request = project.request("POST", "/v1/logs").header("Content-Type", "application/json");
        request.body(format!(r#"{{"resourceLogs":[{{"scopeLogs":[{records}]}}]}}"#)).send().ok();
    }
    assert_eq!(column(&project.events(""), "/timestamp"), [TIME; 34]);
}

#[test]
fn a_vendors_time_is_the_same_by_each_way() {
    let azure = |time| json!({"time": time, "operationName": "do", "resourceId": "/r"});
    let record = json!({"CreationTime": "2024-03-14T09:05:00"}).to_string();
    let events = [
        azure("3/14/2024 9:05:00 AM"),
        azure("03/14/2024 09:05:00 +00:00"),
        json!({"eventName": "do", "userIdentity": {}, "eventTime": "2024-03-14 02:05:00 PDT"}),
        json!({"CreationTime": "/Date(1710407100000)/", "Operation": "do", "Workload": "Exchange"}),
        json!({"CreationDate": "1/2/2024 9:05:00 AM", "AuditData": record}),
        json!({"log_id": "e", "type": "s", "date": {"$date": {"$numberLong": "1710407100000"}}}),
        json!({"eventType": "do", "uuid": "e", "published": "14.03.2024 10:05 Europe/Paris"}),
        json!({"insertId": "e", "protoPayload": {}, "timestamp": 1_710_407_100}),
        json!({"eventType": "do", "uuid": "f", "published": null, "created_at": TIME}),
        azure("3/4/2024 9:05:00 AM"),
    ];
    let expected = [&[TIME; 9][..], &["2024-03-04T09:05:00Z"]].concat();
    for stored in by_each_way(&events) {
        assert_eq!(column(&stored, "/timestamp"), expected);
    }
}

#[test]
fn a_search_hit_has_the_time_of_its_source() {
    let project = Project::fresh();
    project.post(NDJSON, json!({"_id": "e", "_source": {"created_at": TIME, "time": 12}})).ok();
    assert_eq!(only(&project, "")["timestamp"], TIME);
}

#[test]
fn a_date_with_two_readings_is_not_guessed_for_a_vendor_that_has_no_one_order() {
    let event = json!({"eventType": "do", "uuid": "e", "published": "3/4/2024 9:05:00 AM"});
    Project::fresh().post(NDJSON, event).expect(200).mentions("time of receipt");
}

#[test]
fn the_user_or_group_that_a_vendors_event_affects_is_not_its_actor_or_tenant() {
    let github = json!({"action": "org.remove_member", "_document_id": "e", "user": "bob", "user_id": 7});
    let gitlab = json!({"author_id": 1, "entity_id": 2, "entity_type": "User", "created_at": TIME,
        "user_email": "bob@example.com", "group_id": 9});
    for stored in by_each_way(&[github, gitlab]) {
        assert_eq!(stored[0]["facets"], json!({"action": "org.remove_member", "target_id": "bob"}));
        assert_eq!(stored[1]["facets"], json!({"actor_id": "1", "parent_type": "User", "parent_id": "2"}));
    }
    let project = Project::with(json!({"fields": {"preset": "github"}}));
    project.send(json!({"action": "theirs", "@timestamp": TIME, "org": "acme", "user_id": 7}));
    project.send(json!({"action": "ours", "created_at": TIME, "user_id": 7}));
    assert_eq!(only(&project, "actor_id=7")["facets"]["action"], "ours");
}

#[test]
fn each_form_of_a_vendors_events_has_its_actor_and_action() {
    let azure =
        |name: &str, value| json!({"time": TIME, "operationName": "do", "category": "c", name: value});
    let claim = "http://schemas.xmlsoap.org/ws/2005/05/identity/claims/upn";
    let gitlab = |name: &str| json!({"time": TIME, "author_id": "ann", "entity_id": 2, "entity_type": "Project", name: "do"});
    let events = [
        azure("identity", json!({"claim": {"appid": "app", "upn": "ann"}})),
        azure("identity", json!({"claim": {"appid": "app", claim: "ann"}})),
        azure("identity", json!({"claim": {"appid": "ann"}})),
        azure("properties", json!({"userId": null, "servicePrincipalId": "ann"})),
        json!({"createdDateTime": TIME, "appId": "app", "servicePrincipalId": "ann", "signInEventTypes": ["do"]}),
        json!({"createdDateTime": TIME, "appId": "app", "userPrincipalName": "ann", "clientAppUsed": "do"}),
        gitlab("change"),
        gitlab("custom_message"),
        json!({"timestamp": {"epochSecond": 1_710_407_100, "nano": 0}, "auditType": {"action": "do"},
            "author": {"id": "ann", "name": "Ann"}, "affectedObjects": []}),
        json!({"timestamp": TIME, "type": {"action": "do"}, "author": {"name": "ann"}, "affectedObjects": []}),
        json!({"eventTime": TIME, "eventName": "do", "userIdentity": {"arn": "ann"}}),
    ];
    for event in by_each_way(&events).iter().flatten() {
        let read = [&event["timestamp"], &event["facets"]["action"], &event["facets"]["actor_id"]];
        assert_eq!(read, [TIME, "do", "ann"], "{event}");
    }
}

#[test]
fn a_vendors_event_in_an_envelope_keeps_the_envelopes_time_and_tenant_and_is_stored_once() {
    let project = Project::fresh();
    let trail = json!({"eventID": "e", "eventTime": "2020-01-01T00:00:00Z", "eventName": "do",
        "userIdentity": {"arn": "ann"}, "recipientAccountId": "1"});
    for tenant in ["acme", "acme", "other"] {
        project.post(HEC, json!({"time": 1_710_407_100, "event": trail, "fields": {"tenant": tenant}})).ok();
    }
    only(&project, "tenant=other");
    assert_eq!(only(&project, "action=do&actor_id=ann&tenant=acme")["timestamp"], TIME);

    let event = json!({"specversion": "1.0", "id": "1", "source": "s", "type": "logged", "data": trail});
    let request =
        project.request("POST", "/v1/events").header("Content-Type", "application/cloudevents+json");
    request.body(event.to_string()).send().ok();
    only(&project, "action=logged&actor_id=ann");
}

#[test]
fn dockers_line_is_read_as_json_as_json_in_a_string_and_as_text() {
    let project = Project::fresh();
    let event = json!({"action": "do", "actor": {"id": "ann"}});
    for line in [event.clone(), json!(event.to_string()), json!("started")] {
        project
            .post(HEC, json!({"time": "1710407100.000000", "event": {"line": line, "source": "stdout"}}))
            .ok();
    }
    assert_eq!(project.found("action=do&actor_id=ann&filter=event.source:stdout").len(), 2);
    assert_eq!(project.events("expand=facets&order=arrival")[2]["facets"]["summary"], "started");

    project.post(HEC, json!({"event": {"line": {"group_id": 7}}, "fields": {"tenant": "9"}})).ok();
    assert_eq!((project.found("tenant=9").len(), project.found("tenant=7").len()), (1, 0));
}

#[test]
fn rows_that_differ_only_in_their_place_in_a_result_are_one_event() {
    let project = Project::fresh();
    let row = |index: u32, operation: &str| {
        let record = json!({"Id": "e", "CreationTime": "2024-03-14T09:05:00", "Operation": operation});
        json!({"CreationDate": TIME, "AuditData": record.to_string(), "Identity": "e", "ResultIndex": index})
    };
    let hit = |score: u32| json!({"_index": "i", "_id": "e", "_score": score, "_source": {"action": "hit"}});
    import(&project, ndjson([row(1, "do"), row(2, "do"), hit(1)]));
    import(&project, ndjson([row(3, "do"), row(4, "other"), hit(2)]));
    assert_eq!(project.post(NDJSON, row(5, "do")).ok()["duplicates"], 1);
    assert_eq!(
        column(&project.events("order=arrival&expand=facets"), "/facets/action"),
        ["do", "hit", "other"]
    );
}

/// Earlier releases compared whole payloads, as a request without the vendor's preset still does.
#[test]
fn a_row_that_was_compared_whole_when_it_was_stored_is_still_known() {
    let project = Project::fresh();
    let row = json!({"timestamp": TIME, "CreationDate": TIME, "AuditData": {"Id": "e"}, "ResultIndex": 1});
    project.post("/v1/events/batch?id_field=AuditData.Id", json!([row])).ok();
    assert_eq!(project.post(NDJSON, row).ok()["duplicates"], 1);
}
