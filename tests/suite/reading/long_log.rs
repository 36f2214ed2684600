//! A log that retention has carried past 2^26 entries, where the low bits in the index's rowids start again.

use edge_audit_tests::{Project, ids};
use serde_json::json;

const WRAP: u64 = 1 << 26;

/// Leaves one entry, at an even sequence, after a pruned start with made-up hashes.
fn start_at(project: &Project, sequence: u64) {
    project.sql("DELETE FROM replays", &[]);
    project.sql("DELETE FROM entries WHERE sequence > 0", &[]);
    project.sql("UPDATE entries SET sequence = ?", &[json!(sequence)]);
    for level in (1..32).filter(|level| sequence >> level & 1 == 1) {
        let place = (sequence >> level) - 1;
        project.sql("INSERT INTO kept_hashes VALUES (?, ?, randomblob(32))", &[json!(level), json!(place)]);
    }
    project.evict();
}

#[test]
fn events_of_one_instant_keep_their_order_across_the_wrap() {
    let project = Project::with(json!({"allow_delete": true}));
    start_at(&project, WRAP - 40);
    let event = |_| json!({"timestamp": "2020-01-01T00:00:00Z", "action": "wrapped"});
    let mut sent = project.send_all((0..80).map(event));
    assert_eq!(project.event(&sent[79])["sequence"], WRAP + 40);
    project.erase(&sent.remove(50));

    for selection in ["", "&action=wrapped", "&query=wrapped"] {
        for order in ["oldest", "arrival", "newest"] {
            let mut expected = sent.clone();
            if order == "newest" {
                expected.reverse();
            }
            let page =
                |cursor: &str| ids(&project.page(&format!("order={order}&limit=7{selection}{cursor}")));
            assert_eq!(page(""), expected[..7], "{order}{selection}");
            for at in 30..48 {
                let (after, before) = (&expected[at + 1..at + 8], &expected[at - 7..at]);
                assert_eq!(page(&format!("&starting_after={}", expected[at])), after, "{order}{selection}");
                assert_eq!(page(&format!("&ending_before={}", expected[at])), before, "{order}{selection}");
            }
        }
    }
}
