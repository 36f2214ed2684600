//! Which pages may read the answers.

use edge_audit_tests::{Client, Project, Reply, Worker};
use serde_json::json;

const APP: &str = "https://app.example.com";

fn from(origin: &str, client: &Client, path: &str) -> Reply {
    client.request("GET", path).header("Origin", origin).send()
}

fn readable_by(origin: &str, reply: &Reply) -> bool {
    reply.header("Access-Control-Allow-Origin").is_some_and(|allowed| allowed == origin || allowed == "*")
}

fn lists(reply: &Reply, header: &str, name: &str) -> bool {
    reply.header(header).is_some_and(|names| names.split(',').any(|n| n.trim().eq_ignore_ascii_case(name)))
}

#[test]
fn by_default_any_page_may_read_and_no_cookie_is_involved() {
    let reply = from(APP, &Project::fresh(), "/v1/events");
    assert!(readable_by(APP, reply.expect(200)));
    assert_eq!(reply.header("Access-Control-Allow-Credentials"), None);
    for name in ["Request-Id", "Retry-After", "RateLimit", "Idempotent-Replayed"] {
        assert!(lists(&reply, "Access-Control-Expose-Headers", name), "{name}");
    }
}

#[test]
fn a_preflight_needs_no_credential() {
    let reply = (Worker::current().anonymous().request("OPTIONS", "/v1/events"))
        .header("Origin", APP)
        .header("Access-Control-Request-Method", "POST")
        .header("Access-Control-Request-Headers", "authorization,content-type,idempotency-key")
        .send();
    assert!((200..300).contains(&reply.status) && readable_by(APP, &reply), "{reply}");
    assert!(lists(&reply, "Access-Control-Allow-Methods", "POST"));
    for name in ["authorization", "content-type", "idempotency-key"] {
        assert!(lists(&reply, "Access-Control-Allow-Headers", name), "{name}");
    }
}

#[test]
fn only_allowed_origins_read_answers_and_errors() {
    let project = Project::with(json!({"allowed_origins": [APP]}));
    let viewer = project.viewer(json!({}));
    let paths = [
        ("/v1/events", 200),
        ("/v1/events/export", 200),
        ("/v1/checkpoint", 200),
        ("/api/data/audit", 200),
        ("/v1/events/289e11ff-d84b-446d-92ef-faf79fb4cb2f", 404),
    ];
    for client in [&*project, &viewer] {
        for (path, status) in paths {
            let reply = from(APP, client, path);
            assert!(readable_by(APP, reply.expect(status)) && lists(&reply, "Vary", "Origin"), "{reply}");
            for other in ["https://app.example.com.example.net", "http://app.example.com", "null"] {
                assert!(!readable_by(other, &from(other, client, path)), "{other} reads {path}");
            }
        }
        assert!(readable_by(APP, from(APP, client, "/v1/events?limit=0").expect(422)));
    }
}

#[test]
fn a_page_can_read_why_its_credential_was_refused() {
    let project = Project::with(json!({"allowed_origins": [APP]}));
    let viewer = project.viewer(json!({}));
    project.revoke(&project.first_key).ok();
    for client in [viewer, project.worker.client("eav_nonsense"), project.worker.anonymous()] {
        assert!(readable_by(APP, from(APP, &client, "/v1/events").expect(401)));
    }
}

#[test]
fn a_change_of_origins_takes_effect_at_once() {
    let project = Project::fresh();
    assert!(readable_by(APP, &from(APP, &project, "/v1/events")));
    project.configure(json!({"allowed_origins": []}));
    assert!(!readable_by(APP, &from(APP, &project, "/v1/events")));
    project.configure(json!({"allowed_origins": [APP]}));
    assert!(readable_by(APP, &from(APP, &project, "/v1/events")));
}

#[test]
fn only_allowed_origins_open_the_live_feed() {
    let project = Project::with(json!({"allowed_origins": [APP]}));
    let bearer = format!("Bearer {}", project.credential());
    let open =
        |origin: &str| project.try_feed("", &[("Authorization", &bearer), ("Origin", origin)]).map(drop);
    assert_eq!(open(APP), Ok(()));
    assert_eq!(open("https://other.example.com"), Err(403));
    // The collector's own viewer is not another origin.
    assert_eq!(open(&project.worker.url()), Ok(()));
}

#[test]
fn a_wildcard_lets_previews_read_and_follow() {
    let worker = Worker::start(json!({"DEFAULT_ALLOWED_ORIGINS": "https://*.Example.pages.dev"}));
    let project = worker.project(json!({}));
    let bearer = format!("Bearer {}", project.credential());
    for (origin, is_allowed) in [
        ("https://fix.example.pages.dev", true),
        ("https://example.pages.dev", false),
        ("https://otherexample.pages.dev", false),
    ] {
        assert_eq!(readable_by(origin, &from(origin, &project, "/v1/events")), is_allowed, "{origin}");
        let feed = project.try_feed("", &[("Authorization", &bearer), ("Origin", origin)]);
        assert_eq!(feed.is_ok(), is_allowed, "{origin}");
    }
    worker.restart_with(json!({"DEFAULT_ALLOWED_ORIGINS": "https://*.com"}));
    let refusal = worker.admin().post("/v1/projects", json!({"name": "New"}));
    refusal.refused(503, "unavailable").mentions("DEFAULT_").mentions("https://*.com");
}

#[test]
fn a_wildcard_over_a_shared_domain_gets_a_warning_when_it_is_added() {
    let project = Project::fresh();
    let shared = json!({"name": "New", "allowed_origins": ["https://*.pages.dev"]});
    project
        .worker
        .admin()
        .post("/v1/projects", shared.clone())
        .expect(200)
        .mentions("anyone can have a site");
    assert!(project.configure(shared.clone())["warnings"].to_string().contains("anyone can have a site"));
    for settings in [shared, json!({"allowed_origins": ["https://*.example.pages.dev"]})] {
        assert_eq!(project.configure(settings).get("warnings"), None);
    }
}
