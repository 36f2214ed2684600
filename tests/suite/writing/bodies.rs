//! Bodies as people and tools really save them.

use edge_audit_tests::{Project, Reply, column, gzip, ids, text, utf16};
use serde_json::{Value, json};

const FIRST: &str = r#"{"name":"Zoë"}"#;
const SECOND: &str = r#"{"price":"5 €"}"#;

fn post(project: &Project, path: &str, header: (&str, &str), body: &[u8]) -> Reply {
    project.request("POST", path).header(header.0, header.1).body(body).send()
}

/// The same text in every encoding, each with the header that goes with it.
fn encodings(text: &str) -> Vec<((&'static str, &'static str), Vec<u8>)> {
    let marked = format!("\u{feff}{text}");
    let windows_1252 = text.chars().map(|c| if c == '€' { 0x80 } else { c as u8 }).collect();
    let (head, tail) = text.as_bytes().split_at(12);
    let plain = ("Content-Type", "application/json");
    let gzipped = ("Content-Encoding", "gzip");
    vec![
        (plain, marked.clone().into_bytes()),
        (plain, utf16(&marked, u16::to_le_bytes)),
        (plain, utf16(&marked, u16::to_be_bytes)),
        (plain, utf16(text, u16::to_le_bytes)),
        (("Content-Type", "application/json; charset=utf-16be"), utf16(text, u16::to_be_bytes)),
        (("Content-Type", "text/plain; Charset=\"Windows-1252\""), windows_1252),
        (("Content-Type", "application/json; charset=iso-8859-1"), marked.clone().into_bytes()),
        (gzipped, gzip(text)),
        (plain, gzip(text)),
        (gzipped, [gzip(head), gzip(tail)].concat()),
        (gzipped, gzip(utf16(&marked, u16::to_le_bytes))),
    ]
}

#[track_caller]
fn assert_stored_both(project: &Project, reply: &Reply) {
    let events: Vec<Value> = ids(&reply.ok()).iter().map(|id| project.event(id)).collect();
    assert_eq!(column(&events, "/payload"), [FIRST, SECOND]);
}

#[test]
fn every_framing_of_a_batch_gives_the_same_events() {
    let project = Project::fresh();
    let framings = [
        "[A,B]",
        "\n[\r\n  A,\r\n  B\r\n]\r\n",
        r#"{"events": [A, B]}"#,
        r#"{"Records": [A, B]}"#,
        "A\nB\n",
        "A\nB",
        "A\r\nB\r\n",
        "\n\nA\n \n\nB\n\n",
        "AB",
    ];
    for framing in framings {
        let body = framing.replace('A', FIRST).replace('B', SECOND);
        assert_stored_both(&project, &project.post_raw("/v1/events/batch", body));
    }
    let pretty = [FIRST, SECOND].map(|line| format!("{:#}\n", line.parse::<Value>().unwrap())).concat();
    assert_stored_both(&project, &project.post_raw("/v1/events/batch", pretty));
}

#[test]
fn every_encoding_gives_the_same_events_on_both_routes() {
    let project = Project::fresh();
    for (header, body) in encodings(&format!("{FIRST}\r\n{SECOND}\r\n")) {
        assert_stored_both(&project, &post(&project, "/v1/events/batch", header, &body));
    }
    for (header, body) in encodings(SECOND) {
        let id = text(&post(&project, "/v1/events", header, &body).ok()["id"]);
        assert_eq!(project.event(&id)["payload"].to_string(), SECOND);
    }
}

#[test]
fn an_event_that_has_an_events_member_is_not_taken_for_a_wrapper() {
    let project = Project::fresh();
    let payload = json!({"events": [{"a": 1}, {"a": 2}]});
    assert_eq!(project.event(&project.send(payload.clone()))["payload"], payload);

    let line = json!({"action": "subscribe", "events": ["push", "fork"]});
    project.post_raw("/v1/events/batch", format!("{line}\n{line}\n")).ok();
    assert_eq!(column(&project.events("action=subscribe"), "/payload"), [line.to_string(), line.to_string()]);
}

#[test]
fn what_is_broken_gets_its_line_and_its_cause() {
    let project = Project::fresh();
    let broken: [(&[u8], &str, &str); 4] = [
        (b"{\"a\":1}\n{\"name\":\"Zo\xeb\"}\n", "line 2", "charset"),
        (b"[\n{\"a\":1},\n{\"a\":2},]", "line 3", "comma"),
        (b"{\"a\":1}\n{\"a\":2,}\n", "line 2", "comma"),
        (b"{\"a\":1}\n{\"a\":2}\n{\"a\":\"cut of", "line 3", "cut"),
    ];
    for (body, line, cause) in broken {
        project.post_raw("/v1/events/batch", body).refused(400, "bad_request").mentions(line).mentions(cause);
    }
    assert_eq!(project.used(), 0);
}

#[test]
fn broken_gzip_is_never_read_in_part() {
    let project = Project::fresh();
    let whole = gzip(format!("{FIRST}\n"));
    let mut bad_checksum = whole.clone();
    bad_checksum[whole.len() - 6] ^= 1;
    let cut_second_member = [&whole[..], &whole[..whole.len() / 2]].concat();
    for body in [&whole[..whole.len() - 4], &bad_checksum, &cut_second_member] {
        let reply = post(&project, "/v1/events/batch", ("Content-Encoding", "gzip"), body);
        reply.refused(400, "bad_request").mentions("gzip");
    }
    assert_eq!(project.used(), 0);
}

#[test]
fn an_encoding_that_cannot_be_read_is_named() {
    let project = Project::fresh();
    let unknown =
        post(&project, "/v1/events", ("Content-Type", "application/json; charset=klingon"), FIRST.as_bytes());
    unknown.refused(400, "bad_request").mentions("klingon");
    let mut odd = utf16(&format!("\u{feff}{FIRST}"), u16::to_le_bytes);
    odd.push(b' ');
    project.post_raw("/v1/events", odd).refused(400, "bad_request").mentions("UTF-16");
}
