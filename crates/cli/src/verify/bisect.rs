//! Finds where the entries first differ from the collector's tree, once they have failed to give the signed root.
//!
//! A leaf is served from an entry's columns, and a proof from the hashes that were stored when it was written. So the
//! proofs up to each size show whether the entries before it are still those.

use edge_audit_core::proof::{Frontier, record_hash};

use super::entry::Entry;
use super::fault;
use super::reading::Reading;
use crate::failure::{Failure, Result};

pub fn first_difference(reading: &Reading<'_>) -> Failure {
    locate(reading).unwrap_or_else(|failure| {
        fault("The entries do not give the signed root. The search for the first bad one failed:")
            .and(failure.message)
    })
}

fn locate(reading: &Reading<'_>) -> Result<Failure> {
    let (start, end) = (reading.chain.start.size(), reading.chain.size());
    let (mut good, mut bad) = (start, end + 1);
    while bad - good > 1 {
        let middle = good.midpoint(bad);
        *(if agrees_up_to(reading, middle)? { &mut good } else { &mut bad }) = middle;
    }
    let Some(entry) = reading.spool.entries().nth((good - start) as usize).transpose()? else {
        return Ok(among(0, end));
    };
    if leaf_differs(reading, &entry)? {
        return Ok(entry.fault(
            "is not the entry that the signed tree has in this place: its time, id or hash was altered, or it was moved.",
        ));
    }
    // The stored hash that differs is that of a subtree which this entry completes.
    Ok(among((bad - (1 << bad.trailing_zeros())).max(start), bad))
}

fn among(first: u64, end: u64) -> Failure {
    let place =
        if end - first == 1 { format!("entry {first}") } else { format!("entries {first} to {}", end - 1) };
    fault(format!(
        "The entries do not give the signed root. The first difference is in {place}: an entry was moved, or \
         the tree's stored hashes were altered."
    ))
}

fn agrees_up_to(reading: &Reading<'_>, size: u64) -> Result<bool> {
    // A proof from a power of two leaves out the hash of what comes before.
    let from = match reading.chain.start.size() {
        0 if size > 3 => 3,
        start => start.max(1),
    };
    match reading.proves(&tree_at(reading, from)?, &tree_at(reading, size)?) {
        Err(failure) if failure.status == Some(500) => Ok(false),
        other => other,
    }
}

/// The proof that adds one leaf holds that leaf's stored hash.
fn leaf_differs(reading: &Reading<'_>, entry: &Entry) -> Result<bool> {
    match reading.consistency(entry.sequence, entry.sequence + 1) {
        Ok(proof) => Ok(!proof.contains(&record_hash(entry.leaf.as_bytes()))),
        Err(failure) if failure.status == Some(500) => Ok(false),
        Err(failure) => Err(failure),
    }
}

fn tree_at(reading: &Reading<'_>, size: u64) -> Result<Frontier> {
    let mut tree = reading.chain.start.clone();
    for entry in reading.spool.entries().take((size - tree.size()) as usize) {
        tree.push(record_hash(entry?.leaf.as_bytes()));
    }
    Ok(tree)
}
