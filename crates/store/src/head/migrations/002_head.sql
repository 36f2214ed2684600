-- One row of JSON: see Progress in sequencer/progress.rs.
CREATE TABLE progress (record TEXT NOT NULL) STRICT;

-- The tail: the entries that no volume has yet, one block for each commit. `until` is the sequence after a
-- block's last entry, and `tip` is JSON that says how the log stood there: see Tip in tail.rs.
-- `sender_ids` has the ids of the block's events until they are filed in the table of that name.
CREATE TABLE blocks (
    until INTEGER PRIMARY KEY,
    plain_bytes INTEGER NOT NULL,
    tip TEXT NOT NULL,
    sender_ids BLOB,
    data BLOB NOT NULL
) STRICT;

-- The outbox: changes and erasures that no volume has taken yet. A volume has the same two tables.
CREATE TABLE amendments (
    target INTEGER NOT NULL,
    sequence INTEGER NOT NULL,
    kind INTEGER NOT NULL,
    entry BLOB NOT NULL,
    PRIMARY KEY (target, sequence)
) STRICT;
CREATE TABLE event_states (event INTEGER PRIMARY KEY, latest INTEGER NOT NULL, state BLOB NOT NULL) STRICT;
CREATE INDEX event_states_by_latest ON event_states (latest);

-- JSON: see VolumeRecord in volumes.rs.
CREATE TABLE volumes (number INTEGER PRIMARY KEY, record TEXT NOT NULL) STRICT;

-- For a request in `replays` with items that senders' ids set apart, what became of those: see idempotency.rs.
CREATE TABLE replay_items (sequence INTEGER PRIMARY KEY, items BLOB NOT NULL) STRICT;

-- Keyed hashes of the ids that senders gave their events: see sequencer/sender_ids.
CREATE TABLE sender_ids (
    number INTEGER PRIMARY KEY,
    earliest_seconds INTEGER NOT NULL,
    latest_seconds INTEGER NOT NULL,
    records BLOB NOT NULL
) STRICT;

-- The versions of each action's JSON Schema. A deleted schema leaves one row without `text`, so that its numbers
-- are not used again.
CREATE TABLE schemas (
    action TEXT NOT NULL,
    version INTEGER NOT NULL,
    created_millis INTEGER NOT NULL,
    text TEXT,
    PRIMARY KEY (action, version)
) STRICT;

-- See alerts/table.rs. An alert's `number` is the sequence of the entry that created it. Its `record` is JSON, and
-- its `watch`, which is larger and changes less often, is postcard.
CREATE TABLE alerts (number INTEGER PRIMARY KEY, record TEXT NOT NULL) STRICT;
CREATE TABLE alert_watches (number INTEGER PRIMARY KEY, watch BLOB NOT NULL) STRICT;
CREATE TABLE alert_firings (
    alert INTEGER NOT NULL,
    sequence INTEGER NOT NULL,
    firing TEXT NOT NULL,
    PRIMARY KEY (alert, sequence)
) STRICT, WITHOUT ROWID;
