//! CSV and NDJSON files.

use std::collections::HashMap;

use edge_audit_tests::{Fault, Project, Service, Worker, column};
use serde_json::{Value, json};

use super::{numbers, project_at, project_of};

fn ndjson(project: &Project, parameters: &str) -> Vec<Value> {
    let file = project.get(&format!("/v1/events/export?{parameters}"));
    assert!(file.expect(200).whole);
    file.text().lines().map(|line| line.parse().unwrap()).collect()
}

fn csv(project: &Project) -> Vec<HashMap<String, String>> {
    let file = project.get("/v1/events/export?format=csv&order=arrival");
    csv::Reader::from_reader(&file.expect(200).body[..]).deserialize().map(Result::unwrap).collect()
}

#[test]
fn ndjson_holds_what_the_list_holds_in_the_same_order() {
    let project = project_at(&["2020-01-02", "2020-01-03", "2020-01-01"]);
    for parameters in
        ["format=ndjson", "order=oldest", "order=arrival&expand=facets", "filter=n:1", "query=none"]
    {
        assert_eq!(ndjson(&project, parameters), project.events(&parameters.replace("format=ndjson", "")));
    }
    assert_eq!(numbers(&ndjson(&project, "start_date=2020-01-02")), "1 0");
    project.get("/v1/events/export?format=xlsx").invalid("format");
}

#[test]
fn a_long_export_of_tied_events_is_whole() {
    let project = project_at(&["2020-01-01"; 2500]);
    let oldest_first: Vec<String> = (0..2500).map(|n| n.to_string()).collect();
    assert_eq!(column(&ndjson(&project, "order=oldest&query=same"), "/payload/n"), oldest_first);
    assert_eq!(csv(&project).len(), 2500);
}

#[test]
fn csv_has_a_mark_crlf_and_the_documented_columns() {
    let file = Project::fresh().get("/v1/events/export?format=csv");
    let columns = "id,timestamp,sequence,received_at,action,actor_id,actor_type,actor_email,target_type,target_id,\
        parent_type,parent_id,tenant,ip,summary,payload";
    assert_eq!(file.text(), format!("\u{feff}{columns}\r\n"));
    assert!(file.header("Content-Type").unwrap().starts_with("text/csv"));
    assert!(file.header("Content-Disposition").unwrap().starts_with("attachment"));
}

#[test]
fn csv_columns_stay_aligned_and_text_comes_back_unchanged() {
    let awkward = "a,\"b\"\nnext; Zoë";
    let project = project_of([json!({"actor_id": 7, "summary": awkward}), json!({"action": "login"})]);
    let (rows, events) = (csv(&project), project.events("order=arrival"));
    let cells = |column: &str| [&*rows[0][column], &*rows[1][column]];
    assert_eq!(
        [cells("actor_id"), cells("action"), cells("summary")],
        [["7", ""], ["", "login"], [awkward, ""]]
    );
    for name in ["id", "timestamp", "sequence", "received_at"] {
        assert_eq!(cells(name).to_vec(), column(&events, &format!("/{name}")));
    }
    assert_eq!(rows[0]["payload"].parse::<Value>().unwrap(), events[0]["payload"]);
}

#[test]
fn a_formula_or_a_long_number_is_text_in_csv_and_exact_in_the_payload() {
    let values = ["=1+1", "+1+1", "-1+1", "@SUM(A1)", "\t=1", "\r=1", "\n=1", "999999000167639035"];
    let project = project_of(values.map(|value| json!({"summary": value})));
    for (row, value) in csv(&project).iter().zip(values) {
        assert_eq!(row["summary"], format!("'{value}"));
        assert_eq!(row["payload"].parse::<Value>().unwrap()["summary"], value);
    }
    assert_eq!(column(&ndjson(&project, "order=arrival"), "/payload/summary"), values);
}

