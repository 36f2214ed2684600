//! What each type of receiver is sent.

use edge_audit_tests::{Behavior, Delivery, Project, text};
use serde_json::{Value, json};

use super::{Sink, documents, events_in, signature_verdict};

/// The one request that a sink of these fields sends for one event, and that event.
fn one_delivery(fields: Value) -> (Sink, Delivery, Value) {
    let project = Project::with(json!({"redact": ["password"]}));
    let sink = Sink::create(&project, Behavior::Accept, fields);
    let payload = json!({"id": 999_999_000_167_639_035_u64, "name": "Zoë", "password": "hunter2", "timestamp": "2019-12-25T22:57:24.5Z"});
    let id = project.send(payload);
    assert_eq!(sink.drained(), [id.as_str()]);
    let delivery = sink.receiver.accepted().remove(0);
    assert_eq!((&*delivery.path, &*delivery.headers["content-type"]), ("/hook", "application/json"));
    assert!(!delivery.body.contains("hunter2"));
    assert_eq!(events_in(&delivery)[0]["payload"], project.event(&id)["payload"]);
    (sink, delivery, project.event(&id))
}

#[test]
fn the_standard_webhooks_library_accepts_the_signature() {
    let (sink, delivery, _) = one_delivery(json!({}));
    let secret = text(&sink.created["secret"]);
    assert_eq!(signature_verdict(&secret, &delivery, &delivery.body), "valid");
    assert_ne!(signature_verdict(&secret, &delivery, &delivery.body.replace("Zoë", "Zoe")), "valid");
    let envelope = &documents(&delivery)[0];
    assert!(envelope["type"].is_string() && envelope["timestamp"].is_string() && !envelope["data"].is_null());
}

#[test]
fn a_webhook_may_bring_its_own_secret() {
    let secret = "whsec_c2FtcGxlIHNlY3JldCBmb3IgdGVzdHMgb25seSE=";
    let (sink, delivery, _) = one_delivery(json!({"secret": secret}));
    assert!(!sink.created.to_string().contains(secret));
    assert_eq!(signature_verdict(secret, &delivery, &delivery.body), "valid");
}

#[test]
fn splunk_gets_its_token_and_an_envelope_with_the_events_time() {
    let (_, delivery, event) = one_delivery(json!({"type": "splunk", "secret": "sample-token"}));
    assert_eq!(delivery.headers["authorization"], "Splunk sample-token");
    let envelope = &documents(&delivery)[0];
    assert_eq!((&envelope["event"]["id"], envelope["time"].as_f64()), (&event["id"], Some(1_577_314_644.5)));
}

#[test]
fn datadog_gets_its_key_and_an_array() {
    let (_, delivery, _) = one_delivery(json!({"type": "datadog", "secret": "sample-key"}));
    assert_eq!(delivery.headers["dd-api-key"], "sample-key");
    assert!(documents(&delivery)[0][0]["ddsource"].is_string());
}

#[test]
fn datadog_is_never_sent_more_than_its_limits() {
    let project = Project::fresh();
    let mut ids = project.send_all((0..1200).map(|n| json!({"n": n})));
    ids.extend((0..7).map(|_| project.send(json!({"a": "x".repeat(900_000)}))));
    ids.push(project.send(json!({"a": "x".repeat((1 << 20) - 8)})));
    let sink = Sink::create(
        &project,
        Behavior::Accept,
        json!({"type": "datadog", "secret": "sample-key", "from": "start"}),
    );
    assert!(sink.drained() == ids);
    for delivery in sink.receiver.accepted() {
        let logs = documents(&delivery)[0].as_array().unwrap().clone();
        assert!(delivery.body.len() <= 5_000_000 && logs.len() <= 1000);
        assert!(logs.iter().all(|log| log.to_string().len() <= 1_000_000));
    }
}
