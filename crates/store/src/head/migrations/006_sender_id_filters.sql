-- From this schema on, a block of the tail may be packed with zstd. A build that knows only schema 5 could not read
-- it, and so refuses the head.

-- Which runs of `sender_ids` may have an id: see sender_ids/runs.rs. `first_run` is the last sequence of a filter's
-- oldest run. Deleting a row loses nothing.
CREATE TABLE sender_id_filters (number INTEGER PRIMARY KEY, first_run INTEGER NOT NULL, filter BLOB NOT NULL) STRICT;
