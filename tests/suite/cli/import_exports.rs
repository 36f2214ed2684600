//! `import` of the collector's own exports.

use edge_audit_tests::{Project, column, text};
use serde_json::{Value, json};

use super::{Outcome, REFUSED, piped};
use crate::dialects::rightscale;

fn export(project: &Project, parameters: &str) -> String {
    project.get(&format!("/v1/events/export?order=arrival&{parameters}")).expect(200).text().into()
}

fn contents(project: &Project) -> Vec<[Value; 2]> {
    let events = project.events("order=arrival");
    events.iter().map(|event| [event["timestamp"].clone(), event["payload"].clone()]).collect()
}

#[track_caller]
fn assert_imports_whole(source: &Project, parameters: &str, settings: Value) {
    let copy = Project::with(settings);
    piped(&copy, &["import"], export(source, parameters)).succeeded();
    assert!(contents(&copy) == contents(source), "{parameters}");
}

#[test]
fn an_event_of_the_greatest_size_comes_back_from_either_format() {
    let settings = json!({"redact": ["pin"]});
    let source = Project::with(settings.clone());
    let sized = |bytes: usize, rest: &str| {
        format!(r#"{{"pin":"[FILTERED]","text":"{}"{rest}}}"#, "x".repeat(bytes - 30))
    };
    source.post_raw("/v1/events", sized(1 << 20, "")).ok();
    for parameters in ["format=ndjson", "format=csv"] {
        assert_imports_whole(&source, parameters, settings.clone());
    }
    for too_large in
        [sized((1 << 20) + 1, r#","timestamp":"2024-03-14""#), sized(1 << 20, r#","timestamp":"x""#)]
    {
        source.post_raw("/v1/events", too_large).refused(413, "payload_too_large");
    }
}

#[test]
fn no_content_makes_an_export_look_like_another_kind_of_file() {
    let exported =
        json!({"id": "a", "object": "event", "payload": {"a": 1}, "sequence": 1, "received_at": "b"});
    for payload in [
        json!({"items": [{"action": "a"}], "changes": [{"time": 1}]}),
        json!({"summary": "a\n{\"b\": 1}\n{\n"}),
        json!({"summary": "a|b;c\n".repeat(100)}),
        exported,
    ] {
        let source = Project::fresh();
        source.send(payload);
        for parameters in ["expand=facets", "format=csv"] {
            assert_imports_whole(&source, parameters, json!({}));
        }
    }
}

#[test]
fn the_options_of_an_export_add_nothing_to_its_events() {
    let source = Project::fresh();
    source.send_all([json!({"action": "=a", "actor_id": "007"}), json!({"n": 2})]);
    for parameters in ["format=csv&time_zone=Asia/Tokyo", "format=csv&end_mark=true", "end_mark=true"] {
        assert_imports_whole(&source, parameters, json!({}));
    }
    let part = export(&source, "end_mark=true").replace("\"next_cursor\":null", "\"next_cursor\":\"q\"");
    let told = piped(&Project::fresh(), &["import"], part);
    assert!(told.json()["events"] == 2 && told.stderr.contains("another part"), "{told:#?}");
}

#[test]
fn a_payload_that_was_cut_for_a_spreadsheet_is_refused_with_that_cause() {
    let (source, copy) = (Project::fresh(), Project::fresh());
    source.send_all([json!({"text": "long"}), json!({"n": 2})]);
    let cut = export(&source, "format=csv").replace(r#"long""}"#, "lo…[cut]");
    piped(&copy, &["import"], cut).failed(REFUSED, "line 2: The payload was cut to fit a spreadsheet");
    assert_eq!(column(&copy.events(""), "/payload/n"), ["2"]);
}

#[test]
fn an_event_that_appended_text_took_past_the_limit_is_shortened_and_named() {
    let (source, copy) = (Project::fresh(), Project::fresh());
    let entry = rightscale::create(&source, "Boot", &"a".repeat(700_000));
    source.post(&format!("{entry}/append"), json!({"detail": "b".repeat(400_000)})).expect(204);
    let told = piped(&copy, &["import"], export(&source, ""));
    assert!(told.succeeded().stderr.contains("line 1: The exported event has"), "{}", told.stderr);
    let [[time, payload]] = contents(&copy).try_into().unwrap();
    assert_eq!((time, &payload["summary"]), (contents(&source)[0][0].clone(), &json!("Boot")));
    assert!(text(&payload["detail"]).ends_with("b…") && payload["_shortened"].is_object());
}
