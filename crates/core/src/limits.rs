//! The stated limits. `docs/api.md` lists them for users.

const MIB: usize = 1 << 20;

/// One payload, without white space. A row may hold 2 MB, which leaves room for appended text.
pub const EVENT_BYTES: usize = MIB;
/// One request's body, before and after decompression.
pub const REQUEST_BYTES: usize = 5 * MIB;
/// Events in one request.
pub const REQUEST_EVENTS: usize = 1000;
/// Objects and arrays inside one another, the payload included.
pub const NESTING: usize = 64;

pub const QUERY_CHARS: usize = 1024;
pub const QUERY_TERMS: usize = 32;
pub const FILTERS: usize = 32;
/// A page ends once its payloads weigh this much, so that 100 of the largest never meet in memory.
pub const PAGE_BYTES: usize = 4 * MIB;
/// Payloads that one search may read and reject.
pub const SCAN_BYTES: usize = 256 * MIB;

/// All the text of one event's appended field.
pub const APPENDED_BYTES: usize = 10 * MIB;
/// Each change replays those before it, so their number bounds the work of a write.
pub const CHANGES_PER_EVENT: usize = 10_000;
/// Room for all the appended text even if each of its bytes needs a six-byte escape.
pub const CHANGE_BYTES_PER_EVENT: usize = 64 * MIB;

pub const IDEMPOTENCY_KEY_CHARS: usize = 255;
pub const REASON_CHARS: usize = 1024;
pub const SINKS: usize = 10;
pub const LIVE_FEEDS: usize = 1000;
