//! What a head asks of a volume. Every call may arrive twice, late, or without its answer getting back.
//!
//! A call is a line of JSON, and after it any blocks, each behind its 4-byte length.

use std::collections::BTreeMap;
use std::ops::Range;

use edge_audit_core::event::Sequence;
use edge_audit_core::json::to_text;
use edge_audit_core::{Error, Result};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::amendments::Amendment;
use crate::ids::IndexKey;
use crate::shard::AnyQuestion;
use crate::shard::bounds::TimeSpan;

/// [`Call::ReadSlice`] is answered with a [`ReadReply`], [`Call::Destroy`] with null, and the rest with a [`Status`].
#[derive(Serialize, Deserialize)]
pub enum Call {
    /// Creates the volume, unless it is there. It carries no entries, so one that arrives after a deletion
    /// brings none back.
    Open {
        first: Sequence,
        key: IndexKey,
    },
    /// Takes the blocks that follow, as far as they fit and are new. The status says where that is.
    Append {
        most_bytes: u64,
    },
    Amend(Vec<Amendment>),
    /// Takes no more entries, and drops those that it has of `strays`. The head has shipped them to another volume.
    Seal {
        strays: Range<Sequence>,
    },
    /// Drops the entries before `floor`, and takes one bounded step of work on the index.
    Maintain {
        floor: Sequence,
        is_quiet: bool,
    },
    /// Rebuilds the first segment without the entries that have been dropped.
    Trim,
    /// Answers one slice of a question. After the first, `unsearched` is what the last reply had.
    ReadSlice {
        sequences: Range<Sequence>,
        unsearched: Option<Unsearched>,
        question: Box<AnyQuestion>,
    },
    /// Deletes all of the volume's storage. Its host does that.
    Destroy,
}

/// By the number of each of a question's searches that has not ended, the entries that it has yet to look through.
pub type Unsearched = BTreeMap<usize, Vec<Range<Sequence>>>;

#[derive(Serialize, Deserialize)]
pub enum ReadReply<T> {
    /// The answer for all but those entries.
    Answer(T, Unsearched),
    /// The volume used this call to build a segment that the question needs, of these entries. Ask again.
    Indexed(Range<Sequence>),
}

/// All that the head must know of a volume without asking.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Status {
    /// Rises with every write, so that the head can tell a late answer from a new one.
    pub revision: u64,
    pub sequences: Range<Sequence>,
    /// A full volume takes no more entries, even if erasure or retention makes room.
    pub is_full: bool,
    /// Covers every time that an event here has, or has had.
    pub times: TimeSpan,
    pub bytes: u64,
    pub erasures_pending: u64,
    pub work: Work,
    /// Whether its first segment still has values of entries that have been dropped.
    #[serde(default)]
    pub needs_trim: bool,
    pub index_version: u32,
}

/// The most pressing thing that [`Call::Maintain`] would do.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Work {
    #[default]
    None,
    /// Index the newest entries. While more keep coming, it is cheaper to wait for a whole segment of them.
    IndexWhenQuiet,
    Index,
    /// Rebuild a segment without the events that have been erased.
    Forget,
}

impl Call {
    pub fn encode(&self, blocks: &[Vec<u8>]) -> Vec<u8> {
        let mut bytes = to_text(self).into_bytes();
        bytes.reserve(1 + blocks.iter().map(|block| 4 + block.len()).sum::<usize>());
        bytes.push(b'\n');
        for block in blocks {
            bytes.extend((block.len() as u32).to_le_bytes());
            bytes.extend_from_slice(block);
        }
        bytes
    }

    pub fn decode(bytes: &[u8]) -> Result<(Self, Vec<&[u8]>)> {
        let end = bytes.iter().position(|&byte| byte == b'\n').ok_or_else(version_mismatch)?;
        let mut rest = &bytes[end + 1..];
        let mut blocks = Vec::new();
        while let Some((length, after)) = rest.split_first_chunk() {
            let (block, after) =
                after.split_at_checked(u32::from_le_bytes(*length) as usize).ok_or_else(version_mismatch)?;
            blocks.push(block);
            rest = after;
        }
        Ok((read(&bytes[..end])?, blocks))
    }
}

pub fn read<T: DeserializeOwned>(json: &[u8]) -> Result<T> {
    serde_json::from_slice(json).map_err(|_| version_mismatch())
}

/// A message that cannot be decoded comes from another version, during a deploy. That passes, so the caller may
/// retry.
fn version_mismatch() -> Error {
    Error::unavailable("the head and a volume do not understand each other")
}
