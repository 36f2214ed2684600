//! Changing a project's settings.

use edge_audit_core::ErrorType::{BadRequest, ValidationError};
use edge_audit_core::Result;
use edge_audit_core::access::origin;
use edge_audit_core::json::{from_request, to_text};
use edge_audit_core::settings::{ProjectChange, Settings, check_label};
use serde_json::{Value, json};

use crate::assert_refused;

/// As settings are stored.
fn stored() -> Value {
    json!({
        "rate_limit": {"per_second": 500, "burst": 1000}, "quota": {"events_per_month": 9}, "retention_days": 30,
        "redact": ["pin"], "fields": {"preset": "okta", "ip": ["from"]}, "allowed_origins": ["*"],
        "allow_update": true, "allow_delete": null,
    })
}

fn changed(body: &str) -> Result<Settings> {
    let change: ProjectChange = from_request(body)?;
    assert_eq!(serde_json::from_str::<ProjectChange>(&to_text(&change)).unwrap(), change);
    serde_json::from_value::<Settings>(stored()).unwrap().changed(&change)
}

#[test]
fn what_is_absent_stays_and_null_clears() {
    assert_eq!(json!(changed("").unwrap()), stored());
    let body =
        r#"{"rate_limit":{"burst":5},"quota":null,"retention_days":null,"allow_update":null,"fields":{}}"#;
    let mut expected = stored();
    (expected["rate_limit"]["burst"], expected["fields"]) = (json!(5), json!({}));
    for pointer in ["/quota/events_per_month", "/retention_days", "/allow_update"] {
        expected.pointer_mut(pointer).unwrap().take();
    }
    assert_eq!(json!(changed(body).unwrap()), expected);
}

#[test]
fn a_bad_setting_is_refused_by_name() {
    for (body, param, message) in [
        (r#"{"retention":1}"#, "retention", "unknown field"),
        (r#"{"retention_days":0}"#, "retention_days", "from 1 to 36,500"),
        (r#"{"retention_days":"7"}"#, "retention_days", "expected a whole number"),
        (r#"{"rate_limit":{"burst":0}}"#, "rate_limit.burst", "from 1"),
        (r#"{"rate_limit":{"per_second":-1}}"#, "rate_limit.per_second", "expected a whole number"),
        (r#"{"quota":{}}"#, "quota", "events_per_month"),
        (r#"{"quota":{"events_per_month":9007199254740992}}"#, "quota.events_per_month", "below 2^53"),
        (r#"{"redact":[""]}"#, "redact", "1 to 256 bytes"),
        (r#"{"allowed_origins":["https://example.com/"]}"#, "allowed_origins", "no path"),
        (r#"{"fields":{"actor":["a"]}}"#, "fields", "fields.actor is not known"),
        (r#"{"fields":{"preset":"azure"}}"#, "fields.preset", "cloudtrail"),
    ] {
        assert_refused(changed(body), ValidationError, message);
        assert_eq!(changed(body).unwrap_err().param.as_deref(), Some(param));
    }
    assert_refused(changed("[]"), ValidationError, "The body is an array");
    assert_refused(changed("{"), BadRequest, "Not valid JSON");
}

#[test]
fn an_origin_is_allowed_only_whole() {
    let settings = changed(r#"{"allowed_origins":["https://App.example.com"]}"#).unwrap();
    assert!(settings.allows_origin("https://app.example.com") && changed("").unwrap().allows_origin("null"));
    for origin in
        ["http://app.example.com", "https://app.example.com:8443", "https://app.example.com.example.org"]
    {
        assert!(!settings.allows_origin(origin), "{origin}");
    }
}

#[test]
fn a_label_is_short_printable_and_not_blank() {
    assert_eq!(check_label("name", "Zoë", 3), Ok(()));
    for text in [" ", "four", "a\nb"] {
        assert_refused(check_label("name", text, 3), ValidationError, "name must have 1 to 3 characters");
    }
}

fn with_origin(allowed: &str) -> Result<Settings> {
    changed(&json!({"allowed_origins": [allowed]}).to_string())
}

#[test]
fn a_wildcard_covers_the_subdomains_with_its_scheme_and_port_and_nothing_else() {
    let settings = with_origin("HTTPS://*.Example.pages.dev:443").unwrap();
    assert_eq!(settings.allowed_origins, ["https://*.example.pages.dev"]);
    for origin in ["https://373f31e2.example.pages.dev", "https://a.fix-login.example.pages.dev"] {
        assert!(settings.allows_origin(origin), "{origin}");
    }
    for origin in [
        "https://example.pages.dev",
        "https://.example.pages.dev",
        "https://otherexample.pages.dev",
        "https://a.other-example.pages.dev",
        "https://a.example.pages.dev.example.org",
        "https://a.example.pages.dev:8443",
        "https://example.org/a.example.pages.dev",
        "https://example.org:1@a.example.pages.dev",
        "http://a.example.pages.dev",
        "null",
    ] {
        assert!(!settings.allows_origin(origin), "{origin}");
    }
    let local = with_origin("http://*.localhost:3000").unwrap();
    assert!(
        local.allows_origin("http://acme.localhost:3000") && !local.allows_origin("http://acme.localhost")
    );
    assert!(
        with_origin("https://*.bücher.example").unwrap().allows_origin("https://a.xn--bcher-kva.example")
    );
}

#[test]
fn a_star_in_any_other_place_is_refused_and_covers_nothing_if_it_was_stored() {
    for (allowed, cause) in [
        ("https://*", "whole first part"),
        ("*.example.com", "as in https://"),
        ("*://a.example.com", "whole first part"),
        ("https://*example.com", "whole first part"),
        ("https://a*.example.com", "whole first part"),
        ("https://a.*.com", "whole first part"),
        ("https://*.*.com", "whole first part"),
        ("https://a.example.com:*", "whole first part"),
        ("https://*.example.com/", "no path"),
        ("https://*.0.0.1", "no path"),
        ("https://*.", "domain of your own"),
        ("https://*.com", "domain of your own"),
        ("https://*.com.", "domain of your own"),
        ("https://*.com:8443", "domain of your own"),
    ] {
        assert_refused(with_origin(allowed), ValidationError, cause);
        assert!(!origin::covers(allowed, "https://a.example.com"), "{allowed}");
    }
}
