//! What is written through any API is read through all five, under the same rules.

use edge_audit_tests::{Client, Project, column, text};
use serde_json::{Value, json};

use super::auditum::{self, record_with, records};
use super::graymeta::AUDIT;
use super::rightscale::{self, ENTRIES, index_around};
use super::{list, number};

/// An entry has no target type and no actor id of its own. With these paths, its summary and email stand in.
fn project(mut settings: Value) -> Project {
    settings["fields"] = json!({"target_type": ["summary"], "actor_id": ["user_email"]});
    Project::with(settings)
}

/// Writes an event about app `app` through each API that writes, and gives their ids.
fn write_each(project: &Project, app: &str, actor: &str) -> Vec<String> {
    project.send(json!({"action": "edit", "target": {"type": "App", "id": app}, "actor": {"id": actor}}));
    let now = project.worker.now().to_string();
    let fields = json!({"resource": {"type": "App", "id": app}, "actor.id": actor, "operation.time": now});
    auditum::create(project, record_with(fields));
    let entry = json!({"audit_entry": {"auditee_href": app, "summary": "App"}, "user_email": actor});
    project.post(ENTRIES, entry).expect(201);
    project.found(&format!("order=arrival&target_id={app}&actor_id={actor}"))
}

/// For each API: the path of an event, and where its answer has the target's id.
fn single(project: &Project, app: &str, id: &str) -> [(String, &'static str); 5] {
    let number = number(project, id);
    [
        (format!("/v1/events/{id}?expand=facets"), "/facets/target_id"),
        (format!("{}/{id}", records(project)), "/record/resource/id"),
        (format!("{ENTRIES}/{number}"), "/links/1/href"),
        (format!("/apps/{app}/audits/{number}"), "/audit/auditable_id"),
        (format!("{AUDIT}/{}", id.replace('-', "")), "/target_id"),
    ]
}

/// How many events each API lists about an app.
fn counts(project: &Project, reader: &Client, app: &str) -> [usize; 5] {
    let lists = [
        (format!("/v1/events?target_id={app}"), "/data"),
        (format!("{}?filter.resource_id={app}", records(project)), "/records"),
        (format!("{}&filter[]=auditee_href=={app}", index_around(project.worker.now())), ""),
        (format!("/apps/{app}/audits"), "/audits"),
        (format!("{AUDIT}?target_id={app}"), "/audit_events"),
    ];
    lists.map(|(path, place)| reader.get(&path).ok().pointer(place).map_or(0, |items| list(items).len()))
}

#[test]
fn an_event_of_each_api_is_read_listed_found_counted_and_proved_through_all() {
    let project = project(json!({}));
    let ids = write_each(&project, "shop", "sam");
    write_each(&project, "blog", "sam");
    assert_eq!(ids.len(), 3);
    for id in &ids {
        for (path, place) in single(&project, "shop", id) {
            assert_eq!(column(&[project.get(&path).ok()], place), ["shop"], "{path}");
        }
        assert!(text(&project.get(&format!("/v1/events/{id}/proof")).ok()["leaf"]).contains(id));
    }
    assert_eq!(counts(&project, &project, "shop"), [3; 5]);
    assert_eq!(project.search("shop"), ids);
    assert_eq!(project.used(), 6);
}

#[test]
fn a_restricted_token_sees_the_same_events_through_all() {
    let project = project(json!({}));
    let (theirs, ours) = (write_each(&project, "shop", "kim"), write_each(&project, "shop", "sam"));
    let viewer = project.viewer(json!({"actor_id": "sam"}));
    assert_eq!(counts(&project, &viewer, "shop"), [3; 5]);
    let statuses = |id| single(&project, "shop", id).map(|(path, _)| viewer.get(&path).status);
    for (ours, theirs) in ours.iter().zip(&theirs) {
        assert_eq!([statuses(ours), statuses(theirs)], [[200; 5], [404, 404, 422, 404, 404]]);
    }
    viewer.get(&format!("{ENTRIES}/{}/detail", number(&project, &theirs[2]))).expect(422);
    assert_eq!(column(&list(&viewer.get("/apps/shop/audits").ok()["audits"]), "/version"), ["3", "2", "1"]);
}

#[test]
fn an_excluded_action_is_hidden_through_all() {
    let project = project(json!({}));
    let ids = write_each(&project, "shop", "sam");
    let viewer = project.viewer(json!({"exclude_actions": ["ed*"]}));
    assert_eq!(counts(&project, &viewer, "shop"), [2; 5]);
    let statuses = |id| single(&project, "shop", id).map(|(path, _)| viewer.get(&path).status);
    assert_eq!([statuses(&ids[0]), statuses(&ids[1])], [[404, 404, 422, 404, 404], [200; 5]]);
    viewer.get(&format!("{ENTRIES}/{}/detail", number(&project, &ids[0]))).expect(422);
    assert_eq!(column(&list(&viewer.get("/apps/shop/audits").ok()["audits"]), "/version"), ["2", "1"]);
    let has_it =
        |reader: &Client| reader.get(&format!("{AUDIT}/filters")).expect(200).text().contains("edit");
    assert!(has_it(&project) && !has_it(&viewer));
}

#[test]
fn a_log_written_changed_and_erased_through_every_api_verifies() {
    let project = project(json!({"allow_update": true, "allow_delete": true}));
    let folder = tempfile::tempdir().unwrap();
    let state = folder.path().join("state.json");
    let (manager, ids) = (project.manager(), write_each(&project, "shop", "sam"));
    project.verify(&state).succeeded();

    let entry = format!("{ENTRIES}/{}", number(&project, &ids[2]));
    project.post(&format!("{entry}/append"), json!({"detail": "b", "offset": 2})).expect(204);
    project.post(&format!("{entry}/append"), json!({"detail": "a", "offset": 1})).expect(204);
    project.request("PUT", &entry).json(json!({"audit_entry": {"summary": "APP"}})).send().expect(204);
    for id in &ids[..2] {
        let moved = project.change(&manager, id, "resource", json!({"type": "App", "id": "blog"})).ok();
        assert_eq!(moved["record"]["resource"]["id"], "blog");
    }
    project.verify(&state).succeeded();

    let paths = single(&project, "shop", &ids[2]);
    manager.delete(&format!("{}/{}", records(&project), ids[2])).ok();
    assert_eq!(paths.map(|(path, _)| project.get(&path).status), [404, 404, 422, 404, 404]);
    project.verify(&state).succeeded();
}

#[test]
fn redaction_covers_every_way_in() {
    const SECRET: &str = "vorpalsword";
    let project =
        Project::with(json!({"redact": ["password", "detail", "actor.metadata"], "allow_update": true}));
    let changes = json!([
        {"name": "Password", "old_value": SECRET, "new_value": SECRET},
        {"name": "a", "new_value": {"password": SECRET}},
    ]);
    let record = record_with(
        json!({"labels": {"password": SECRET}, "resource.changes": changes, "actor.metadata": {"a": SECRET}}),
    );
    let created = auditum::post(&project, record.clone()).ok()["record"].take();
    assert_eq!(
        [&created["labels"]["password"], &created["resource"]["changes"][0]["new_value"]],
        ["[FILTERED]"; 2]
    );
    assert_eq!(created["actor"], json!({"type": "USER", "id": "82"}));
    let batch = project.post(&(records(&project) + ":batchCreate"), json!({"records": [record]})).ok();
    let updated = project
        .change(&project.manager(), &text(&created["id"]), "resource", record["resource"].clone())
        .ok();
    assert!(!json!([created, batch, updated]).to_string().contains(SECRET));

    let entry = rightscale::create(&project, "Boot", SECRET);
    project.post(&format!("{entry}/append"), json!({"detail": SECRET})).expect(204);
    assert_eq!(rightscale::detail(&project, &entry), "[FILTERED][FILTERED]");
    assert_eq!(project.tables_holding(&SECRET[1..]), [""; 0]);
}

#[test]
fn an_idempotency_key_gives_the_first_answer_again() {
    let project = Project::fresh();
    let entry = rightscale::create(&project, "Boot", "");
    let send = |path: &str, body: &Value| {
        project.request("POST", path).header("Idempotency-Key", path).json(body.clone()).send()
    };
    for (path, body) in [
        (records(&project), json!({"record": auditum::record()})),
        (records(&project) + ":batchCreate", json!({"records": [auditum::record()]})),
        (ENTRIES.to_owned(), json!({"audit_entry": {"auditee_href": "/a", "summary": "s"}})),
        (format!("{entry}/append"), json!({"detail": "once"})),
    ] {
        let [first, again] = [(); 2].map(|()| send(&path, &body));
        assert!(first.status < 300, "{first}");
        assert_eq!(
            (first.status, first.text(), first.header("Location")),
            (again.status, again.text(), again.header("Location"))
        );
    }
    assert_eq!(project.used(), 5);
    let other = json!({"record": record_with(json!({"actor.id": "other"}))});
    auditum::refused(&send(&records(&project), &other), 400, 3, "Idempotency-Key");
}
