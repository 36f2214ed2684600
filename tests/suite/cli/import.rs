//! `import` of files as people and tools save them.

use edge_audit_tests::{Project, column, edge_audit, gzip, ndjson, run, utf16};
use serde_json::{Value, json};

use super::{FILE, Folder, Outcome, QUOTA, REFUSED, cli, numbered, piped, public_events};

/// Each event's timestamp and exact payload, in order of arrival.
fn stored(project: &Project) -> Vec<String> {
    let export = project.get("/v1/events/export?order=arrival");
    let own_part =
        |line: &str| line[line.find("\"timestamp\"").unwrap()..line.rfind(",\"sequence\"").unwrap()].into();
    export.expect(200).text().lines().map(own_part).collect()
}

fn imported(content: impl AsRef<[u8]>, options: &[&str]) -> Vec<String> {
    let project = Project::fresh();
    piped(&project, &[&["import"], options].concat(), content).succeeded();
    stored(&project)
}

#[test]
fn every_way_to_save_json_gives_the_events_of_the_clean_file() {
    let [a, b] = [
        r#"{"timestamp":"2020-01-01","name":"Zoë","id":999999000167639035}"#,
        r#"{"n":1.50,"timestamp":"2020-01-02"}"#,
    ];
    let clean = format!("{a}\n{b}\n");
    let reference = Project::fresh();
    reference.post_raw("/v1/events/batch", &clean).ok();
    for content in [
        clean.clone().into_bytes(),
        format!("\u{feff}{a}\r\n\r\n{b}").into(),
        utf16(&format!("\u{feff}{clean}"), u16::to_le_bytes),
        clean.replace('{', "{\n  ").replace(',', ",\n  ").into(),
        format!("[{a},\n{b}]").into(),
        gzip(format!("{{\"Records\":[{a},{b}]}}")),
        [gzip(&clean[..9]), gzip(&clean[9..])].concat(),
    ] {
        assert_eq!(imported(content, &[]), stored(&reference));
    }
    let legacy: Vec<_> = clean.chars().map(|character| character as u8).collect();
    assert_eq!(imported(&legacy, &["--encoding", "windows-1252"]), stored(&reference));
    piped(&reference, &["import"], &legacy).failed(REFUSED, "not valid UTF-8 at line 1");
}

#[test]
fn every_way_to_save_a_table_gives_the_same_events_with_cells_as_text() {
    let clean = "timestamp,id,note\n2020-01-01 10:00,007,\"a \"\"b\"\"\"\n2020-01-02,1e3,\n";
    let expected = [
        r#""timestamp":"2020-01-01T10:00:00Z","payload":{"id":"007","note":"a \"b\""}"#,
        r#""timestamp":"2020-01-02T00:00:00Z","payload":{"id":"1e3","note":""}"#,
    ];
    for content in [
        clean.into(),
        format!("\u{feff}Audit report, January\r\n\r\n{}", clean.replace(',', ";").replace('\n', "\r\n"))
            .into(),
        utf16(&format!("\u{feff}{}", clean.replace(',', "\t")), u16::to_le_bytes),
        gzip(format!("Audit report,,\n{clean},,\n")),
    ] {
        assert_eq!(imported(content, &[]), expected);
    }
}

