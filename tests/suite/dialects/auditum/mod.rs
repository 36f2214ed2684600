//! Auditum.

mod changing;
mod listing;
mod projects;
mod records;
mod validation;

use edge_audit_tests::{Project, Reply, text};
use serde_json::{Value, json};

pub const PROJECTS: &str = "/api/v1alpha1/projects";

pub fn records(project: &Project) -> String {
    format!("{PROJECTS}/{}/records", project.id)
}

/// The least that a record may be.
pub fn record() -> Value {
    json!({
        "resource": {"type": "POST", "id": "101"},
        "operation": {"type": "UPDATE", "id": "UpdatePost", "time": "2023-01-02T03:04:05Z"},
        "actor": {"type": "USER", "id": "82"},
    })
}

/// That record with some fields set, each by its dotted path.
pub fn record_with(fields: Value) -> Value {
    let mut record = record();
    for (path, value) in fields.as_object().unwrap() {
        *path.split('.').fold(&mut record, |place, step| &mut place[step]) = value.clone();
    }
    record
}

pub fn post(project: &Project, record: Value) -> Reply {
    project.post(&records(project), json!({"record": record}))
}

#[track_caller]
pub fn create(project: &Project, record: Value) -> String {
    text(&post(project, record).ok()["record"]["id"])
}

#[track_caller]
pub fn read(project: &Project, id: &str) -> Value {
    project.get(&format!("{}/{id}", records(project))).ok()["record"].take()
}

/// Checks an error's status, its gRPC code, and that its message has these words.
#[track_caller]
pub fn refused(reply: &Reply, status: u16, code: u8, words: &str) {
    let error = reply.expect(status).json();
    assert_eq!(error, json!({"code": code, "message": error["message"]}), "{reply}");
    assert!(text(&error["message"]).contains(words), "expected {words:?}: {reply}");
}
