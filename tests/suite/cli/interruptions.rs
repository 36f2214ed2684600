//! Commands that are stopped halfway, or whose collector is.

use std::fs;
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::mpsc;

use edge_audit_tests::{Project, eventually, run, serve};
use serde_json::json;

use super::{COLLECTOR, Folder, Outcome, numbered};
use crate::backups::bucket::{Bucket, Fate};
use crate::backups::continuous::caught_up;

const SIGNALS: [i32; 3] = [2, 15, 9];
const NO_FILES: [PathBuf; 0] = [];

fn files_in(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|found| found.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files_in(&path) } else { vec![path] }).collect()
}

/// Runs the command in an empty folder, which is also its `TMPDIR`, and signals it once `wait` returns. Gives the
/// files that it has left.
fn interrupted(command: &mut Command, signal: i32, wait: impl FnOnce()) -> Vec<PathBuf> {
    let folder = Folder::new();
    command.current_dir(folder.path("")).env("TMPDIR", folder.path("")).stdout(Stdio::null());
    let mut running = command.spawn().unwrap();
    wait();
    let kill = format!("kill -{signal} {}", running.id());
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    // A command that is started in the background inherits a deafness to Ctrl-C.
    running.kill().unwrap();
    assert!(running.wait().unwrap().signal().is_some());
    files_in(folder.path("").as_ref())
}

#[test]
fn a_signal_leaves_no_file_beside_an_export_or_evidence() {
    let project = Project::fresh();
    let (asked, is_asked) = mpsc::channel();
    let origin = project.worker.url();
    let url = serve(move |request| {
        if !request.path.starts_with("/v1/events/export") {
            return request.forward(&origin);
        }
        asked.send(()).unwrap();
        request.stall();
    });
    for name in ["export", "evidence"] {
        for signal in SIGNALS {
            let mut command = project.edge_audit();
            command.env("EDGE_AUDIT_URL", &url).args([name, "-o", "events"]);
            assert_eq!(interrupted(&mut command, signal, || is_asked.recv().unwrap()), NO_FILES);
        }
    }
}

#[test]
fn a_signal_leaves_no_copy_of_a_bucket() {
    let (project, bucket) = (Project::fresh(), Bucket::start());
    project.send_all(numbered(2100));
    bucket.back_up(&project);
    caught_up(&project);
    project.worker.admin().delete(&project.path("/backup/bucket")).ok();
    for name in ["verify", "restore"] {
        for signal in SIGNALS {
            bucket.next("GET", "entries/0000000000002000", Fate::Slow);
            let wait = || eventually("the second part is asked for", || !bucket.state().late.is_empty());
            assert_eq!(interrupted(&mut bucket.command(&project, name), signal, wait), NO_FILES);
            bucket.state().late.clear();
        }
    }
}

#[test]
fn a_file_is_replaced_whole_and_only_its_owner_may_read_it() {
    use std::os::unix::fs::PermissionsExt;
    let (project, folder) = (Project::fresh(), Folder::new());
    project.send(json!({"name": "zebedee"}));
    for path in [folder.path("new"), folder.file("old", "x".repeat(10_000))] {
        super::cli(&project, &["export", "-o", &path]).succeeded();
        assert_eq!(fs::read_to_string(&path).unwrap(), project.get("/v1/events/export").text());
        assert_eq!(fs::metadata(&path).unwrap().permissions().mode() & 0o777, 0o600);
    }
    assert_eq!(files_in(folder.path("").as_ref()).len(), 2);
}

#[test]
fn evidence_names_the_cause_when_the_collector_fails_in_its_export() {
    let (project, folder) = (Project::fresh(), Folder::new());
    let origin = project.worker.url();
    let url = serve(move |request| match request.path.starts_with("/v1/events/export") {
        true => request.answer("500 Internal Server Error", ""),
        false => request.forward(&origin),
    });
    let mut command = project.edge_audit();
    command.env("EDGE_AUDIT_URL", url).args(["evidence", "-o", &folder.path("case.zip")]);
    run(&mut command, "").failed(COLLECTOR, "The collector failed with HTTP 500");
}