#[test]
fn refused_lines_are_named_and_the_rest_is_stored() {
    let (project, folder) = (Project::with(json!({"redact": ["a"]})), Folder::new());
    let too_large = json!({"text": "x".repeat(1 << 20)});
    let swells = format!("{{\"list\":[{}]}}", vec![r#"{"a":1}"#; 60_000].join(","));
    let lines =
        format!("{{\"n\":1}}\n{{\"n\":2,}}\n\n42\n{{}}\n{too_large}\n{swells}\n{{\"n\":8}}\n{{\"n\":");
    let file = folder.file("events.ndjson", lines);
    for _ in 0..2 {
        let run = cli(&project, &["import", &file]);
        for words in [
            "2: Not valid JSON at column 7: a trailing",
            "4: The event is a number",
            "5: The event is an empty",
            "6: The event has",
            "7: ",
            "9: Not valid",
        ] {
            run.failed(REFUSED, &format!("events.ndjson, line {words}"));
        }
        assert!(run.stdout.contains(r#""events":2,"refused":6"#), "{run:#?}");
        assert_eq!(column(&project.events("order=arrival"), "/payload/n"), ["1", "8"]);
    }
    cli(&project, &["import", &folder.path("absent.json")]).failed(FILE, "absent.json");
    piped(&project, &["import"], "\n").failed(REFUSED, "empty");
}

#[test]
fn events_without_a_usable_time_are_counted_whatever_the_project_s_fields() {
    let events = ndjson([
        json!({"timestamp": "2020-01-01"}),
        json!({"timestamp": "soon"}),
        json!({"at": 1577836800}),
        json!({"a": 1}),
    ]);
    for (fields, without_time) in [(json!({}), 3), (json!({"timestamp": ["at"]}), 2)] {
        let run = piped(&Project::with(json!({"fields": fields})), &["import"], &events);
        assert_eq!(run.json()["without_time"], without_time);
        assert!(run.stderr.contains(&format!("{without_time} events had no usable time")), "{run:#?}");
    }
}

#[test]
fn a_date_with_two_readings_stops_the_import_until_the_order_is_given() {
    let project = Project::fresh();
    let table = format!("Date,who\n{}01/02/2024 10:00,bob\n", "25/01/2024,eve\n".repeat(1200));
    piped(&project, &["import", "--time-field", "Date"], &table)
        .failed(REFUSED, "line 1202: The date 01/02/2024 10:00");
    piped(&project, &["import", "--time-field", "Date", "--date-order", "dmy"], &table).succeeded();
    let newest = &project.page("limit=1")["data"][0];
    assert_eq!(newest["payload"], json!({"Date": "01/02/2024 10:00", "who": "bob"}));
    assert_eq!((&newest["timestamp"], project.used()), (&json!("2024-02-01T10:00:00Z"), 1201));
}

#[test]
fn an_export_in_either_format_gives_the_same_payloads_and_timestamps() {
    let source = Project::fresh();
    let deepest = format!("{}1{}", "{\"a\":".repeat(64), "}".repeat(64));
    for payload in [
        r#"{"id":999999000167639035,"id":1.50,"half":"\ud83d","action":"=1,\"2\"\n;3"}"#,
        r#"{"timestamp":"0001-01-01T00:00:00.000000001Z"}"#,
        r#"{"timestamp":"01/02/2024","events":[{"a":1}]}"#,
        r#"{"timestamp":"1999-01-01","timestamp":"2020-01-01T10:00:00+02:00"}"#,
        &deepest,
    ] {
        source.post_raw("/v1/events", payload).ok();
    }
    for options in [&["--format", "csv"][..], &["--facets"]] {
        let export = cli(&source, &[&["export", "--order", "arrival"], options].concat());
        assert_eq!(imported(&export.succeeded().stdout, &[]), stored(&source), "{options:?}");
    }
}

#[test]
fn the_same_events_are_stored_once_under_any_name_and_a_changed_file_is_not_stored_twice() {
    let (project, folder) = (Project::fresh(), Folder::new());
    let same = ndjson(vec![json!({"a": 1}); 2500]);
    let files = [folder.file("a.ndjson", &same), folder.file("b.gz", gzip(&same))];
    assert_eq!(
        column(&cli(&project, &["import", &files[0], &files[1]]).lines(), "/events"),
        ["2500", "2500"]
    );
    assert_eq!(project.used(), 2500);

    let grown = same + "{\"a\":2}\n";
    piped(&project, &["import"], &grown).failed(REFUSED, "from line 2001 on");
    piped(&project, &["import", "--from-line", "2501"], &grown).succeeded();
    assert_eq!(project.used(), 2501);
    piped(&project, &["import", "--label", "again"], &grown).succeeded();
    assert_eq!(project.used(), 5002);
}

#[test]
fn a_quota_stops_the_import_and_a_rate_limit_only_slows_it() {
    let project = Project::with(json!({"quota": {"events_per_month": 1500}}));
    let events = ndjson(numbered(3500));
    let stopped = piped(&project, &["import"], &events);
    stopped.failed(QUOTA, "stopped at line 1001");
    assert_eq!(stopped.stdout.parse::<Value>().unwrap()["events"], 1000);
    project.configure(json!({"quota": null, "rate_limit": {"per_second": 1, "burst": 2}}));
    assert_eq!(piped(&project, &["import"], &events).json()["events"], 3500);
    assert_eq!(project.used(), 3500);
}

#[test]
fn batches_of_large_events_stay_within_a_request() {
    let events = ndjson((0..7).map(|n| json!({"n": n, "text": "x".repeat(1_000_000)})));
    assert_eq!(imported(events, &[]).len(), 7);
}

#[test]
fn a_dry_run_prints_the_events_and_needs_no_collector() {
    let dry = run(edge_audit().args(["import", "--dry-run"]), "a;b\n1;2\n");
    assert_eq!(dry.json(), json!({"a": "1", "b": "2"}));
}

#[test]
#[ignore = "reads ../shared/data"]
fn the_public_events_keep_their_times_through_an_import_and_an_export() {
    for (name, preset, without_time) in
        [("aws-cloudtrail", "cloudtrail", 1), ("gcp-audit", "gcp", 0), ("kubernetes-audit", "kubernetes", 0)]
    {
        let [posted, filled, restored] =
            [(); 3].map(|()| Project::with(json!({"fields": {"preset": preset}})));
        posted.post_raw("/v1/events/batch", std::fs::read(public_events(name)).unwrap()).ok();
        assert_eq!(
            cli(&filled, &["import", public_events(name).to_str().unwrap()]).json()["without_time"],
            without_time
        );
        piped(&restored, &["import"], cli(&filled, &["export", "--order", "arrival"]).stdout).succeeded();
        let differing = stored(&filled).into_iter().zip(stored(&posted)).filter(|(one, other)| one != other);
        assert_eq!((differing.count(), stored(&restored)), (without_time, stored(&filled)), "{name}");
    }
}
