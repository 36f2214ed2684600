CREATE TABLE migrations (version INTEGER PRIMARY KEY) STRICT;

-- One row.
CREATE TABLE project (
  id TEXT NOT NULL,
  -- 32 random bytes. They key the hashed terms and the fingerprints of requests.
  secret BLOB NOT NULL,
  -- JSON, and its version in D1.
  settings TEXT NOT NULL,
  version INTEGER NOT NULL,
  -- How far a rewrite of the index has come: see store/scrub.rs.
  scrubbing INTEGER NOT NULL DEFAULT 0
) STRICT;

-- The log. Each index costs a billed row, so an event is in one: all else is found through `search`.
CREATE TABLE entries (
  sequence INTEGER PRIMARY KEY,
  -- 0 event, 1 change, 2 erase, 3 admin. This and the next five make the leaf.
  kind INTEGER NOT NULL,
  id BLOB NOT NULL,
  seconds INTEGER NOT NULL,
  nanos INTEGER NOT NULL,
  received_millis INTEGER NOT NULL,
  digest BLOB NOT NULL,
  -- The leaf's hash, then that of each subtree that this leaf completes: 32 bytes a level.
  hashes BLOB NOT NULL,
  -- Events and changes so far in the month of receipt. The newest row is the quota's counter.
  month_count INTEGER NOT NULL,
  key_id TEXT,
  -- For a change or an erasure, the sequence of its event.
  subject INTEGER,
  -- For an event, the time that it is listed under, which a change may move.
  listed_seconds INTEGER,
  listed_nanos INTEGER,
  -- Whether its row in `search` has the term _late.
  late INTEGER NOT NULL,
  -- Whether a key with `write` may go on changing it.
  open INTEGER NOT NULL,
  -- A JSON array with an offset and a length for each facet, in the payload as this entry left it.
  -- Erasure sets this and the next two to NULL.
  facets TEXT,
  salt BLOB,
  content TEXT
) STRICT;

CREATE INDEX entries_by_time ON entries (listed_seconds, listed_nanos) WHERE kind = 0 AND content IS NOT NULL;
CREATE INDEX entries_by_subject ON entries (subject) WHERE subject IS NOT NULL;

-- The current state of each event that has been changed.
CREATE TABLE states (
  sequence INTEGER PRIMARY KEY,
  latest_change INTEGER NOT NULL,
  updated_millis INTEGER NOT NULL,
  omitted_chars INTEGER NOT NULL,
  facets TEXT NOT NULL,
  payload TEXT NOT NULL
) STRICT;

CREATE INDEX states_by_change ON states (latest_change);

-- One row of terms for each event, under the rowid (listed_seconds << 26) + (sequence mod 2^26).
-- With contentless_delete, an erased word would stay in the shadow tables in spite of secure-delete.
CREATE VIRTUAL TABLE search USING fts5 (terms, content = '', columnsize = 0, tokenize = "ascii tokenchars '_'");
INSERT INTO search (search, rank) VALUES ('secure-delete', 1);
-- Merging 16 segments at a time, not 4, rewrites each term half as often.
INSERT INTO search (search, rank) VALUES ('automerge', 16), ('crisismerge', 32);

-- Each pair that some event has. An event without an action has ''.
CREATE TABLE catalogue (target_type TEXT, action TEXT, PRIMARY KEY (target_type, action)) STRICT, WITHOUT ROWID;

-- Each request that came with an Idempotency-Key, by the first entry that it wrote.
CREATE TABLE replays (
  sequence INTEGER PRIMARY KEY,
  count INTEGER NOT NULL,
  key BLOB NOT NULL UNIQUE,
  -- Keyed hashes of the rules of intake and of the request, or NULL once any of its events is erased.
  fingerprint BLOB
) STRICT;

CREATE TABLE revoked_keys (id TEXT PRIMARY KEY) STRICT, WITHOUT ROWID;

-- The latest sizes at which a key was given a checkpoint.
CREATE TABLE checkpoints (size INTEGER PRIMARY KEY) STRICT;

-- The hashes of pruned subtrees that proofs of what remains, and of those checkpoints, still need.
CREATE TABLE kept_hashes (
  level INTEGER,
  place INTEGER,
  hash BLOB NOT NULL,
  PRIMARY KEY (level, place)
) STRICT, WITHOUT ROWID;

CREATE TABLE sinks (
  id TEXT NOT NULL UNIQUE,
  -- JSON, with the receiver's secret.
  spec TEXT NOT NULL,
  created_millis INTEGER NOT NULL,
  paused INTEGER NOT NULL DEFAULT 0,
  next_sequence INTEGER NOT NULL,
  -- Where the batch that failed ends, so that it is sent again as it was.
  retry_until INTEGER,
  delivered INTEGER NOT NULL DEFAULT 0,
  pruned INTEGER NOT NULL DEFAULT 0,
  failures INTEGER NOT NULL DEFAULT 0,
  last_error TEXT,
  last_error_millis INTEGER,
  last_delivered_millis INTEGER,
  next_attempt_millis INTEGER
) STRICT;
