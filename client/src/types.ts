// The objects of the native API. Fields keep the API's own names; times are ISO 8601 text, to the nanosecond.

import type { Json, JsonObject } from "./json.ts";

export interface List<Item> {
  object: "list";
  has_more: boolean;
  data: Item[];
}

export interface Deleted {
  id: string;
  object: string;
  deleted: true;
}

/** The facets that are also query parameters. */
export const FACET_NAMES = [
  "action",
  "actor_id",
  "actor_type",
  "actor_email",
  "target_type",
  "target_id",
  "parent_type",
  "parent_id",
  "tenant",
  "ip",
  "summary",
] as const;
export type FacetName = (typeof FACET_NAMES)[number];

export interface Facets extends Partial<Record<FacetName, string>> {
  changes?: Json;
  /** The exact JSON text of `changes`. Added by the client. */
  changes_text?: string;
}

export interface AuditEvent {
  id: string;
  object: "event";
  timestamp: string;
  payload: JsonObject;
  /** The payload's exact JSON text, with its repeated keys, escapes and digits. Added by the client. */
  payload_text: string;
  sequence: number;
  received_at: string;
  /** Present once the event has been changed. */
  updated_at?: string;
  /** Present with `expand: "facets"`. */
  facets?: Facets;
}

export interface CreatedEvent {
  id: string;
  object: "event";
  warnings?: string[];
}

/** An event as it stood after one entry of the log. */
export interface EventState {
  object: "event_state";
  kind: "event" | "change" | "erase";
  sequence: number;
  received_at: string;
  key_id: string | null;
  timestamp: string;
  payload: JsonObject | null;
  payload_text: string | null;
  change: JsonObject | null;
}

export type FilterValue = string | number | bigint | boolean | null;

/** Which events to read or erase. Every part must hold. */
export interface Selection extends Partial<Record<FacetName, string | number | bigint>> {
  query?: string;
  /** Exact values by dotted path. With an array, every value must match. */
  filter?: Record<string, FilterValue | FilterValue[]>;
  /** A UTC day or an instant, included. */
  start_date?: string | Date;
  /** A UTC day or an instant, included. */
  end_date?: string | Date;
}

export type Order = "newest" | "oldest" | "arrival";

export interface ListParams extends Selection {
  limit?: number;
  order?: Order;
  starting_after?: string;
  ending_before?: string;
  expand?: "facets";
}

export interface ExportParams extends Selection {
  format?: "csv" | "ndjson";
  order?: Order;
  expand?: "facets";
}

export interface LiveParams extends Selection {
  /** Start after this event. With neither this nor `after`, the feed starts now. */
  starting_after?: string;
  /** Start after the entry with this sequence. */
  after?: number;
  expand?: "facets";
}

export interface Histogram {
  object: "histogram";
  interval_seconds: number;
  total: number;
  data: { start: string; end: string; count: number }[];
}

export interface Erasure {
  object: "erasure";
  dry_run: boolean;
  count: number;
  has_more: boolean;
}

export interface Proof {
  index: number;
  leaf: string;
  salt: string | null;
  content: string | null;
  hashes: string[];
  checkpoint: string;
}

export type EntryKind = "event" | "change" | "erase" | "admin";

export interface LogEntry {
  sequence: number;
  kind: EntryKind;
  id: string;
  leaf: string;
  salt: string | null;
  content: string | null;
}

export interface LogPage extends List<LogEntry> {
  /** Present once retention has dropped the start of the log. */
  pruned?: { size: number; hashes: string[] };
}

export interface Usage {
  object: "usage";
  events: { used: number; limit: number | null; resets_at: string };
  storage: { bytes: number; limit: number };
}

export interface ViewerTokenParams {
  /** Names the reader in the log. */
  subject?: string;
  tenant?: string;
  actor_id?: string;
  target?: { type: string; id: string };
  /** Seconds: 900 by default, at most 86,400. */
  expires_in?: number;
}

export interface ViewerToken {
  object: "viewer_token";
  token: string;
  expires_at: string;
  url: string;
}

export type FieldPreset = "cloudtrail" | "kubernetes" | "gcp" | "github" | "okta";

export interface ProjectSettings {
  rate_limit: { per_second: number; burst: number };
  quota: { events_per_month: number | null };
  retention_days: number | null;
  redact: string[];
  fields: Partial<Record<FacetName | "changes" | "timestamp", string[]>> & { preset?: FieldPreset };
  allowed_origins: string[];
  allow_update: boolean | null;
  allow_delete: boolean | null;
}

export interface Project extends ProjectSettings {
  id: string;
  object: "project";
  name: string;
  external_id: string | null;
  jurisdiction: string | null;
  location_hint: string | null;
  created_at: string;
}

export interface ProjectUpdate extends Partial<Omit<ProjectSettings, "rate_limit">> {
  rate_limit?: Partial<ProjectSettings["rate_limit"]>;
  name?: string;
  external_id?: string | null;
}

export interface ProjectParams extends ProjectUpdate {
  name: string;
  jurisdiction?: string;
  location_hint?: string;
}

export interface CreatedProject extends Project {
  key: Pick<CreatedKey, "id" | "secret" | "scopes">;
}

export type Scope = "write" | "read" | "manage";

export interface Key {
  id: string;
  object: "key";
  name: string | null;
  scopes: Scope[];
  email: string | null;
  hint: string;
  created_at: string;
  expires_at: string | null;
  revoked_at: string | null;
}

export interface KeyParams {
  name?: string;
  scopes?: Scope[];
  email?: string;
  expires_at?: string | Date;
}

export interface CreatedKey extends Key {
  /** Shown in this answer only. */
  secret: string;
}

export interface PageParams {
  limit?: number;
  starting_after?: string;
}

export type SinkType = "webhook" | "splunk" | "datadog";

export interface SinkParams {
  type: SinkType;
  url: string;
  name?: string;
  secret?: string;
  from?: "now" | "start";
  query?: string;
  /** Each is `path:value`. */
  filter?: string[];
}

export interface Sink {
  id: string;
  object: "sink";
  type: SinkType;
  name: string | null;
  url: string;
  query: string | null;
  filter: string[];
  paused: boolean;
  created_at: string;
  delivery: {
    next_sequence: number;
    lag: number;
    delivered: number;
    pruned: number;
    failures: number;
    last_error: string | null;
    last_error_at: string | null;
    last_delivered_at: string | null;
    next_attempt_at: string | null;
  };
}

export interface CreatedSink extends Sink {
  /** A webhook's generated secret, in this answer only. */
  secret?: string;
}
