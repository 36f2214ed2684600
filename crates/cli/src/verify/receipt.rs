//! Verifies the receipt of an erasure, with no collector.

use std::collections::BTreeSet;

use edge_audit_core::proof::EntryKind;
use serde_json::json;

use super::state::origin_of;
use super::{Trust, fault, open_checkpoint, taken_on_trust};
use crate::failure::Result;
use crate::output::{Output, count};
use crate::receipt::{EraseContent, Header, Line};

/// The report names this many different reasons.
const MAX_REASONS: usize = 10;

pub fn verify(
    header: &Header,
    lines: impl Iterator<Item = Result<String>>,
    trust: &Trust,
    output: Output,
) -> Result<()> {
    let remembered = trust.remembered(origin_of(&header.verifier_key))?;
    let trusted = trust.key(remembered.as_ref());
    let verifier_key = trusted.unwrap_or(&header.verifier_key);
    let checkpoint = open_checkpoint(&header.checkpoint, verifier_key)?;

    let (mut erasures, mut last, mut reasons) = (0, None, BTreeSet::new());
    for text in lines.filter(|line| !line.as_ref().is_ok_and(|line| line.trim().is_empty())) {
        erasures += 1;
        let line: Line = serde_json::from_str(&text?)
            .map_err(|_| fault(format!("Erasure {erasures} of the receipt cannot be read.")))?;
        let (index, proof) = (line.index, line.under(&header.checkpoint));
        let (leaf, _) = proof
            .verify(verifier_key)
            .map_err(|error| fault(format!("Entry {index} is not proved. {error}")))?;
        if leaf.kind != EntryKind::Erase {
            return Err(fault(format!("Entry {index} is not an erasure.")));
        }
        if last.is_some_and(|(earlier, _)| earlier >= index) {
            return Err(fault(format!("Entry {index} is in the receipt twice, or out of order.")));
        }
        last = Some((index, leaf.received_at));
        let content = proof.content.and_then(|content| serde_json::from_str::<EraseContent>(&content).ok());
        reasons.extend(content.and_then(|content| content.reason).filter(|_| reasons.len() < MAX_REASONS));
    }
    let Some((_, erased_at)) = last.filter(|_| erasures == header.erasures) else {
        return Err(fault(format!(
            "The receipt should prove {} erasures, and has {erasures}.",
            header.erasures
        )));
    };

    let mut sentences = vec![format!(
        "Verified: {} records {}, the last at {erased_at}.",
        checkpoint.origin,
        count(erasures, "erasure", "erasures")
    )];
    sentences.extend(reasons.iter().map(|reason| format!("Reason: {reason}")));
    sentences.extend(trusted.is_none().then(|| taken_on_trust(verifier_key)));
    let facts = json!({
        "object": "receipt_verification", "verifier_key": verifier_key, "first_use": trusted.is_none(),
        "size": checkpoint.size, "erasures": erasures, "erased_at": erased_at, "reasons": reasons,
    });
    output.outcome(&facts, &sentences.join("\n"))
}
