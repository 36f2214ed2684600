//! Changes of a project that would lose another's change, do less than before, or do nothing.

use edge_audit_tests::{Project, Worker, in_parallel, text};
use serde_json::{Value, json};

use crate::cli::{Outcome, as_admin};
use crate::{assert_no_warning, assert_warns};

#[test]
fn a_change_with_a_stale_if_match_is_refused() {
    let project = Project::fresh();
    let admin = project.worker.admin();
    let etag = || admin.get(&project.path("")).header("ETag").unwrap().to_owned();
    let save = |etag: &str, body: Value| {
        admin.request("PATCH", &project.path("")).header("If-Match", etag).json(body).send()
    };
    let stale = etag();
    let saved = save(&stale, json!({"redact": ["ssn"]}));
    assert_eq!(saved.expect(200).header("ETag"), Some(&*etag()));

    save(&stale, json!({"redact": []})).refused(412, "precondition_failed");
    assert_eq!(admin.get(&project.path("")).ok()["redact"], json!(["ssn"]));
    save(&format!("{stale}, W/{}", etag()), json!({"name": "Weak"})).ok();
    save("*", json!({"name": "Any"})).ok();

    let shared = etag();
    let mut statuses = in_parallel(4, |n| save(&shared, json!({"retention_days": n + 1})).status);
    statuses.sort_unstable();
    assert_eq!(statuses, [200, 412, 412, 412]);
}

#[test]
fn a_change_says_what_it_drops() {
    let settings = json!({"redact": ["ssn", "pin"], "fields": {"preset": "okta", "tenant": ["tenant"]}});
    let project = Project::with(settings.clone());
    assert_no_warning(&project.configure(settings));
    assert_no_warning(&project.configure(json!({"redact": ["ssn", "pin", "cvv"]})));
    let changed = project.configure(json!({"redact": ["pin"], "fields": {"action": ["x"]}}));
    for words in
        ["\"tenant\" from fields.tenant", "group_id", "the preset okta", "\"ssn\", \"cvv\" from redact"]
    {
        assert_warns(&changed, words);
    }
}

#[test]
fn the_command_warns_of_what_it_drops_and_can_add_instead() {
    let project =
        Project::with(json!({"redact": ["ssn"], "fields": {"preset": "okta", "tenant": ["tenant"]}}));
    let update =
        |options: &[&str]| as_admin(&project, &[&["projects", "update", &project.id], options].concat());
    in_parallel(4, |n| update(&["--add-redact", &format!("pin{n},ssn")]).json());
    let added =
        update(&["--add-field", "action=x", "--add-field", "tenant=org", "--add-field", "tenant=tenant"]);
    let (shown, stderr) = (added.json(), added.stderr);
    assert_eq!(shown["fields"], json!({"preset": "okta", "action": ["x"], "tenant": ["tenant", "org"]}));
    assert_eq!((shown["redact"].as_array().unwrap().len(), &*stderr), (5, ""));

    for options in [["--field", "action=x"], ["--redact", "pin"]] {
        let stderr = update(&options).succeeded().stderr.clone();
        assert!(stderr.contains("Warning: This change drops") && stderr.contains("--add-field"), "{stderr}");
    }
}

#[test]
fn an_event_whose_tenant_is_not_where_the_project_looks_gets_a_warning_that_lasts() {
    let project = Project::with(json!({"fields": {"tenant": ["tenant"]}}));
    assert_no_warning(&project.post("/v1/events", json!({"tenant": "acme", "group_id": 7})).ok());
    assert_no_warning(&project.post("/v1/events", json!({"action": "cron.ran"})).ok());
    assert_no_warning(&project.get("/v1/usage").ok());

    let workos = json!({"organization_id": "acme", "event": {"action": "user.login"}});
    let retraced = json!({"action": "user.login", "group": {"id": "acme"}});
    assert_warns(&project.post("/audit_logs/events", workos).json(), "tenant=organization_id");
    assert_warns(&project.post("/publisher/v1/project/p/event", retraced).json(), "tenant=group.id");
    assert_warns(&project.post("/v1/events", json!({"tenant_id": "acme"})).ok(), "tenant=tenant_id");
    project.post("/services/collector", json!({"event": {"tenant": "acme"}})).ok();
    assert_eq!(project.found("tenant=acme").len(), 1);

    project.evict();
    let doctor = as_admin(&project, &["doctor"]).stdout;
    for path in ["organization_id", "group.id", "tenant_id", "event.tenant"] {
        assert_warns(&project.get("/v1/usage").ok(), &format!("tenant={path}"));
        assert!(doctor.contains(&format!("--add-field tenant={path}")), "{doctor}");
    }
    project.configure(
        json!({"fields": {"tenant": ["tenant", "organization_id", "group.id", "tenant_id", "event.tenant"]}}),
    );
    assert_no_warning(&project.get("/v1/usage").ok());
    assert_warns(&project.configure(json!({"fields": {"tenant": ["tenant"]}})), "tenant=group.id");
}

