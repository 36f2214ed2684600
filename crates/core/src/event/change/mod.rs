//! Changes to an event, and the replay that gives its state after them.
//!
//! The rules here are part of the log's format, since a verifier must reach the same payload:
//!
//! 1. `set` replaces each top-level member that it names, in place, or adds it at the end. `unset` removes
//!    members, and `timestamp` moves the event. If this change has an `offset`, a member is left alone where
//!    an earlier change set or unset it at a greater one, and so is the time.
//! 2. `append` adds a chunk of text to a top-level string. Chunks follow the member's own text in order of
//!    `offset`, and in log order where offsets tie.
//! 3. A payload shows whole chunks while their JSON strings, less the quotes, total at most 512 KiB. If any are
//!    left out, `"<field>_truncated": true` is set after them.

mod members;

use std::collections::BTreeMap;
use std::fmt::Write;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use self::members::Members;
use crate::intake::redact::Redactor;
use crate::json::{Document, Kind, Value, quote, to_text, unquote};
use crate::limits::{APPENDED_BYTES, EVENT_BYTES};
use crate::time::Timestamp;
use crate::{Error, ErrorKind, Result};

const SHOWN_BYTES: usize = 512 << 10;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Change {
    /// A JSON object without white space.
    pub set: Option<String>,
    pub unset: Vec<String>,
    pub timestamp: Option<Timestamp>,
    pub append: Option<Append>,
    pub offset: Option<i64>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Append {
    pub field: String,
    pub text: String,
}

impl Change {
    /// Applies the rules that the same members would meet in a new event.
    pub fn redact(&mut self, redactor: &Redactor) -> Result<()> {
        if let Some(set) = &mut self.set {
            *set = redactor.apply(&Document::parse(set)?).into_owned();
        }
        if let Some(append) = &mut self.append {
            append.text = redactor.apply_to_text(&append.field, &append.text).into_owned();
        }
        Ok(())
    }

    /// The content of the `change` entry.
    pub fn to_content(&self, key_id: &str) -> Result<String> {
        let mut content = format!("{{\"key_id\":{}", quote(key_id));
        let members = [
            ("set", self.set.clone()),
            ("unset", (!self.unset.is_empty()).then(|| to_text(&self.unset))),
            ("timestamp", self.timestamp.as_ref().map(to_text)),
            ("append", self.append.as_ref().map(to_text)),
            ("offset", self.offset.as_ref().map(to_text)),
        ];
        for (name, value) in members.into_iter().filter_map(|(name, value)| Some((name, value?))) {
            let _ = write!(content, ",\"{name}\":{value}");
        }
        content.push('}');
        if content.len() > EVENT_BYTES {
            return Err(
                ErrorKind::EventTooLarge.because("The change is larger than 1 MiB. Send it in parts.")
            );
        }
        // Wrapping `set` adds a level of nesting. Refuse content that is then too deep to be parsed again.
        Document::parse(&content)?;
        Ok(content)
    }

    pub fn from_content(content: &str) -> Result<Self> {
        let document = Document::parse(content)?;
        let root = document.root();
        let text = |value: Value<'_>, name: &str| Some(value.get(name)?.as_str()?.into_owned());
        let names = root.get("unset").into_iter().flat_map(Value::elements);
        Ok(Self {
            set: root.get("set").filter(|set| set.kind() == Kind::Object).map(|set| set.raw().to_owned()),
            unset: names.filter_map(|name| Some(name.as_str()?.into_owned())).collect(),
            timestamp: text(root, "timestamp").and_then(|time| Timestamp::parse(&time)),
            append: root.get("append").and_then(|append| {
                Some(Append { field: text(append, "field")?, text: text(append, "text")? })
            }),
            offset: root.get("offset").and_then(|offset| offset.raw().parse().ok()),
        })
    }
}

/// What an event looks like at one point of its history.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct State {
    pub payload: String,
    pub timestamp: Timestamp,
    pub omitted_chars: u64,
}

/// Appended text. It is measured once, since every later state needs its sizes.
struct Chunk {
    offset: i64,
    append: Append,
    chars: usize,
    /// Of its JSON string, less the quotes.
    json_bytes: usize,
}

/// An event's first payload, with the changes applied so far. A clone shares the appended text.
#[derive(Clone)]
pub struct Replay {
    members: Members,
    timestamp: Timestamp,
    /// In the order shown.
    chunks: Vec<Arc<Chunk>>,
    highest_offset: i64,
    /// The greatest offset at which each member was edited. The time is under `None`.
    edited_at: BTreeMap<Option<String>, i64>,
}

impl Replay {
    pub fn new(payload: &str, timestamp: Timestamp) -> Result<Self> {
        Ok(Self {
            members: Members::parse(payload)?,
            timestamp,
            chunks: Vec::new(),
            highest_offset: i64::MIN,
            edited_at: BTreeMap::new(),
        })
    }

