CREATE TABLE migrations (version INTEGER PRIMARY KEY) STRICT;

CREATE TABLE projects (
  -- The order of creation.
  number INTEGER PRIMARY KEY,
  id TEXT NOT NULL UNIQUE,
  name TEXT NOT NULL,
  external_id TEXT UNIQUE,
  jurisdiction TEXT,
  location_hint TEXT,
  created_at TEXT NOT NULL,
  -- JSON.
  settings TEXT NOT NULL,
  -- Rises with each change, so that the log can tell a late message from a new one.
  version INTEGER NOT NULL,
  -- Keyed hashes of the Idempotency-Key that made the project, and of its body.
  replay_key TEXT UNIQUE,
  replay_body TEXT
) STRICT;

CREATE TABLE keys (
  number INTEGER PRIMARY KEY,
  id TEXT NOT NULL UNIQUE,
  project_id TEXT NOT NULL REFERENCES projects (id),
  -- SHA-256 of the secret, in hex.
  hash TEXT NOT NULL UNIQUE,
  hint TEXT NOT NULL,
  name TEXT,
  -- JSON.
  scopes TEXT NOT NULL,
  email TEXT,
  created_at TEXT NOT NULL,
  expires_at TEXT,
  revoked_at TEXT
) STRICT;

CREATE INDEX keys_by_project ON keys (project_id);
