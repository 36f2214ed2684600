-- What tells whether a file in the bucket is as it was written: see Part in backup/tables.rs.
ALTER TABLE bucket_parts ADD COLUMN etag TEXT;
ALTER TABLE bucket_parts ADD COLUMN settles_millis INTEGER;
ALTER TABLE bucket_parts ADD COLUMN is_risky INTEGER NOT NULL DEFAULT 0;
ALTER TABLE bucket_parts ADD COLUMN is_gone INTEGER NOT NULL DEFAULT 0;
