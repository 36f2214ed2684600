-- The segments' filters, in groups: see filters.rs. Like the rest of the index, both tables may be emptied.
CREATE TABLE filter_groups (first INTEGER PRIMARY KEY, description TEXT NOT NULL) STRICT;
CREATE TABLE filter_pages (number INTEGER PRIMARY KEY, data BLOB NOT NULL) STRICT;
