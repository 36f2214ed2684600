// The sources of events whose field paths the collector knows, by the names that people know them by.

import type { FieldPreset } from "edge-audit-client";

const NAMES: Record<FieldPreset, string> = {
  atlassian: "Atlassian",
  auth0: "Auth0",
  cloudtrail: "AWS CloudTrail",
  azure_monitor: "Azure Monitor",
  cloudevents: "CloudEvents",
  cloudflare: "Cloudflare",
  csv: "CSV, converted to JSON",
  elasticsearch: "Elasticsearch",
  github: "GitHub",
  gitlab: "GitLab",
  gcp: "Google Cloud",
  google_workspace: "Google Workspace",
  kubernetes: "Kubernetes",
  microsoft_365: "Microsoft 365",
  microsoft_graph: "Microsoft Graph",
  ndjson: "NDJSON",
  okta: "Okta",
  opentelemetry: "OpenTelemetry",
  retraced: "Retraced",
  slack: "Slack",
  splunk: "Splunk",
  workos: "WorkOS",
};

export const VENDOR_OPTIONS = Object.entries(NAMES) as [FieldPreset, string][];

export const PRESET_OPTIONS: [FieldPreset | "", string][] = [["", "My own application"], ...VENDOR_OPTIONS];

/** The members in which a page of a vendor's API lists its events, as the collector's table of vendors has them. */
export const PAGE_LISTS: Record<string, FieldPreset[]> = {
  Events: ["cloudtrail"],
  data: ["atlassian"],
  entities: ["atlassian"],
  entries: ["gcp", "slack"],
  hits: ["elasticsearch"],
  items: ["google_workspace", "kubernetes"],
  logs: ["auth0"],
  records: ["atlassian", "azure_monitor"],
  result: ["cloudflare"],
  results: ["atlassian"],
  value: ["azure_monitor", "microsoft_graph"],
};

/** If a text looks like a page of events that this preset would not unwrap: the vendors whose page it may be. */
export function otherVendorsOfPage(text: string, preset: FieldPreset | undefined): string | undefined {
  let body: Record<string, { hits?: unknown } | undefined>;
  try {
    body = Object(JSON.parse(text));
  } catch {
    // It is NDJSON, or gzipped, or a mistake that the collector will explain.
    return undefined;
  }
  if (body.action !== undefined) return undefined;
  const vendors = Object.entries(PAGE_LISTS).flatMap(([member, presets]) => {
    const list = body[member]?.hits ?? body[member];
    return Array.isArray(list) && typeof list[0] === "object" ? presets : [];
  });
  if (vendors.length === 0 || (preset && vendors.includes(preset))) return undefined;
  return [...new Set(vendors)].map((vendor) => NAMES[vendor]).join(" or ");
}
