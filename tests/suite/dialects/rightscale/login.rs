//! The login calls, and what a session is good for.

use std::time::Duration;

use edge_audit_tests::{Client, Project, Reply, Worker, text};
use serde_json::json;

use super::{ENTRIES, create, form, post, refused};
use crate::dialects::number;

fn exchange(holder: &Client) -> Reply {
    let body = format!("grant_type=refresh_token&refresh_token={}", holder.credential());
    form(&holder.worker.anonymous(), "POST", "/api/oauth2/", &body)
}

fn session(holder: &Client) -> Client {
    holder.worker.client(&text(&exchange(holder).ok()["access_token"]))
}

#[test]
fn an_access_token_stands_for_its_key_in_this_api_alone() {
    let project = Project::fresh();
    let key = project.key(json!({"email": "sam@example.com"}));
    let answer = exchange(&key).ok();
    assert_eq!(
        answer,
        json!({"access_token": answer["access_token"], "expires_in": 7200, "token_type": "bearer"})
    );
    let token = session(&key);
    let entry = create(&token, "Boot", "");
    assert_eq!(token.get(&entry).ok()["user_email"], "sam@example.com");
    for path in ["/api/session", "/api/sessions"] {
        let reply = token.get(path);
        assert!(reply.header("Content-Type").unwrap().starts_with("application/vnd.rightscale.session+json"));
        assert_eq!(reply.ok()["links"], json!([{"rel": "audit_entries", "href": ENTRIES}]));
    }
    for path in ["/v1/events", "/api/data/audit", "/apps/1/audits", "/api/v1alpha1/projects/current/records"]
    {
        token.get(path).expect(401);
    }
    refused(&exchange(&token), 401, "credential");
    refused(&post(&session(&project.key(json!({"scopes": ["read"]}))), "Boot", ""), 403, "write");

    project.revoke(&key).ok();
    for reply in [token.get(&entry), token.get("/api/session"), exchange(&key)] {
        refused(&reply, 401, "revoked");
    }
}

#[test]
fn a_password_login_sets_cookies_that_no_other_page_or_api_can_use() {
    let project = Project::fresh();
    let (entry, browser) = (create(&project, "Boot", ""), project.worker.anonymous());
    let body =
        format!("email=sam@example.com&password={}&account_href=/api/accounts/1", project.credential());
    for path in ["/api/session", "/api/sessions"] {
        let reply = form(&browser, "POST", path, &body);
        let cookies: Vec<_> =
            reply.expect(204).headers.get_all("Set-Cookie").iter().map(|it| it.to_str().unwrap()).collect();
        assert_eq!(
            cookies.iter().map(|it| it.split('=').next().unwrap()).collect::<Vec<_>>(),
            ["rs_gbl", "_session_id"]
        );
        for cookie in cookies {
            assert!(cookie.contains("; HttpOnly; SameSite=Strict") && !cookie.contains(project.credential()));
            let jar = format!("other=1; {}", cookie.split(';').next().unwrap());
            let get = |path: &str| browser.request("GET", path).header("Cookie", &jar);
            assert_eq!(get(&entry).send().ok()["summary"], "Boot");
            get(&entry).header("Origin", "https://app.example.com").send().expect(401);
            get("/v1/events").send().expect(401);
        }
    }
}

#[test]
fn a_bad_login_is_refused_and_the_health_check_needs_none() {
    let nobody = Worker::current().anonymous();
    refused(&form(&nobody, "POST", "/api/oauth2", "grant_type=password&refresh_token=x"), 422, "grant_type");
    refused(&nobody.post("/api/oauth2", json!({"grant_type": "refresh_token"})), 422, "refresh_token");
    refused(&form(&nobody, "POST", "/api/session", "email=sam@example.com"), 422, "password");
    refused(&form(&nobody, "POST", "/api/session", "password=wrong"), 401, "credential");
    refused(&exchange(&nobody.worker.admin()), 403, "key");
    assert_eq!(nobody.get("/api/health-check").ok(), json!({"status": "ok"}));
}

#[test]
fn a_viewer_token_keeps_its_restriction_through_a_login() {
    let project = Project::fresh();
    let entry = |tenant| format!("{ENTRIES}/{}", number(&project, &project.send(json!({"tenant": tenant}))));
    let token = session(&project.viewer(json!({"tenant": "ours"})));
    token.get(&entry("ours")).ok();
    refused(&token.get(&entry("theirs")), 422, "ResourceNotFound");
    refused(&post(&token, "Boot", ""), 403, "write");

    let hidden = number(&project, &project.send(json!({"action": "staff.login"})));
    let token = session(&project.viewer(json!({"exclude_actions": ["staff.*"]})));
    token.get(&entry("ours")).ok();
    refused(&token.get(&format!("{ENTRIES}/{hidden}")), 422, "ResourceNotFound");
}

#[test]
fn a_session_ends_after_two_hours_or_with_its_credential() {
    let worker = Worker::current();
    worker.freeze_clock();
    let project = worker.project(json!({}));
    let brief = project.key(json!({"expires_at": (worker.now() + Duration::from_secs(600)).to_string()}));
    assert_eq!(exchange(&brief).ok()["expires_in"], 600);
    let sessions = [session(&brief), session(&project)];
    for (seconds, statuses) in [(599, [200, 200]), (1, [401, 200]), (6599, [401, 200]), (1, [401, 401])] {
        worker.advance_clock(Duration::from_secs(seconds));
        assert_eq!(sessions.each_ref().map(|session| session.get("/api/session").status), statuses);
    }
}
