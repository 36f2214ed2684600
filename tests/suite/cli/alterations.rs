//! Each way to alter a real object's storage is caught, and named.

use edge_audit_tests::{DAY, Project, Run, Worker};
use serde_json::json;

use super::{FAULT, Folder, Outcome, changeable, numbered, sequence_of};

/// A log of 21 entries, in which event `{"n": N}` is entry N, and a folder that remembers it.
fn remembered_log() -> (Project, Vec<String>, Folder) {
    let (project, folder) = (Project::with(changeable()), Folder::new());
    let mut ids = project.send_all(numbered(20 - (project.log().len() - 1)));
    ids.splice(..0, vec![String::new(); 21 - ids.len()]);
    assert_eq!(folder.verify(&project).json()["size"], 21);
    (project, ids, folder)
}

fn alter(project: &Project, statements: &str) {
    for statement in statements.split(';') {
        project.sql(statement, &[]);
    }
    project.evict();
}

/// What a first run says of the altered log, and the ids by sequence.
fn after(statements: &str) -> (Run, Vec<String>) {
    let (project, ids, _) = remembered_log();
    alter(&project, statements);
    (Folder::new().verify(&project), ids)
}

#[test]
fn an_edited_payload_is_named() {
    let (run, ids) = after(r#"UPDATE entries SET content = '{"n":0}' WHERE sequence IN (7, 12)"#);
    run.failed(FAULT, &format!("Entry 7 (event {}) was altered: its content", ids[7]));
}

#[test]
fn an_edited_timestamp_is_named_wherever_it_is() {
    for sequence in [1, 2, 3, 7, 16, 20] {
        let edit = "SET seconds = seconds - 60, listed_seconds = listed_seconds - 60";
        let (run, _) = after(&format!("UPDATE entries {edit} WHERE sequence IN ({sequence}, 20)"));
        run.failed(FAULT, &format!("Entry {sequence} (")).failed(FAULT, "its time, id or hash was altered");
    }
}

#[test]
fn a_dropped_middle_entry_is_named() {
    after("DELETE FROM entries WHERE sequence = 9").0.failed(FAULT, "Entry 9 is missing");
}

#[test]
fn a_dropped_entry_that_holds_the_tree_s_edge_is_named() {
    after("DELETE FROM entries WHERE sequence = 15").0.failed(FAULT, "entry 15 is missing");
}

#[test]
fn a_dropped_tail_fails_against_the_saved_checkpoint_on_every_run() {
    let (project, _, folder) = remembered_log();
    alter(&project, "DELETE FROM entries WHERE sequence >= 19");
    for _ in 0..2 {
        folder.verify(&project).failed(FAULT, "Entries 19 to 20 are missing: the checkpoint in");
    }
}

/// Statements that exchange two rows, with their stored hashes.
fn swap(first: usize, second: usize) -> String {
    format!(
        "UPDATE entries SET sequence = -1 WHERE sequence = {first};
         UPDATE entries SET sequence = {first} WHERE sequence = {second};
         UPDATE entries SET sequence = {second} WHERE sequence = -1"
    )
}

#[test]
fn the_first_of_two_swapped_entries_is_named() {
    for (first, second) in [(5, 6), (4, 10), (7, 15)] {
        let (run, ids) = after(&format!(
            "CREATE TABLE before AS SELECT sequence, hashes FROM entries; {};
             UPDATE entries SET hashes = (SELECT hashes FROM before WHERE sequence = entries.sequence)",
            swap(first, second)
        ));
        run.failed(FAULT, &format!("Entry {first} (event {}) is not the entry", ids[second]));
    }
}

#[test]
fn entries_that_were_swapped_with_their_stored_hashes_are_narrowed_to_a_subtree() {
    for (first, second, place) in [(5, 6, "4 to 5"), (4, 10, "4 to 5"), (9, 13, "8 to 9"), (0, 2, "0 to 3")] {
        after(&swap(first, second)).0.failed(FAULT, &format!("in entries {place}: an entry was moved"));
    }
}

#[test]
fn an_erased_event_verifies_and_a_blanked_one_is_named() {
    let (project, ids, folder) = remembered_log();
    project.erase(&ids[4]);
    assert_eq!(folder.verify(&project).json()["erasures"], 1);
    alter(
        &project,
        "UPDATE entries SET content = NULL, salt = NULL, facets = NULL WHERE sequence IN (11, 14)",
    );
    folder.verify(&project).failed(FAULT, &format!("Entry 11 (of event {}) has lost its content", ids[11]));
}

#[test]
fn a_dropped_head_with_no_pruning_entry_is_named() {
    after("DELETE FROM entries WHERE sequence < 5").0.failed(FAULT, "Entries 0 to 4 are missing");
}

#[test]
fn a_dropped_head_that_is_dressed_as_a_pruning_is_named() {
    let keep = "INSERT INTO kept_hashes SELECT 3, 0, substr(hashes, 97, 32) FROM entries WHERE sequence = 7";
    let (run, _) = after(&format!("{keep}; DELETE FROM entries WHERE sequence < 8"));
    run.failed(FAULT, "Entries 0 to 7 are missing from the log, and no entry records that pruning");
}

#[test]
fn a_pruning_does_not_excuse_one_entry_more() {
    let worker = Worker::exclusive();
    let project = worker.project(json!({"retention_days": 3}));
    project.send_all(numbered(4 - project.log().len()));
    worker.advance_clock(2 * DAY);
    project.send_all(numbered(6));
    worker.advance_clock(2 * DAY);
    project.run_due_alarms();
    assert_eq!(Folder::new().verify(&project).json()["pruned"], 4);
    let keep = "INSERT INTO kept_hashes SELECT 0, 4, substr(hashes, 1, 32) FROM entries WHERE sequence = 4";
    alter(&project, &format!("{keep}; DELETE FROM entries WHERE sequence = 4"));
    Folder::new().verify(&project).failed(FAULT, "no entry records that pruning");
}

#[test]
fn a_log_that_was_rewritten_and_signed_with_the_right_key_fails_against_the_saved_checkpoint() {
    let (project, _, folder) = remembered_log();
    alter(&project, "DELETE FROM entries WHERE sequence >= 17");
    project.send_all((0..9).map(|_| json!({"story": "another"})));
    Folder::new().verify(&project).succeeded();
    folder.verify(&project).failed(FAULT, "The log was rewritten").failed(FAULT, "in entries 16 to 19");
}

#[test]
fn a_current_state_that_its_changes_do_not_give_is_named() {
    let project = Project::with(changeable());
    let id = project.record(json!({"stage": "draft"}));
    project.change(&project.manager(), &id, "labels", json!({"stage": "final"})).ok();
    alter(&project, "UPDATE states SET payload = replace(payload, 'final', 'faked')");
    let named = format!(
        "Entry {} (event {id}) is served by the list API with another payload",
        sequence_of(&project, &id)
    );
    Folder::new().verify(&project).failed(FAULT, &named);
}

#[test]
fn an_event_that_is_listed_under_another_time_is_named() {
    let (run, _) = after("UPDATE entries SET listed_seconds = 0 WHERE sequence = 7");
    run.failed(FAULT, "Entry 7 (").failed(FAULT, "with another timestamp");
}
