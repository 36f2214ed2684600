-- The tables that every storage format has. Those of format 1 alone are described in ../format1.
CREATE TABLE migrations (version INTEGER PRIMARY KEY) STRICT;

-- One row.
CREATE TABLE project (
    id TEXT NOT NULL,
    -- 32 random bytes. They key ids, the index's hashes and the fingerprints of requests.
    secret BLOB NOT NULL,
    -- JSON, and its version in D1.
    settings TEXT NOT NULL,
    version INTEGER NOT NULL
) STRICT;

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

-- The hashes of the largest subtrees, and of the pruned ones that proofs still need.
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
