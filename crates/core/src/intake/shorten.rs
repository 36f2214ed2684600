//! Cuts a record down to the size of an event, so that padding a request cannot keep it out of the log.
//!
//! Only the largest values lose anything, and they lose their ends. What stays keeps its path, so that facets,
//! filters and redaction read it as usual.

use crate::json::{minify_into, quote, shallow, unquote};
use crate::limits::EVENT_BYTES;

/// Leaves room for the note, and for redaction to lengthen the payload.
const KEPT_BYTES: usize = EVENT_BYTES - (64 << 10);
/// However many members an object has, one that is kept may have this much, so that names and ids stay whole.
const MIN_SHARE_BYTES: usize = 256;

/// A valid JSON object as a payload within the limit, with a note of the size that it had.
pub fn shorten(object: &str) -> String {
    let mut out = String::new();
    write_within(object, KEPT_BYTES, &mut out);
    out.pop();
    let comma = if out.len() > 1 { "," } else { "" };
    format!(r#"{out}{comma}"_shortened":{{"from_bytes":{}}}}}"#, object.len())
}

/// Writes at most `room` bytes, or the four of `null`.
fn write_within(value: &str, room: usize, out: &mut String) {
    match value.as_bytes().first() {
        _ if value.len() <= room => minify_into(value, out),
        Some(b'{') => write_object(value, room, out),
        Some(b'[') => write_array(value, room, out),
        Some(b'"') => write_string(value, room, out),
        _ => out.push_str("null"),
    }
}

fn write_object(object: &str, room: usize, out: &mut String) {
    let end = out.len() + room;
    let share = fair_share(object, room);
    out.push('{');
    for (key, value) in shallow::pairs(object) {
        let value_room = value.len().min(share);
        if out.len() + key.len() + value_room + 3 > end {
            continue;
        }
        out.extend([if out.ends_with('{') { "" } else { "," }, key, ":"]);
        write_within(value, value_room, out);
    }
    out.push('}');
}

/// The most that each value may have, if the small ones stay whole and the large ones share the rest.
fn fair_share(object: &str, room: usize) -> usize {
    let mut left = room.saturating_sub(2);
    let mut lengths = Vec::new();
    for (key, value) in shallow::pairs(object).take(room / 4) {
        left = left.saturating_sub(key.len() + 2);
        lengths.push(value.len());
    }
    lengths.sort_unstable();
    for (index, &length) in lengths.iter().enumerate() {
        let share = left / (lengths.len() - index);
        if length > share {
            return share.max(MIN_SHARE_BYTES);
        }
        left -= length;
    }
    room
}

fn write_array(array: &str, room: usize, out: &mut String) {
    let end = out.len() + room;
    out.push('[');
    for (index, element) in shallow::elements(array).enumerate() {
        let left = end.saturating_sub(out.len() + 2);
        if left < element.len().min(MIN_SHARE_BYTES) {
            break;
        }
        out.push_str(if index == 0 { "" } else { "," });
        write_within(element, left, out);
        if element.len() > left {
            break;
        }
    }
    out.push(']');
}

fn write_string(string: &str, room: usize, out: &mut String) {
    // Leave room for the ellipsis, and for a cut escape that becomes U+FFFD.
    let start = &string[..string.floor_char_boundary(room.saturating_sub(16).max(1))];
    let start = format!("{}\"", start.trim_end_matches('\\'));
    let mut text = unquote(&start).into_owned();
    // Quoting the text again cannot outgrow the room: a lone surrogate is shorter as U+FFFD, and no other character
    // gets longer.
    text.push('…');
    out.push_str(&quote(&text));
}