#[test]
fn a_token_for_a_tenant_says_if_no_event_has_one() {
    let project = Project::fresh();
    let mint = || project.post("/v1/viewer_tokens", json!({"tenant": "acme"})).ok();
    assert_no_warning(&mint());
    project.send(json!({"org_id": "acme"}));
    assert_warns(&mint(), "No event has the field \"tenant\"");
}

#[test]
fn a_path_that_finds_nothing_gets_its_right_spelling() {
    let project = Project::fresh();
    project.send(
        json!({"orgs": [{"id": "a"}], "org": {"id": "a"}, "request": {"eventName": "x"}, "rows[0]": 1}),
    );
    let set = |path: &str| project.configure(json!({"fields": {"target_id": [path]}}));
    for (path, meant) in [
        ("orgs[0].id", "orgs.id"),
        ("orgs.0.id", "orgs.id"),
        ("orgs[*].id", "orgs.id"),
        ("$.org.id", "org.id"),
        ("$['org']['id']", "org.id"),
        ("/org/id", "org.id"),
        (".org.id", "org.id"),
        ("payload.org.id", "org.id"),
        ("Org.ID", "org.id"),
        ("org", "org.id"),
        ("eventName", "request.eventName"),
        ("request.eventNmae", "request.eventName"),
    ] {
        assert_warns(&set(path), &format!("Write {meant}."));
    }
    assert_warns(&set("nowhere"), "finds no value");
    assert_no_warning(&project.configure(json!({"fields": {"target_id": ["nowhere", "rows[0]", "org.id"]}})));

    let new = Worker::current()
        .admin()
        .post("/v1/projects", json!({"name": "n", "fields": {"tenant": ["$.org.id"]}}));
    assert_warns(&new.ok(), "Write org.id.");
    let misspelt = Project::from_answer(&project.worker, &new.ok());
    assert_warns(&misspelt.post("/v1/events", json!({"org": {"id": "a"}})).ok(), "tenant=org.id");
    let preview =
        project.worker.admin().post(&misspelt.path("/preview"), json!({"event": {"org": {"id": "a"}}}));
    assert_warns(&preview.ok(), "Write org.id.");
}

#[test]
fn a_rule_that_misses_its_secret_or_takes_the_tenant_gets_a_warning() {
    let project = Project::fresh();
    project.send(json!({"tenant_id": "a", "order": {"card": {"number": 1}}, "newPassword": "x", "apiKey": "k", "spin": 1}));
    let add = |rule: &str| {
        project.configure(json!({"redact": []}));
        project.configure(json!({"redact": [rule]}))
    };
    for (rule, words) in [
        ("card.number", "order.card.number"),
        ("password", "newPassword"),
        ("pasword", "newPassword"),
        ("api_key", "apiKey"),
        ("*_id", "the same tenant"),
    ] {
        assert_warns(&add(rule), words);
    }
    ["ssn", "pin", "*password*", "order.card.number"].iter().for_each(|rule| assert_no_warning(&add(rule)));
}

#[test]
fn an_allowed_origin_is_stored_as_a_browser_sends_it() {
    let typed = [
        "https://App.example:443",
        "http://app.example:80",
        "https://bücher.example",
        "capacitor://localhost",
    ];
    let sent = [
        "https://app.example",
        "http://app.example",
        "https://xn--bcher-kva.example",
        "capacitor://localhost",
    ];
    let project = Project::fresh();
    assert_eq!(project.configure(json!({"allowed_origins": typed}))["allowed_origins"], json!(sent));
    let bearer = format!("Bearer {}", project.credential());
    for origin in sent {
        let reply = project.request("GET", "/v1/events").header("Origin", origin).send();
        assert_eq!(reply.header("Access-Control-Allow-Origin"), Some(origin));
        assert!(project.try_feed("", &[("Authorization", &bearer), ("Origin", origin)]).is_ok());
    }
    let no_port = json!({"allowed_origins": ["https://app.example:70000"]});
    let refusal = project.worker.admin().patch(&project.path(""), no_port);
    assert!(text(&refusal.invalid("allowed_origins").json()["error"]["message"]).contains("70000"));
}