#[test]
fn an_export_shows_the_log_as_it_stood_when_it_began() {
    let project = Project::with(json!({"allow_update": true}));
    let [moved_ahead, moved_out] = [(); 2].map(|()| project.record(json!({"tenant": "a"})));
    let moved_in = project.record(json!({"tenant": "b"}));
    // More than the sockets can buffer, so the export has not reached the records when they change.
    (0..24).for_each(|_| drop(project.send(json!({"tenant": "a", "padding": "x".repeat(1_000_000)}))));
    let (before, manager) = (project.events("tenant=a"), project.manager());

    let file = project.request("GET", "/v1/events/export?tenant=a").send_and_pause(|| {
        project.send(json!({"tenant": "a", "timestamp": "2001-01-01"}));
        let operation = json!({"type": "edit", "id": "1", "time": "2999-01-01T00:00:00Z"});
        project.change(&manager, &moved_ahead, "operation", operation).ok();
        project.change(&manager, &moved_out, "labels", json!({"tenant": "b"})).ok();
        project.change(&manager, &moved_in, "labels", json!({"tenant": "a"})).ok();
    });
    let exported: Vec<Value> = file.expect(200).text().lines().map(|line| line.parse().unwrap()).collect();
    assert_eq!(column(&exported, "/id"), column(&before, "/id"));
    assert_eq!(exported[24..], before[24..]);
}

#[test]
fn an_export_that_fails_midway_cannot_be_taken_for_a_whole_one() {
    let worker = Worker::current();
    let project = worker.project(json!({}));
    (0..3).for_each(|_| drop(project.send_all(vec![json!({"padding": "x".repeat(4000)}); 1000])));
    for format in ["ndjson", "csv"] {
        worker.fail(Service::Object, Fault::OverloadedFrom(3));
        let file = project.get(&format!("/v1/events/export?format={format}"));
        worker.heal();
        assert!(!file.expect(200).whole, "the connection ended in good order");
        let last_line = file.text().lines().last().unwrap();
        assert!(
            last_line.to_lowercase().contains("export") && last_line.parse::<Value>().is_err(),
            "{last_line:.200}"
        );
        if format == "csv" {
            assert!(csv::Reader::from_reader(&file.body[..]).records().any(|row| row.is_err()));
        }
    }
}

#[test]
fn a_spreadsheet_gets_a_guard_on_each_cell_that_it_would_alter_and_no_cell_that_it_could_not_hold() {
    let altered = [
        "000417",
        "1e5",
        "1.50",
        "123456789012",
        "3-4",
        "1/2",
        "MAR1",
        "SEPT2",
        "12:30",
        "9 PM",
        "50%",
        "$5",
        "(5)",
        "1,000",
        " 417",
        "true",
        "#N/A",
        "'417",
        "192.168.100.100",
        "=1+1",
    ];
    let kept = ["417", "0", "ada", "usr_417", "10.0.0.1", "2001:db8::1", "Mark 2", "ada@example.com"];
    let project = Project::fresh();
    project.send_all(altered.iter().chain(&kept).map(|actor| json!({"actor_id": actor})));
    project.send(json!({"actor_id": "long", "summary": "😀".repeat(20_000)}));
    let columns = |parameters: &str| {
        let file = project.get(&format!("/v1/events/export?format=csv&order=arrival{parameters}"));
        let rows: Vec<_> =
            csv::Reader::from_reader(&file.expect(200).body[..]).into_records().flatten().collect();
        [5, 14, 15].map(|column| rows.iter().map(|row| row[column].to_owned()).collect::<Vec<_>>())
    };
    let [actors, summaries, payloads] = columns("&spreadsheet=true");
    let guarded = altered.iter().map(|actor| format!("'{actor}"));
    assert_eq!(actors, guarded.chain(kept.map(String::from)).chain(["long".into()]).collect::<Vec<_>>());
    for cell in [summaries.last().unwrap(), payloads.last().unwrap()] {
        assert!(cell.ends_with("😀…[cut]") && (32_766..=32_767).contains(&cell.encode_utf16().count()));
    }
    let [actors, _, payloads] = columns("");
    assert!(actors[0] == "000417" && payloads.last().unwrap().ends_with("😀\"}"));
    project.get("/v1/events/export?spreadsheet=true").invalid("spreadsheet");
}
