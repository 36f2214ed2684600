//! An export in parts: the mark that ends each part, and the cursor that leads to the next.

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;
use serde::{Deserialize, Serialize};
use subtle::ConstantTimeEq;

use crate::access::grant::Grant;
use crate::access::secret::Secret;
use crate::event::Position;
use crate::json::to_text;
use crate::time::Timestamp;
use crate::{Error, Result};

/// Cursors expire, because the log records a whole export, with all its parts, in one `export.started` entry.
const CURSOR_MINUTES: i64 = 24 * 60;
const TAG_BYTES: usize = 16;

/// The last line of a part, in either format. No event can imitate it: a line of NDJSON starts with the
/// event's `id`, and CSV doubles every quote inside a cell.
#[derive(Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "object", rename = "export_end")]
pub struct EndMark {
    /// The events in this part.
    pub count: u64,
    /// None once the export is complete.
    pub next_cursor: Option<String>,
    /// About the selection, as a list would give them. Only the first part has any.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
}

impl EndMark {
    pub fn to_line(&self) -> String {
        to_text(self) + "\n"
    }

    /// Splits a part into its lines and its mark. A part that was cut off has no mark.
    pub fn split(part: &str) -> Option<(&str, Self)> {
        let start = part.strip_suffix('\n')?.rfind('\n').map_or(0, |line_break| line_break + 1);
        let (lines, last) = part.split_at(start);
        let mark = last.starts_with(r#"{"object":"export_end","#).then(|| serde_json::from_str(last));
        Some((lines, mark?.ok()?))
    }
}

/// Where an export resumes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cursor {
    /// The log's size when the export began.
    pub size: u64,
    pub past: Position,
    /// Kept to the second. In every part, it is what `now` means in a `where`.
    pub started_at: Timestamp,
}

/// Seals and opens the cursors of one reader's export of one selection.
///
/// A cursor is authenticated, because only the first part of an export is recorded in the log, and a forged cursor
/// would skip that record. It is also encrypted, because it may hold the position of an event that the reader
/// cannot see. The authentication tag seeds the keystream (the mask), as in SIV.
pub struct CursorKey(Secret);

impl CursorKey {
    /// `request` is all that the export selects, and its order and format. The grant's expiry is left out,
    /// so that a renewed viewer token can go on.
    pub fn new(signing_key: &Secret, grant: &Grant, request: &str) -> Self {
        let reader = to_text(&Grant { expires_at: None, ..grant.clone() });
        Self(Secret::from_bytes(
            &signing_key.derive("export cursor", &[reader.as_bytes(), request.as_bytes()]),
        ))
    }

    pub fn seal(&self, Cursor { size, past, started_at }: Cursor) -> String {
        let fields: [&[u8]; 5] = [
            &size.to_be_bytes(),
            &past.sequence.to_be_bytes(),
            &past.timestamp.seconds().to_be_bytes(),
            &past.timestamp.nanos().to_be_bytes(),
            &(started_at.seconds() as u32).to_be_bytes(),
        ];
        let plain = fields.concat();
        let tag = self.tag(&plain);
        BASE64.encode([self.mask(&plain, &tag), tag].concat())
    }

    pub fn open(&self, text: &str, now: Timestamp) -> Result<Cursor> {
        let refuse = |why: &str| Error::unknown_cursor("cursor", format!("cursor {why}"));
        let cursor = self.unseal(text).ok_or_else(|| {
            refuse("is not of this export. Send a next_cursor with the same credential and parameters.")
        })?;
        if now > cursor.started_at.plus_seconds(CURSOR_MINUTES * 60) {
            return Err(refuse("is of an export that began over 24 hours ago. Export again."));
        }
        Ok(cursor)
    }

    fn unseal(&self, text: &str) -> Option<Cursor> {
        let sealed = BASE64.decode(text).ok()?;
        let (masked, tag) = sealed.split_first_chunk::<32>()?;
        let plain = self.mask(masked, tag);
        let is_authentic = bool::from(self.tag(&plain).ct_eq(tag));
        if !is_authentic {
            return None;
        }
        let (size, rest) = plain.split_first_chunk()?;
        let (sequence, rest) = rest.split_first_chunk()?;
        let (seconds, rest) = rest.split_first_chunk()?;
        let (nanos, started_at) = rest.split_first_chunk()?;
        let timestamp = Timestamp::new(i64::from_be_bytes(*seconds), u32::from_be_bytes(*nanos));
        Some(Cursor {
            size: u64::from_be_bytes(*size),
            past: Position { timestamp, sequence: u64::from_be_bytes(*sequence) },
            started_at: Timestamp::new(u32::from_be_bytes(*started_at.first_chunk()?).into(), 0),
        })
    }

    fn tag(&self, plain: &[u8]) -> Vec<u8> {
        self.0.derive("tag", &[plain])[..TAG_BYTES].to_vec()
    }

    /// Masks up to 32 bytes, or unmasks them.
    fn mask(&self, bytes: &[u8], tag: &[u8]) -> Vec<u8> {
        bytes.iter().zip(self.0.derive("mask", &[tag])).map(|(byte, mask)| byte ^ mask).collect()
    }
}
