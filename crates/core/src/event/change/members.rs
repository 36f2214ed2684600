//! An object as it was first written, with the last edit of each of its names.

use std::collections::BTreeMap;

use crate::Result;
use crate::json::{Document, unquote};

/// Edits are kept apart from the original text, and merged only in [`Self::to_json`]. A replay may apply
/// thousands of changes, so one edit must not cost a pass over the members.
#[derive(Clone)]
pub struct Members {
    original: String,
    edits: BTreeMap<String, Edit>,
    additions: usize,
}

#[derive(Clone, Default)]
struct Edit {
    /// The key and the value as JSON, unless the member is unset.
    member: Option<(String, String)>,
    /// Its order among the added members, which follow those of the original object.
    rank: usize,
    /// Whether it was ever unset. If it is set again, it then goes to the end and not to its original position.
    displaced: bool,
}

impl Members {
    pub fn parse(object: &str) -> Result<Self> {
        Document::parse(object)?;
        Ok(Self { original: object.into(), edits: BTreeMap::new(), additions: 0 })
    }

    pub fn set(&mut self, key: String, value: String) {
        let edit = self.edits.entry(unquote(&key).into_owned()).or_default();
        if let Some(member) = &mut edit.member {
            member.1 = value;
        } else {
            self.additions += 1;
            edit.member = Some((key, value));
            edit.rank = self.additions;
        }
    }

    pub fn unset(&mut self, name: String) {
        self.edits.insert(name, Edit { displaced: true, ..Edit::default() });
    }

    /// About the memory that it takes.
    pub fn bytes(&self) -> usize {
        let json_bytes = |edit: &Edit| edit.member.as_ref().map_or(0, |(key, value)| key.len() + value.len());
        let edits = self.edits.iter().map(|(name, edit)| 96 + name.len() + json_bytes(edit));
        self.original.len() + edits.sum::<usize>()
    }

    /// A member's JSON string. Any other value counts as the empty one.
    pub fn string(&self, name: &str) -> String {
        let value = match self.edits.get(name) {
            Some(edit) => edit.member.as_ref().map(|(_, value)| value.clone()),
            None => Document::parse(&self.original)
                .ok()
                .and_then(|original| Some(original.root().get(name)?.raw().into())),
        };
        value.filter(|value| value.starts_with('"')).unwrap_or_else(|| "\"\"".into())
    }

    /// A repeated key that was set keeps its first place and loses the others.
    pub fn to_json(&self) -> String {
        let mut json = String::from("{");
        let mut placed = vec![false; self.additions + 1];
        let mut push = |key: &str, value: &str| {
            let comma = if json.len() > 1 { "," } else { "" };
            json.extend([comma, key, ":", value]);
        };
        for (key, value) in
            Document::parse(&self.original).iter().flat_map(|document| document.root().pairs())
        {
            match self.edits.get(&*unquote(key.raw())) {
                None => push(key.raw(), value.raw()),
                Some(Edit { member: Some((_, value)), rank, displaced: false }) if !placed[*rank] => {
                    placed[*rank] = true;
                    push(key.raw(), value);
                }
                Some(_) => {}
            }
        }
        let unplaced = self.edits.values().filter(|edit| !placed[edit.rank]);
        let added: BTreeMap<_, _> =
            unplaced.filter_map(|edit| Some((edit.rank, edit.member.as_ref()?))).collect();
        added.into_values().for_each(|(key, value)| push(key, value));
        json + "}"
    }
}
