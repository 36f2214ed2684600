//! Every registered route, with every kind of credential.

use std::collections::BTreeSet;
use std::fs;

use edge_audit_tests::{Behavior, Client, DAY, Project, Receiver, Worker, encode, repository, text};
use serde_json::{Value, json};

use super::routes::{ENTRY, Needs, RECORD, ROWS, Row};
use crate::backups::bucket::Bucket;
use crate::compliance::witness::Witness;

/// Only the event of tenant `theirs` holds this.
const THEIR_WORD: &str = "xyzzy";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Holder {
    Nobody,
    Revoked,
    /// A key of another project, with every scope.
    Stranger,
    Admin,
    Writer,
    Reader,
    Manager,
    Viewer,
    /// A viewer token for the tenant `ours`.
    Tenant,
}

#[test]
fn every_registered_route_has_a_row() {
    let registered = fs::read_to_string(repository().join("src/api/routes.txt")).unwrap();
    let unnamed = |route: &str| {
        let segments = route.split('/').map(|segment| if segment.starts_with(':') { ":" } else { segment });
        segments.collect::<Vec<_>>().join("/")
    };
    let registered: BTreeSet<String> = registered.lines().map(unnamed).collect();
    let rows: BTreeSet<String> = ROWS.iter().map(|row| row.route.to_owned()).collect();
    let unmatched: Vec<_> = registered.symmetric_difference(&rows).collect();
    assert!(unmatched.is_empty(), "routes.txt and routes.rs differ in {unmatched:#?}");
}