    pub fn apply(&mut self, change: Change) -> Result<()> {
        // Records this change's offset for a member, and tells whether the edit applies: see rule 1 above.
        let mut claim_edit = |name: Option<String>| {
            change.offset.is_none_or(|offset| {
                let greatest = self.edited_at.entry(name).or_insert(offset);
                *greatest = offset.max(*greatest);
                *greatest == offset
            })
        };
        for (key, value) in Document::parse(change.set.as_deref().unwrap_or("{}"))?.root().pairs() {
            if claim_edit(Some(unquote(key.raw()).into_owned())) {
                self.members.set(key.raw().into(), value.raw().into());
            }
        }
        for name in change.unset.into_iter().filter(|name| claim_edit(Some(name.clone()))) {
            self.members.unset(name);
        }
        self.timestamp = change.timestamp.filter(|_| claim_edit(None)).unwrap_or(self.timestamp);
        self.highest_offset = self.highest_offset.max(change.offset.unwrap_or(i64::MIN));
        if let Some(append) = change.append {
            let offset = change.offset.unwrap_or(i64::MAX);
            let place = self.chunks.partition_point(|earlier| earlier.offset <= offset);
            let (chars, json_bytes) = (append.text.chars().count(), quote(&append.text).len() - 2);
            self.chunks.insert(place, Arc::new(Chunk { offset, append, chars, json_bytes }));
        }
        Ok(())
    }

    /// The offset at which text follows all that the field has.
    pub fn end_of(&self, field: &str) -> i64 {
        let own = unquote(&self.members.string(field)).chars().count();
        let chars: usize = self.chunks_of(field).map(|chunk| chunk.chars).sum();
        self.highest_offset.max((own + chars) as i64)
    }

    /// Whether the same text has been appended at the same offset.
    pub fn has_chunk(&self, offset: i64, append: &Append) -> bool {
        self.chunks.iter().any(|chunk| chunk.offset == offset && chunk.append == *append)
    }

    /// A field's text with every chunk, however long.
    pub fn full_text(&self, field: &str) -> String {
        let mut text = unquote(&self.members.string(field)).into_owned();
        text.extend(self.chunks_of(field).map(|chunk| chunk.append.text.as_str()));
        text
    }

    /// Refuses a state that has outgrown the limits.
    pub fn check_size(&self) -> Result<()> {
        let too_large =
            |message: &str| -> Result<(), Error> { Err(ErrorKind::EventTooLarge.because(message)) };
        if self.members.to_json().len() > EVENT_BYTES {
            return too_large("The change would make the event larger than 1 MiB. Shorten it.");
        }
        let own: usize = self.fields().iter().map(|field| unquote(&self.members.string(field)).len()).sum();
        if own + self.chunks.iter().map(|chunk| chunk.append.text.len()).sum::<usize>() > APPENDED_BYTES {
            return too_large("The appended text would pass 10 MiB. Go on in a new entry.");
        }
        Ok(())
    }

    pub fn state(&self) -> State {
        let mut members = self.members.clone();
        let mut room = SHOWN_BYTES;
        let mut omitted_chars = 0;
        for field in self.fields() {
            let (mut shown, mut omitted) = (String::new(), 0);
            for chunk in self.chunks_of(field) {
                if omitted == 0 && chunk.json_bytes <= room {
                    room -= chunk.json_bytes;
                    shown.push_str(&chunk.append.text);
                } else {
                    omitted += chunk.chars as u64;
                }
            }
            let own = self.members.string(field);
            members.set(quote(field), [&own[..own.len() - 1], &quote(&shown)[1..]].concat());
            if omitted > 0 {
                members.set(quote(&format!("{field}_truncated")), "true".into());
            }
            omitted_chars += omitted;
        }
        State { payload: members.to_json(), timestamp: self.timestamp, omitted_chars }
    }

    /// About the memory that it takes.
    pub fn bytes(&self) -> usize {
        let chunks = self.chunks.iter().map(|chunk| 96 + chunk.append.field.len() + chunk.append.text.len());
        let names = self.edited_at.keys().flatten().map(|name| 48 + name.len());
        self.members.bytes() + chunks.chain(names).sum::<usize>()
    }

    /// The fields that have chunks, in order of their first.
    fn fields(&self) -> Vec<&str> {
        let mut fields = Vec::new();
        for chunk in self.chunks.iter().map(|chunk| &chunk.append) {
            if !fields.contains(&chunk.field.as_str()) {
                fields.push(chunk.field.as_str());
            }
        }
        fields
    }

    fn chunks_of<'a>(&'a self, field: &'a str) -> impl Iterator<Item = &'a Arc<Chunk>> {
        self.chunks.iter().filter(move |chunk| chunk.append.field == field)
    }
}
