-- JSON: see PlacedHold in the core crate.
CREATE TABLE holds (id TEXT NOT NULL UNIQUE, record TEXT NOT NULL) STRICT;

-- Under `audit_reads`, each reader's open window, by a keyed hash of the reader. JSON: see ReadWindow in the core crate.
CREATE TABLE read_windows (
    reader TEXT PRIMARY KEY,
    ends_millis INTEGER NOT NULL,
    record TEXT NOT NULL
) STRICT, WITHOUT ROWID;

-- JSON: see WitnessRecord in witnesses/table.rs.
CREATE TABLE witnesses (id TEXT NOT NULL UNIQUE, record TEXT NOT NULL) STRICT;

-- At most one row of JSON, with the bucket's credentials: see BucketRecord in backup/record.rs.
CREATE TABLE bucket (record TEXT NOT NULL) STRICT;

-- The parts of the backup that the bucket has, or may have: see Part in backup/tables.rs.
CREATE TABLE bucket_parts (
    first INTEGER PRIMARY KEY,
    until INTEGER NOT NULL,
    content_bytes INTEGER NOT NULL,
    is_written INTEGER NOT NULL,
    is_merged INTEGER NOT NULL,
    outdated_until INTEGER NOT NULL
) STRICT;
CREATE INDEX bucket_parts_to_mend ON bucket_parts (first) WHERE outdated_until > 0 OR is_merged;
