-- One row of JSON: see rests.rs.
CREATE TABLE rests (record TEXT NOT NULL) STRICT;
INSERT INTO rests VALUES (coalesce((SELECT iif(json_valid(record), record ->> 'rests', NULL) FROM progress), '{}'));

-- At most one row of JSON: see SavedPlaces in follower/saved.rs.
CREATE TABLE follower (number INTEGER PRIMARY KEY, record TEXT NOT NULL) STRICT;

-- The size that a sink's batches are kept under, once its receiver has answered 413.
ALTER TABLE sinks ADD COLUMN most_bytes INTEGER;