#[test]
fn each_route_serves_exactly_the_credentials_that_may_use_it() {
    use Holder::*;
    let stage = Stage::new();
    let mut wrong = Vec::new();
    for holder in [Nobody, Revoked, Stranger, Admin, Writer, Reader, Manager, Viewer, Tenant] {
        let client = stage.client(holder);
        for row in ROWS {
            let (status, body) = stage.call(&client, holder, row, &stage.ours);
            if !expected(row, holder).contains(&status) {
                wrong.push(format!("{holder:?} on {}: {status} {body:.200}", row.route));
            }
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn no_route_shows_a_trace_of_another_tenant_or_project() {
    let stage = Stage::new();
    let reading = || ROWS.iter().filter(|row| row.route.starts_with("GET") && row.needs != Needs::Admin);
    let showing = |holder| -> Vec<&str> {
        let client = stage.client(holder);
        let shows = |row: &&Row| stage.call(&client, holder, row, &stage.theirs).1.contains(THEIR_WORD);
        reading().filter(shows).map(|row| row.route).collect()
    };
    assert!(
        showing(Holder::Reader).len() >= 18,
        "the word must show where it may: {:#?}",
        showing(Holder::Reader)
    );
    assert_eq!(showing(Holder::Tenant), [""; 0]);
    assert_eq!(showing(Holder::Stranger), [""; 0]);

    let tenant = stage.client(Holder::Tenant);
    let answers = || -> Vec<_> {
        // These sign the size of the whole log.
        let counting =
            reading().filter(|row| !row.route.ends_with("checkpoint") && !row.route.contains("/proof"));
        counting.map(|row| (row.route, stage.call(&tenant, Holder::Tenant, row, &stage.ours))).collect()
    };
    let before = answers();
    stage.project.send(event("theirs", "another"));
    for (before, after) in before.iter().zip(answers()) {
        assert_eq!(*before, after, "another tenant's event changed an answer");
    }
}

/// The statuses that the contract allows.
fn expected(row: &Row, holder: Holder) -> &'static [u16] {
    use Holder::*;
    const SERVED: &[u16] = &[101, 200, 201, 204];
    let is_trivial = row.route.contains("/audits");
    let admin_may = row.route.contains("/projects");
    let names_something = row.route.contains("/:") || row.route.ends_with("/proofs");
    match (row.needs, holder) {
        (Needs::Nothing, _) => SERVED,
        (Needs::KeyInBody, Writer | Reader | Manager | Stranger | Viewer | Tenant) => SERVED,
        (Needs::KeyInBody, _) => &[400, 401, 403, 422],
        (_, Nobody | Revoked) if row.route.contains(" /api/audit_") || row.route.contains("/session") => {
            &[401, 403]
        }
        // Splunk says 403 for a token that it does not know.
        (_, Revoked) if row.route.contains("/services/") => &[403],
        // The key alone names the project, so a stranger writes to their own.
        (_, Stranger) if row.route.contains("/publisher/") => SERVED,
        (Needs::Admin, Revoked) => &[401, 403],
        (_, Nobody | Revoked) => &[401],
        (_, Admin) if admin_may => SERVED,
        (Needs::Admin, _) => &[403],
        (_, Stranger) if is_trivial && !row.route.ends_with(':') => SERVED,
        (_, Stranger) if names_something => &[403, 404, 422],
        (_, Stranger)
        | (Needs::AnyGrant, Writer | Reader | Manager | Viewer | Tenant)
        | (Needs::Write, Writer)
        | (Needs::Read, Reader | Viewer | Tenant)
        | (Needs::ReadKey, Reader)
        | (Needs::Manage, Manager) => SERVED,
        // Trivial says 401 for a missing permission, and GrayMeta has no 403.
        _ if is_trivial => &[401],
        _ if row.route.contains("/api/data/") => &[401, 403],
        _ => &[403],
    }
}

fn event(tenant: &str, word: &str) -> Value {
    json!({
        "tenant": tenant, "action": format!("publish.{word}"), "summary": word, "actor_id": word,
        "target": {"type": "App", "id": 1}, "parent": {"type": "Organization", "id": 2},
    })
}

/// A project with an event of each of two tenants.
struct Stage {
    project: Project,
    receiver: Receiver,
    sink: String,
    witness: Witness,
    bucket: Bucket,
    /// That of a project on another Worker.
    manifest: Value,
    ours: Value,
    theirs: Value,
}

impl Stage {
    fn new() -> Stage {
        let project = Project::with(json!({"allow_update": true, "allow_delete": true}));
        let stored = |payload| project.event(&project.send(payload));
        let (ours, theirs) = (stored(event("ours", "plain")), stored(event("theirs", THEIR_WORD)));
        let elsewhere = Worker::with_small_volumes().project(json!({}));
        let manifest = elsewhere.worker.admin().get(&elsewhere.path("/backup")).ok();
        let (receiver, witness, bucket) =
            (Receiver::start(Behavior::Accept), Witness::start("one"), Bucket::start());
        let mut stage =
            Stage { project, receiver, sink: String::new(), witness, bucket, manifest, ours, theirs };
        stage.sink = stage.new_sink();
        stage
    }

    fn new_sink(&self) -> String {
        let sink = json!({"type": "webhook", "url": self.receiver.url, "query": "nothing"});
        text(&self.project.worker.admin().post(&self.project.path("/sinks"), sink).ok()["id"])
    }

    fn client(&self, holder: Holder) -> Client {
        let project = &self.project;
        let key = |scope: &str| (*project.key(json!({"scopes": [scope]}))).clone();
        match holder {
            Holder::Nobody => project.worker.anonymous(),
            Holder::Revoked => {
                let key = project.manager();
                project.revoke(&key).ok();
                (*key).clone()
            }
            Holder::Stranger => {
                (*Project::with(json!({"allow_update": true, "allow_delete": true})).manager()).clone()
            }
            Holder::Admin => project.worker.admin(),
            Holder::Writer => key("write"),
            Holder::Reader => key("read"),
            Holder::Manager => key("manage"),
            Holder::Viewer => project.viewer(json!({})),
            Holder::Tenant => project.viewer(json!({"tenant": "ours"})),
        }
    }

    /// Sends the row's request about `event`, and gives the status and the body.
    fn call(&self, client: &Client, holder: Holder, row: &Row, event: &Value) -> (u16, String) {
        let (method, own_path) = row.route.split_once(' ').unwrap();
        let credential = if holder == Holder::Nobody { "" } else { client.credential() };
        if own_path.ends_with("/live") {
            let opened = client.try_feed("", &[("Authorization", &format!("Bearer {credential}"))]);
            return (opened.map_or_else(|status| status, |_| 101), String::new());
        }
        let path = match row.path {
            rest if rest.is_empty() || rest.starts_with('?') => format!("{own_path}{rest}"),
            path => path.to_owned(),
        };
        let mut request = client.request(method, &self.fill(&path, event));
        if !row.body.is_empty() {
            let body = self.fill(&row.body.replace("{credential}", credential), event);
            request = request.header("Content-Type", "application/json").body(body);
        }
        let reply = request.send();
        (reply.status, reply.text().to_owned())
    }

    /// Replaces each `{name}`. What is spare is made anew, so that a request may use it up.
    fn fill(&self, template: &str, event: &Value) -> String {
        let project = &self.project;
        let values: [(&str, &dyn Fn() -> String); 25] = [
            ("{project}", &|| project.id.clone()),
            ("{records}", &|| format!("/api/v1alpha1/projects/{}/records", project.id)),
            ("{record}", &|| RECORD.to_owned()),
            ("{event}", &|| text(&event["id"])),
            ("{event_hex}", &|| text(&event["id"]).replace('-', "")),
            ("{sequence}", &|| event["sequence"].to_string()),
            ("{number}", &|| (event["sequence"].as_u64().unwrap() + 1).to_string()),
            ("{dates}", &|| days_around(event)),
            ("{receiver}", &|| self.receiver.url.clone()),
            ("{sink}", &|| self.sink.clone()),
            ("{alert}", &|| self.only_alert()),
            ("{hold}", &|| self.only("/holds", json!({"reason": "a", "where": "actor_id:held"}))),
            ("{witness}", &|| self.only("/witnesses", self.witness.spec())),
            ("{witness_spec}", &|| self.witness.spec().to_string()),
            ("{bucket}", &|| self.bucket.back_up(project)),
            ("{bucket_spec}", &|| self.bucket.spec().to_string()),
            ("{restore}", &|| self.unfinished_restore()),
            ("{manifest}", &|| self.manifest.to_string()),
            ("{schema}", &|| self.new_schema()),
            ("{spare_sink}", &|| self.only_spare_sink()),
            ("{spare_event}", &|| project.send(json!({"spare": true}))),
            ("{spare_record}", &|| project.record(json!({}))),
            ("{spare_entry}", &|| self.new_entry()),
            ("{spare_key}", &|| project.key(json!({})).id),
            ("{spare_project}", &|| Project::fresh().id),
        ];
        let used = values.iter().filter(|(name, _)| template.contains(name));
        used.fold(template.to_owned(), |filled, (name, value)| filled.replace(name, &value()))
    }

    /// A project may have ten sinks, so those of earlier requests go first.
    fn only_spare_sink(&self) -> String {
        let admin = self.project.worker.admin();
        for id in edge_audit_tests::ids(&admin.get(&self.project.path("/sinks")).ok()) {
            if id != self.sink {
                admin.delete(&self.project.path(&format!("/sinks/{id}"))).ok();
            }
        }
        self.new_sink()
    }

    fn only_alert(&self) -> String {
        let alert = json!({"name": "a", "where": "nothing", "threshold": 1, "window_seconds": 1, "url": self.receiver.url});
        self.only("/alerts", alert)
    }

    /// The path of a new member of a list. A project may have only so many, so those of earlier requests go first.
    fn only(&self, list: &str, body: Value) -> String {
        let (admin, list) = (self.project.worker.admin(), self.project.path(list));
        for id in edge_audit_tests::ids(&admin.get(&list).ok()) {
            admin.delete(&format!("{list}/{id}")).ok();
        }
        format!("{list}/{}", text(&admin.post(&list, body).ok()["id"]))
    }

    fn unfinished_restore(&self) -> String {
        let path = format!("/v1/projects/{}/restore", text(&self.manifest["project"]["id"]));
        self.project.worker.admin().post(&path, self.manifest.clone()).ok();
        path
    }

    fn new_schema(&self) -> String {
        let path = self.project.path("/schemas/spare");
        self.project.worker.admin().request("PUT", &path).body("{}").send().ok();
        path
    }

    fn new_entry(&self) -> String {
        let created = self.project.post("/api/audit_entries", ENTRY.parse().unwrap());
        created.expect(201).header("Location").unwrap().to_owned()
    }
}

/// RightScale's date parameters, from the day before an event to the day after.
fn days_around(event: &Value) -> String {
    let time: jiff::Timestamp = text(&event["received_at"]).parse().unwrap();
    let show = |time: jiff::Timestamp| encode(&time.strftime("%Y/%m/%d %H:%M:%S +0000").to_string());
    format!("start_date={}&end_date={}", show(time - DAY), show(time + DAY))
}
