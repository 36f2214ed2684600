//! What a sink may be, and what it is sent. Nothing here opens a connection.

use edge_audit_core::ErrorType::ValidationError;
use edge_audit_core::Result;
use edge_audit_core::event::{Event, Uuid};
use edge_audit_core::json::from_request;
use edge_audit_core::protocols::http::{Outgoing, check_url, retry_delay_seconds};
use edge_audit_core::time::Timestamp;
use edge_audit_store::head::follower::sinks::batch::SinkBatch;
use edge_audit_store::head::follower::sinks::spec::{SinkKind, SinkSpec};
use edge_audit_store::head::follower::webhook::new_webhook_secret;
use serde_json::{Value, json};

use crate::{assert_refused, event};

const PROJECT: Uuid = Uuid::from_u128(0x11111111_2222_4333_8444_555555555555);

fn spec(mut body: Value) -> Result<SinkSpec> {
    body["url"] = json!("https://hooks.example.com/audit");
    from_request(&body.to_string()).and_then(|spec: SinkSpec| spec.validate(false).map(|()| spec))
}

/// The request that holds as many of the events as fit, and their count.
fn sealed(kind: SinkKind, events: impl IntoIterator<Item = Event>) -> (Outgoing, usize) {
    let mut batch = SinkBatch::new(kind, PROJECT, None);
    let count = events.into_iter().take_while(|event| batch.add(event)).count();
    assert_eq!(batch.count(), count);
    let spec = spec(json!({"type": kind, "secret": new_webhook_secret(&[7; 32])})).unwrap();
    (batch.seal("snk_1", &spec, Timestamp::new(1_797_843_601, 5)).unwrap(), count)
}

fn header<'a>(request: &'a Outgoing, name: &str) -> &'a str {
    &request.headers.iter().find(|(key, _)| *key == name).unwrap().1
}

