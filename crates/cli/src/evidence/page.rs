//! The page that explains a piece of evidence to someone who does not know edge-audit.

use edge_audit_core::proof::Checkpoint;
use edge_audit_core::time::Timestamp;

use crate::output::{count, printable};

const TEMPLATE: &str = include_str!("page.html");

pub struct PageData<'a> {
    pub events: usize,
    pub made_at: Timestamp,
    /// The API's parameters.
    pub selection: &'a [(String, String)],
    pub checkpoint: &'a Checkpoint,
    pub note: &'a str,
    pub verifier_key: &'a str,
}

pub fn render(facts: &PageData<'_>) -> String {
    let join_or =
        |items: Vec<String>, none: &str| if items.is_empty() { none.into() } else { items.join(", ") };
    let signers = facts.note.lines().filter_map(|line| line.strip_prefix("\u{2014} ")?.split(' ').next());
    let witnesses = signers.filter(|name| *name != facts.checkpoint.origin).map(str::to_owned).collect();
    let selection = facts.selection.iter().map(|(name, value)| format!("{name} = {value}")).collect();
    let values = [
        ("events", count(facts.events as u64, "event", "events")),
        ("made_at", facts.made_at.to_string()),
        ("selection", join_or(selection, "every event")),
        ("origin", facts.checkpoint.origin.clone()),
        ("size", count(facts.checkpoint.size, "entry", "entries")),
        ("witnesses", join_or(witnesses, "No witness")),
        ("verifier_key", facts.verifier_key.into()),
    ];
    // One pass, so that a value which looks like a placeholder stays as it is.
    let fill = |piece: &str| {
        values.iter().find(|(name, _)| *name == piece).map_or(piece.into(), |(_, value)| escape_html(value))
    };
    TEMPLATE.split('%').map(fill).collect()
}

fn escape_html(text: &str) -> String {
    printable(text).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}
