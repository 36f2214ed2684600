CREATE TABLE migrations (version INTEGER PRIMARY KEY) STRICT;

-- One row of JSON: see VolumeRow in mod.rs.
CREATE TABLE volume (record TEXT NOT NULL) STRICT;

-- The entries, which are the truth: see block.rs. `until` is the sequence after a block's last entry.
CREATE TABLE blocks (until INTEGER PRIMARY KEY, plain_bytes INTEGER NOT NULL, data BLOB NOT NULL) STRICT;

-- Copies of the changes and erasures that name this volume's entries, each as a block of one entry.
CREATE TABLE amendments (
    target INTEGER NOT NULL,
    sequence INTEGER NOT NULL,
    kind INTEGER NOT NULL,
    entry BLOB NOT NULL,
    PRIMARY KEY (target, sequence)
) STRICT;

-- The current state of each event that has been changed: see State in entry.rs.
CREATE TABLE event_states (event INTEGER PRIMARY KEY, latest INTEGER NOT NULL, state BLOB NOT NULL) STRICT;
CREATE INDEX event_states_by_latest ON event_states (latest);

-- The search index. These three tables may be emptied, and are then rebuilt from the rest.
CREATE TABLE segments (first INTEGER PRIMARY KEY, description TEXT NOT NULL) STRICT;
CREATE TABLE pages (number INTEGER PRIMARY KEY, data BLOB NOT NULL) STRICT;
-- The events that have been changed or erased since their segment was built. An erased one has no time here.
CREATE TABLE marks (event INTEGER PRIMARY KEY, timestamp TEXT) STRICT;
