//! `verify` on saved logs and on proofs, with no URL and no key.

use std::fs;

use edge_audit_tests::{Project, Run, edge_audit, gzip, run, text, utf16};
use serde_json::json;

use super::{FAULT, Folder, Outcome, REFUSED, USAGE, changeable, cli, numbered, sequence_of};

struct Saved {
    project: Project,
    folder: Folder,
    ids: Vec<String>,
    verifier_key: String,
    copy: String,
}

impl Saved {
    fn new() -> Self {
        let (project, folder) = (Project::with(changeable()), Folder::new());
        let ids = project.send_all(numbered(9));
        project.erase(&ids[8]);
        let report =
            cli(&project, &["verify", "--state", &folder.path("state"), "--save", &folder.path("copy")])
                .json();
        let copy = fs::read_to_string(folder.path("copy")).unwrap();
        Self { project, folder, ids, verifier_key: text(&report["verifier_key"]), copy }
    }

    fn verify(&self, content: impl AsRef<[u8]>, options: &[&str]) -> Run {
        let mut command = edge_audit();
        command.env("HOME", self.folder.path("")).env_remove("XDG_STATE_HOME");
        run(command.args(["verify", &self.folder.file("checked", content)]).args(options), "")
    }

    fn verify_with_key(&self, content: impl AsRef<[u8]>) -> Run {
        self.verify(content, &["--verifier-key", &self.verifier_key])
    }
}

#[test]
fn a_saved_log_verifies_and_says_if_its_key_was_taken_on_trust() {
    let saved = Saved::new();
    assert_eq!(saved.verify(&saved.copy, &[]).json()["first_use"], true);
    let report = saved.verify(gzip(&saved.copy), &["--state", &saved.folder.path("state")]).json();
    assert_eq!(
        (&report["first_use"], &report["events"], &report["erasures"]),
        (&json!(false), &json!(9), &json!(1))
    );
    saved.verify_with_key(Saved::new().copy).failed(FAULT, "no valid signature");
}

#[test]
fn each_edit_of_a_saved_log_is_caught() {
    let saved = Saved::new();
    let lines: Vec<_> = saved.copy.lines().collect();
    let third = sequence_of(&saved.project, &saved.ids[2]) as usize;
    let without = |index: usize| [&lines[..index], &lines[index + 1..]].concat().join("\n");
    let mut blanked: serde_json::Value = lines[third + 1].parse().unwrap();
    blanked["content"].take();
    for (edited, words) in [
        (
            saved.copy.replace(r#"{\"n\":3}"#, r#"{\"n\":4}"#),
            format!("Entry {third} (event {}) was altered", saved.ids[2]),
        ),
        (saved.copy.replace(lines[third + 1], &blanked.to_string()), format!("Entry {third} (of event")),
        (without(third + 1), format!("Entry {third} is missing")),
        (without(1), "Entry 0 is missing".into()),
        (without(lines.len() - 2), format!("Entry {} is missing", lines.len() - 3)),
        (without(lines.len() - 1), "with no checkpoint".into()),
        (saved.copy.replacen(r"\n20", r"\n19", 1), "do not give the signed root".into()),
        (format!("{}{}\n", saved.copy, lines[1]), "follows the checkpoint".into()),
        (saved.copy[..saved.copy.len() - 20].into(), "cut off".into()),
    ] {
        saved.verify_with_key(edited).failed(FAULT, &words);
    }
}

#[test]
fn a_proof_verifies_in_both_formats_and_as_powershell_saves_it() {
    let saved = Saved::new();
    let json = cli(&saved.project, &["proof", &saved.ids[2]]).stdout;
    let verified = saved.verify_with_key(&json).json();
    assert_eq!((&verified["id"], &verified["content"]), (&json!(saved.ids[2]), &json!(r#"{"n":3}"#)));

    let file = cli(&saved.project, &["proof", &saved.ids[2], "--tlog"]).stdout;
    assert_eq!(
        file,
        saved.project.get(&format!("/v1/events/{}/proof?format=tlog-proof", saved.ids[2])).text()
    );
    let from_windows = utf16(&format!("\u{feff}{}", file.replace('\n', "\r\n")), u16::to_le_bytes);
    assert_eq!(
        saved.verify(from_windows, &["--state", &saved.folder.path("state")]).json()["id"],
        saved.ids[2]
    );
}

#[test]
fn a_proof_needs_its_own_content_place_and_key() {
    let saved = Saved::new();
    let proof = saved.project.get(&format!("/v1/events/{}/proof", saved.ids[2])).ok();
    for (member, value, words) in
        [("content", json!("{}"), "The content is not"), ("index", json!(0), "do not lead")]
    {
        let mut edited = proof.clone();
        edited[member] = value;
        saved.verify_with_key(edited.to_string()).failed(FAULT, words);
    }
    Saved::new().verify_with_key(proof.to_string()).failed(FAULT, "no valid signature");
    saved.verify(proof.to_string(), &[]).failed(USAGE, "--verifier-key");
    saved
        .verify_with_key(cli(&saved.project, &["export"]).stdout)
        .failed(REFUSED, "An export holds no hashes");
}