/// The signature was computed apart, with Python's `hmac`.
#[test]
fn a_webhook_is_signed_over_its_id_its_time_and_its_body() {
    let event = event(r#"{"a":"\ud83d"}"#);
    let (request, _) = sealed(SinkKind::Webhook, [event.clone()]);
    let head = r#"{"type":"events.created","timestamp":"2026-12-21T09:00:00.123Z""#;
    let body = format!(r#"{head},"project_id":"{}","data":[{}]}}"#, PROJECT, event.to_json(true));
    assert_eq!(request.body, body);
    assert_eq!(
        ["webhook-id", "webhook-timestamp", "webhook-signature"].map(|name| header(&request, name)),
        ["msg_snk_1_41_41", "1797843601", "v1,XrDYWsh7lsiFbHCpxyiSrjTEy04e34jgQOem3Digs5w="]
    );
}

#[test]
fn splunk_gets_one_object_a_line_with_a_time_where_it_can_take_one() {
    let at = |seconds| Event { timestamp: Timestamp::new(seconds, 5_000_000), ..event(r#"{"a":"\ud83d"}"#) };
    let (request, _) = sealed(SinkKind::Splunk, [at(1_577_314_644), at(-1), at(1 << 31)]);
    assert!(header(&request, "authorization").starts_with("Splunk whsec_"));
    assert!(request.body.starts_with(r#"{"time":1577314644.005,"source":"edge-audit/"#));
    let items: Vec<Value> = request.body.lines().map(|line| line.parse().unwrap()).collect();
    assert_eq!(items.iter().map(|item| item.get("time").is_some()).collect::<Vec<_>>(), [true, false, false]);
    assert_eq!(items[0]["event"]["payload"], json!({"a": "\u{fffd}"}));
}

#[test]
fn datadog_gets_an_array_in_which_no_payload_sets_a_reserved_attribute() {
    let payloads =
        [json!({"summary": "東".repeat(400)}), json!({"summary": "{}", "action": "a.b"}), json!({"date": 1})];
    let (request, _) = sealed(SinkKind::Datadog, payloads.each_ref().map(|it| event(&it.to_string())));
    assert!(header(&request, "dd-api-key").starts_with("whsec_"));
    let mut logs: Value = request.body.parse().unwrap();
    for (index, message) in ["東".repeat(341).as_str(), "a.b", "event"].into_iter().enumerate() {
        assert_eq!(logs[index]["audit"].take()["payload"], payloads[index]);
        let tags = format!("project:{}", PROJECT);
        let rest = json!({"ddsource": "edge-audit", "service": "edge-audit", "ddtags": tags, "message": message, "audit": null});
        assert_eq!(logs[index], rest);
    }
}

#[test]
fn a_request_is_filled_up_to_its_receivers_limits() {
    let copies = |bytes| std::iter::repeat(event(&json!({"a": "x".repeat(bytes)}).to_string()));
    for (kind, limit) in
        [(SinkKind::Webhook, 100_000), (SinkKind::Splunk, 1_000_000), (SinkKind::Datadog, 1_000_000)]
    {
        assert!((limit - 3000..=limit).contains(&sealed(kind, copies(2000)).0.body.len()), "{kind:?}");
    }
    assert_eq!(sealed(SinkKind::Datadog, copies(1)).1, 1000);
    let (request, count) = sealed(SinkKind::Webhook, copies(1_040_000));
    assert!(count == 1 && request.body.len() > 1_040_000);
}

#[test]
fn an_event_too_large_for_a_service_loses_its_facets_and_then_its_payload() {
    for kind in [SinkKind::Splunk, SinkKind::Datadog] {
        let body = |bytes| sealed(kind, [event(&json!({"summary": "x".repeat(bytes)}).to_string())]).0.body;
        let (large, larger) = (body(600_000), body(1_040_000));
        assert!((600_000..603_000).contains(&large.len()) && !large.contains("facets"));
        assert!(
            larger.len() < 3000 && larger.contains(r#""payload":{"payload_omitted":true},"sequence":41"#)
        );
    }
}

#[test]
fn the_wait_doubles_up_to_five_minutes() {
    assert_eq!([1, 2, 3, 9, 10, u32::MAX].map(retry_delay_seconds), [1, 2, 4, 256, 300, 300]);
}

#[test]
fn a_bad_sink_is_refused_with_the_mend() {
    assert!(spec(json!({"type": "webhook", "filter": ["a:1"], "query": "b"})).is_ok());
    for (body, message) in [
        (json!({}), "type is required"),
        (json!({"type": "webhook", "secret": "whsec_c2hvcnQ="}), "24 to 64 bytes"),
        (json!({"type": "splunk"}), "token or API key"),
        (json!({"type": "datadog", "secret": "a\r\nb: c"}), "token or API key"),
        (json!({"type": "webhook", "filter": ["a"]}), "path:value"),
        (json!({"type": "webhook", "query": " "}), "query is empty"),
    ] {
        assert_refused(spec(body), ValidationError, message);
    }
}

#[test]
fn a_url_must_be_https_to_a_public_name() {
    for url in ["https://example.com", "HTTPS://Hooks.Example.com:8088/a@b?c=d#e"] {
        assert_eq!(check_url(url, false), Ok(()), "{url}");
    }
    let hosts = "10.0.0.1 192.0.2.1 2130706433 0x7f.1 127.1 [2001:db8::1] [::ffff:10.0.0.1] intranet db.internal \
                 a.LOCALHOST printer.local localhost. example..com %6cocalhost.com example.com:0 example.com:65536 /a.com";
    for allow_loopback in [false, true] {
        let refused =
            |url: &str, message| assert_refused(check_url(url, allow_loopback), ValidationError, message);
        hosts.split(' ').for_each(|host| refused(&format!("https://{host}/"), "public host"));
        refused("http://example.com", "https://");
        refused("http://127.0.0.1:80@example.com", "https://");
        refused("https://user:password@example.com", "user name");
        refused("https://example.com@example.com", "user name");
        refused("https://@example.com", "public host");
        refused("https://example.com\\@localhost", "backslash");
        refused("https://ｌocalhost.com", "ASCII");
    }
}

#[test]
fn loopback_needs_its_variable() {
    for url in ["http://127.0.0.1:9000/a", "https://localhost", "http://[::1]:9000", "https://[::1]"] {
        assert!(check_url(url, true).is_ok() && check_url(url, false).is_err(), "{url}");
    }
}
